package phase

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
)

// Candidate is an infinite harmonic crystal that was relaxed at each of a series of pressures, as in a screen.
type Candidate struct {
	// Enthalpies holds U + PV at each pressure. Vibrations holds β(A − U) at β = 1 mol/kJ, which is NaN at a saddle.
	Enthalpies, Vibrations []float64
	// LogSymmetry is that of its [Conformers].
	LogSymmetry float64
}

// Gap is how near a candidate comes to the best one, by its static enthalpy and by its harmonic G. A saddle has NaN for the latter.
type Gap struct{ Enthalpy, Gibbs float64 }

// Gaps returns the least gaps of candidates of one composition, over their common pressures and a range of temperatures.
// A gap may be least inside a range, where the best candidate changes.
func Gaps(candidates []Candidate, coldest, hottest float64) []Gap {
	const steps = 16
	gaps := make([]Gap, len(candidates))
	for i := range gaps {
		gaps[i] = Gap{math.NaN(), math.NaN()}
	}
	narrow := func(gap func(*Gap) *float64, value func(Candidate) float64) {
		best := math.NaN()
		for _, c := range candidates {
			best = lower(best, value(c))
		}
		for i, c := range candidates {
			*gap(&gaps[i]) = lower(*gap(&gaps[i]), value(c)-best)
		}
	}
	for p := range (len(candidates[0].Enthalpies)-1)*steps + 1 {
		at := func(values []float64) float64 {
			k, share := p/steps, float64(p%steps)/steps
			if share == 0 {
				return values[k]
			}
			return (1-share)*values[k] + share*values[k+1]
		}
		narrow(func(g *Gap) *float64 { return &g.Enthalpy }, func(c Candidate) float64 { return at(c.Enthalpies) })
		for t := range steps + 1 {
			// The term in ln T is the same for all crystals of one composition.
			thermal := physics.Boltzmann * (coldest + (hottest-coldest)*float64(t)/steps)
			narrow(func(g *Gap) *float64 { return &g.Gibbs }, func(c Candidate) float64 {
				return at(c.Enthalpies) + thermal*(at(c.Vibrations)+c.LogSymmetry)
			})
		}
	}
	return gaps
}

// lower is min, passing over NaN.
func lower(a, b float64) float64 {
	if math.IsNaN(a) || b < a {
		return b
	}
	return a
}

// LatticeEnergy returns U less that of an isolated molecule, for a static crystal that has the given enthalpy at a pressure.
func LatticeEnergy(system physics.System, enthalpy, pressure, isolated float64) float64 {
	return enthalpy - pressure*physics.Bar*system.Cell.Volume()/float64(system.Molecules()) - isolated
}
