package forcefield

import (
	"iter"
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// positive picks one of each pair of opposite lattice vectors, and not zero.
func positive(v geom.Vec) bool {
	for _, x := range v {
		if x != 0 {
			return x > 0
		}
	}
	return false
}

// waveLimits returns the largest index along each axis of any wave vector up to kMax.
func waveLimits(cell geom.Cell, kMax float64) (limit [3]int) {
	for axis, edge := range cell {
		limit[axis] = int(kMax * edge.Norm() / (2 * math.Pi))
	}
	return limit
}

// halfSpace yields the indices and the vector of one of each pair ±k with 0 < |k| ≤ kMax, in lexical order.
func halfSpace(cell geom.Cell, kMax float64) iter.Seq2[[3]int, geom.Vec] {
	return func(yield func([3]int, geom.Vec) bool) {
		limit, toWave := waveLimits(cell, kMax), cell.Reciprocal().T().Scale(2*math.Pi)
		for h := 0; h <= limit[0]; h++ {
			for k := -limit[1]; k <= limit[1]; k++ {
				for l := -limit[2]; l <= limit[2]; l++ {
					n := geom.Vec{float64(h), float64(k), float64(l)}
					if wave := toWave.Apply(n); positive(n) && wave.Norm() <= kMax && !yield([3]int{h, k, l}, wave) {
						return
					}
				}
			}
		}
	}
}

// selfEnergy returns ½ Σ q q kernel(r) over all ordered pairs of one molecule's sites.
func selfEnergy(m molecule.Model, kernel func(r float64) float64) (total float64) {
	for _, a := range m.Sites {
		for _, b := range m.Sites {
			total += coulombConstant * a.Charge * b.Charge * kernel(a.Position.Sub(b.Position).Norm()) / 2
		}
	}
	return total
}
