package modes

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Turn sets out to a gradient x in the coordinates of one molecule, after a rotation or mirror that takes it onto another.
// A Gibbs vector is axial.
func (c *Chart) Turn(out []float64, r geom.Mat, from, to int, x []float64) {
	source, target := &c.Bodies[from], &c.Bodies[to]
	*(*geom.Vec)(out) = r.Apply(geom.Vec(x))
	target.setGibbs(out, r.Apply(source.gibbs(x)).Scale(math.Copysign(1, r.Det())))
	if source.Inner == nil {
		return
	}
	key := action{r, c.Group.Places[from].Basis}
	if c.actions[key] == nil {
		c.actions[key] = source.innerAction(r, target)
	}
	x, out = source.within(x), target.within(out)
	clear(out)
	for _, t := range c.actions[key] {
		out[t.row] += t.value * x[t.column]
	}
}

// Carry adds weight times the image of the gradient x under an operation to out.
func (c *Chart) Carry(out []float64, weight float64, op symmetry.Operation, x []float64) {
	turned := make([]float64, c.Width)
	for i, j := range op.Image {
		c.Turn(turned, op.Rotation, i, j, c.Of(x, i))
		floats.AddScaled(c.Of(out, j), weight, turned[:c.Bodies[j].Width])
	}
}

// CarryRows adds to out the image under an operation of one molecule's rows of a matrix, times a weight. The molecule is in the
// first primitive cell, and so is that whose rows change.
func (c *Chart) CarryRows(out *mat.Dense, weight float64, op symmetry.Operation, from int, rows *mat.Dense) {
	to := c.Group.Basis[c.Group.Places[op.Image[from]].Basis]
	home, turned, moved := c.Group.Then(op, op.Image[from], to), make([]float64, c.Bodies[to].Width), make([]float64, c.Size())
	for a := range turned {
		clear(moved)
		c.Carry(moved, weight, home, rows.RawRowView(c.Offsets[from]+a))
		c.Turn(turned, op.Rotation, from, to, linalg.Unit(len(turned), a))
		for image, share := range turned {
			if share != 0 {
				floats.AddScaled(out.RawRowView(c.Offsets[to]+image), share, moved)
			}
		}
	}
}

// Symmetric returns the rows of the mean, over the space group, of the matrix with the given rows.
func (c *Chart) Symmetric(rows *mat.Dense) *mat.Dense {
	mean := mat.NewDense(c.Width, c.Size(), nil)
	for _, op := range c.Group.Operations {
		for _, from := range c.Group.Basis {
			c.CarryRows(mean, 1/float64(len(c.Group.Operations)), op, from, rows)
		}
	}
	return mean
}
