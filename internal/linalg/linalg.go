// Package linalg holds the operations on float64 matrices that several packages need beside gonum's.
package linalg

import (
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
)

// Unit returns the vector of length one along an axis.
func Unit(size, axis int) []float64 {
	v := make([]float64, size)
	v[axis] = 1
	return v
}

// Product returns a b.
func Product(a, b mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Mul(a, b)
	return &p
}

// Singles rounds values to float32.
func Singles(values []float64) []float32 {
	out := make([]float32, len(values))
	for i, x := range values {
		out[i] = float32(x)
	}
	return out
}

// Table returns rows of zeros that share one allocation.
func Table[T any](rows, cols int) [][]T {
	all, t := make([]T, rows*cols), make([][]T, rows)
	for i := range t {
		t[i] = all[i*cols:][:cols:cols]
	}
	return t
}

// Diagonal returns a multiple of the identity.
func Diagonal(size int, value float64) *mat.Dense {
	m := mat.NewDense(size, size, nil)
	for i := range size {
		m.Set(i, i, value)
	}
	return m
}

// AsSymmetric views the upper triangle of a square matrix as a symmetric one.
func AsSymmetric(m *mat.Dense) *mat.SymDense {
	return mat.NewSymDense(m.RawMatrix().Rows, m.RawMatrix().Data)
}

// InverseRoot returns G with G Gᵀ the inverse of m, if m is positive definite.
func InverseRoot(m *mat.Dense) (*mat.Dense, bool) {
	var cholesky mat.Cholesky
	var upper mat.TriDense
	if !cholesky.Factorize(AsSymmetric(m)) {
		return nil, false
	}
	cholesky.UTo(&upper)
	err := upper.InverseTri(&upper)
	return mat.DenseCopyOf(&upper), err == nil
}

// MatrixOf rounds a matrix with contiguous rows to float32.
func MatrixOf(m *mat.Dense) dense.Matrix {
	raw := m.RawMatrix()
	return dense.MatrixOf(Singles(raw.Data), raw.Rows, raw.Cols)
}
