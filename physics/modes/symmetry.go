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

// Symmetric returns the rows of the mean, over the space group, of the matrix with the given rows.
func (c *Chart) Symmetric(rows *mat.Dense) *mat.Dense {
	mean, moved := mat.NewDense(c.Width, c.Size(), nil), make([]float64, c.Size())
	for _, op := range c.Group.Operations {
		for _, from := range c.Group.Basis {
			to := c.Group.Basis[c.Group.Places[op.Image[from]].Basis]
			home, turned := c.Group.Then(op, op.Image[from], to), make([]float64, c.Bodies[to].Width)
			for a := range turned {
				clear(moved)
				c.Carry(moved, 1/float64(len(c.Group.Operations)), home, rows.RawRowView(c.Offsets[from]+a))
				c.Turn(turned, op.Rotation, from, to, linalg.Unit(len(turned), a))
				for image, weight := range turned {
					if weight != 0 {
						floats.AddScaled(mean.RawRowView(c.Offsets[to]+image), weight, moved)
					}
				}
			}
		}
	}
	return mean
}
