package nn

import "github.com/rigidflow/rigidflow/internal/kernels/dense"

// A matrix is first written, by one operation that sets it and any that add to it or work
// in place, and only then read. The backward pass relies on that order.

// Product returns a new matrix holding a b.
func (t *Tape) Product(a, b Var) Var {
	dst := t.New(a.value.Rows, b.value.Cols)
	t.multiplier.Mul(dst.value, a.value, b.value)
	t.record(pullProduct, &dst, &a, &b, 0)
	return dst
}

// Mul sets dst to the matrix product a b.
func (t *Tape) Mul(dst, a, b Var) {
	t.multiplier.Mul(dst.value, a.value, b.value)
	t.record(pullProduct, &dst, &a, &b, 0)
}

// MulAdd adds the matrix product a b to dst.
func (t *Tape) MulAdd(dst, a, b Var) {
	t.multiplier.MulAdd(dst.value, a.value, b.value)
	t.record(pullProduct, &dst, &a, &b, 0)
}

func pullProduct(t *Tape, s *step) {
	t.addProduct(&s.a, s.dst.gradient(), s.b.value.T())
	t.addProduct(&s.b, s.a.value.T(), s.dst.gradient())
}

// addProduct adds the matrix product x y to v's gradient.
func (t *Tape) addProduct(v *Var, x, y dense.Matrix) {
	switch {
	case v.grad == nil:
	case v.claim():
		t.multiplier.Mul(v.gradient(), x, y)
	default:
		t.multiplier.MulAdd(v.gradient(), x, y)
	}
}

// Copy sets dst to x. Like all operations on elements, it needs one shape, with contiguous rows.
func (t *Tape) Copy(dst, x Var) {
	byRows(copyRow, dst.value, x.value, x.value)
	t.record(pullSum, &dst, &x, &x, 0)
}

// Add adds x to dst.
func (t *Tape) Add(dst, x Var) {
	byRows(addRow, dst.value, x.value, x.value)
	t.record(pullSum, &dst, &x, &x, 0)
}

func copyRow(dst, x, _ []float32) { copy(dst, x) }

func addRow(dst, x, _ []float32) { dense.Add(dst, x) }

func pullSum(_ *Tape, s *step) { s.a.addToGrad(copyRow, addRow, s.dst.gradient(), s.dst.value) }

// addToGrad adds a function of the elements of x and y to v's gradient, with whichever of its two kernels applies.
func (v *Var) addToGrad(set, add func(dst, x, y []float32), x, y dense.Matrix) {
	switch {
	case v.grad == nil:
	case v.claim():
		byRows(set, v.gradient(), x, y)
	default:
		byRows(add, v.gradient(), x, y)
	}
}

// Times returns a new matrix holding the products of the elements of a and b.
func (t *Tape) Times(a, b Var) Var {
	dst := t.New(a.Shape())
	byRows(dense.Multiply, dst.value, a.value, b.value)
	t.record(pullTimes, &dst, &a, &b, 0)
	return dst
}

// AddTimes adds the products of the elements of a and b to dst.
func (t *Tape) AddTimes(dst, a, b Var) {
	byRows(dense.AddProducts, dst.value, a.value, b.value)
	t.record(pullTimes, &dst, &a, &b, 0)
}

func pullTimes(_ *Tape, s *step) {
	s.a.addToGrad(dense.Multiply, dense.AddProducts, s.dst.gradient(), s.b.value)
	s.b.addToGrad(dense.Multiply, dense.AddProducts, s.dst.gradient(), s.a.value)
}

// GELU sets dst to x Φ(x), with Φ the normal distribution function.
func (t *Tape) GELU(dst, x Var) {
	slope := t.scratch(x.Shape())
	byRows(dense.GELU, dst.value, slope.value, x.value)
	t.record(pullTimes, &dst, &x, &slope, 0)
}

// Sigmoid returns a new matrix holding 1/(1 + exp(-x-shift)).
func (t *Tape) Sigmoid(x Var, shift float32) Var {
	dst, slope := t.New(x.Shape()), t.scratch(x.Shape())
	byRows(func(y, slope, x []float32) { dense.Sigmoid(y, slope, x, shift) }, dst.value, slope.value, x.value)
	t.record(pullTimes, &dst, &x, &slope, 0)
	return dst
}

// Softmax replaces each column x by softmax(scale·x). The number of columns is a [Padded] one.
func (t *Tape) Softmax(x Var, scale float32) {
	dense.Softmax(x.value, scale)
	t.record(func(_ *Tape, s *step) { dense.PullSoftmax(s.dst.gradient(), s.dst.value, s.scale) }, &x, &x, &x, scale)
}

// Normalize gives each column mean 0 and variance 1, in place: LayerNorm without
// its gain and bias. The number of columns is a [Padded] one.
func (t *Tape) Normalize(x Var) {
	factors := t.scratch(1, x.value.Cols)
	dense.Normalize(x.value, factors.value.Data, 1e-5)
	t.record(func(_ *Tape, s *step) { dense.PullNormalize(s.dst.gradient(), s.dst.value, s.a.value.Data) }, &x, &factors, &x, 0)
}

// byRows applies a kernel to three matrices, in one call if their rows lie end to end.
func byRows(kernel func(a, b, c []float32), a, b, c dense.Matrix) {
	if a.Rows != b.Rows || a.Rows != c.Rows || a.Cols != b.Cols || a.Cols != c.Cols || a.ColStride*b.ColStride*c.ColStride != 1 {
		panic("nn: an operation on elements needs one shape, with contiguous rows")
	}
	if a.RowStride == a.Cols && b.RowStride == a.Cols && c.RowStride == a.Cols {
		kernel(a.Data[:a.Rows*a.Cols], b.Data, c.Data)
		return
	}
	for i := range a.Rows {
		kernel(a.Row(i), b.Row(i), c.Row(i))
	}
}
