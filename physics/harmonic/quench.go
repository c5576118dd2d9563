package harmonic

import (
	"cmp"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/minimise"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// quench returns the energies of the minima that frames lie in, in their own cell and in kJ/mol for the whole of it: their
// inherent structures (Stillinger and Weber, Phys. Rev. A 25, 978, 1982). The Hessian of a minimum near them makes that quick.
func (j *job) quench(near *Vibrations, frames [][]geom.Pose) ([]float64, error) {
	const (
		// Far from its minimum the crystal is stiffer than the softest modes there.
		leastCurvature = 0.02
		// These leave a few hundredths of a kJ/mol per molecule.
		tolerance, mostSteps = 0.03, 120
	)
	c, progress := near.chart, j.step("quenching frames")
	factors := make([]*linalg.Cholesky, len(c.Waves))
	j.Parallel(len(factors), func(_, wave int) { factors[wave], _ = near.definite(j.ctx, wave, leastCurvature) })
	if slices.Contains(factors, nil) {
		return nil, cmp.Or(j.ctx.Err(), modes.ErrNotFinite)
	}
	units := unitsOf(c)
	newton := func(gradient []float64) []float64 {
		gradient, step := floats.DivTo(make([]float64, len(units)), gradient, units), make([]float64, len(units))
		for wave, factor := range factors {
			vector := c.Project(wave, gradient)
			factor.Solve(vector)
			floats.Add(step, c.Spread(wave, vector))
		}
		return floats.DivTo(step, step, units)
	}
	energies, failures := make([]float64, len(frames)), make([]error, len(frames))
	var done atomic.Int64
	j.Parallel(len(frames), func(_, n int) {
		problem, start := newLandscape(c.NewSurface(c.System.NewEvaluator()), c.Size()).problem(), make([]float64, c.Size())
		problem.Newton, problem.Within, problem.Tolerance, problem.MostSteps = newton, nil, tolerance, mostSteps
		c.Encode(frames[n], start)
		var found minimise.Result
		found, failures[n] = minimise.Run(j.ctx, problem, floats.DivTo(start, start, units))
		energies[n] = found.Energy
		progress(int(done.Add(1)), len(frames))
	})
	return energies, cmp.Or(failures...)
}
