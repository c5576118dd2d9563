package lattice

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var errNoMinimum = errors.New("the energy has no minimum near the crystal's sites; check the structure and the model")

// minimum is the local minimum of βU next to the sites.
type minimum struct {
	x []float64
	u float64 // with the measure's term
	// stiffness is the Hessian of βU, with enough added to its diagonal to make it positive if it is not stable.
	// It also has the curvature that the measure gives a rotor, which logDet, for the harmonic value, leaves out.
	stiffness blocks
	logDet    float64
	stable    bool
}

func (m minimum) harmonic(c *chart) float64 { return m.u + m.logDet/2 + c.convention() }

// findMinimum runs Newton's method over the configurations that have the lattice's translations.
func findMinimum(s *surface, beta float64) (minimum, error) {
	m := minimum{x: make([]float64, s.size())}
	for round := 0; ; round++ {
		var err error
		rows := s.hessian(m.x, beta)
		if m.stiffness, m.stable, err = stiffen(s.quadratic(rows)); err != nil {
			return minimum{}, err
		}
		copy(s.x[0], m.x)
		s.evaluate(1, beta, 0)
		m.u = s.u[0] + s.measure(m.x)
		step, gain := s.newtonStep(m.stiffness[0], s.gradient[0])
		if converged := s.negligible(gain / beta); converged || round == 30 {
			if m.stable, m.logDet = m.stable && converged, m.stiffness.logDet(); s.confine(rows) {
				m.stiffness, _, err = stiffen(s.quadratic(rows))
			}
			return m, err
		}
		for cell := range slices.Chunk(m.x, s.width) {
			floats.Sub(cell, step)
		}
	}
}

// negligible takes the energy, in kJ/mol, that a primitive cell has left to gain. The limit is well above the noise of the forces.
func (c *chart) negligible(gain float64) bool { return gain < 1e-7*float64(c.width) }

// confine adds the rotors' curvature to the rows of a Hessian, and reports whether there are any.
func (c *chart) confine(rows *mat.Dense) (found bool) {
	for _, i := range c.group.Basis {
		b := &c.bodies[i]
		for k := range b.width - 3 - b.Angles {
			if at, curvature := c.offsets[i]+3+b.Angles+k, b.inner.Confinement(k); curvature > 0 {
				rows.Set(at, at, rows.At(at, at)+curvature)
				found = true
			}
		}
	}
	return found
}

// newtonStep returns the step, in one primitive cell, that the uniform part of a gradient asks for, and the energy to gain.
func (c *chart) newtonStep(uniform *mat.Dense, gradient []float64) (step []float64, gain float64) {
	if !c.uniform(0) {
		return make([]float64, c.width), 0
	}
	mean := mat.NewDense(c.width, 1, nil)
	for cell := range slices.Chunk(gradient, c.width) {
		floats.AddScaled(mean.RawMatrix().Data, 1/float64(c.cells), cell)
	}
	root, _ := inverseRoot(uniform)
	whitened := product(root.T(), product(c.internal.T(), mean))
	step = product(c.internal, product(root, whitened)).RawMatrix().Data
	c.shorten(step)
	return step, math.Pow(mat.Norm(whitened, 2), 2) / 2
}

// shorten scales a step down until no coordinate of the first primitive cell moves too far.
func (c *chart) shorten(step []float64) {
	excess := 1.0
	for _, i := range c.group.Basis {
		for a, stride := range c.bodies[i].strides() {
			excess = max(excess, math.Abs(step[c.offsets[i]+a])/stride.move)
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
func (s *surface) hessian(x []float64, beta float64) *mat.Dense {
	rows := mat.NewDense(s.width, s.size(), nil)
	s.differentiate(rows, x, beta, s.group.Basis, fourthOrder)
	return rows
}

// differentiate adds the Hessian's rows for some molecules of the first primitive cell.
func (s *surface) differentiate(rows *mat.Dense, x []float64, beta float64, molecules []int, terms stencil) {
	var probes []probe
	for _, molecule := range molecules {
		for a, stride := range s.bodies[molecule].strides() {
			h := stride.difference
			for _, term := range terms {
				p := probe{molecule, make([]float64, a+1), term.weight / (12 * h), rows.RawRowView(s.offsets[molecule] + a)}
				p.step[a] = term.steps * h
				probes = append(probes, p)
			}
		}
	}
	s.differences(x, beta, probes)
}

// stiffen scales up the diagonal of each block until it is positive definite, and reports whether all were already.
func stiffen(b blocks) (_ blocks, stable bool, _ error) {
	stable = true
	for _, block := range b {
		for extra := 1e-3; !new(mat.Cholesky).Factorize(asSymmetric(block)); extra *= 2 {
			if extra > 1e3 {
				return nil, false, errNoMinimum
			}
			stable = false
			for i := range block.RawMatrix().Rows {
				block.Set(i, i, block.At(i, i)+extra*math.Abs(block.At(i, i)))
			}
		}
	}
	return b, stable, nil
}

// asSymmetric views the upper triangle of a square matrix as a symmetric one.
func asSymmetric(m *mat.Dense) *mat.SymDense {
	return mat.NewSymDense(m.RawMatrix().Rows, m.RawMatrix().Data)
}

// inverseRoot returns G with G Gᵀ the inverse of m, if m is positive definite.
func inverseRoot(m *mat.Dense) (*mat.Dense, bool) {
	var cholesky mat.Cholesky
	var upper mat.TriDense
	if !cholesky.Factorize(asSymmetric(m)) {
		return nil, false
	}
	cholesky.UTo(&upper)
	err := upper.InverseTri(&upper)
	return mat.DenseCopyOf(&upper), err == nil
}

// logDet returns ln|det| of the whole matrix.
func (b blocks) logDet() (sum float64) {
	for _, block := range b {
		value, _ := mat.LogDet(block)
		sum += value
	}
	return sum
}
