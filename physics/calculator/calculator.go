// Package calculator is the seam to a costly energy, such as density functional theory or a large learned potential.
// A call may take minutes and may fail, so calls come in batches, take a context, and are counted.
//
// Read calculator.go first: it has the interface. check.go tests any implementation against itself, and relax.go takes a
// crystal to the calculator's minimum. Package harmonic gives its vibrations. model.go makes a calculator of a force field.
//
// Units are nm and kJ/mol, as everywhere in physics.
package calculator

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Structure is atoms in a periodic cell. They need not lie within it.
type Structure struct {
	Elements  []string
	Positions []geom.Vec
	Cell      geom.Cell
}

// Result is what a calculator says of one structure.
type Result struct {
	// Energy is that of the whole cell. Its zero is the calculator's own.
	Energy float64
	Forces []geom.Vec
	// Stress is +∂E/∂ε over the volume, for a strain ε that moves every atom. It is nil if the calculator gives none.
	Stress *geom.Mat
}

// Calculator gives energies, forces and stresses.
type Calculator interface {
	// Calculate returns a result for each structure. All are displaced or strained copies of the reference, atom for atom,
	// which alone decides settings such as k-points: their energies then lie on one smooth surface.
	Calculate(ctx context.Context, reference Structure, structures []Structure) ([]Result, error)
}

// ErrNoStress says that a cell cannot be relaxed with this calculator.
var ErrNoStress = errors.New("the calculator gives no stress, without which a cell cannot be relaxed")

// Validate reports a result that cannot be that of a structure of so many atoms.
func (r Result) Validate(atoms int) error {
	finite := func(v geom.Vec) bool { return !math.IsNaN(v.Norm() * 0) }
	if !finite(geom.Vec{r.Energy}) {
		return fmt.Errorf("the energy is %v", r.Energy)
	} else if len(r.Forces) != atoms {
		return fmt.Errorf("there are %d forces for %d atoms", len(r.Forces), atoms)
	}
	for a, force := range r.Forces {
		if !finite(force) {
			return fmt.Errorf("the force on atom %d is %v", a+1, force)
		}
	}
	if s := r.Stress; s != nil && (!finite(s[0]) || !finite(s[1]) || !finite(s[2])) {
		return fmt.Errorf("the stress is %v", *s)
	}
	return nil
}

// Agrees reports whether two valid results for one structure differ by no more than single precision or a loose self-consistency explains.
func (r Result) Agrees(other Result) bool {
	const perAtom, relative, force, stress = 0.002, 2e-7, 1.0, 100 * physics.Bar // in kJ/mol and nm
	agrees := len(r.Forces) == len(other.Forces) && math.Abs(r.Energy-other.Energy) <= perAtom*float64(len(r.Forces))+relative*math.Abs(r.Energy)
	for a, f := range r.Forces {
		agrees = agrees && f.Sub(other.Forces[a]).Norm() <= force
	}
	if r.Stress == nil || other.Stress == nil {
		return agrees && r.Stress == other.Stress
	}
	difference := r.Stress.Add(other.Stress.Scale(-1))
	return agrees && contract(difference, difference) <= stress*stress
}

// withStress calculates a batch that must have stresses.
func withStress(ctx context.Context, c Calculator, reference Structure, structures ...Structure) ([]Result, error) {
	results, err := c.Calculate(ctx, reference, structures)
	if err != nil {
		return nil, err
	} else if len(results) != len(structures) {
		return nil, fmt.Errorf("the calculator gave %d results for %d structures", len(results), len(structures))
	}
	for _, r := range results {
		if err := r.Validate(len(reference.Positions)); err != nil {
			return nil, fmt.Errorf("in the calculator's answer %w", err)
		} else if r.Stress == nil {
			return nil, ErrNoStress
		}
	}
	return results, nil
}
