package lattice

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Vibrations is the harmonic crystal about the sites of a relaxed system, at any temperature.
type Vibrations struct {
	// Energy is that of the whole cell, in kJ/mol.
	Energy float64
	// Stable is false at a saddle.
	Stable bool

	chart     *chart
	stiffness blocks  // the Hessian of U
	constant  float64 // β(A − U) at β = 1 mol/kJ
}

// NewVibrations differentiates the forces in a crystal that is relaxed already.
func NewVibrations(system physics.System) (*Vibrations, error) {
	c, err := newChart(system)
	if err != nil {
		return nil, err
	}
	s, x := c.newSurface(system.NewEvaluator()), make([]float64, c.size())
	s.evaluate(1, 1, 0)
	v := &Vibrations{Energy: s.u[0], Stable: true, chart: c, constant: c.measure(x) + c.convention()}
	if math.IsNaN(v.Energy - v.Energy) {
		return nil, errors.New("the crystal's energy is not finite")
	}
	v.stiffness = c.quadratic(s.hessian(x, 1))
	for _, block := range v.stiffness {
		var cholesky mat.Cholesky
		if v.Stable = cholesky.Factorize(asSymmetric(block)); !v.Stable {
			v.constant = math.NaN()
			break
		}
		v.constant += cholesky.LogDet() / 2
	}
	return v, nil
}

// Classical returns β(A − U) of the whole cell, for β in mol/kJ. At a saddle it is NaN.
func (v *Vibrations) Classical(beta float64) float64 {
	return v.constant + float64(v.chart.modes())/2*math.Log(beta)
}

// Frequencies returns ω in 1/ps, with the sites' own masses, for every mode that vibrates.
func (v *Vibrations) Frequencies() (all []float64, _ error) {
	c := v.chart
	root, ok := inverseRoot(c.masses())
	if !ok {
		return nil, errors.New("a motion of the molecules moves no mass")
	}
	for k, block := range v.stiffness {
		if c.uniform(k) {
			block = product(product(c.internal, block), c.internal.T())
		}
		size := block.RawMatrix().Rows
		weighted := mat.NewDense(size, size, nil)
		for row := 0; row < size; row += c.width {
			for col := row; col < size; col += c.width {
				part := weighted.Slice(row, row+c.width, col, col+c.width).(*mat.Dense)
				part.Mul(root.T(), product(block.Slice(row, row+c.width, col, col+c.width), root))
			}
		}
		var eigen mat.EigenSym
		if !eigen.Factorize(asSymmetric(weighted), false) {
			return nil, errors.New("the crystal's frequencies cannot be found")
		}
		for _, square := range eigen.Values(nil) {
			if square > 1e-6 { // not a translation of the whole, nor the way down from a saddle
				all = append(all, math.Sqrt(square))
			}
		}
	}
	return all, nil
}

// masses returns the matrix of the kinetic energy in the coordinates of one primitive cell: Σ m ∂r/∂x ∂r/∂xᵀ.
func (c *chart) masses() *mat.Dense {
	const h = 1e-5
	table, frame := c.system.Table(), make([]geom.Pose, c.entries)
	matrix := mat.NewDense(c.width, c.width, nil)
	for _, i := range c.group.Basis {
		b, sites := &c.bodies[i], table.Shape(i).Sites
		slopes := mat.NewDense(b.width, 3*len(sites), nil)
		for k := range b.width {
			row := slopes.RawRowView(k)
			for _, step := range []float64{h, -h} {
				x := make([]float64, b.width)
				x[k] = step
				b.decode(x, geom.Vec(x), frame, i, false)
				for a, position := range table.Positions(frame, i) {
					*(*geom.Vec)(row[3*a:]) = geom.Vec(row[3*a:]).Add(position.Scale(math.Sqrt(sites[a].Mass) / (2 * step)))
				}
			}
		}
		at := c.offsets[i]
		matrix.Slice(at, at+b.width, at, at+b.width).(*mat.Dense).Mul(slopes, slopes.T())
	}
	return matrix
}
