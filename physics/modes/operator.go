package modes

import (
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
)

// Operator maps modes to height numbers in each primitive cell, in all lanes.
type Operator struct {
	*spectrum
	height int
	Values []float32 // of all blocks
	Blocks []block   // one for each wave, or the tiles of those that are not zero
	// Before the blocks, the modes grow along each of these orthonormal rows by its gain. Most operators have none.
	axes  dense.Matrix
	gains []float32
}

// block takes the modes from column on to the waves' numbers from row on.
type block struct {
	dense.Matrix
	row, column int
}

// NewOperator returns an operator of zeros.
func (s *spectrum) NewOperator(height int) Operator {
	var total int
	for k, wave := range s.Waves {
		total += len(wave) * height * s.ModesOf(k)
	}
	o := Operator{spectrum: s, height: height, Values: make([]float32, total)}
	rest, row, column := o.Values, s.skipped*height, 0
	for k, wave := range s.Waves {
		b := block{dense.MatrixOf(rest, len(wave)*height, s.ModesOf(k)), row, column}
		o.Blocks, rest, row, column = append(o.Blocks, b), rest[len(b.Data):], row+b.Rows, column+b.Cols
	}
	return o
}

// ToCoordinates returns the operator that applies square blocks to the modes and then forms coordinates.
func (s *spectrum) ToCoordinates(b Blocks) Operator {
	o := s.NewOperator(s.Width)
	for k, block := range b {
		if s.Uniform(k) {
			block = linalg.Product(s.Internal, block)
		}
		copy(o.Blocks[k].Data, linalg.Singles(block.RawMatrix().Data))
	}
	return o
}

// Workspace is what one goroutine needs to apply operators.
type Workspace struct {
	dense.Multiplier
	waves, stretched []float32
}

func (w *Workspace) reserve(o *Operator) []float32 {
	size := o.Cells * o.height * lanes
	if len(w.waves) < size {
		w.waves = kernels.Floats(size)
	}
	return w.waves[:size]
}

// Apply sets out to the operator times the modes.
func (w *Workspace) Apply(out []float32, o *Operator, modes []float32) {
	waves := w.reserve(o)
	if o.gains != nil {
		w.stretched = append(w.stretched[:0], modes...)
		modes = w.stretched
		w.stretchModes(o, modes)
	}
	clear(waves)
	for _, b := range o.Blocks {
		w.MulAdd(dense.MatrixOf(waves[b.row*lanes:], b.Rows, lanes), b.Matrix, dense.MatrixOf(modes[b.column*lanes:], b.Cols, lanes))
	}
	w.Mul(dense.MatrixOf(out, o.Cells, o.height*lanes), o.fourier.T(), dense.MatrixOf(waves, o.Cells, o.height*lanes))
}

// ApplyTransposed sets the modes to the operator's transpose times in.
func (w *Workspace) ApplyTransposed(modes []float32, o *Operator, in []float32) {
	waves := w.reserve(o)
	w.Mul(dense.MatrixOf(waves, o.Cells, o.height*lanes), o.fourier, dense.MatrixOf(in, o.Cells, o.height*lanes))
	clear(modes[:o.Modes()*lanes])
	for _, b := range o.Blocks {
		w.MulAdd(dense.MatrixOf(modes[b.column*lanes:], b.Cols, lanes), b.T(), dense.MatrixOf(waves[b.row*lanes:], b.Rows, lanes))
	}
	if o.gains != nil {
		w.stretchModes(o, modes)
	}
}

// Precondition returns the covariance root·rootᵀ times a gradient: the step that Newton's method takes back.
func (w *Workspace) Precondition(root *Operator, gradient []float64) []float64 {
	wide, modes, step := kernels.Floats(len(gradient)*lanes), kernels.Floats(root.Modes()*lanes), make([]float64, len(gradient))
	lanewise.ToLanes(wide, [][]float64{gradient}, nil)
	w.ApplyTransposed(modes, root, wide)
	w.Apply(wide, root, modes)
	for i := range step {
		step[i] = float64(wide[i*lanes])
	}
	return step
}

// stretchModes applies the operator's stretch, which is its own transpose, in place.
func (w *Workspace) stretchModes(o *Operator, modes []float32) {
	all, along := dense.MatrixOf(modes, o.Modes(), lanes), dense.NewMatrix(len(o.gains), lanes)
	w.Mul(along, o.axes, all)
	for i := range along.Data {
		along.Data[i] *= o.gains[i/lanes]
	}
	w.MulAdd(all, o.axes.T(), along)
}
