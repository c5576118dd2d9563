package stream

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/pipeline"
)

// These are the streams that carry flows and what they did, as (header, row):
//
//	flow   (flowHeader, tensorRow)
//	works  (WorkHeader, WorkRow)

// FlowFormat is the version of the meaning of stored tensors.
const FlowFormat = 1

// FlowHeader is all that is needed, beside its tensors, to build a trained flow again.
type FlowHeader struct {
	SystemHeader
	Format   int          `json:"format"`
	Flow     string       `json:"flow"`
	Settings FlowSettings `json:"settings"`
	// Base is the temperature of the training frames, and Target the one they are mapped to, in K.
	Base   float64 `json:"base"`
	Target float64 `json:"target"`
	// Seen lists the frames that shaped the flow, also by way of the flow that it started from.
	Seen []FrameSet `json:"seen"`
}

// TensorRow is a [flows.Tensor].
type TensorRow struct {
	Name    string    `col:"name" doc:"of the tensor"`
	Singles []float32 `col:"singles" doc:"its values, if they are in single precision"`
	Doubles []float64 `col:"doubles" doc:"its values, if they are in double precision"`
}

// TensorRows is the stored form of a flow.
func TensorRows(state flows.State) []TensorRow {
	rows := make([]TensorRow, len(state))
	for i, tensor := range state {
		rows[i] = TensorRow(tensor)
	}
	return rows
}

// StateOf is the inverse of [TensorRows].
func StateOf(rows []TensorRow) flows.State {
	state := make(flows.State, len(rows))
	for i, row := range rows {
		state[i] = flows.Tensor(row)
	}
	return state
}

// DigestOf tells two sets of weights apart.
func DigestOf(state flows.State) string {
	sum := sha256.New()
	for _, tensor := range state {
		// Neither a hash nor a slice of floats can make these fail.
		_ = binary.Write(sum, binary.LittleEndian, tensor.Singles)
		_ = binary.Write(sum, binary.LittleEndian, tensor.Doubles)
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:8])
}

// WorkHeader describes frames that a flow has mapped. Its Ensemble is that of the frames before
// the map, cut down to their one temperature, with the flow's warnings added.
type WorkHeader struct {
	Ensemble
	Flow string `json:"flow"`
	// Base and Target, in K, are the flow's, whichever the direction.
	Base   float64 `json:"base"`
	Target float64 `json:"target"`
	// Backward is set if the frames came from the target and were mapped to the base.
	Backward bool `json:"backward"`
	// Weights is a digest of the flow's tensors, which tells two trained flows of one kind apart.
	Weights string `json:"weights,omitempty"`
}

// WorkRow is one mapped frame. Its Poses are those after the map.
type WorkRow struct {
	FrameID
	EnergyBefore float64 `col:"energy_before" unit:"kJ/mol" doc:"potential energy of the frame as sampled"`
	EnergyAfter  float64 `col:"energy_after" unit:"kJ/mol" doc:"potential energy of the mapped frame"`
	LogDet       float64 `col:"log_det" doc:"log|det| of the map as applied"`
	Work         float64 `col:"work" doc:"reduced energy after, less that before, less log_det, for the whole cell; infinite for weight zero"`
	LogDetError  float64 `col:"log_det_error" doc:"estimated integration error of log_det"`
	Folded       bool    `col:"folded" doc:"a layer had a negative determinant or no inverse here"`
	Poses
	OriginalCentres     []float32 `col:"original_centres" unit:"nm" doc:"centres before the map"`
	OriginalQuaternions []float32 `col:"original_quaternions" doc:"quaternions before the map"`
	OriginalAtoms       []float32 `col:"original_atoms" unit:"nm" optional:"true" doc:"atoms of flexible molecules before the map"`
}

// Original returns the configuration before the map.
func (r WorkRow) Original() Poses {
	return Poses{r.OriginalCentres, r.OriginalQuaternions, r.OriginalAtoms}
}

// Ends returns the temperatures before and after the map.
func Ends(h WorkHeader) (from, to float64) {
	if h.Backward {
		return h.Target, h.Base
	}
	return h.Base, h.Target
}

// ReadWorks returns the works, and their header with the warnings that show only in the rows. Visit, if not nil, sees each row.
func ReadWorks(ctx *pipeline.Context, in *pipeline.In[WorkHeader, WorkRow], backward bool, visit func(WorkRow)) (WorkHeader, estimate.Series, error) {
	var works estimate.Series
	header, err := in.Header()
	if err != nil {
		return header, works, err
	}
	if header.Backward != backward {
		return header, works, fmt.Errorf("%s maps its frames the wrong way for this port: give works an evaluate node with direction forward, "+
			"and only backward one with direction backward", in.Source().Node)
	}
	var tally MapTally
	check := NewOrderCheck(header.System)
	for row, err := range in.Rows() {
		if err != nil {
			return header, works, err
		}
		works.Values, works.Replica = append(works.Values, row.Work), append(works.Replica, row.Replica)
		tally.Add(row)
		check.Add(Frame{FrameID: row.FrameID, Energy: row.EnergyBefore, Poses: row.Original()})
		if visit != nil {
			visit(row)
		}
	}
	header.RaiseWarnings(ctx, check.Check())
	header.AddWarnings(tally.Check(header.System.Molecules()))
	return header, works, nil
}

// FlowSettings are the parameters that shape a flow. A flow ignores those that are not its own, so one matrix can sweep several.
type FlowSettings struct {
	RotationLayer string  `key:"rotation_layer" json:"rotation_layer" default:"moebius" choices:"affine,moebius,convex,homogeneous" doc:"the map of rotations in the transformer and augmented flows"`
	Hidden        int     `key:"hidden" json:"hidden" min:"0" max:"1024" doc:"H, the terms of a convex or homogeneous layer (0 means 32); for the lattice flow, the width of its networks (0 lets it choose)"`
	Neighbours    int     `key:"neighbours" json:"neighbours" min:"0" max:"32" doc:"molecules that each network of the lattice flow sees one by one; 0 lets it choose"`
	Epsilon       float64 `key:"epsilon" json:"epsilon" default:"0.01" min:"1e-6" max:"100" doc:"rounds off the corners of the homogeneous layer's potential"`
	Power         int     `key:"power" json:"power" default:"1" min:"1" max:"48" doc:"the homogeneous layer combines its terms in this norm; 8 to 16 suits sharp modes"`
	Couplings     int     `key:"couplings" json:"couplings" default:"2" min:"1" max:"32" doc:"of the augmented flow"`
}

// Terms returns H, or 0 for a rotation layer without hidden terms.
func (s FlowSettings) Terms() int {
	switch {
	case s.RotationLayer != "convex" && s.RotationLayer != "homogeneous":
		return 0
	case s.Hidden == 0:
		return 32
	}
	return s.Hidden
}

// Layer returns the map of rotations that the settings name.
func (s FlowSettings) Layer() (sphere.Layer, error) {
	return sphere.New(s.RotationLayer, s.Terms(), s.Epsilon, s.Power)
}
