package packing

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// mostShear is far more than heat changes a cell's shape between neighbouring states.
const mostShear = 0.15

// Resembles reports whether one supercell in two cells is one structure.
func Resembles(before, after physics.System) bool {
	from := before.Cell
	before.Sites = slices.Clone(before.Sites)
	var drift geom.Vec
	for i, site := range before.Sites {
		before.Sites[i].Centre = after.Cell.Cartesian(from.Fractional(site.Centre))
		drift = drift.Add(after.Sites[i].Centre.Sub(before.Sites[i].Centre).Scale(1 / float64(len(before.Sites))))
	}
	for i, site := range before.Sites {
		before.Sites[i].Centre = site.Centre.Add(drift)
	}
	return shear(from, after.Cell) < mostShear && crystal.CheckResemblance(before, after) == nil
}

// Departure measures how far a supercell has come from what it was: its shear, plus one if it is another structure.
func Departure(before, after physics.System) float64 {
	if !Resembles(before, after) {
		return 1 + shear(before.Cell, after.Cell)
	}
	return shear(before.Cell, after.Cell)
}

// shear returns the size of the strain between two cells, without its dilation.
func shear(from, to geom.Cell) float64 {
	m := geom.Mat(from).Inverse().Mul(geom.Mat(to)).Scale(math.Cbrt(from.Volume() / to.Volume()))
	strain := m.Mul(m.T()).Add(geom.Identity().Scale(-1))
	return math.Sqrt(strain[0].Dot(strain[0])+strain[1].Dot(strain[1])+strain[2].Dot(strain[2])) / 2
}
