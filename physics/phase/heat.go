package phase

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// Heat holds the slopes in temperature of a crystal's G, per molecule. Like G they are configurational.
type Heat struct {
	// Enthalpy is ∂(βG)/∂β, in kJ/mol. Capacity is its slope at constant pressure, in kJ/mol/K.
	Enthalpy, Capacity estimate.Measure
	// Calorimetric is what a calorimeter measures beyond Capacity: the kinetic part, and the harmonic quantum correction.
	Calorimetric float64
}

// UnknownHeat returns one in which nothing is a number.
func UnknownHeat() Heat {
	none := estimate.Measure{Value: math.NaN(), Error: math.NaN()}
	return Heat{none, none, math.NaN()}
}

// KnownHeat returns the crystal's, or else [UnknownHeat].
func (c Crystal) KnownHeat() Heat {
	if c.Heat == nil {
		return UnknownHeat()
	}
	return *c.Heat
}

// Plus returns the slopes of the sum of two free energies.
func (h Heat) Plus(other Heat) Heat {
	sum := func(a, b estimate.Measure) estimate.Measure {
		return estimate.Measure{Value: a.Value + b.Value, Error: math.Hypot(a.Error, b.Error)}
	}
	return Heat{sum(h.Enthalpy, other.Enthalpy), sum(h.Capacity, other.Capacity), h.Calorimetric + other.Calorimetric}
}

// Whole returns G of the infinite crystal with what the conformers add from which it was counted, so that it compares with any other G of those molecules.
func (s Standing) Whole(reference Conformers) estimate.Measure {
	g := s.best
	g.Value += reference.Energy + physics.Boltzmann*s.Temperature*reference.LogSymmetry
	return g
}

// Solubility returns the ideal solubility over that of the lowest structure, exp(ΔG/kB T), or NaN if that overflows. Its error includes the Allowance.
func (s Standing) Solubility() estimate.Measure {
	beta := physics.Beta(s.Temperature)
	ratio := math.Exp(beta * s.Difference.Value)
	if math.IsInf(ratio, 0) {
		ratio = math.NaN()
	}
	return estimate.Measure{Value: ratio, Error: ratio * beta * (s.Difference.Error + s.Allowance)}
}

// Entropy returns that of the transition, in kJ/mol/K.
func (c Crossing) Entropy() estimate.Measure {
	return estimate.Measure{Value: c.Enthalpy.Value / c.Temperature, Error: c.Enthalpy.Error / c.Temperature}
}

// TotalEntropy returns (H − G)/T of the infinite crystal, in kJ/mol/K, with any residual entropy.
func (s Standing) TotalEntropy() estimate.Measure {
	h := s.KnownHeat().Enthalpy
	return estimate.Measure{Value: (h.Value - s.best.Value) / s.Temperature, Error: math.Hypot(h.Error, s.best.Error) / s.Temperature}
}

// Heat returns the slopes of the supercell's G at a state that the samples surround. The enthalpy is the slope of the very cubics that
// give G. The heat capacity comes from the sampled enthalpies alone, which have less noise; with only one temperature it is NaN.
func (s Surface) Heat(state State) Heat {
	t := state.Temperature
	var entropic, capacity spline // T·S and the heat capacity, over pressure
	for _, l := range s.isobars {
		if low, high, within := l.gibbs.bracket(t); within {
			g, h := l.gibbs.at(t).Value, l.enthalpy[low].value
			if low != high {
				a, b := l.gibbs[low], l.gibbs[high]
				slope, width := hermite(a, b, t).slope, b.x-a.x
				// The slope of the quartic is at most 0.2 width³.
				h = estimate.Measure{Value: g - t*slope.Value + s.capacity*t, Error: t * (slope.Error + l.gibbs.missing(low, t)*0.2*width*width*width)}
			}
			h.Value -= g - s.capacity*t*math.Log(t)
			entropic, capacity = append(entropic, knot{x: l.pressure, value: h}), append(capacity, knot{x: l.pressure, value: l.enthalpy.rise(t, s.capacity)})
		}
	}
	gibbs, _, sources := s.At(state)
	if sources == nil {
		return UnknownHeat()
	}
	heat := Heat{Enthalpy: entropic.slopeless(state.Pressure), Capacity: capacity.slopeless(state.Pressure)}
	heat.Enthalpy.Value += gibbs.Value
	return heat
}

// InfiniteHeat is [Surface.Heat] with the slopes of the size correction of a supercell of so many molecules. It takes the static crystal
// at this state, the correction at each sampled state, and its error here.
func (s Surface) InfiniteHeat(state State, static Static, molecules int, size func(State) estimate.Measure, sizeError float64) Heat {
	_, volume, _ := s.At(state)
	return s.Heat(state).Plus(sizeHeat(state.Temperature, molecules, math.Log(volume/static.Volume), s.sizeSlope(state, size), sizeError))
}

// sizeSlope returns d(size correction/T)/dT between the sampled temperatures, or NaN if there is only one.
func (s Surface) sizeSlope(state State, size func(State) estimate.Measure) float64 {
	const step = 1e-3 // K
	var temperatures, ratios []float64
	for _, t := range []float64{state.Temperature - step, state.Temperature, state.Temperature + step} {
		near := State{Temperature: t, Pressure: state.Pressure}
		if _, _, sources := s.At(near); sources != nil {
			temperatures, ratios = append(temperatures, t), append(ratios, Thermal(near, sources, size).Value/t)
		}
	}
	last := len(ratios) - 1
	return (ratios[last] - ratios[0]) / (temperatures[last] - temperatures[0])
}

// rise returns the slope at x of the parabola through three knots' values. Its error includes half of what that differs from the chord's.
// With two knots it is the chord's, whose excess over the slope at zero is expected to grow as x.
func (s spline) rise(x, atZero float64) (slope estimate.Measure) {
	if len(s) < 2 {
		return estimate.Measure{Value: math.NaN(), Error: math.NaN()}
	}
	low, _, _ := s.bracket(x)
	low = min(low, len(s)-2)
	a, b := s[low], s[low+1]
	chord := (b.value.Value - a.value.Value) / (b.x - a.x)
	if len(s) == 2 {
		growth := (chord - atZero) * (2*x/(a.x+b.x) - 1)
		return estimate.Measure{Value: chord + growth, Error: math.Hypot(a.value.Error, b.value.Error)/(b.x-a.x)*2*x/(a.x+b.x) + math.Abs(growth)}
	}
	three := [3]knot{a, b, s.third(low)}
	if x == a.x && low > 0 {
		three[2] = s[low-1]
	}
	for i, k := range three {
		p, q := three[(i+1)%3].x, three[(i+2)%3].x
		weight := (2*x - p - q) / ((k.x - p) * (k.x - q))
		slope.Value, slope.Error = slope.Value+weight*k.value.Value, math.Hypot(slope.Error, weight*k.value.Error)
	}
	slope.Error = math.Hypot(slope.Error, (slope.Value-chord)/2)
	return slope
}

// HarmonicHeat returns the slopes of G of the infinite harmonic crystal, which has so many vibrations for each molecule.
func (s Static) HarmonicHeat(vibrations float64) Heat {
	capacity := physics.Boltzmann * vibrations / 2
	enthalpy := s.Energy + physics.Bar*s.Pressure*s.Volume + capacity*s.Temperature
	return Heat{Enthalpy: estimate.Measure{Value: enthalpy, Error: math.Hypot(s.Error, s.Size.Error)}, Capacity: estimate.Measure{Value: capacity}}
}

// WithNuclei adds the kinetic heat capacity of so many vibrations, and this harmonic crystal's quantum correction. If G has
// that correction, it goes into the enthalpy and the capacity; otherwise only a calorimeter sees it.
func (s Static) WithNuclei(heat Heat, vibrations float64, quantum bool) Heat {
	if s.QuantumCapacity == 0 { // it is not known
		s.QuantumEnthalpy, s.QuantumCapacity = math.NaN(), math.NaN()
	}
	if heat.Calorimetric = physics.Boltzmann * vibrations / 2; quantum {
		heat.Enthalpy.Value, heat.Capacity.Value = heat.Enthalpy.Value+s.QuantumEnthalpy, heat.Capacity.Value+s.QuantumCapacity
	} else {
		heat.Calorimetric += s.QuantumCapacity
	}
	return heat
}

// CapacityAt returns the heat capacity of a crystal from its enthalpy at this one state. The static crystal is a second state, at 0 K, from
// which the enthalpy rises with the harmonic slope; what it gains beyond that is taken to grow as T². The error covers any power from 1 to 3.
func (s Static) CapacityAt(enthalpy estimate.Measure, vibrations float64) estimate.Measure {
	harmonic := s.HarmonicHeat(vibrations)
	excess := (enthalpy.Value - harmonic.Enthalpy.Value) / s.Temperature
	return estimate.Measure{Value: harmonic.Capacity.Value + 2*excess, Error: math.Hypot(2*enthalpy.Error/s.Temperature, excess)}
}

// Sharpened returns an estimate, which may be NaN, averaged with a second by their errors. If the two disagree, the first stands.
func Sharpened(first, second estimate.Measure) estimate.Measure {
	both := math.Hypot(first.Error, second.Error)
	if math.IsNaN(first.Value) {
		return second
	} else if !(math.Abs(first.Value-second.Value) < both) {
		return first
	}
	share := first.Error * first.Error / (both * both)
	return estimate.Measure{Value: first.Value + share*(second.Value-first.Value), Error: min(first.Error, second.Error)}
}

// sizeHeat returns the slopes of the size correction of a supercell that has expanded by ln(V/V₀). Three of its vibrations are
// missing, and the expansion, which grows as T, softens its long waves. Where the correction is known at several temperatures, its
// own slope d(correction/T)/dT is given, and is taken for the enthalpy; otherwise that is NaN.
func sizeHeat(temperature float64, molecules int, expansion, slope, bar float64) Heat {
	if math.IsNaN(expansion) {
		expansion = 0
	}
	k := physics.Boltzmann / float64(molecules)
	heat := Heat{
		Enthalpy: estimate.Measure{Value: k * temperature * (1.5 + softening*expansion), Error: bar},
		Capacity: estimate.Measure{Value: k * (1.5 + 2*softening*expansion), Error: k * math.Abs(2*softeningSpread*expansion)},
	}
	if measured := -temperature * temperature * slope; !math.IsNaN(slope) {
		heat.Enthalpy = estimate.Measure{Value: measured, Error: math.Hypot(bar, measured-heat.Enthalpy.Value)}
	}
	return heat
}

// meanHeat takes the errors of the mean from the arrangements' own, and for the enthalpy from their scatter too.
func meanHeat(arrangements []Crystal) *Heat {
	var sum Heat
	for _, c := range arrangements {
		sum = sum.Plus(c.KnownHeat())
	}
	n, squares := float64(len(arrangements)), 0.0
	for _, c := range arrangements {
		d := c.KnownHeat().Enthalpy.Value - sum.Enthalpy.Value/n
		squares += d * d
	}
	// Their errors have causes in common, and do not average out.
	return &Heat{
		estimate.Measure{Value: sum.Enthalpy.Value / n, Error: math.Hypot(sum.Enthalpy.Error/math.Sqrt(n), 2*math.Sqrt(squares/n/(n-1)))},
		estimate.Measure{Value: sum.Capacity.Value / n, Error: sum.Capacity.Error / math.Sqrt(n)}, sum.Calorimetric / n,
	}
}

// Relation says how the order of two structures changes with temperature.
type Relation string

// The relations, which hold within the range that was computed.
const (
	Enantiotropic Relation = "enantiotropic" // each is the lower somewhere, by more than the error
	Monotropic    Relation = "monotropic"    // one is the lower throughout, by more than the error
	Unresolved    Relation = "undecided"
)

// Pair is two structures along one isobar.
type Pair struct {
	// First has the lower G at the coldest temperature that both have.
	First, Second       string
	Pressure, Cold, Hot float64
	Relation            Relation
}

// Pairs relates every two structures of a result of [Rank] that share several temperatures at a pressure.
func Pairs(standings []Standing) (pairs []Pair) {
	sorted := slices.Clone(standings)
	slices.SortFunc(sorted, func(a, b Standing) int {
		return cmp.Or(cmp.Compare(a.Pressure, b.Pressure), cmp.Compare(a.Structure, b.Structure), cmp.Compare(a.Temperature, b.Temperature))
	})
	for _, line := range runs(sorted, func(s Standing) float64 { return s.Pressure }) {
		structures := runs(line, func(s Standing) string { return s.Structure })
		for i, a := range structures {
			for _, b := range structures[i+1:] {
				if pair := relate(a, b); pair.Cold < pair.Hot {
					pairs = append(pairs, pair)
				}
			}
		}
	}
	return pairs
}

func relate(a, b []Standing) (pair Pair) {
	var shared, lower, higher int
	for _, s := range a {
		t, found := find(b, s.State)
		if !found {
			continue
		}
		d, allowance := s.above(t)
		if shared++; shared == 1 {
			if pair = (Pair{First: s.Structure, Second: t.Structure, Pressure: s.Pressure, Cold: s.Temperature}); d.Value > 0 {
				pair.First, pair.Second = pair.Second, pair.First
			}
		}
		if pair.Hot = s.Temperature; decided(d, allowance) && d.Value > 0 {
			higher++
		} else if decided(d, allowance) {
			lower++
		}
	}
	switch pair.Relation = Unresolved; {
	case lower > 0 && higher > 0:
		pair.Relation = Enantiotropic
	case lower+higher == shared:
		pair.Relation = Monotropic
	}
	return pair
}
