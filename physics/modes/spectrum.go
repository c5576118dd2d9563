package modes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Blocks is a matrix that commutes with the lattice's translations, as one block for each wave.
// The other way to hold one is as its rows for the first primitive cell.
type Blocks []*mat.Dense

// spectrum splits the coordinates into modes, wave by wave, leaving out the three translations of the whole.
type spectrum struct {
	Waves   []symmetry.Wave
	Cells   int
	Width   int          // coordinates in a primitive cell
	starts  []int        // of each of its molecules
	fourier dense.Matrix // the rows of all waves
	// Internal has orthonormal columns that span the uniform wave without the three translations.
	Internal *mat.Dense
	// skipped is 1 if the uniform wave is left out of Waves, as with one atom to a primitive cell it has no modes.
	skipped int
}

// newSpectrum takes where each molecule's coordinates start in a primitive cell, and at the end the number of all.
func newSpectrum(group symmetry.Group, starts []int) spectrum {
	s := spectrum{Waves: group.Waves(), Cells: group.Cells(), Width: starts[len(starts)-1], starts: starts[:len(starts)-1]}
	s.fourier = dense.MatrixOf(linalg.Singles(slices.Concat(slices.Concat(s.Waves...)...)), s.Cells, s.Cells)
	if s.Width == 3 {
		s.Waves, s.skipped = s.Waves[1:], 1
	}
	return s
}

// Uniform reports whether a wave is the one that moves all primitive cells alike, k = 0.
func (s *spectrum) Uniform(wave int) bool { return wave+s.skipped == 0 }

// SetInternal makes Internal, which the methods that take or give [Blocks] need.
func (s *spectrum) SetInternal() {
	if !s.Uniform(0) {
		return
	}
	starts := append(slices.Clone(s.starts), s.Width)
	s.Internal = mat.NewDense(s.Width, s.Width-3, nil)
	for b, start := range s.starts {
		for row := start + 3; row < starts[b+1]; row++ {
			s.Internal.Set(row, row-3, 1)
		}
		// Helmert's contrasts: each molecule against those before it.
		before := float64(b)
		scale := 1 / math.Sqrt(before*(before+1))
		for axis := 0; axis < 3 && b > 0; axis++ {
			s.Internal.Set(start+axis, start+axis-3, before*scale)
			for _, earlier := range starts[:b] {
				s.Internal.Set(earlier+axis, start+axis-3, -scale)
			}
		}
	}
}

// Modes returns the number of all modes.
func (s *spectrum) Modes() int { return s.Cells*s.Width - 3 }

// ModesOf returns the number of modes of one wave.
func (s *spectrum) ModesOf(wave int) int {
	if s.Uniform(wave) {
		return s.Width - 3
	}
	return len(s.Waves[wave]) * s.Width
}

// Transform returns the blocks of a matrix with the given rows, acting on modes.
func (s *spectrum) Transform(rows *mat.Dense) Blocks {
	height, _ := rows.Dims()
	out := make(Blocks, len(s.Waves))
	for k, wave := range s.Waves {
		out[k] = mat.NewDense(len(wave)*height, len(wave)*s.Width, nil)
		s.transformWave(out[k], rows, wave)
	}
	if s.Uniform(0) {
		out[0] = linalg.Product(out[0], s.Internal)
	}
	return out
}

// transformWave sets one block, which in the uniform wave still has the three translations.
func (s *spectrum) transformWave(block, rows *mat.Dense, wave symmetry.Wave) {
	height, _ := rows.Dims()
	for r := range height {
		top := block.RawRowView(r)
		clear(top)
		for part, values := range wave {
			for t, value := range values {
				floats.AddScaled(top[part*s.Width:][:s.Width], value/wave[0][0], rows.RawRowView(r)[t*s.Width:][:s.Width])
			}
		}
		if len(wave) == 2 {
			bottom := block.RawRowView(height + r)
			floats.ScaleTo(bottom[:s.Width], -1, top[s.Width:])
			copy(bottom[s.Width:], top[:s.Width])
		}
	}
}

// Quadratic returns the blocks, between modes, of a symmetric matrix with the given rows.
func (s *spectrum) Quadratic(rows *mat.Dense) Blocks {
	out := s.Transform(rows)
	if s.Uniform(0) {
		out[0] = linalg.Product(s.Internal.T(), out[0])
	}
	for _, b := range out {
		b.Add(b, mat.DenseCopyOf(b.T()))
		b.Scale(0.5, b)
	}
	return out
}

// Rows is the inverse of Quadratic. It averages over translations what does not yet commute with them.
func (s *spectrum) Rows(b Blocks) *mat.Dense {
	w := s.Width
	out := mat.NewDense(w, s.Cells*w, nil)
	for k, wave := range s.Waves {
		block := b[k]
		if s.Uniform(k) {
			block = linalg.Product(linalg.Product(s.Internal, block), s.Internal.T())
		}
		for r := range w {
			parts := slices.Clone(block.RawRowView(r))
			if len(wave) == 2 {
				floats.Add(parts[:w], block.RawRowView(w + r)[w:])
				floats.Sub(parts[w:], block.RawRowView(w + r)[:w])
			}
			for part, values := range wave {
				for t, value := range values {
					floats.AddScaled(out.RawRowView(r)[t*w:][:w], value*wave[0][0]/float64(len(wave)), parts[part*w:][:w])
				}
			}
		}
	}
	return out
}

// LogDet returns ln|det| of the whole matrix.
func (b Blocks) LogDet() (sum float64) {
	for _, block := range b {
		value, _ := mat.LogDet(block)
		sum += value
	}
	return sum
}

// Widest returns the size of the largest block.
func (s *spectrum) Widest() (modes int) {
	for _, wave := range s.Waves {
		modes = max(modes, len(wave)*s.Width)
	}
	return modes
}
