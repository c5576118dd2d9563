package harmonic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Vibrations is the harmonic crystal about the sites of a relaxed periodic cell, at any temperature.
type Vibrations struct {
	// Energy is that of the whole cell, in kJ/mol.
	Energy float64
	// Stable is false at a saddle.
	Stable bool

	hessian          // of U
	unstable []int   // waves
	constant float64 // β(A − U) at β = 1 mol/kJ
}

// NewVibrations differentiates the forces in a crystal that is relaxed already.
func NewVibrations(system physics.System) (*Vibrations, error) {
	return newJob(context.Background(), Options{}).vibrations(system)
}

func (j *job) vibrations(system physics.System) (*Vibrations, error) {
	c, err := modes.NewBareChart(system)
	if err != nil {
		return nil, err
	}
	smooth := straightened(system)
	newEnergy := func() modes.Energy { return smooth.NewEvaluator() }
	if j.correction != nil {
		newEnergy = j.correction.in(smooth)
	}
	d, x := newDifferences(c, 1, newEnergy, j.Parallel), make([]float64, c.Size())
	d.bySymmetry, d.progress, d.surfaces = true, j.step(fmt.Sprintf("Hessian of %d molecules", system.Molecules())), []*modes.Surface{d.newSurface()}
	d.surfaces[0].Evaluate(1, 1, 0)
	v := &Vibrations{Energy: d.surfaces[0].U[0]}
	if math.IsNaN(v.Energy - v.Energy) {
		return nil, errors.New("the crystal's energy is not finite")
	}
	if v.hessian, err = d.at(j.ctx, x); err != nil {
		return nil, err
	}
	logDet, unstable, err := v.logDet(j.ctx, j.Parallel)
	if err == nil && unstable != nil && j.correction != nil {
		logDet, err = v.absoluteLogDet(j)
	}
	v.Stable, v.unstable, v.constant = !math.IsNaN(logDet), unstable, freeEnergy(c, x, 0, logDet)
	return v, err
}

// straightened takes the cusps out of the straight angles, which have no curvature with them.
func straightened(system physics.System) physics.System {
	table := system.Table()
	for s, shape := range table.Shapes {
		if shape.Flexible() {
			table.Shapes[s].Terms = new(shape.Terms.Straightened())
		}
	}
	return system.With(table, system.Sites)
}

// Classical returns β(A − U) of the whole cell, for β in mol/kJ. At a saddle it is NaN.
func (v *Vibrations) Classical(beta float64) float64 {
	return v.constant + float64(v.chart.Modes())/2*math.Log(beta)
}

// Frequencies returns ω in 1/ps, with the sites' own masses, for every mode that vibrates.
func (v *Vibrations) Frequencies() ([]float64, error) {
	return v.frequencies(context.Background(), modes.Serial)
}

// frequencies leaves out the way down from a saddle.
func (v *Vibrations) frequencies(ctx context.Context, parallel modes.Parallel) (found []float64, _ error) {
	squares, err := v.squaredFrequencies(ctx, parallel)
	for _, square := range squares {
		if square > 0 {
			found = append(found, math.Sqrt(square))
		}
	}
	return found, err
}

// squaredFrequencies leaves out the translations of the whole.
func (v *Vibrations) squaredFrequencies(ctx context.Context, parallel modes.Parallel) ([]float64, error) {
	c := v.chart
	var roots []blas64.Triangular // of each molecule's matrix of masses
	for _, i := range c.Group.Basis {
		root := linalg.Factorise(ctx, c.Masses(i))
		if root == nil {
			return nil, cmp.Or(ctx.Err(), errors.New("a motion of the molecules moves no mass"))
		}
		roots = append(roots, root.Upper)
	}
	found := make([][]float64, len(c.Waves))
	var failed atomic.Bool
	err := v.eachStar(ctx, parallel, func(wave, count int) {
		block := c.Block(v.rows, wave, 0)
		size := block.RawMatrix().Rows
		for first, k := 0, 0; first < size; k++ {
			root := roots[k%len(roots)]
			blas64.Trsm(blas.Left, blas.Trans, 1, root, block.Slice(first, first+root.N, 0, size).(*mat.Dense).RawMatrix())
			blas64.Trsm(blas.Right, blas.NoTrans, 1, root, block.Slice(0, size, first, first+root.N).(*mat.Dense).RawMatrix())
			first += root.N
		}
		squares, ok := linalg.Eigenvalues(ctx, block)
		if !ok {
			failed.Store(true)
		}
		for _, square := range squares {
			if math.Abs(square) > 1e-6 {
				found[wave] = append(found[wave], slices.Repeat([]float64{square}, count)...)
			}
		}
	})
	if err == nil && failed.Load() {
		err = errors.New("the crystal's frequencies cannot be found")
	}
	return slices.Concat(found...), err
}

const hbar = 0.06350779923502961 // kJ/mol ps

// quantumCorrection returns Σ ln[2 sinh(βħω/2)/(βħω)], which quantum nuclei add to βA.
func quantumCorrection(frequencies []float64, beta float64) (sum float64) {
	for _, omega := range frequencies {
		x := beta * hbar * omega
		sum += x/2 + math.Log(-math.Expm1(-x)/x)
	}
	return sum
}

// quantumHeat returns the slopes of that correction for each of so many molecules: what it adds to the enthalpy, and to the heat capacity.
func quantumHeat(frequencies []float64, beta, molecules float64) (enthalpy, capacity float64) {
	for _, omega := range frequencies {
		x := beta * hbar * omega / 2
		ratio := x / math.Sinh(x)
		enthalpy, capacity = enthalpy+x/math.Tanh(x)-1, capacity+ratio*ratio-1
	}
	return enthalpy / beta / molecules, physics.Boltzmann * capacity / molecules
}
