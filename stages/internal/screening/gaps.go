package screening

import (
	"cmp"
	"math"

	"github.com/rigidflow/rigidflow/physics/phase"
)

// lower is min, passing over NaN.
func lower(a, b float64) float64 {
	if math.IsNaN(a) || b < a {
		return b
	}
	return a
}

// setLatticeEnergies counts all from one isolated molecule, so that their differences are those of the crystals.
func setLatticeEnergies(compared []*relaxedCandidate) {
	lowest := math.NaN()
	for _, e := range compared {
		lowest = lower(lowest, e.screened.Isolated)
	}
	for _, e := range compared {
		e.LatticeEnergy = phase.LatticeEnergy(e.system, e.screened.Enthalpies[0], e.screened.Pressures[0], lowest)
	}
}

// setGaps finds how near each candidate comes to the best.
func setGaps(compared []*relaxedCandidate, coldest, hottest float64) {
	var candidates []phase.Candidate
	for _, e := range compared {
		candidates = append(candidates, phase.Candidate{
			Enthalpies: e.screened.Enthalpies, Vibrations: e.screened.Vibrations, LogSymmetry: phase.ConformersOf(e.system.Table()).LogSymmetry,
		})
	}
	for i, gap := range phase.Gaps(candidates, coldest, hottest) {
		compared[i].Enthalpy, compared[i].Gibbs = gap.Enthalpy, gap.Gibbs
	}
}

// byGap puts the lowest free energy first, then the saddles by their enthalpy, and last the candidates that have neither.
func byGap(a, b *relaxedCandidate) int {
	last := math.Inf(1)
	return cmp.Or(cmp.Compare(lower(last, a.Gibbs), lower(last, b.Gibbs)), cmp.Compare(lower(last, a.Enthalpy), lower(last, b.Enthalpy)))
}
