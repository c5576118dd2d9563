package inner

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Alone holds the coordinates of a molecule on its own, which may take any conformation and has no pose.
// Its labels stay as they are, so a top is a [Twist] like any other, and each torsion covers the whole circle.
type Alone struct {
	// Kinds describes each coordinate. The Soft ones, the twists, come first.
	Kinds []Kind
	Soft  int

	chart Chart
}

// NewAlone returns the coordinates about a flexible shape. It is safe for concurrent use.
func NewAlone(shape molecule.Model) *Alone {
	c := *New(shape)
	if c.tree != nil {
		for _, top := range c.tree.tops {
			c.tree.steps[top.steps[0]].kinds[2] = Twist
		}
		c.tree.tops = nil
		c.Kinds, c.Soft = c.tree.number()
	}
	return &Alone{c.Kinds, c.Soft, c}
}

// Linear reports whether the shape is a straight line, which has one conformation.
func (a *Alone) Linear() bool { return a.chart.tree == nil }

// Encode returns the coordinates of a molecule that is not linear.
func (a *Alone) Encode(atoms []geom.Vec) []float64 {
	q := make([]float64, len(a.Kinds))
	a.chart.tree.encode(vecsOf(make([]vec, usual), atoms), q)
	return q
}

// Decode sets the atoms. It reports whether lengths are positive and angles below 180°.
func (a *Alone) Decode(q []float64, atoms []geom.Vec) (inside bool) {
	c := &a.chart
	y := scratch(make([]vec, usual), len(c.rest))
	if a.Linear() {
		inside = c.line.decode(q, y)
	} else {
		wrapped := scratch(make([]float64, 3*usual), len(q))
		for k, x := range q {
			if wrapped[k] = x; math.Abs(x) >= math.Pi && a.Kinds[k] != Slope {
				wrapped[k] = math.Remainder(x, 2*math.Pi) * (1 - 1e-12)
			}
		}
		inside = c.tree.decode(wrapped, scratch(make([]float64, 3*usual), 3*len(y)), c.rest, y)
	}
	for i := range y {
		atoms[i] = y[i].geom()
	}
	return inside
}

// Pull sets gradient to that of β·energy + [Chart.Measure] in q, from the energy's forces on the atoms that Decode set. It returns the measure.
func (a *Alone) Pull(q []float64, atoms, forces []geom.Vec, beta float64, gradient []float64) float64 {
	c, byAtom := &a.chart, vecsOf(make([]vec, usual), forces[:len(a.chart.rest)])
	for i := range byAtom {
		byAtom[i] = byAtom[i].scale(-beta)
	}
	if a.Linear() {
		c.line.pull(byAtom, gradient)
	} else {
		c.tree.pull(q, vecsOf(make([]vec, usual), atoms[:len(c.rest)]), byAtom, gradient)
	}
	return c.Measure(q, gradient, 1)
}

func vecsOf(buffer []vec, points []geom.Vec) []vec {
	y := scratch(buffer, len(points))
	for i, point := range points {
		y[i] = vecOf(point)
	}
	return y
}
