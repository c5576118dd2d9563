package stages

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/pipeline"
)

// These are the streams that carry flows and what they did, as (header, row):
//
//	flow   (flowHeader, tensorRow)
//	works  (WorkHeader, WorkRow)

// flowFormat is the version of the meaning of stored tensors.
const flowFormat = 1

// flowHeader is all that is needed, beside its tensors, to build a trained flow again.
type flowHeader struct {
	SystemHeader
	Format   int          `json:"format"`
	Flow     string       `json:"flow"`
	Settings flowSettings `json:"settings"`
	// Base is the temperature of the training frames, and Target the one they are mapped to, in K.
	Base   float64 `json:"base"`
	Target float64 `json:"target"`
	// Seen lists the frames that shaped the flow, also by way of the flow that it started from.
	Seen []frameSet `json:"seen"`
}

// tensorRow is a [flows.Tensor].
type tensorRow struct {
	Name    string    `col:"name" doc:"of the tensor"`
	Singles []float32 `col:"singles" doc:"its values, if they are in single precision"`
	Doubles []float64 `col:"doubles" doc:"its values, if they are in double precision"`
}

func tensorRows(state flows.State) []tensorRow {
	rows := make([]tensorRow, len(state))
	for i, tensor := range state {
		rows[i] = tensorRow(tensor)
	}
	return rows
}

func stateOf(rows []tensorRow) flows.State {
	state := make(flows.State, len(rows))
	for i, row := range rows {
		state[i] = flows.Tensor(row)
	}
	return state
}

func digestOf(state flows.State) string {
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
}

// Original returns the configuration before the map.
func (r WorkRow) Original() Poses { return Poses{r.OriginalCentres, r.OriginalQuaternions} }

// ends returns the temperatures before and after the map.
func (h WorkHeader) ends() (from, to float64) {
	if h.Backward {
		return h.Target, h.Base
	}
	return h.Base, h.Target
}

// readFlow reads a flow port.
func readFlow(in *pipeline.In[flowHeader, tensorRow]) (flowHeader, flowKind, flows.State, error) {
	header, rows, err := in.All()
	if err != nil {
		return header, flowKind{}, nil, err
	}
	if header.Format > flowFormat {
		return header, flowKind{}, nil, fmt.Errorf("the flow is stored in format %d, from a newer release; this one reads up to %d", header.Format, flowFormat)
	}
	kind, err := flowKindOf(header.Flow)
	return header, kind, stateOf(rows), err
}

// readWorks returns the works, and their header with the warnings that show only in the rows. Visit, if not nil, sees each row.
func readWorks(ctx *pipeline.Context, in *pipeline.In[WorkHeader, WorkRow], backward bool, visit func(WorkRow)) (WorkHeader, estimate.Series, error) {
	var works estimate.Series
	header, err := in.Header()
	if err != nil {
		return header, works, err
	}
	if header.Backward != backward {
		return header, works, fmt.Errorf("%s maps its frames the wrong way for this port: give works an evaluate node with direction forward, "+
			"and only backward one with direction backward", in.Source().Node)
	}
	var tally mapTally
	check := newOrderCheck(header.System)
	for row, err := range in.Rows() {
		if err != nil {
			return header, works, err
		}
		works.Values, works.Replica = append(works.Values, row.Work), append(works.Replica, row.Replica)
		tally.add(row)
		check.add(row.FrameID, row.Original())
		if visit != nil {
			visit(row)
		}
	}
	header.raise(ctx, check.warnings()...)
	header.warn(tally.warnings(header.System.Molecules())...)
	return header, works, nil
}
