package harmonic

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Vibrations is the harmonic crystal about the sites of a relaxed system, at any temperature.
type Vibrations struct {
	// Energy is that of the whole cell, in kJ/mol.
	Energy float64
	// Stable is false at a saddle.
	Stable bool

	chart     *modes.Chart
	stiffness modes.Blocks // the Hessian of U
	constant  float64      // β(A − U) at β = 1 mol/kJ
}

// NewVibrations differentiates the forces in a crystal that is relaxed already.
func NewVibrations(system physics.System) (*Vibrations, error) {
	c, err := modes.NewChart(system)
	if err != nil {
		return nil, err
	}
	s, x := c.NewSurface(system.NewEvaluator()), make([]float64, c.Size())
	s.Evaluate(1, 1, 0)
	v := &Vibrations{Energy: s.U[0], Stable: true, chart: c, constant: c.Measure(x) + c.Convention()}
	if math.IsNaN(v.Energy - v.Energy) {
		return nil, errors.New("the crystal's energy is not finite")
	}
	v.stiffness = c.Quadratic(hessian(s, x, 1))
	for _, block := range v.stiffness {
		var cholesky mat.Cholesky
		if v.Stable = cholesky.Factorize(linalg.AsSymmetric(block)); !v.Stable {
			v.constant = math.NaN()
			break
		}
		v.constant += cholesky.LogDet() / 2
	}
	return v, nil
}

// Classical returns β(A − U) of the whole cell, for β in mol/kJ. At a saddle it is NaN.
func (v *Vibrations) Classical(beta float64) float64 {
	return v.constant + float64(v.chart.Modes())/2*math.Log(beta)
}

// Frequencies returns ω in 1/ps, with the sites' own masses, for every mode that vibrates.
func (v *Vibrations) Frequencies() (all []float64, _ error) {
	c := v.chart
	root, ok := linalg.InverseRoot(c.Masses())
	if !ok {
		return nil, errors.New("a motion of the molecules moves no mass")
	}
	for k, block := range v.stiffness {
		if c.Uniform(k) {
			block = linalg.Product(linalg.Product(c.Internal, block), c.Internal.T())
		}
		size := block.RawMatrix().Rows
		weighted := mat.NewDense(size, size, nil)
		for row := 0; row < size; row += c.Width {
			for col := row; col < size; col += c.Width {
				part := weighted.Slice(row, row+c.Width, col, col+c.Width).(*mat.Dense)
				part.Mul(root.T(), linalg.Product(block.Slice(row, row+c.Width, col, col+c.Width), root))
			}
		}
		var eigen mat.EigenSym
		if !eigen.Factorize(linalg.AsSymmetric(weighted), false) {
			return nil, errors.New("the crystal's frequencies cannot be found")
		}
		for _, square := range eigen.Values(nil) {
			if square > 1e-6 { // not a translation of the whole, nor the way down from a saddle
				all = append(all, math.Sqrt(square))
			}
		}
	}
	return all, nil
}
