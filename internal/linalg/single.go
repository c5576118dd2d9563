package linalg

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
)

// FactoriseQuickly is [Factorise] with its products in float32 on the vector kernels, which is ten times as fast. Each element
// then errs by about 1e-6 of the diagonal's, which is less than it does in a Hessian of forces that are float32 themselves.
func FactoriseQuickly(ctx context.Context, matrix *mat.Dense) *Cholesky {
	const panel = 32
	m := matrix.RawMatrix()
	n := m.Rows
	if n <= 2*panel {
		return Factorise(ctx, matrix)
	}
	var multiplier dense.Multiplier
	stride := (n + 15) &^ 15
	u, rows, inverse := dense.NewMatrix(n, stride), dense.NewMatrix(panel, stride), dense.NewMatrix(panel, panel)
	for first := 0; first < n; first += panel {
		end := min(n, first+panel)
		// The panel's rows, less what those above them explain.
		rest := rows.Slice(0, end-first, first, stride)
		multiplier.Mul(rest, u.Slice(0, first, first, end).T(), u.Slice(0, first, first, stride))
		for i := first; i < end; i++ {
			own, explained := m.Data[i*m.Stride:][first:n], rest.Row(i-first)
			for j := range own {
				own[j] -= float64(explained[j])
				explained[j] = float32(own[j])
			}
		}
		corner := matrix.Slice(first, end, first, end).(*mat.Dense)
		if Factorise(ctx, corner) == nil {
			return nil
		} else if end == n {
			break
		}
		solver := Cholesky{upper(mat.DenseCopyOf(corner).RawMatrix())}
		if solver.Invert(ctx) != nil {
			return nil
		}
		for i := range panel {
			for j := i; j < panel; j++ {
				inverse.Set(j, i, float32(solver.Upper.Data[i*panel+j]))
			}
		}
		multiplier.Mul(u.Slice(first, end, end, stride), inverse, rows.Slice(0, panel, end, stride))
		for i := first; i < end; i++ {
			for j, x := range u.Row(i)[end:n] {
				m.Data[i*m.Stride+end+j] = float64(x)
			}
		}
	}
	return &Cholesky{upper(m)}
}
