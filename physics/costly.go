package physics

import (
	"context"

	"github.com/rigidflow/rigidflow/internal/minimise"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Costly is another energy than a system's own, of which each evaluation counts. Package calculator makes one of any calculator.
type Costly struct {
	// Evaluate returns the energy of a frame in a cell, and sets a wrench for each entry and the virial, as an [Evaluator] does.
	// It is told what was thought left to gain, which is infinite at first.
	Evaluate func(cell geom.Cell, frame []geom.Pose, wrenches []geom.Wrench, virial *geom.Mat, gain float64) (float64, error)
	// Tolerance is the energy that may be left to gain. A smaller one makes the same calls, and then more.
	Tolerance float64
	// MostCalls ends the search in any case.
	MostCalls int
}

// CostlyMinimum is where a search on a [Costly] energy ended. Its energies, like the tolerance, are in kJ/mol for the whole cell.
type CostlyMinimum struct {
	System System
	// Energy leaves out PV. Gain is what is thought left to gain.
	Energy, Gain float64
	Calls        int
}

// MinimumOf is [System.Minimum] for a costly energy. The system's own supplies the Hessian, which saves most of the steps.
func (s System) MinimumOf(ctx context.Context, energy Costly, how Relaxation) (CostlyMinimum, error) {
	if how.Pressure != nil {
		s = s.withSymmetricCell(how.Symmetry)
	}
	for end := (CostlyMinimum{System: s}); ; {
		r := newRelaxation(end.System, how.Pressure)
		space := r.symmetricSpace(how.Symmetry)
		frame, wrenches, whole := make([]geom.Pose, r.table.Entries()), make([]geom.Wrench, r.table.Entries()), make([]float64, len(r.units))
		search := minimise.Costly{Model: space.problem(r), Tolerance: energy.Tolerance / space.order, MostCalls: energy.MostCalls - end.Calls}
		// A new pass forgets the steps so far, so the coordinates are taken farther than they serve best.
		search.Model.Within = func(y []float64) bool { return r.isWithin(space.expand(y), 2) }
		search.Evaluate = func(y, gradient []float64, gain float64) (float64, error) {
			var virial geom.Mat
			x := space.expand(y)
			r.setFrame(frame, x)
			u, err := energy.Evaluate(r.strained(x).Cell, frame, wrenches, &virial, gain*space.order)
			u += r.differentiate(whole, x, frame, wrenches, virial)
			space.reduce(gradient, whole)
			return u / space.order, err
		}
		found, err := minimise.Frugal(ctx, search, make([]float64, space.size))
		if err != nil {
			return end, err
		}
		end = CostlyMinimum{r.systemAt(space.expand(found.X)), found.Energy * space.order, found.Gain * space.order, end.Calls + found.Calls}
		if how.Pressure != nil {
			end.Energy -= *how.Pressure * end.System.Cell.Volume()
		}
		if err := end.System.checkIntact(0, s.Cell.Volume()); err != nil || !found.Outside {
			return end, err
		}
	}
}
