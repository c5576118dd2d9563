// Package celllist sorts points of a periodic cell into a grid, to find those near a place in constant time.
package celllist

import (
	"iter"
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// Grid holds the points.
type Grid struct {
	cell           geom.Cell
	reciprocal     geom.Mat
	widths, counts geom.Vec
	wrapped        []geom.Vec
	bins           map[[3]int32][]int
}

// New sorts the points into bins that are at least the given width, or else the whole cell.
func New(cell geom.Cell, points []geom.Vec, width float64) *Grid {
	const mostBins = 1 << 20 // along an edge
	cell = cell.Reduced()
	g := &Grid{cell: cell, reciprocal: cell.Reciprocal(), widths: cell.Widths(), bins: map[[3]int32][]int{}}
	for a, whole := range g.widths {
		g.counts[a] = min(mostBins, max(1, math.Floor(whole/width)))
	}
	for i, point := range points {
		f := g.wrap(point)
		var bin [3]int32
		for a, n := range g.counts {
			bin[a] = int32(min(f[a]*n, n-1))
		}
		g.wrapped, g.bins[bin] = append(g.wrapped, cell.Cartesian(f)), append(g.bins[bin], i)
	}
	return g
}

func (g *Grid) wrap(point geom.Vec) geom.Vec {
	f := g.reciprocal.Apply(point)
	return f.Sub(geom.Vec{math.Floor(f[0]), math.Floor(f[1]), math.Floor(f[2])})
}

// Near yields the index of every image of a point that is within the radius of a place, and the way to it.
func (g *Grid) Near(place geom.Vec, radius float64) iter.Seq2[int, geom.Vec] {
	return func(yield func(int, geom.Vec) bool) {
		f := g.wrap(place)
		from := g.cell.Cartesian(f)
		var low, high geom.Vec
		for a, n := range g.counts {
			reach := radius/g.widths[a] + 1e-12
			low[a], high[a] = math.Floor((f[a]-reach)*n), math.Floor((f[a]+reach)*n)
		}
		for x := low[0]; x <= high[0]; x++ {
			for y := low[1]; y <= high[1]; y++ {
				for z := low[2]; z <= high[2]; z++ {
					var bin [3]int32
					var shift geom.Vec
					for a, k := range [3]float64{x, y, z} {
						shift[a] = math.Floor(k / g.counts[a])
						bin[a] = int32(k - shift[a]*g.counts[a])
					}
					offset := g.cell.Cartesian(shift).Sub(from)
					for _, j := range g.bins[bin] {
						if way := g.wrapped[j].Add(offset); way.Dot(way) < radius*radius && !yield(j, way) {
							return
						}
					}
				}
			}
		}
	}
}
