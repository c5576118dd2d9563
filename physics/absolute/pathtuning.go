package absolute

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	wantedAcceptance = 0.85
	// A move lasts about this many radians. After a quarter of a period the Gaussian has forgotten where it began, and the crystal's softer motions take a little longer.
	moveLength           = 1.8
	fewestInMove         = 3
	mostInMove           = 32
	widestSpacing        = 2.2 // thermodynamic length between neighbours, which then share a fifth of their samples
	mostStates           = 8 * lanes
	smallestTuningSpread = 1e-6
)

// tune follows each move.
func (p *Path) tune(acceptances [][lanes]float64) {
	if p.moves > p.schedule.tuningMoves {
		return
	}
	if p.moves <= p.schedule.frozenMoves {
		for g := range acceptances {
			for lane, acceptance := range acceptances[g] {
				angle := &p.angles[g/twins*lanes+lane]
				*angle = max(1e-4, min(*angle*math.Exp(0.4*(acceptance-wantedAcceptance)), 1.3*moveLength/float64(p.steps)))
			}
		}
	}
	respace := slices.Contains(p.schedule.respacings, p.moves)
	if respace && p.couplings[0] == 0 {
		p.respace()
	}
	if respace || p.moves == p.schedule.frozenMoves {
		p.chooseSteps()
	}
	if respace || p.moves == p.schedule.tuningMoves {
		p.excess, p.energy = nil, nil
	}
}

// chooseSteps smooths the step lengths over neighbouring states, since few moves have tuned each, and sets the number of
// steps so that a typical state's trajectory has the full length.
func (p *Path) chooseSteps() {
	own := slices.Clone(p.angles)
	for k := 2; k < len(own); k++ {
		p.angles[k] = math.Cbrt(own[k-1] * own[k] * own[min(k+1, len(own)-1)])
	}
	slices.Sort(own)
	p.steps = max(fewestInMove, min(mostInMove, int(math.Round(moveLength/own[len(own)/3]))))
}

// spread returns the standard deviation of a state's excess, from its quantiles, since near λ = 0 hard cores give it a long tail.
func (p *Path) spread(state int) float64 {
	all := p.recorded(p.excess, state).Values
	w := slices.DeleteFunc(all[len(all)/4:], func(w float64) bool { return math.IsInf(w, 1) })
	if slices.Sort(w); len(w) < 2 {
		return smallestTuningSpread
	}
	return max(smallestTuningSpread, (w[len(w)-1-len(w)/7]-w[len(w)/7])/2)
}

// respace puts the states at even steps of the thermodynamic length ∫ sd(w) dλ (Crooks, Phys. Rev. Lett. 99, 100602, 2007),
// and adds more if those would be too long.
func (p *Path) respace() {
	spreads, lengths := make([]float64, len(p.couplings)), make([]float64, len(p.couplings))
	for k := range spreads {
		spreads[k] = p.spread(k)
	}
	// A chain that has stuck shows no spread, so it takes that of the neighbouring states.
	for k, own := 1, slices.Clone(spreads); k < len(own); k++ {
		three := []float64{own[k-1], own[k], own[min(k+1, len(own)-1)]}
		if k == len(own)-1 {
			three[2] = own[k-2]
		}
		slices.Sort(three)
		spreads[k] = three[1]
	}
	// Few samples leave the spreads noisy, and the true ones are smooth.
	for range p.schedule.smoothings {
		for k, own := 1, slices.Clone(spreads); k < len(own); k++ {
			spreads[k] = math.Cbrt(own[max(1, k-1)] * own[k] * own[min(k+1, len(own)-1)])
		}
	}
	spreads[0] = max(spreads[0], spreads[1])
	for k := 1; k < len(lengths); k++ {
		// The harmonic mean is nearly exact for a spread that falls as a power of λ, and stays finite however steep that is.
		lengths[k] = lengths[k-1] + (p.couplings[k]-p.couplings[k-1])*2/(1/spreads[k-1]+1/spreads[k])
	}
	total, count := lengths[len(lengths)-1], len(lengths)
	// The first moves are still on their way from the crystal, and overstate the length.
	for p.moves > p.schedule.respacings[0] && total > widestSpacing*float64(count-1) && count < mostStates {
		count += lanes
	}
	couplings, angles, groups := make([]float64, count), make([]float64, count), make([]*chains, twins*count/lanes)
	for g := range groups {
		if g < len(p.groups) {
			groups[g] = p.groups[g]
		} else {
			groups[g] = p.reference.newChains()
		}
	}
	for k, length := range floats.Span(make([]float64, count), 0, total) {
		above, _ := slices.BinarySearch(lengths, length)
		above = max(1, min(above, len(lengths)-1))
		low, high := 1/spreads[above-1], 1/spreads[above]
		// With 1/spread linear in the length, λ is its integral.
		t := (length - lengths[above-1]) / (lengths[above] - lengths[above-1])
		couplings[k] = p.couplings[above-1] + (p.couplings[above]-p.couplings[above-1])*t*(2*low+t*(high-low))/(low+high)
		// A state takes the points of the next one above, which are free of the overlaps that a lower λ allows.
		angles[k] = p.angles[above]
		for twin := range twins {
			groups[k/lanes*twins+twin].trial.take(k%lanes, &p.groups[above/lanes*twins+twin].now, above%lanes)
		}
	}
	for _, group := range groups {
		group.now, group.trial = group.trial, group.now
	}
	couplings[0], couplings[count-1] = 0, 1-p.schedule.tether
	p.couplings, p.angles, p.groups = couplings, angles, groups
}
