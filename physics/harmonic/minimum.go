package harmonic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Minimum is the local minimum of βU next to the sites.
type Minimum struct {
	X []float64
	u float64 // with the measure's term
	// Stiffness is the Hessian of βU, with enough added to its diagonal to make it positive if it is not stable.
	// It also has the curvature that the measure gives a rotor, which logDet, for the harmonic value, leaves out.
	Stiffness modes.Blocks
	logDet    float64
	Stable    bool
}

func (m Minimum) Harmonic(c *modes.Chart) float64 { return m.u + m.logDet/2 + c.Convention() }

// FindMinimum runs Newton's method over the configurations that have the lattice's translations.
func FindMinimum(s *modes.Surface, beta float64) (Minimum, error) {
	m := Minimum{X: make([]float64, s.Size())}
	for round := 0; ; round++ {
		var err error
		rows := hessian(s, m.X, beta)
		if m.Stiffness, m.Stable, err = stiffen(s.Quadratic(rows)); err != nil {
			return Minimum{}, err
		}
		copy(s.X[0], m.X)
		s.Evaluate(1, beta, 0)
		m.u = s.U[0] + s.Measure(m.X)
		step, gain := newtonStep(s.Chart, m.Stiffness[0], s.Gradient[0])
		if converged := negligible(s.Chart, gain/beta); converged || round == 30 {
			if m.Stable, m.logDet = m.Stable && converged, m.Stiffness.LogDet(); confine(s.Chart, rows) {
				m.Stiffness, _, err = stiffen(s.Quadratic(rows))
			}
			return m, err
		}
		for cell := range slices.Chunk(m.X, s.Width) {
			floats.Sub(cell, step)
		}
	}
}

// negligible takes the energy, in kJ/mol, that a primitive cell has left to gain. The limit is well above the noise of the forces.
func negligible(c *modes.Chart, gain float64) bool { return gain < 1e-7*float64(c.Width) }

// confine adds the rotors' curvature to the rows of a Hessian, and reports whether there are any.
func confine(c *modes.Chart, rows *mat.Dense) (found bool) {
	for _, i := range c.Group.Basis {
		b := &c.Bodies[i]
		for k := range b.Width - 3 - b.Angles {
			if at, curvature := c.Offsets[i]+3+b.Angles+k, b.Inner.Confinement(k); curvature > 0 {
				rows.Set(at, at, rows.At(at, at)+curvature)
				found = true
			}
		}
	}
	return found
}

// newtonStep returns the step, in one primitive cell, that the uniform part of a gradient asks for, and the energy to gain.
func newtonStep(c *modes.Chart, uniform *mat.Dense, gradient []float64) (step []float64, gain float64) {
	if !c.Uniform(0) {
		return make([]float64, c.Width), 0
	}
	mean := mat.NewDense(c.Width, 1, nil)
	for cell := range slices.Chunk(gradient, c.Width) {
		floats.AddScaled(mean.RawMatrix().Data, 1/float64(c.Cells), cell)
	}
	root, _ := linalg.InverseRoot(uniform)
	whitened := linalg.Product(root.T(), linalg.Product(c.Internal.T(), mean))
	step = linalg.Product(c.Internal, linalg.Product(root, whitened)).RawMatrix().Data
	shorten(c, step)
	return step, math.Pow(mat.Norm(whitened, 2), 2) / 2
}

// shorten scales a step down until no coordinate of the first primitive cell moves too far.
func shorten(c *modes.Chart, step []float64) {
	excess := 1.0
	for _, i := range c.Group.Basis {
		for a, stride := range c.Bodies[i].Strides() {
			excess = max(excess, math.Abs(step[c.Offsets[i]+a])/stride.Move)
		}
	}
	floats.Scale(1/excess, step)
}

// stencil is a finite difference. Its steps are in strides, and its weights are over a stride times twelve.
type stencil []struct{ steps, weight float64 }

var (
	fourthOrder = stencil{{1, 8}, {-1, -8}, {2, -1}, {-2, 1}}
	secondOrder = stencil{{0.25, 24}, {-0.25, -24}}
)

// hessian differentiates the gradient of βU at x to fourth order, and returns the rows.
func hessian(s *modes.Surface, x []float64, beta float64) *mat.Dense {
	rows := mat.NewDense(s.Width, s.Size(), nil)
	differentiate(s, rows, x, beta, s.Group.Basis, fourthOrder)
	return rows
}

// differentiate adds the Hessian's rows for some molecules of the first primitive cell.
func differentiate(s *modes.Surface, rows *mat.Dense, x []float64, beta float64, molecules []int, terms stencil) {
	var probes []modes.Probe
	for _, molecule := range molecules {
		for a, stride := range s.Bodies[molecule].Strides() {
			h := stride.Difference
			for _, term := range terms {
				p := modes.Probe{Molecule: molecule, Step: make([]float64, a+1), Weight: term.weight / (12 * h), Sum: rows.RawRowView(s.Offsets[molecule] + a)}
				p.Step[a] = term.steps * h
				probes = append(probes, p)
			}
		}
	}
	s.Differences(x, beta, probes)
}

// stiffen scales up the diagonal of each block until it is positive definite, and reports whether all were already.
func stiffen(b modes.Blocks) (_ modes.Blocks, stable bool, _ error) {
	stable = true
	for _, block := range b {
		for extra := 1e-3; !new(mat.Cholesky).Factorize(linalg.AsSymmetric(block)); extra *= 2 {
			if extra > 1e3 {
				return nil, false, modes.ErrNoMinimum
			}
			stable = false
			for i := range block.RawMatrix().Rows {
				block.Set(i, i, block.At(i, i)+extra*math.Abs(block.At(i, i)))
			}
		}
	}
	return b, stable, nil
}
