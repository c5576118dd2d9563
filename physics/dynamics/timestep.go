package dynamics

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/molecule"
)

// LongestTimestep returns, in ps, a step for dynamics whose small bias does no harm: 4 fs for water,
// up to 10 fs for molecules with more inertia, and up to 3 fs for flexible ones.
func LongestTimestep(table molecule.Table) float64 {
	const waterInertia, lightMass = 0.006, 6 // u nm², u
	const waterStep = 0.004
	scale := 2.5
	for _, shape := range table.Shapes {
		scale = min(scale, math.Sqrt(shape.Mass()/lightMass))
		for _, moment := range shape.Inertia() {
			if moment > 1e-6 {
				scale = min(scale, math.Sqrt(moment/waterInertia))
			}
		}
		if shape.Flexible() {
			scale = min(scale, 0.75)
			for _, bond := range shape.Terms.Bonds { // ω dt ≤ 1, half the limit of stability, since coupled bonds are faster
				scale = min(scale, math.Sqrt(atomMass/(2*bond.Stiffness))/waterStep)
			}
		}
	}
	return waterStep * scale
}
