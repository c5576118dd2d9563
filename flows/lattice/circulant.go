package lattice

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// A matrix that commutes with lattice translations is held in one of two ways: as its rows
// for the first primitive cell, or as blocks, one for each wave.
type blocks []*mat.Dense

// spectrum splits the coordinates into modes, wave by wave, leaving out the three translations of the whole.
type spectrum struct {
	waves   []symmetry.Wave
	cells   int
	width   int          // coordinates in a primitive cell
	starts  []int        // of each of its molecules
	fourier dense.Matrix // the rows of all waves
	// internal has orthonormal columns that span the uniform wave without the three translations.
	internal *mat.Dense
	// skipped is 1 if the uniform wave is left out of waves, as with one atom to a primitive cell it has no modes.
	skipped int
}

// newSpectrum takes where each molecule's coordinates start in a primitive cell, and at the end the number of all.
func newSpectrum(group symmetry.Group, starts []int) spectrum {
	s := spectrum{waves: group.Waves(), cells: len(group.Translations), width: starts[len(starts)-1], starts: starts[:len(starts)-1]}
	s.fourier = dense.MatrixOf(singles(slices.Concat(slices.Concat(s.waves...)...)), s.cells, s.cells)
	if s.width == 3 {
		s.waves, s.skipped = s.waves[1:], 1
	}
	return s
}

func (s *spectrum) uniform(wave int) bool { return wave+s.skipped == 0 }

func (s *spectrum) setInternal() {
	if !s.uniform(0) {
		return
	}
	starts := append(slices.Clone(s.starts), s.width)
	s.internal = mat.NewDense(s.width, s.width-3, nil)
	for b, start := range s.starts {
		for row := start + 3; row < starts[b+1]; row++ {
			s.internal.Set(row, row-3, 1)
		}
		// Helmert's contrasts: each molecule against those before it.
		before := float64(b)
		scale := 1 / math.Sqrt(before*(before+1))
		for axis := 0; axis < 3 && b > 0; axis++ {
			s.internal.Set(start+axis, start+axis-3, before*scale)
			for _, earlier := range starts[:b] {
				s.internal.Set(earlier+axis, start+axis-3, -scale)
			}
		}
	}
}

// modes returns the number of all modes.
func (s *spectrum) modes() int { return s.cells*s.width - 3 }

// modesOf returns the number of modes of one wave.
func (s *spectrum) modesOf(wave int) int {
	if s.uniform(wave) {
		return s.width - 3
	}
	return len(s.waves[wave]) * s.width
}

// transform returns the blocks of a matrix with the given rows, acting on modes.
func (s *spectrum) transform(rows *mat.Dense) blocks {
	height, _ := rows.Dims()
	out := make(blocks, len(s.waves))
	for k, wave := range s.waves {
		out[k] = mat.NewDense(len(wave)*height, len(wave)*s.width, nil)
		s.transformWave(out[k], rows, wave)
	}
	if s.uniform(0) {
		out[0] = product(out[0], s.internal)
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
				floats.AddScaled(top[part*s.width:][:s.width], value/wave[0][0], rows.RawRowView(r)[t*s.width:][:s.width])
			}
		}
		if len(wave) == 2 {
			bottom := block.RawRowView(height + r)
			floats.ScaleTo(bottom[:s.width], -1, top[s.width:])
			copy(bottom[s.width:], top[:s.width])
		}
	}
}

// quadratic returns the blocks, between modes, of a symmetric matrix with the given rows.
func (s *spectrum) quadratic(rows *mat.Dense) blocks {
	out := s.transform(rows)
	if s.uniform(0) {
		out[0] = product(s.internal.T(), out[0])
	}
	for _, b := range out {
		b.Add(b, mat.DenseCopyOf(b.T()))
		b.Scale(0.5, b)
	}
	return out
}

// rows is the inverse of quadratic. It averages over translations what does not yet commute with them.
func (s *spectrum) rows(b blocks) *mat.Dense {
	w := s.width
	out := mat.NewDense(w, s.cells*w, nil)
	for k, wave := range s.waves {
		block := b[k]
		if s.uniform(k) {
			block = product(product(s.internal, block), s.internal.T())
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

// turn sets out to a gradient x in the coordinates of one molecule, after a rotation or mirror that takes it onto another.
// A Gibbs vector is axial.
func (c *chart) turn(out []float64, r geom.Mat, from, to int, x []float64) {
	source, target := &c.bodies[from], &c.bodies[to]
	*(*geom.Vec)(out) = r.Apply(geom.Vec(x))
	target.setGibbs(out, r.Apply(source.gibbs(x)).Scale(math.Copysign(1, r.Det())))
	if source.inner == nil {
		return
	}
	key := action{r, c.group.Places[from].Basis}
	if c.actions[key] == nil {
		c.actions[key] = source.innerAction(r, target)
	}
	x, out = source.within(x), target.within(out)
	clear(out)
	for _, t := range c.actions[key] {
		out[t.row] += t.value * x[t.column]
	}
}

// carry adds weight times the image of the gradient x under an operation to out.
func (c *chart) carry(out []float64, weight float64, op symmetry.Operation, x []float64) {
	turned := make([]float64, c.width)
	for i, j := range op.Image {
		c.turn(turned, op.Rotation, i, j, c.of(x, i))
		floats.AddScaled(c.of(out, j), weight, turned[:c.bodies[j].width])
	}
}

// symmetric returns the rows of the mean, over the space group, of the matrix with the given rows.
func (c *chart) symmetric(rows *mat.Dense) *mat.Dense {
	mean, moved := mat.NewDense(c.width, c.size(), nil), make([]float64, c.size())
	for _, op := range c.group.Operations {
		for _, from := range c.group.Basis {
			to := c.group.Basis[c.group.Places[op.Image[from]].Basis]
			home, turned := c.group.Then(op, op.Image[from], to), make([]float64, c.bodies[to].width)
			for a := range turned {
				clear(moved)
				c.carry(moved, 1/float64(len(c.group.Operations)), home, rows.RawRowView(c.offsets[from]+a))
				c.turn(turned, op.Rotation, from, to, unit(len(turned), a))
				for image, weight := range turned {
					if weight != 0 {
						floats.AddScaled(mean.RawRowView(c.offsets[to]+image), weight, moved)
					}
				}
			}
		}
	}
	return mean
}

func unit(size, axis int) []float64 {
	v := make([]float64, size)
	v[axis] = 1
	return v
}

func product(a, b mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Mul(a, b)
	return &p
}

func singles(values []float64) []float32 {
	out := make([]float32, len(values))
	for i, x := range values {
		out[i] = float32(x)
	}
	return out
}
