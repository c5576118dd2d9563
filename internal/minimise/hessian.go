package minimise

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
)

const (
	// mostDense is the number of coordinates beyond which factorising a Hessian costs more than the steps that it saves.
	mostDense = 2500
	// leastCurvature is added to every coordinate. It is about the noise of the differences, and that of a nearly free rotor.
	leastCurvature = 0.004
)

// hessian is the factor of a Hessian that was made positive definite. The zero value is the identity.
type hessian struct {
	factor *linalg.Cholesky
	shift  float64 // that was added to the diagonal
}

// renew differentiates the gradient at x. It keeps the factor that there is if ctx is cancelled, or if the differences are not finite.
func (h *hessian) renew(ctx context.Context, p Problem, x []float64) {
	matrix := p.differentiate(ctx, x)
	if matrix == nil {
		return
	}
	if factor, shift := linalg.Definite(ctx, matrix, slices.Repeat([]float64{1}, len(x)), max(leastCurvature, h.shift/16)); factor != nil {
		h.factor, h.shift = factor, shift
	}
}

// differentiate returns the Hessian at x, or nil if it is not finite or ctx is cancelled.
func (p Problem) differentiate(ctx context.Context, x []float64) *mat.Dense {
	const step, batch = 0.1, 8
	n := len(x)
	matrix := mat.NewDense(n, n, nil)
	points, gradients, energies := linalg.Table[float64](2*batch, n), linalg.Table[float64](2*batch, n), make([]float64, 2*batch)
	for first := 0; first < n; first += batch {
		count := min(batch, n-first)
		for k := range 2 * count {
			copy(points[k], x)
			points[k][first+k/2] += step * float64(1-2*(k%2))
		}
		if p.Evaluate(points[:2*count], energies[:2*count], gradients[:2*count]); ctx.Err() != nil || !finite(floats.Sum(energies[:2*count])) {
			return nil
		}
		for k := range count {
			row := matrix.RawRowView(first + k)
			floats.Scale(0.5/step, floats.SubTo(row, gradients[2*k], gradients[2*k+1]))
		}
	}
	linalg.Symmetrise(matrix)
	return matrix
}

func (h *hessian) solve(gradient []float64) []float64 {
	step := slices.Clone(gradient)
	if h.factor != nil {
		h.factor.Solve(step)
	}
	return step
}
