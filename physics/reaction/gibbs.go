package reaction

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/phase"
)

// Gibbs returns a reaction's free energy per formula unit. It takes G per molecule of the product and of each reactant,
// and the chemical potential of water, which counts only if the reaction takes some up.
func (n *Network) Gibbs(r Reaction, product estimate.Measure, from []estimate.Measure, water estimate.Measure) (sum estimate.Measure) {
	add := func(times float64, g estimate.Measure) {
		sum = estimate.Measure{Value: sum.Value + times*g.Value, Error: math.Hypot(sum.Error, times*g.Error)}
	}
	add(n.Molecules(r.Product), product)
	for k, reactant := range r.From {
		add(-reactant.Molecules, from[k])
	}
	if r.Water > 0 {
		add(-r.Water, water)
	}
	return sum
}

// HumidityFactor returns the factor by which every equilibrium humidity grows if the chemical potential of liquid water is so much lower.
func HumidityFactor(lower, temperature float64) float64 {
	return math.Exp(physics.Beta(temperature) * lower)
}

// WaterContent counts a composition's molecules of water for each other one.
func (n *Network) WaterContent(i int) float64 { return n.Water(i) / (n.Molecules(i) - n.Water(i)) }

// Hydrate is one of some crystals that differ only in their water. It may have none.
type Hydrate struct {
	Structure   string
	Composition int
	// Gibbs is G per molecule, counting all.
	Gibbs estimate.Measure
}

// Standing is a hydrate's rank at one humidity.
type Standing struct {
	Hydrate
	// Difference is its grand potential above the lowest, for each molecule that is not water.
	Difference estimate.Measure
	Verdict    phase.Verdict

	potential estimate.Measure
}

// RankHydrates orders crystals by their grand potential at a chemical potential of water, the lowest first.
func (n *Network) RankHydrates(hydrates []Hydrate, water estimate.Measure) (ranked []Standing) {
	for _, h := range hydrates {
		x := n.WaterContent(h.Composition)
		ranked = append(ranked, Standing{Hydrate: h, potential: estimate.Measure{Value: (1+x)*h.Gibbs.Value - x*water.Value, Error: (1 + x) * h.Gibbs.Error}})
	}
	slices.SortStableFunc(ranked, func(a, b Standing) int { return cmp.Compare(a.potential.Value, b.potential.Value) })
	for k := range ranked {
		s, lowest := &ranked[k], &ranked[0]
		if k == 0 {
			if s.Verdict = phase.Stable; len(ranked) == 1 {
				s.Verdict = phase.Undecided
			}
			continue
		}
		uptake := n.WaterContent(s.Composition) - n.WaterContent(lowest.Composition)
		s.Difference = estimate.Measure{
			Value: s.potential.Value - lowest.potential.Value, Error: math.Hypot(math.Hypot(s.potential.Error, lowest.potential.Error), uptake*water.Error),
		}
		if s.Verdict = phase.Metastable; s.Difference.Value <= s.Difference.Error {
			s.Verdict, lowest.Verdict = phase.Undecided, phase.Undecided
		}
	}
	return ranked
}
