package harmonic

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/minimise"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Minimum is the local minimum of βU next to the sites, from which a Gaussian for the crystal at temperature starts.
// Where there is none, it is the sites themselves, and not Stable.
type Minimum struct {
	// X holds its coordinates.
	X []float64
	// Stiffness is the Hessian of βU by wave, with enough added to its diagonal to make it positive if it is not stable.
	// It also has the curvature that the measure gives a rotor, which the harmonic free energy leaves out.
	Stiffness modes.Blocks
	// Stable is false at a saddle too.
	Stable bool

	u, logDet float64
}

// Harmonic returns βA in the harmonic approximation. It means nothing unless the minimum is Stable.
func (m Minimum) Harmonic(c *modes.Chart) float64 { return freeEnergy(c, m.X, m.u, m.logDet) }

// FindMinimum finds it among the configurations that have the lattice's translations. It gives up once ctx is cancelled.
func FindMinimum(ctx context.Context, s *modes.Surface, beta float64) (Minimum, error) {
	d := &differences{chart: s.Chart, beta: beta, newSurface: func() *modes.Surface { return s }, parallel: modes.Serial, stencil: fourthOrder}
	m, h, err := findMinimum(ctx, s, d)
	if err != nil {
		return m, err
	}
	var unstable []int
	if m.logDet, unstable, err = h.logDet(ctx, modes.Serial); err != nil {
		return m, err
	}
	h.confineRotors(1)
	m.Stable, m.Stiffness = m.Stable && unstable == nil, s.Quadratic(h.rows)
	for _, block := range m.Stiffness {
		for share := 1e-3; linalg.Factorise(ctx, mat.DenseCopyOf(block)) == nil; share *= 2 {
			if err := ctx.Err(); err != nil || share > 1e3 {
				return m, cmp.Or(err, modes.ErrNotFinite)
			}
			modes.Stiffen(block, share)
		}
	}
	return m, nil
}

// FindLargeMinimum is FindMinimum for a large primitive cell. In place of the Stiffness it returns the harmonic crystal as a Gaussian.
func FindLargeMinimum(ctx context.Context, c *modes.Chart, beta float64, newEnergy func() modes.Energy, parallel modes.Parallel) (m Minimum, g modes.Gaussian, _ error) {
	d := newDifferences(c, beta, newEnergy, parallel)
	// Bonds are too stiff, and straight angles too sharp, for the short difference.
	if !slices.ContainsFunc(c.Bodies, func(b modes.Body) bool { return b.Inner != nil }) {
		d.stencil = secondOrder
	}
	m, h, err := findMinimum(ctx, d.newSurface(), d)
	if err != nil {
		return m, g, err
	}
	scratch := make([]float64, c.Widest()*c.Widest())
	definite, err := c.Factorize(ctx, &g, h.rows, scratch)
	if err != nil {
		return m, g, err
	}
	if m.Stable, m.logDet = m.Stable && definite, -2*g.LogDet[0]; h.confineRotors(1) {
		_, err = c.Factorize(ctx, &g, h.rows, scratch)
	}
	g.Mean = m.X
	return m, g, err
}

// findMinimum leaves sites alone that are relaxed already, as they are as a rule. Stable then says only that there is no slope.
func findMinimum(ctx context.Context, s *modes.Surface, d *differences) (Minimum, hessian, error) {
	m, landscape := Minimum{X: make([]float64, s.Size()), Stable: true}, newLandscape(s, s.Width)
	problem, start := landscape.problem(), make([]float64, s.Width)
	problem.Tolerance = minimise.Settled
	found, err := minimise.Run(ctx, problem, start)
	if err == nil && !found.Outside && !slices.Equal(found.X, start) {
		problem.Tolerance = minimise.Noise
		found, err = minimise.Run(ctx, problem, found.X)
	}
	if errors.Is(err, minimise.ErrNotFinite) {
		err = modes.ErrNotFinite
	}
	if err != nil {
		return m, hessian{}, err
	}
	if m.Stable = !found.Outside && found.Slope < minimise.Settled; m.Stable {
		landscape.expand(m.X, found.X)
		m.u = d.beta * found.Energy * float64(s.Cells)
	}
	h, err := d.at(ctx, m.X)
	return m, h, err
}

// landscape is U for the minimiser, over the first so many coordinates, which all others repeat: those of one primitive cell, or all.
type landscape struct {
	*modes.Surface
	units []float64
}

func newLandscape(s *modes.Surface, size int) landscape { return landscape{s, unitsOf(s.Chart)[:size]} }

// unitsOf returns, for each coordinate, a move that is small and changes the energy by about 1 kJ/mol.
func unitsOf(c *modes.Chart) []float64 {
	units := make([]float64, c.Size())
	for i := range c.Bodies {
		for a, stride := range c.Bodies[i].Strides() {
			c.Of(units, i)[a] = stride.Move / 2
		}
	}
	return units
}

func (l landscape) expand(x, point []float64) {
	for repeat := range slices.Chunk(x, len(point)) {
		floats.MulTo(repeat, point, l.units)
	}
}

func (l landscape) problem() minimise.Problem {
	const farthest = 30 // units, which is about 75° and a third of the distance between molecules
	share := float64(len(l.units)) / float64(l.Size())
	evaluate := func(points [][]float64, energies []float64, gradients [][]float64) {
		for lane, point := range points {
			l.expand(l.X[lane], point)
		}
		l.Evaluate(len(points), 1, 0)
		for lane, gradient := range gradients {
			energies[lane] = share * l.U[lane]
			clear(gradient)
			for repeat := range slices.Chunk(l.Gradient[lane], len(gradient)) {
				floats.AddScaled(gradient, share, repeat)
			}
			floats.Mul(gradient, l.units)
		}
	}
	return minimise.Problem{Evaluate: evaluate, Within: func(x []float64) bool { return floats.Norm(x, math.Inf(1)) < farthest }}
}
