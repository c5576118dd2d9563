package forcefield

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// switchRate returns one over the width of the switch, or zero without one.
func (s Settings) switchRate() float64 {
	if s.Switch >= 1 {
		return 0
	}
	return 1 / ((1 - s.Switch) * s.Cutoff)
}

func newLennardJonesSum(c *contents, s Settings) *pairSum {
	shape := []float32{
		float32(s.Cutoff * s.Cutoff), float32(s.switchRate()), float32(s.switchRate() * s.Switch * s.Cutoff),
		float32(s.offset(dispersion{c12: 1})), float32(s.offset(dispersion{c6: -1})),
	}
	law := pairKernels{md.LennardJonesForces, md.LennardJonesEnergy, md.LennardJonesVirial}
	return newPairSum(c, law, s.Cutoff, shape, byKinds(c, func(s *molecule.Model, a int, t *molecule.Model, b int) [2]float32 {
		d := dispersionOf(s, a, t, b)
		return [2]float32{float32(d.c12), float32(d.c6)}
	}))
}

func newCoulombSum(c *contents, s split) *pairSum {
	law := pairKernels{md.CoulombForces, md.CoulombEnergy, md.CoulombVirial}
	return newPairSum(c, law, s.cutoff, s.shape(), byKinds(c, func(s *molecule.Model, a int, t *molecule.Model, b int) [2]float32 {
		return [2]float32{float32(chargeProduct(s, a, t, b))}
	}))
}

// newFusedSum holds both laws in one list, which pays where most sites take part in both.
func newFusedSum(c *contents, s Settings, coulomb split) *pairSum {
	laws, places := []float32{0, 0, 0}, map[dispersion]int{{}: 0}
	coefficients := byKinds(c, func(own *molecule.Model, a int, other *molecule.Model, b int) [2]float32 {
		d := dispersionOf(own, a, other, b)
		if _, known := places[d]; !known {
			places[d] = len(laws)
			laws = append(laws, float32(6*d.c12), float32(6*d.c6), float32(6*s.offset(d)))
		}
		return [2]float32{float32(chargeProduct(own, a, other, b)), math.Float32frombits(uint32(places[d]))}
	})
	shape := append(coulomb.shape(), float32(s.Cutoff*s.Cutoff), float32(5*s.switchRate()), float32(s.switchRate()*s.Switch*s.Cutoff))
	return newPairSum(c, pairKernels{md.FusedForces, md.FusedEnergy, md.FusedVirial}, coulomb.cutoff, append(shape, laws...), coefficients)
}
