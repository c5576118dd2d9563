package stream

import (
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Outlook is what is known before a run of a stream that is about a crystal; see [pipeline.Forecast].
type Outlook struct {
	dynamics.Size
	// Unit counts the molecules before the cell was repeated, and Primitive finds those of a primitive cell, which may take a relaxation.
	// It is nil if they cannot be found.
	Unit      int
	Primitive func() int
	// Given returns the crystal before it was repeated or relaxed. Its molecules may have no force field yet. It is nil if that is not known.
	Given func() physics.System
	// OneRigidShape may be true of a crystal whose molecules are not known yet.
	OneRigidShape bool
	// Estimated is set if the size is only a guess.
	Estimated bool
	// Uncharged is set if the system is known to have no Ewald sum.
	Uncharged bool

	// These are for states and frames. The last two count those at each temperature.
	Temperatures, Replicas, Frames int
}

// OutlookOf returns that of an input. It is zero if nothing is known, and then needs nothing and breaks no limit.
func OutlookOf(inputs map[string]any, port string) Outlook {
	o, _ := inputs[port].(Outlook)
	return o
}

// FrameBytes returns the size of the stream's frames as [Poses].
func (o Outlook) FrameBytes() int64 {
	return int64(min(1<<56, float64(o.Temperatures)*float64(o.Frames)*float64(4*(7*o.Molecules+3*o.Atoms))))
}

// CheckFlowSize is [modes.CheckFlowSize].
func (o Outlook) CheckFlowSize() error {
	return o.check(func(primitive int) error { return modes.CheckFlowSize(o.Molecules, primitive) })
}

// CheckHessianSize is [modes.CheckHessianSize].
func (o Outlook) CheckHessianSize() error {
	return o.check(func(primitive int) error {
		return modes.CheckHessianSize(o.Coordinates, o.Coordinates*primitive/max(1, o.Molecules))
	})
}

// check looks for the primitive cell only if the whole unit would break the limit.
func (o Outlook) check(limit func(primitive int) error) error {
	if o.Primitive == nil || limit(o.Unit) == nil {
		return limit(min(1, o.Molecules))
	}
	return limit(o.Primitive())
}
