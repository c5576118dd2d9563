package solvable

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

// Deformed applies a linear map to the cell and the centres.
func Deformed(s physics.System, by geom.Mat) physics.System {
	s.Cell, s.Sites = geom.Cell(geom.Mat(s.Cell).Mul(by.T())), slices.Clone(s.Sites)
	for i := range s.Sites {
		s.Sites[i].Centre = by.Apply(s.Sites[i].Centre)
	}
	return s
}

// NearestNeighbours is a face-centred crystal in which only they interact, at the bottom of their well.
func NearestNeighbours(cells int) (system physics.System, spring float64) {
	argon := specimen.Argon()
	r := math.Pow(2, 1.0/6) * argon.Sites[0].Sigma
	a := r / math.Sqrt2
	system = specimen.Crystal(geom.Cell{{0, a, a}, {a, 0, a}, {a, a, 0}}, [3]int{cells, cells, cells}, argon)
	system.Interactions = forcefield.Settings{Cutoff: 1.25 * r, Switch: 0.95, Tail: forcefield.NoTail}
	return system, 72 * argon.Sites[0].Epsilon / (r * r)
}

// HexagonalPacking has its nearest neighbours at a distance r.
func HexagonalPacking(r float64) physics.System {
	cell := geom.CellOf(geom.Vec{r, r, r * math.Sqrt(8.0/3)}, geom.Vec{90, 90, 120})
	second := specimen.Placed(specimen.Argon(), geom.Pose{Centre: cell.Cartesian(geom.Vec{1.0 / 3, 2.0 / 3, 0.5}), Orientation: geom.NoTurn()}, 1)
	return specimen.Crystal(cell, [3]int{1, 1, 1}, specimen.Argon(), second)
}
