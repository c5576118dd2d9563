package modes

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// Masses returns the matrix of the kinetic energy in the coordinates of one primitive cell: Σ m ∂r/∂x ∂r/∂xᵀ.
func (c *Chart) Masses() *mat.Dense {
	const h = 1e-5
	table, frame := c.System.Table(), make([]geom.Pose, c.Entries)
	matrix := mat.NewDense(c.Width, c.Width, nil)
	for _, i := range c.Group.Basis {
		b, sites := &c.Bodies[i], table.Shape(i).Sites
		slopes := mat.NewDense(b.Width, 3*len(sites), nil)
		for k := range b.Width {
			row := slopes.RawRowView(k)
			for _, step := range []float64{h, -h} {
				x := make([]float64, b.Width)
				x[k] = step
				b.decode(x, geom.Vec(x), frame, i, false)
				for a, position := range table.Positions(frame, i) {
					*(*geom.Vec)(row[3*a:]) = geom.Vec(row[3*a:]).Add(position.Scale(math.Sqrt(sites[a].Mass) / (2 * step)))
				}
			}
		}
		at := c.Offsets[i]
		matrix.Slice(at, at+b.Width, at, at+b.Width).(*mat.Dense).Mul(slopes, slopes.T())
	}
	return matrix
}
