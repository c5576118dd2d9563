package lattice

import (
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
)

// operator maps modes to height numbers in each primitive cell, in all lanes.
type operator struct {
	*spectrum
	height int
	values []float32 // of all blocks
	blocks []block   // one for each wave, or the tiles of those that are not zero
	// Before the blocks, the modes grow along each of these orthonormal rows by its gain. Most operators have none.
	axes  dense.Matrix
	gains []float32
}

// block takes the modes from column on to the waves' numbers from row on.
type block struct {
	dense.Matrix
	row, column int
}

// newOperator returns an operator of zeros.
func (s *spectrum) newOperator(height int) operator {
	var total int
	for k, wave := range s.waves {
		total += len(wave) * height * s.modesOf(k)
	}
	o := operator{spectrum: s, height: height, values: make([]float32, total)}
	rest, row, column := o.values, s.skipped*height, 0
	for k, wave := range s.waves {
		b := block{dense.MatrixOf(rest, len(wave)*height, s.modesOf(k)), row, column}
		o.blocks, rest, row, column = append(o.blocks, b), rest[len(b.Data):], row+b.Rows, column+b.Cols
	}
	return o
}

// toCoordinates returns the operator that applies square blocks to the modes and then forms coordinates.
func (s *spectrum) toCoordinates(b blocks) operator {
	o := s.newOperator(s.width)
	for k, block := range b {
		if s.uniform(k) {
			block = product(s.internal, block)
		}
		copy(o.blocks[k].Data, singles(block.RawMatrix().Data))
	}
	return o
}

// workspace is what one goroutine needs to apply operators.
type workspace struct {
	dense.Multiplier
	waves, stretched []float32
}

func (w *workspace) reserve(o *operator) []float32 {
	size := o.cells * o.height * lanes
	if len(w.waves) < size {
		w.waves = kernels.Floats(size)
	}
	return w.waves[:size]
}

// apply sets out to the operator times the modes.
func (w *workspace) apply(out []float32, o *operator, modes []float32) {
	waves := w.reserve(o)
	if o.gains != nil {
		w.stretched = append(w.stretched[:0], modes...)
		modes = w.stretched
		w.stretchModes(o, modes)
	}
	clear(waves)
	for _, b := range o.blocks {
		w.MulAdd(dense.MatrixOf(waves[b.row*lanes:], b.Rows, lanes), b.Matrix, dense.MatrixOf(modes[b.column*lanes:], b.Cols, lanes))
	}
	w.Mul(dense.MatrixOf(out, o.cells, o.height*lanes), o.fourier.T(), dense.MatrixOf(waves, o.cells, o.height*lanes))
}

// applyTransposed sets the modes to the operator's transpose times in.
func (w *workspace) applyTransposed(modes []float32, o *operator, in []float32) {
	waves := w.reserve(o)
	w.Mul(dense.MatrixOf(waves, o.cells, o.height*lanes), o.fourier, dense.MatrixOf(in, o.cells, o.height*lanes))
	clear(modes[:o.modes()*lanes])
	for _, b := range o.blocks {
		w.MulAdd(dense.MatrixOf(modes[b.column*lanes:], b.Cols, lanes), b.T(), dense.MatrixOf(waves[b.row*lanes:], b.Rows, lanes))
	}
	if o.gains != nil {
		w.stretchModes(o, modes)
	}
}

// precondition returns the covariance root·rootᵀ times a gradient: the step that Newton's method takes back.
func (w *workspace) precondition(root *operator, gradient []float64) []float64 {
	wide, modes, step := kernels.Floats(len(gradient)*lanes), kernels.Floats(root.modes()*lanes), make([]float64, len(gradient))
	toLanes(wide, [][]float64{gradient}, nil)
	w.applyTransposed(modes, root, wide)
	w.apply(wide, root, modes)
	for i := range step {
		step[i] = float64(wide[i*lanes])
	}
	return step
}

func matrixOf(m *mat.Dense) dense.Matrix {
	raw := m.RawMatrix()
	return dense.MatrixOf(singles(raw.Data), raw.Rows, raw.Cols)
}
