package forcefield

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// bins sorts points into slices of the cell along its three edges, so that finding one's neighbours does not grow with their number.
type bins struct {
	toFractional geom.Mat
	widths       geom.Vec
	count        [3]int
	members      [][]int
}

func newBins(cell geom.Cell, points []geom.Vec) bins {
	const perBin = 4
	b := bins{toFractional: cell.Reciprocal(), widths: cell.Widths()}
	side := math.Cbrt(perBin * cell.Volume() / float64(len(points)))
	for a, width := range b.widths {
		b.count[a] = max(1, int(width/side))
	}
	b.members = make([][]int, b.count[0]*b.count[1]*b.count[2])
	for i, point := range points {
		at, _ := b.span(point, 0)
		b.members[b.index(at)] = append(b.members[b.index(at)], i)
	}
	return b
}

// span returns the first and the last bin along each edge that a sphere touches, and no bin twice.
func (b bins) span(centre geom.Vec, radius float64) (low, high [3]int) {
	for a, f := range b.toFractional.Apply(centre) {
		n, reach := float64(b.count[a]), min(1, radius/b.widths[a])
		if f -= math.Floor(f); math.IsNaN(f) {
			f = 0
		}
		low[a] = int((1 + f - reach) * n)
		high[a] = min(int((1+f+reach)*n), low[a]+b.count[a]-1)
	}
	return low, high
}

func (b bins) index(at [3]int) int {
	return (at[0]%b.count[0]*b.count[1]+at[1]%b.count[1])*b.count[2] + at[2]%b.count[2]
}

// around returns, in order, the points from first on that may have an image within a radius of centre.
func (b bins) around(centre geom.Vec, radius float64, first int) (found []int) {
	low, high := b.span(centre, radius)
	for x := low[0]; x <= high[0]; x++ {
		for y := low[1]; y <= high[1]; y++ {
			for z := low[2]; z <= high[2]; z++ {
				members := b.members[b.index([3]int{x, y, z})]
				from, _ := slices.BinarySearch(members, first)
				found = append(found, members[from:]...)
			}
		}
	}
	slices.Sort(found)
	return found
}
