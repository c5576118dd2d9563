package modes

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// This file builds the harmonic Gaussian of a large primitive cell by Cholesky factorisation, with only two matrices of the Hessian's size
// in memory. At k = 0 it removes the translation by fixing the first molecule, where a fit fixes the mean position. The square root of
// the covariance is then triangular, and can overwrite the Hessian.

const tileSide = 128 // a tile stays in the cache, and its rows are contiguous

// Factorize sets the Gaussian's roots from the rows of a Hessian, and reports whether that was positive definite as it stood.
func (c *Chart) Factorize(ctx context.Context, g *Gaussian, rows *mat.Dense, scratch []float64) (stable bool, _ error) {
	// With one of B molecules held, a unit volume of the other displacements is B^(−3/2) of the modes that have mean zero.
	g.LogDet = []float64{-1.5 * math.Log(float64(len(c.starts)))}
	g.Root, g.CoRoot = Operator{spectrum: &c.spectrum, height: c.Width}, Operator{spectrum: &c.spectrum, height: c.Width}
	stable = true
	for k, row, column := 0, c.skipped*c.Width, 0; k < len(c.Waves); k++ {
		size, modes := len(c.Waves[k])*c.Width, c.ModesOf(k)
		held, whole := size-modes, mat.NewDense(size, size, scratch[:size*size])
		var factor *linalg.Cholesky
		// At a saddle the diagonal is increased until the Hessian is positive definite. The first increase that suffices may leave
		// a mode nearly flat, so the next larger one is taken.
		for extra, before := 0.0, true; ; extra = max(0.01, 3*extra) {
			if err := ctx.Err(); err != nil {
				return false, err
			} else if extra > mostStiffening {
				return false, ErrNotFinite
			}
			c.transformWave(whole, rows, c.Waves[k])
			Stiffen(whole, extra)
			if held > 0 {
				c.freeTranslations(whole)
			}
			linalg.Symmetrise(whole)
			if factor = linalg.Factorise(ctx, whole.Slice(held, size, held, size).(*mat.Dense)); factor != nil && before {
				break
			}
			stable, before = false, factor != nil
		}
		g.LogDet[0] -= factor.LogDet() / 2
		g.CoRoot.addTiles(row+held, column, factor.Upper, true)
		if held > 0 {
			g.CoRoot.Blocks = append(g.CoRoot.Blocks, c.fromHeld(factor.Upper))
		}
		if err := factor.Invert(ctx); err != nil {
			return false, err
		}
		g.Root.addTiles(row+held, column, factor.Upper, false)
		row, column = row+size, column+modes
	}
	return stable, nil
}

// ErrNotFinite says that a Hessian has elements that are no numbers, so that nothing makes it positive definite.
var ErrNotFinite = errors.New("the forces near the crystal's sites are not finite; check the structure and the model")

const mostStiffening = 1e9

// Stiffen increases each diagonal element of a Hessian by a share of its size. A very small element, as of a nearly free rotor, counts as 0.1.
func Stiffen(block *mat.Dense, share float64) {
	const softest = 0.1
	for i := range block.RawMatrix().Rows {
		block.Set(i, i, block.At(i, i)+share*max(softest, math.Abs(block.At(i, i))))
	}
}

// freeTranslations projects the three translations out of the uniform wave's block. Forces from a mesh do not quite
// add up to zero, and that error, summed over all molecules, would otherwise act on the one that is held.
func (s *spectrum) freeTranslations(m *mat.Dense) {
	share, mean := 1/float64(len(s.starts)), make([]float64, s.Width)
	for axis := range 3 {
		clear(mean)
		for _, start := range s.starts {
			floats.AddScaled(mean, share, m.RawRowView(start+axis))
		}
		for _, start := range s.starts {
			floats.Sub(m.RawRowView(start+axis), mean)
		}
	}
	for i := range s.Width {
		row, mean := m.RawRowView(i), geom.Vec{}
		for _, start := range s.starts {
			mean = mean.Add(geom.Vec(row[start:]).Scale(share))
		}
		for _, start := range s.starts {
			*(*geom.Vec)(row[start:]) = geom.Vec(row[start:]).Sub(mean)
		}
	}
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
func (o *Operator) addTiles(row, column int, u blas64.Triangular, transposed bool) {
	for top := 0; top < u.N; top += tileSide {
		for left := top; left < u.N; left += tileSide {
			tile := dense.NewMatrix(min(tileSide, u.N-top), min(tileSide, u.N-left))
			for i := range tile.Rows {
				for j := range tile.Cols {
					tile.Set(i, j, float32(upperAt(u, top+i, left+j)))
				}
			}
			if transposed {
				o.Blocks = append(o.Blocks, block{tile.T(), row + left, column + top})
			} else {
				o.Blocks = append(o.Blocks, block{tile, row + top, column + left})
			}
		}
	}
}
