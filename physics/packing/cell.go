package packing

import (
	"github.com/rigidflow/rigidflow/physics"
)

// Density returns a crystal's in g/cm³.
func Density(system physics.System) float64 {
	const unit = 1.66053906892e-3 // u/nm³
	table, mass := system.Table(), 0.0
	for i := range table.Of {
		mass += table.Shape(i).Mass()
	}
	return unit * mass / system.Cell.Volume()
}
