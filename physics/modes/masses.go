package modes

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Masses returns the matrix of the kinetic energy in the coordinates of one molecule: Σ m ∂r/∂x ∂r/∂xᵀ.
func (c *Chart) Masses(molecule int) *mat.Dense {
	const h = 1e-5
	table, frame := c.System.Table(), make([]geom.Pose, c.Entries)
	b, sites := &c.Bodies[molecule], table.Shape(molecule).Sites
	slopes := mat.NewDense(b.Width, 3*len(sites), nil)
	for k := range b.Width {
		row := slopes.RawRowView(k)
		for _, step := range []float64{h, -h} {
			x := make([]float64, b.Width)
			x[k] = step
			b.decode(x, geom.Vec(x), frame, molecule, false)
			for a, position := range table.Positions(frame, molecule) {
				*(*geom.Vec)(row[3*a:]) = geom.Vec(row[3*a:]).Add(position.Scale(math.Sqrt(sites[a].Mass) / (2 * step)))
			}
		}
	}
	return linalg.Product(slopes, slopes.T())
}
