// Package nn differentiates neural networks in reverse mode, in float32 on the vector kernels.
//
// A network is a Go function that applies the operations of a [Tape] to matrices. Each column is
// one sample or token and each row a feature, so that softmax and normalisation run down columns
// and no operation mixes vector lanes. A tape reuses its memory: after one pass it allocates nothing.
package nn

import (
	"math"
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
)

// Padded rounds a number of columns up to whole vectors, which softmax and normalisation require.
func Padded(columns int) int { return (columns + kernels.Lanes - 1) &^ (kernels.Lanes - 1) }

// Var is a view of a matrix and, unless it is a constant, of its gradient.
type Var struct {
	value dense.Matrix
	grad  []float32 // laid out like value
	whole *pending  // nil unless the matrix belongs to a tape
}

// pending is the whole gradient of one of a tape's matrices. Most gradients have a single
// term, so the first term overwrites the memory if it can, and it is zeroed only otherwise.
type pending struct {
	grad    []float32
	written bool
}

// open makes the gradient ready to be read or added to.
func (v *Var) open() {
	if w := v.whole; w != nil && !w.written {
		clear(w.grad)
		w.written = true
	}
}

// claim reports whether the caller must overwrite the gradient, rather than add to it.
func (v *Var) claim() bool {
	if w := v.whole; w != nil && !w.written && len(w.grad) == v.value.Rows*v.value.Cols {
		w.written = true
		return true
	}
	v.open()
	return false
}

// Constant returns a new matrix without a gradient whose element (i, j) is element(i, j).
func Constant(rows, cols int, element func(i, j int) float32) Var {
	v := Var{value: dense.NewMatrix(rows, cols)}
	for i := range v.value.Data {
		v.value.Data[i] = element(i/cols, i%cols)
	}
	return v
}

// Shape returns the numbers of rows and columns.
func (v Var) Shape() (rows, cols int) { return v.value.Rows, v.value.Cols }

// At returns element (i, j).
func (v *Var) At(i, j int) float64 { return float64(v.value.Data[v.index(i, j)]) }

// Set sets element (i, j).
func (v *Var) Set(i, j int, x float64) { v.value.Data[v.index(i, j)] = float32(x) }

// Grad returns the gradient of element (i, j).
func (v *Var) Grad(i, j int) float64 {
	v.open()
	return float64(v.grad[v.index(i, j)])
}

// SetGrad sets the gradient of element (i, j).
func (v *Var) SetGrad(i, j int, g float64) {
	v.open()
	v.grad[v.index(i, j)] = float32(g)
}

// Column copies the top of column j to dst.
func (v *Var) Column(j int, dst []float64) {
	column, stride := v.value.Data[v.index(0, j):], v.value.RowStride
	for i := range dst {
		dst[i] = float64(column[i*stride])
	}
}

// SetColumnGrad sets the gradient of the top of column j.
func (v *Var) SetColumnGrad(j int, grad []float64) {
	v.open()
	column, stride := v.grad[v.index(0, j):], v.value.RowStride
	for i, g := range grad {
		column[i*stride] = float32(g)
	}
}

func (v *Var) index(i, j int) int { return i*v.value.RowStride + j*v.value.ColStride }

func (v *Var) gradient() dense.Matrix {
	m := v.value
	m.Data = v.grad
	return m
}

// T returns the transpose. Like all views, it shares v's memory.
func (v Var) T() Var { return Var{v.value.T(), v.grad, v.whole} }

// Rows returns the rows from first up to, but without, end.
func (v Var) Rows(first, end int) Var { return v.slice(first, end, 0, v.value.Cols) }

// Cols returns the columns from first up to, but without, end.
func (v Var) Cols(first, end int) Var { return v.slice(0, v.value.Rows, first, end) }

func (v *Var) slice(r0, r1, c0, c1 int) Var {
	part := Var{value: v.value.Slice(r0, r1, c0, c1), whole: v.whole}
	if v.grad != nil {
		part.grad = v.grad[v.index(r0, c0):]
	}
	return part
}

// Reshape returns the elements of a contiguous matrix, in the same order, in another shape.
func (v Var) Reshape(rows, cols int) Var {
	if !v.contiguous() || rows*cols != v.value.Rows*v.value.Cols {
		panic("nn: a matrix cannot take that shape")
	}
	return Var{dense.MatrixOf(v.value.Data, rows, cols), v.grad, v.whole}
}

func (v *Var) contiguous() bool { return v.value.ColStride == 1 && v.value.RowStride == v.value.Cols }

// Slot is the place of one matrix in a [Buffer].
type Slot struct{ offset, rows, cols int }

// Layout hands out the slots of a buffer. The zero value is empty.
type Layout struct{ size, count int }

// Add returns a new slot.
func (l *Layout) Add(rows, cols int) Slot {
	slot := Slot{l.size, rows, cols}
	l.size += Padded(rows * cols)
	l.count += rows * cols
	return slot
}

// Count returns the number of elements in all slots.
func (l *Layout) Count() int { return l.count }

// Size returns the length of a buffer, which includes the gaps that align the slots.
func (l *Layout) Size() int { return l.size }

// Zeros returns room for a buffer's values or gradients.
func (l *Layout) Zeros() []float32 { return kernels.Floats(l.size) }

// Buffer holds matrices that outlive a pass, such as weights. Goroutines may share
// Values if each has its own Grads. With nil Grads the matrices are constants.
type Buffer struct{ Values, Grads []float32 }

// Var returns the matrix in a slot.
func (b Buffer) Var(s Slot) Var {
	v := Var{value: dense.MatrixOf(b.Values[s.offset:], s.rows, s.cols)}
	if b.Grads != nil {
		v.grad = b.Grads[s.offset:]
	}
	return v
}

// Fill sets each element of a slot to x.
func (b Buffer) Fill(s Slot, x float32) {
	for i := range s.rows * s.cols {
		b.Values[s.offset+i] = x
	}
}

// Bound returns 1/√inputs, the usual bound on the starting weights of a linear layer.
func Bound(inputs int) float64 { return 1 / math.Sqrt(float64(inputs)) }

// Randomize draws each element of a slot uniformly from ±bound.
func (b Buffer) Randomize(s Slot, bound float64, r *rand.Rand) {
	for i := range s.rows * s.cols {
		b.Values[s.offset+i] = float32(bound * (2*r.Float64() - 1))
	}
}
