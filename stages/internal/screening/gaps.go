package screening

import (
	"cmp"
	"math"

	"github.com/rigidflow/rigidflow/physics"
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
		work := e.screened.Pressures[0] * physics.Bar * e.system.Cell.Volume() / float64(e.Molecules)
		e.LatticeEnergy = e.screened.Enthalpies[0] - work - lowest
	}
}

// setGaps finds how near each candidate comes to the best. That may be nearest inside a range, where the best changes.
func setGaps(compared []*relaxedCandidate, coldest, hottest float64) {
	const steps = 16
	logSymmetry := map[*relaxedCandidate]float64{}
	for _, e := range compared {
		logSymmetry[e] = phase.ConformersOf(e.system.Table()).LogSymmetry
	}
	narrow := func(gap func(*relaxedCandidate) *float64, value func(*relaxedCandidate) float64) {
		best := math.NaN()
		for _, e := range compared {
			best = lower(best, value(e))
		}
		for _, e := range compared {
			*gap(e) = lower(*gap(e), value(e)-best)
		}
	}
	for p := range (len(compared[0].screened.Pressures)-1)*steps + 1 {
		at := func(values []float64) float64 {
			k, share := p/steps, float64(p%steps)/steps
			if share == 0 {
				return values[k]
			}
			return (1-share)*values[k] + share*values[k+1]
		}
		narrow(func(e *relaxedCandidate) *float64 { return &e.Enthalpy }, func(e *relaxedCandidate) float64 { return at(e.screened.Enthalpies) })
		for t := range steps + 1 {
			// The term in ln T is the same for all crystals of one composition.
			thermal := physics.Boltzmann * (coldest + (hottest-coldest)*float64(t)/steps)
			narrow(func(e *relaxedCandidate) *float64 { return &e.Gibbs }, func(e *relaxedCandidate) float64 {
				return at(e.screened.Enthalpies) + thermal*(at(e.screened.Vibrations)+logSymmetry[e])
			})
		}
	}
}

// byGap puts the lowest free energy first, then the saddles by their enthalpy, and last the candidates that have neither.
func byGap(a, b *relaxedCandidate) int {
	last := math.Inf(1)
	return cmp.Or(cmp.Compare(lower(last, a.Gibbs), lower(last, b.Gibbs)), cmp.Compare(lower(last, a.Enthalpy), lower(last, b.Enthalpy)))
}
