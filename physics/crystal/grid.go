package crystal

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/celllist"
)

// The smallest width and the longest edge of a cell, in nm.
const (
	minWidth = 0.15
	maxEdge  = 100
)

// checkCell refuses cells that no crystal has, and that would make a search for images endless.
func checkCell(cell geom.Cell) error {
	lengths, _ := cell.Parameters()
	if !(cell.Volume() > 1e-6*lengths[0]*lengths[1]*lengths[2]) {
		return errors.New("the cell has no volume: its edges lie in one plane, or its angles are impossible")
	}
	if longest := max(lengths[0], lengths[1], lengths[2]); longest > maxEdge {
		return fmt.Errorf("the cell has an edge of %.4g nm and the limit is %d nm; is it in the wrong unit?", longest, maxEdge)
	}
	width := min(lengths[0], lengths[1], lengths[2])
	if width >= minWidth {
		w := cell.Reduced().Widths()
		width = min(w[0], w[1], w[2])
	}
	if width < minWidth {
		return fmt.Errorf("the cell is only %.3g nm wide, less than one atom; is it in the wrong unit?", width)
	}
	return nil
}

// grid finds the close pairs of some points in linear time.
type grid struct {
	*celllist.Grid
	points []geom.Vec
	radius float64
}

func newGrid(cell geom.Cell, points []geom.Vec, radius float64) *grid {
	return &grid{celllist.New(cell, points, radius), points, radius}
}

// neighbour is a point and the way to it.
type neighbour struct {
	index int
	way   geom.Vec
}

// around appends every image of another point that is within the radius of point i.
func (g *grid) around(i int, found []neighbour) []neighbour {
	for j, way := range g.Near(g.points[i], g.radius) {
		if j != i {
			found = append(found, neighbour{j, way})
		}
	}
	return found
}
