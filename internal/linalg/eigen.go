package linalg

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

// Eigenvalues returns those of a symmetric matrix in rising order, and uses the matrix up. It reduces the matrix to a
// tridiagonal one by Householder's reflections, as LAPACK does, but gives up between two of them once ctx is cancelled.
func Eigenvalues(ctx context.Context, matrix *mat.Dense) (values []float64, ok bool) {
	var lapack gonum.Implementation
	m := matrix.RawMatrix()
	n := m.Rows
	values, beside, work := make([]float64, n), make([]float64, n), make([]float64, n)
	row := func(i, from int) []float64 { return m.Data[i*m.Stride+from : i*m.Stride+n] }
	for k := range n - 1 {
		if ctx.Err() != nil {
			return nil, false
		}
		v, w := row(k, k+1), work[k+1:]
		var tau float64
		values[k] = row(k, k)[0]
		beside[k], tau = lapack.Dlarfg(len(v), v[0], v[1:], 1)
		v[0] = 1
		// w = τ A v from the upper triangle alone, and then A −= v wᵀ + w vᵀ.
		clear(w)
		for i := range v {
			own := row(k+1+i, k+1+i)
			w[i] += floats.Dot(own, v[i:])
			floats.AddScaled(w[i+1:], v[i], own[1:])
		}
		floats.Scale(tau, w)
		floats.AddScaled(w, -tau/2*floats.Dot(w, v), v)
		for i := range v {
			own := row(k+1+i, k+1+i)
			floats.AddScaled(own, -v[i], w[i:])
			floats.AddScaled(own, -w[i], v[i:])
		}
	}
	values[n-1] = row(n-1, n-1)[0]
	return values, lapack.Dsterf(n, values, beside[:n-1])
}
