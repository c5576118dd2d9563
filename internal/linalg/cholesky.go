package linalg

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
)

// Symmetrise replaces a square matrix by the mean of itself and its transpose.
func Symmetrise(m *mat.Dense) {
	const tile = 32
	raw := m.RawMatrix()
	for left := 0; left < raw.Rows; left += tile {
		for i := range min(raw.Rows, left+tile) {
			for j := max(left, i+1); j < min(raw.Rows, left+tile); j++ {
				mean := (raw.Data[i*raw.Stride+j] + raw.Data[j*raw.Stride+i]) / 2
				raw.Data[i*raw.Stride+j], raw.Data[j*raw.Stride+i] = mean, mean
			}
		}
	}
}

// Cholesky is the upper triangular factor U of a positive definite matrix Uᵀ U.
type Cholesky struct{ Upper blas64.Triangular }

// panel is how many rows are worked on between two looks at the context. gonum's routines could not be interrupted.
const panel = 64

func part(m blas64.General, top, bottom, left, right int) blas64.General {
	return blas64.General{Rows: bottom - top, Cols: right - left, Stride: m.Stride, Data: m.Data[top*m.Stride+left:]}
}

func upper(m blas64.General) blas64.Triangular {
	return blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: m.Rows, Stride: m.Stride, Data: m.Data}
}

// Factorise overwrites the upper triangle of a symmetric matrix with its factor. It returns nil if
// the matrix is not positive definite, or once ctx is cancelled.
func Factorise(ctx context.Context, matrix *mat.Dense) *Cholesky {
	return factorise(ctx, matrix.RawMatrix(), func(rows, above blas64.General) {
		blas64.Gemm(blas.Trans, blas.NoTrans, -1, part(above, 0, above.Rows, 0, rows.Rows), above, 1, rows)
	})
}

// FactoriseLarge is [Factorise] on our own kernel, which is faster and rounds differently on each instruction set.
func FactoriseLarge(ctx context.Context, matrix *mat.Dense) *Cholesky {
	return factorise(ctx, matrix.RawMatrix(), func(rows, above blas64.General) { dense.AddGram(rows, -1, above) })
}

// factorise has update take from a panel's rows what the finished ones above them explain.
func factorise(ctx context.Context, m blas64.General, update func(rows, above blas64.General)) *Cholesky {
	for first, n := 0, m.Rows; first < n; first += panel {
		end := min(n, first+panel)
		if first > 0 {
			update(part(m, first, end, first, n), part(m, 0, first, first, n))
		}
		corner := part(m, first, end, first, end)
		if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: corner.Rows, Stride: corner.Stride, Data: corner.Data}); !ok || ctx.Err() != nil {
			return nil
		}
		if end < n {
			blas64.Trsm(blas.Left, blas.Trans, 1, upper(corner), part(m, first, end, end, n))
		}
	}
	return &Cholesky{upper(m)}
}

// Invert replaces U by its inverse, unless ctx is cancelled first.
func (c *Cholesky) Invert(ctx context.Context) error {
	m := blas64.General{Rows: c.Upper.N, Cols: c.Upper.N, Stride: c.Upper.Stride, Data: c.Upper.Data}
	for first := 0; first < m.Rows && ctx.Err() == nil; first += panel {
		end := min(m.Rows, first+panel)
		corner := upper(part(m, first, end, first, end))
		if first > 0 {
			blas64.Trmm(blas.Left, blas.NoTrans, 1, upper(part(m, 0, first, 0, first)), part(m, 0, first, first, end))
			blas64.Trsm(blas.Right, blas.NoTrans, -1, corner, part(m, 0, first, first, end))
		}
		lapack64.Trtri(corner)
	}
	return ctx.Err()
}

// Definite factorises a symmetric matrix plus a shift times a diagonal of positive scales. The shift is least if that
// serves, and otherwise two to six times what is needed, so that no direction is left nearly flat. The factor is nil if
// the matrix is not finite, or once ctx is cancelled.
func Definite(ctx context.Context, m *mat.Dense, scales []float64, least float64) (factor *Cholesky, shift float64) {
	shifted := mat.NewDense(len(scales), len(scales), nil)
	try := func(shift float64) *Cholesky {
		shifted.Copy(m)
		for i, scale := range scales {
			shifted.Set(i, i, m.At(i, i)+shift*scale)
		}
		return FactoriseQuickly(ctx, shifted)
	}
	for shift = least; shift < 1e12*least && ctx.Err() == nil; shift *= 3 {
		if factor = try(shift); factor != nil && shift == least {
			return factor, shift
		} else if factor != nil {
			return try(2 * shift), 2 * shift
		}
	}
	return nil, 0
}

// LogDet returns the logarithm of the determinant of Uᵀ U.
func (c *Cholesky) LogDet() (sum float64) {
	for i := range c.Upper.N {
		sum += 2 * math.Log(c.Upper.Data[i*c.Upper.Stride+i])
	}
	return sum
}

// Solve replaces b by the x for which Uᵀ U x = b.
func (c *Cholesky) Solve(b []float64) {
	x := blas64.Vector{N: len(b), Inc: 1, Data: b}
	blas64.Trsv(blas.Trans, c.Upper, x)
	blas64.Trsv(blas.NoTrans, c.Upper, x)
}
