package lattice

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// This is the harmonic Gaussian of a large primitive cell, with two matrices of its size in memory. In the uniform wave
// it holds the first molecule still, where a fit holds the mean, so that the root is triangular and is found in place.

const (
	mostHessian = 2e8 // elements, each of about 20 bytes in all
	tileSide    = 128 // a tile stays in the cache, and its rows are contiguous
)

// expand sets the Gaussian to the harmonic crystal, adapted to the frames.
func (r *Reference) expand(ctx context.Context, frames [][]geom.Pose, parallel flows.Parallel) (minimum, error) {
	c := r.chart
	if c.width*c.size() > mostHessian {
		return minimum{}, fmt.Errorf("the crystal has %d coordinates with %d in its primitive cell, and the path allows a product of at most %g: "+
			"use a smaller cell, or repeat a smaller one", c.size(), c.width, mostHessian)
	}
	if err := c.check(frames); err != nil {
		return minimum{}, err
	}
	s, m := c.newSurface(r.newEnergy()), minimum{x: make([]float64, c.size())}
	rows, scratch := mat.NewDense(c.width, c.size(), nil), make([]float64, c.widest()*c.widest())
	// The sites are at the minimum as a rule, and then one Hessian is enough.
	for round, moved := 0, true; moved; round++ {
		r.hessian(ctx, rows, m.x, parallel)
		var err error
		if m.stable, err = r.factorize(ctx, rows, scratch); err != nil {
			return m, err
		}
		m.logDet = -2 * r.gaussian.logDet[0]
		if moved = r.descend(s, &m); moved && (round == 3 || !m.stable) {
			m.stable, moved = false, false
		}
	}
	if c.confine(rows) {
		if _, err := r.factorize(ctx, rows, scratch); err != nil {
			return m, err
		}
	}
	r.gaussian.mean = m.x
	if frames = c.ordinary(frames); len(frames) > 0 {
		r.warm(s, frames)
	}
	return m, nil
}

func (r *Reference) hessian(ctx context.Context, rows *mat.Dense, x []float64, parallel flows.Parallel) {
	c, terms := r.chart, secondOrder
	// Bonds are too stiff, and straight angles too sharp, for the short difference.
	if slices.ContainsFunc(c.bodies, func(b body) bool { return b.inner != nil }) {
		terms = fourthOrder
	}
	rows.Zero()
	shares := slices.Collect(slices.Chunk(c.group.Basis, 8))
	surfaces := make([]*surface, len(shares))
	parallel(len(shares), func(worker, i int) {
		if ctx.Err() != nil {
			return
		}
		if surfaces[worker] == nil {
			surfaces[worker] = c.newSurface(r.newEnergy())
		}
		surfaces[worker].differentiate(rows, x, r.beta, shares[i], terms)
	})
}

// descend takes Newton's steps with the Hessian that there is, and reports whether they went far enough to change it.
func (r *Reference) descend(s *surface, m *minimum) (moved bool) {
	var w workspace
	for round := 0; ; round++ {
		copy(s.x[0], m.x)
		s.evaluate(1, r.beta, 0)
		m.u = s.u[0] + s.measure(m.x)
		step := w.precondition(&r.gaussian.root, s.gradient[0])
		if gain := floats.Dot(step, s.gradient[0]) / 2; s.negligible(gain/r.beta/float64(s.cells)) || round == 30 {
			return round > 0
		}
		if !m.stable {
			return false // the way down from a saddle leads to another crystal
		}
		s.shorten(step)
		floats.Sub(m.x, step)
	}
}

// factorize sets the Gaussian's roots from the rows of a Hessian, and reports whether that was positive definite as it stood.
func (r *Reference) factorize(ctx context.Context, rows *mat.Dense, scratch []float64) (stable bool, _ error) {
	c, g := r.chart, &r.gaussian
	// With one of B molecules held, a unit volume of the other displacements is B^(−3/2) of the modes that have mean zero.
	g.logDet = []float64{-1.5 * math.Log(float64(len(c.starts)))}
	g.root, g.coRoot = operator{spectrum: &c.spectrum, height: c.width}, operator{spectrum: &c.spectrum, height: c.width}
	stable = true
	for k, row, column := 0, c.skipped*c.width, 0; k < len(c.waves); k++ {
		size, modes := len(c.waves[k])*c.width, c.modesOf(k)
		held := size - modes
		u := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: modes, Stride: size, Data: scratch[held*size+held:]}
		// The first addition that makes a saddle definite may leave it nearly flat, so the next is taken.
		for extra, before := 0.0, true; ; extra = max(0.01, 3*extra) {
			if extra > 1e3 {
				return false, errNoMinimum
			}
			if err := ctx.Err(); err != nil {
				return false, err
			}
			whole := mat.NewDense(size, size, scratch[:size*size])
			c.transformWave(whole, rows, c.waves[k])
			for i := range size {
				whole.Set(i, i, whole.At(i, i)+extra*math.Abs(whole.At(i, i)))
			}
			if held > 0 {
				c.freeTranslations(whole)
			}
			definite := cholesky(u)
			if definite && before {
				break
			}
			stable, before = false, definite
		}
		for i := range modes {
			g.logDet[0] -= math.Log(u.Data[i*size+i])
		}
		g.coRoot.addTiles(row+held, column, u, true)
		if held > 0 {
			g.coRoot.blocks = append(g.coRoot.blocks, c.fromHeld(u))
		}
		lapack64.Trtri(u)
		g.root.addTiles(row+held, column, u, false)
		row, column = row+size, column+modes
	}
	return stable, nil
}

// freeTranslations projects the three translations out of the uniform wave's block. Forces from a mesh do not quite
// add up to zero, and that error, summed over all molecules, would otherwise act on the one that is held.
func (s *spectrum) freeTranslations(m *mat.Dense) {
	share, mean := 1/float64(len(s.starts)), make([]float64, s.width)
	for axis := range 3 {
		clear(mean)
		for _, start := range s.starts {
			floats.AddScaled(mean, share, m.RawRowView(start+axis))
		}
		for _, start := range s.starts {
			floats.Sub(m.RawRowView(start+axis), mean)
		}
	}
	for i := range s.width {
		row, mean := m.RawRowView(i), geom.Vec{}
		for _, start := range s.starts {
			mean = mean.Add(geom.Vec(row[start:]).Scale(share))
		}
		for _, start := range s.starts {
			*(*geom.Vec)(row[start:]) = geom.Vec(row[start:]).Sub(mean)
		}
	}
}

// cholesky replaces a nearly symmetric matrix by its factor, if it is positive definite.
func cholesky(u blas64.Triangular) bool {
	for i := range u.N {
		row := u.Data[i*u.Stride:]
		for j := i + 1; j < u.N; j++ {
			row[j] = (row[j] + u.Data[j*u.Stride+i]) / 2
		}
	}
	_, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: u.N, Stride: u.Stride, Data: u.Data})
	return ok
}

func upperAt(u blas64.Triangular, i, j int) float64 {
	if i > j {
		return 0
	}
	return u.Data[i*u.Stride+j]
}

// fromHeld returns the rows of the co-root that measure each displacement from that of the first molecule.
func (s *spectrum) fromHeld(u blas64.Triangular) block {
	m := dense.NewMatrix(3, u.N)
	for axis := range 3 {
		for mode := range u.N {
			var sum float64
			for _, start := range s.starts[1:] {
				sum -= upperAt(u, mode, start+axis-3)
			}
			m.Set(axis, mode, float32(sum))
		}
	}
	return block{Matrix: m}
}

// addTiles adds a triangular matrix, or its transpose, at a row and a column.
func (o *operator) addTiles(row, column int, u blas64.Triangular, transposed bool) {
	for top := 0; top < u.N; top += tileSide {
		for left := top; left < u.N; left += tileSide {
			tile := dense.NewMatrix(min(tileSide, u.N-top), min(tileSide, u.N-left))
			for i := range tile.Rows {
				for j := range tile.Cols {
					tile.Set(i, j, float32(upperAt(u, top+i, left+j)))
				}
			}
			if transposed {
				o.blocks = append(o.blocks, block{tile.T(), row + left, column + top})
			} else {
				o.blocks = append(o.blocks, block{tile, row + top, column + left})
			}
		}
	}
}
