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
	"github.com/rigidflow/rigidflow/internal/kernels"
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

// warm scales each mode by the slope of the frames' gradient against it, which takes up most of the softening by heat.
// It then sets the mean to that of the frames, less the part of its noise that their mean gradient shows.
func (r *Reference) warm(s *surface, frames [][]geom.Pose) {
	var w workspace
	g, share := &r.gaussian, 1/float64(len(frames))
	mean, gradient := make([]float64, s.size()), make([]float64, s.size())
	for _, frame := range frames {
		s.encode(frame, s.x[0])
		floats.AddScaled(mean, share, s.x[0])
	}
	wide, z, pull := kernels.Floats(s.size()*lanes), kernels.Floats(s.modes()*lanes), kernels.Floats(s.modes()*lanes)
	// The harmonic crystal counts as some more frames.
	squares := slices.Repeat([]float64{lanes}, s.modes())
	products := slices.Clone(squares)
	for group := range slices.Chunk(frames, lanes) {
		for lane, frame := range group {
			s.encode(frame, s.x[lane])
		}
		s.evaluate(len(group), r.beta, 1)
		s.pushBack(len(group))
		for _, own := range s.gradient[:len(group)] {
			floats.AddScaled(gradient, share, own)
		}
		toLanes(wide, s.x[:len(group)], mean)
		w.applyTransposed(z, &g.coRoot, wide)
		toLanes(wide, s.gradient[:len(group)], nil)
		w.applyTransposed(pull, &g.root, wide)
		for i, value := range z {
			squares[i/lanes] += float64(value) * float64(value)
			products[i/lanes] += float64(value) * float64(pull[i])
		}
	}
	scales := make([]float32, s.modes())
	for i := range scales {
		scales[i] = float32(1 / math.Sqrt(max(0.02, products[i]/squares[i])))
		g.logDet[0] += math.Log(float64(scales[i]))
	}
	g.root.scaleModes(func(mode int) float32 { return scales[mode] })
	g.coRoot.scaleModes(func(mode int) float32 { return 1 / scales[mode] })
	floats.Sub(mean, w.precondition(&g.root, gradient))
	g.mean = mean
}

func (o *operator) scaleModes(factor func(mode int) float32) {
	for _, b := range o.blocks {
		for i := range b.Rows {
			for j := range b.Cols {
				b.Set(i, j, b.At(i, j)*factor(b.column+j))
			}
		}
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
			c.transformWave(mat.NewDense(size, size, scratch[:size*size]), rows, c.waves[k])
			definite := cholesky(u, extra)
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

// cholesky replaces a nearly symmetric matrix, with its diagonal raised by a share, by its factor, if it is positive definite.
func cholesky(u blas64.Triangular, extra float64) bool {
	for i := range u.N {
		row := u.Data[i*u.Stride:]
		row[i] += extra * math.Abs(row[i])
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
