package harmonic

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics/modes"
)

// FindLargeMinimum returns the minimum of a large primitive cell, and the harmonic crystal there as a Gaussian.
func FindLargeMinimum(ctx context.Context, c *modes.Chart, beta float64, newEnergy func() modes.Energy, parallel modes.Parallel) (m Minimum, g modes.Gaussian, err error) {
	const mostHessian = 2e8 // elements, each of about 20 bytes in all
	if c.Width*c.Size() > mostHessian {
		return m, g, fmt.Errorf("the crystal has %d coordinates with %d in its primitive cell, and the path allows a product of at most %g: "+
			"use a smaller cell, or repeat a smaller one", c.Size(), c.Width, mostHessian)
	}
	s, m := c.NewSurface(newEnergy()), Minimum{X: make([]float64, c.Size())}
	rows, scratch := mat.NewDense(c.Width, c.Size(), nil), make([]float64, c.Widest()*c.Widest())
	// The sites are at the minimum as a rule, and then one Hessian is enough.
	for round, moved := 0, true; moved; round++ {
		largeHessian(ctx, c, beta, newEnergy, rows, m.X, parallel)
		if m.Stable, err = c.Factorize(ctx, &g, rows, scratch); err != nil {
			return m, g, err
		}
		m.logDet = -2 * g.LogDet[0]
		if moved = descend(s, beta, &g, &m); moved && (round == 3 || !m.Stable) {
			m.Stable, moved = false, false
		}
	}
	if confine(c, rows) {
		_, err = c.Factorize(ctx, &g, rows, scratch)
	}
	g.Mean = m.X
	return m, g, err
}

func largeHessian(ctx context.Context, c *modes.Chart, beta float64, newEnergy func() modes.Energy, rows *mat.Dense, x []float64, parallel modes.Parallel) {
	terms := secondOrder
	// Bonds are too stiff, and straight angles too sharp, for the short difference.
	if slices.ContainsFunc(c.Bodies, func(b modes.Body) bool { return b.Inner != nil }) {
		terms = fourthOrder
	}
	rows.Zero()
	shares := slices.Collect(slices.Chunk(c.Group.Basis, 8))
	surfaces := make([]*modes.Surface, len(shares))
	parallel(len(shares), func(worker, i int) {
		if ctx.Err() != nil {
			return
		}
		if surfaces[worker] == nil {
			surfaces[worker] = c.NewSurface(newEnergy())
		}
		differentiate(surfaces[worker], rows, x, beta, shares[i], terms)
	})
}

// descend takes Newton's steps with the Hessian that there is, and reports whether they went far enough to change it.
func descend(s *modes.Surface, beta float64, g *modes.Gaussian, m *Minimum) (moved bool) {
	var w modes.Workspace
	for round := 0; ; round++ {
		copy(s.X[0], m.X)
		s.Evaluate(1, beta, 0)
		m.u = s.U[0] + s.Measure(m.X)
		step := w.Precondition(&g.Root, s.Gradient[0])
		if gain := floats.Dot(step, s.Gradient[0]) / 2; negligible(s.Chart, gain/beta/float64(s.Cells)) || round == 30 {
			return round > 0
		}
		if !m.Stable {
			return false // the way down from a saddle leads to another crystal
		}
		shorten(s.Chart, step)
		floats.Sub(m.X, step)
	}
}
