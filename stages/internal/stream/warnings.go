package stream

import (
	"maps"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
)

// TypedWarnings returns the warnings with their kinds and crystals.
func (h SystemHeader) TypedWarnings() warning.List {
	return warning.Join(h.Warnings, h.Tags).About(h.System.Name)
}

// AddWarnings adds those that the header does not have yet. One that names no crystal is about the header's.
func (h *SystemHeader) AddWarnings(warnings ...warning.List) {
	if added := slices.Concat(warnings...); len(added) > 0 {
		h.Warnings, h.Tags = h.TypedWarnings().With(added.About(h.System.Name)).Split()
	}
}

// RaiseWarnings adds warnings that the node has found itself, and shows those that are new.
// If no crystal is left, the hotter states of its series are not sampled.
func (h *SystemHeader) RaiseWarnings(ctx *pipeline.Context, warnings ...warning.List) {
	Announce(ctx, *h, slices.Concat(warnings...).Texts())
	h.AddWarnings(warnings...)
	if slices.ContainsFunc(h.TypedWarnings(), func(w warning.Warning) bool { return w.Kind.EndsCurve() }) {
		ctx.EndSeries()
	}
}

// Warn is [SystemHeader.AddWarnings] for texts without a kind.
func (h *SystemHeader) Warn(warnings ...string) {
	h.AddWarnings(warning.Join(warnings, warning.Tags{}))
}

// Raise is [SystemHeader.RaiseWarnings] for texts without a kind.
func (h *SystemHeader) Raise(ctx *pipeline.Context, warnings ...string) {
	h.RaiseWarnings(ctx, warning.Join(warnings, warning.Tags{}))
}

// Announce shows, as soon as they are known, the warnings that a node has raised itself and puts in its rows.
func Announce(ctx *pipeline.Context, upstream SystemHeader, warnings []string) {
	for _, w := range warnings {
		if !slices.Contains(upstream.Warnings, w) {
			ctx.Warnf("%s", w)
		}
	}
}

// Remark shows something that the user should know, but that can change no number, and so goes no further.
func Remark(ctx *pipeline.Context, text string) { ctx.Warnf("%s%s", RemarkLead, text) }

// RemarkLead begins every remark.
const RemarkLead = "for information: "

// Distinct returns each text once, in order.
func Distinct(texts []string) []string { return warning.Of(warning.Other, texts...).With().Texts() }

// OrderCheck watches whether frames, at any number of temperatures, are still the crystal, and in equilibrium.
type OrderCheck struct {
	order    *observe.Order
	tallies  map[float64]*observe.Tally
	energies map[float64]map[int][]float64 // by temperature and replica
}

// NewOrderCheck returns a check that has seen no frames.
func NewOrderCheck(system physics.System) OrderCheck {
	return OrderCheck{observe.NewOrder(system), map[float64]*observe.Tally{}, map[float64]map[int][]float64{}}
}

// Add keeps every energy, and looks at the poses of every fourth frame of each replica, as disorder that matters lasts much longer.
func (c OrderCheck) Add(frame Frame) {
	id := frame.FrameID
	if c.energies[id.Temperature] == nil {
		c.energies[id.Temperature] = map[int][]float64{}
	}
	c.energies[id.Temperature][id.Replica] = append(c.energies[id.Temperature][id.Replica], frame.Energy)
	if id.Index%4 != 0 {
		return
	}
	if c.tallies[id.Temperature] == nil {
		c.tallies[id.Temperature] = new(observe.Tally)
	}
	c.order.Add(c.tallies[id.Temperature], frame.Unpack())
}

// Check speaks of the coldest temperature at which something is wrong.
func (c OrderCheck) Check() warning.List {
	for _, temperature := range slices.Sorted(maps.Keys(c.tallies)) {
		if warnings := c.tallies[temperature].Check(temperature); warnings != nil {
			return warnings
		}
	}
	for _, temperature := range slices.Sorted(maps.Keys(c.energies)) {
		var series [][]float64
		for _, replica := range slices.Sorted(maps.Keys(c.energies[temperature])) {
			series = append(series, c.energies[temperature][replica])
		}
		if warnings := observe.CheckStationary(series, temperature); warnings != nil {
			return warnings
		}
	}
	return nil
}

// MapTally finds the warnings that show only in the rows, which come after their header.
type MapTally struct {
	Frames      int     `col:"frames" doc:"rows so far"`
	Folded      int     `col:"folded" doc:"of them on a fold"`
	LogDetError float64 `col:"log_det_error" doc:"summed over them"`
}

// Add counts one row.
func (t *MapTally) Add(row WorkRow) {
	t.Frames++
	t.LogDetError += row.LogDetError
	if row.Folded {
		t.Folded++
	}
}

// Check speaks of folds and of a volume that has not converged.
func (t *MapTally) Check(molecules int) (warnings warning.List) {
	const negligible = 1e-4 // per molecule, below the smallest error bar that sampling gives
	if t.Folded > 0 {
		warnings = warnings.With(warning.New(warning.FlowFolds, "the flow folds at %d of %d frames, so it is not invertible and the estimate is biased: "+
			"use rotation_layer moebius or homogeneous", t.Folded, t.Frames))
	}
	if bias := t.LogDetError / float64(max(1, t.Frames)*molecules); !(math.Abs(bias) <= negligible) {
		warnings = warnings.With(warning.New(warning.LogDeterminant, "the flow's log-determinant has not converged, which may shift the estimate by %.2g per molecule: "+
			"train again with a lower rate, or for a nearer temperature", bias))
	}
	return warnings
}
