package harmonic

import (
	"context"
	"sync/atomic"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Options says how a crystal is relaxed, and how well its limit is to be known. The zero value keeps the cell and uses one core.
type Options struct {
	// Pressure, in bar, frees the cell's lengths and angles.
	Pressure *float64
	// SizeError, in kB T per molecule, is how well the infinite crystal's free energy should be known. Zero means 0.002.
	SizeError float64
	// Parallel, unless it is nil, shares the work among cores. No result depends on it.
	Parallel modes.Parallel
	// Progress, unless it is nil, is told each step and how far that has come. It may be called from several goroutines.
	Progress func(step string, done, total int)
}

// job is one call of the package.
type job struct {
	Options
	ctx context.Context
	// correction, unless it is nil, is added to the force field. A saddle then has a free energy too, by the sizes of its curvatures.
	correction *correction
}

func newJob(ctx context.Context, o Options) *job {
	if o.SizeError == 0 {
		o.SizeError = 0.002
	}
	if o.Parallel == nil {
		o.Parallel = modes.Serial
	}
	return &job{Options: o, ctx: ctx}
}

// step announces one, and returns the function that reports its progress.
func (j *job) step(name string) func(done, total int) {
	report := func(done, total int) {
		if j.Progress != nil {
			j.Progress(name, done, total)
		}
	}
	report(0, 1)
	return report
}

// counter announces a step of so many pieces, and returns the function that counts one as done.
func (j *job) counter(name string, total int) func() {
	var done atomic.Int64
	report := j.step(name)
	return func() { report(int(done.Add(1)), total) }
}

// pressure is in kJ/mol/nm³.
func (j *job) pressure() *float64 {
	if j.Pressure == nil {
		return nil
	}
	return new(*j.Pressure * physics.Bar)
}

// enthalpy is U + PV per molecule, or U if the cell is kept.
func (j *job) enthalpy(system physics.System) float64 {
	if j.Pressure == nil {
		return enthalpy(system, 0)
	}
	return enthalpy(system, *j.pressure())
}
