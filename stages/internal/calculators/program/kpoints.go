package program

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// kPoints returns the fewest wave vectors that stand for a supercell in which no atom is within span of its own image
// (Wisesa, McGill and Mueller, Phys. Rev. B 93, 155109, 2016). That is often fewer than a grid along the edges needs.
// They are fractions of the reciprocal cell, weigh the same, and each stands for its opposite too. There are none if Γ is enough.
func kPoints(cell geom.Cell, span float64) []geom.Vec {
	wideEnough := func(c geom.Cell) bool {
		c = c.Reduced()
		return min(c[0].Norm(), c[1].Norm(), c[2].Norm()) >= span*(1-1e-6)
	}
	if wideEnough(cell) {
		return nil
	}
	closePacked := span * span * span / math.Sqrt2 // no such supercell is smaller
	for cells := 2 * max(1, int(closePacked/cell.Volume()/2)); ; cells += 2 {
		var matrix geom.Mat
		for a, row := range (crystal.Crystal{Cell: cell}).Supercells(cells)[0] {
			matrix[a] = geom.Vec{float64(row[0]), float64(row[1]), float64(row[2])}
		}
		if !wideEnough(geom.Cell(matrix.Mul(geom.Mat(cell)))) {
			continue
		}
		// With an even number of cells, some half step leaves no point that is its own opposite.
		for halves := 7; halves > 0; halves-- {
			if points := halfGrid(matrix, cells, geom.Vec{float64(halves >> 2), float64(halves >> 1 & 1), float64(halves & 1)}); 2*len(points) == cells {
				return points
			}
		}
	}
}

// halfGrid returns one of each opposite pair of the k for which matrix k − halves/2 is whole.
func halfGrid(matrix geom.Mat, cells int, halves geom.Vec) (points []geom.Vec) {
	n := float64(cells)
	wrapped := func(v geom.Vec) geom.Vec { // in whole units of 1/2n
		for a, x := range v {
			x = math.Round(x)
			v[a] = x - 2*n*math.Floor((x+n)/(2*n))
		}
		return v
	}
	inverse := matrix.Inverse()
	grid := []geom.Vec{wrapped(inverse.Apply(halves).Scale(n))}
	for k := 0; k < len(grid); k++ {
		for _, step := range inverse.T() {
			if next := wrapped(grid[k].Add(step.Scale(2 * n))); !slices.Contains(grid, next) {
				grid = append(grid, next)
			}
		}
		if !slices.Contains(grid[:k], wrapped(grid[k].Scale(-1))) {
			points = append(points, grid[k].Scale(1/(2*n)))
		}
	}
	return points
}
