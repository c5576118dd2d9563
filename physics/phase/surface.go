package phase

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// Sample is a crystal in the cell that it has at one state. Enthalpy is ⟨U⟩ + PV, with the potential energy alone.
type Sample struct {
	State
	Gibbs, Enthalpy, Volume estimate.Measure
}

// heatOfExpansion, in kB T, bounds V ∂U/∂V of a molecule: six vibrations of the lattice with a Grüneisen parameter just over three.
const heatOfExpansion = 20

// NewSample takes βA, the mean potential energy and the volume, each per molecule, in the cell that the crystal has at a state.
func NewSample(state State, helmholtz, energy, volume estimate.Measure) Sample {
	kT, work := physics.Boltzmann*state.Temperature, physics.Bar*state.Pressure*volume.Value
	return Sample{
		State: state, Volume: volume, Gibbs: estimate.Measure{Value: kT*helmholtz.Value + work, Error: kT * helmholtz.Error},
		// G is stationary in the cell, but its slopes are not, so the error of the volume enters here.
		Enthalpy: estimate.Measure{Value: energy.Value + work, Error: math.Hypot(energy.Error, heatOfExpansion*kT*volume.Error/volume.Value)},
	}
}

// Shifted returns the sample with a correction added to its potential energy, and so to G and the enthalpy alike.
func (s Sample) Shifted(by estimate.Measure) Sample {
	for _, m := range []*estimate.Measure{&s.Gibbs, &s.Enthalpy} {
		*m = estimate.Measure{Value: m.Value + by.Value, Error: math.Hypot(m.Error, by.Error)}
	}
	return s
}

// Surface is one crystal's G between the states at which it was sampled. It interpolates along each isobar, and then
// between the isobars, by cubics with the exact slopes d(βG)/dβ = ⟨U⟩ + PV and dG/dP = V. It never extrapolates.
type Surface struct {
	isobars  []isobar
	capacity float64 // of the harmonic crystal, in kJ/mol/K
}

// isobar holds G + capacity·T ln T, which for a harmonic crystal is a straight line, the volume and the enthalpy.
type isobar struct {
	pressure                float64
	gibbs, volume, enthalpy spline
}

// NewSurface takes samples at different states, and the crystal's number of vibrations per molecule.
func NewSurface(samples []Sample, vibrations float64) Surface {
	s := Surface{capacity: physics.Boltzmann * vibrations / 2}
	sorted := slices.SortedFunc(slices.Values(samples), func(a, b Sample) int {
		return cmp.Or(cmp.Compare(a.Pressure, b.Pressure), cmp.Compare(a.Temperature, b.Temperature))
	})
	for _, line := range runs(sorted, func(a Sample) float64 { return a.Pressure }) {
		l := isobar{pressure: line[0].Pressure}
		for _, a := range line {
			t, g := a.Temperature, a.Gibbs
			l.gibbs = append(l.gibbs, knot{
				t, estimate.Measure{Value: g.Value + s.capacity*t*math.Log(t), Error: g.Error},
				estimate.Measure{Value: (g.Value-a.Enthalpy.Value)/t + s.capacity*(math.Log(t)+1), Error: math.Hypot(g.Error, a.Enthalpy.Error) / t},
			})
			l.volume, l.enthalpy = append(l.volume, knot{x: t, value: a.Volume}), append(l.enthalpy, knot{x: t, value: a.Enthalpy})
		}
		s.isobars = append(s.isobars, l)
	}
	return s
}

// isotherm has a knot for each isobar that reaches the temperature, and gives with each the states that it rests on.
func (s Surface) isotherm(t float64) (gibbs, volume spline, sources [][]State) {
	for _, l := range s.isobars {
		low, high, within := l.gibbs.bracket(t)
		if !within {
			continue
		}
		g, v := l.gibbs.at(t), l.volume.slopeless(t)
		g.Value -= s.capacity * t * math.Log(t)
		gibbs = append(gibbs, knot{l.pressure, g, estimate.Measure{Value: physics.Bar * v.Value, Error: physics.Bar * v.Error}})
		volume = append(volume, knot{x: l.pressure, value: v})
		sources = append(sources, []State{{l.gibbs[low].x, l.pressure}, {l.gibbs[high].x, l.pressure}})
	}
	return gibbs, volume, sources
}

// At returns G, whose error includes the interpolation's, the volume, and the sampled states that they rest on.
// There are none of those if the samples do not surround the state.
func (s Surface) At(state State) (gibbs estimate.Measure, volume float64, sources []State) {
	g, v, from := s.isotherm(state.Temperature)
	low, high, within := g.bracket(state.Pressure)
	if !within {
		return gibbs, 0, nil
	}
	return g.at(state.Pressure), v.slopeless(state.Pressure).Value, slices.Concat(from[low], from[high])
}

// Thermal interpolates a quantity that is nearly proportional to the temperature, such as the size correction, linearly between
// the sources that [Surface.At] gave for a state. The errors are interpolated too, since they have one cause.
func Thermal(state State, sources []State, at func(State) estimate.Measure) (sum estimate.Measure) {
	share := func(x, own, other float64) float64 {
		if own == other {
			return 0.5
		}
		return (x - other) / (own - other)
	}
	for i, source := range sources { // two temperatures on the lower isobar, and then two on the higher
		weight := share(state.Temperature, source.Temperature, sources[i^1].Temperature) * share(state.Pressure, source.Pressure, sources[i^2].Pressure)
		m, scale := at(source), weight*state.Temperature/source.Temperature
		sum.Value, sum.Error = sum.Value+scale*m.Value, sum.Error+scale*m.Error
	}
	return sum
}

// Check is the interpolation at a sampled state, made without that state.
type Check struct {
	State
	Along Variable
	// From and To are the neighbours' values of Along.
	From, To float64
	// Miss is the interpolated G less the sampled one.
	Miss estimate.Measure
	// Expected is how far a smooth curve may miss, over this interval of twice the usual width.
	Expected float64
}

// Passes reports whether three standard deviations, the width of the interval and a tolerance explain the miss.
func (c Check) Passes(tolerance float64) bool {
	return math.Abs(c.Miss.Value) <= 1.5*c.Miss.Error+c.Expected+tolerance
}

// Spans reports whether a state lies between the check's neighbours, in the variable that it is along.
func (c Check) Spans(state State) bool {
	return c.From <= *state.at(c.Along) && *state.at(c.Along) <= c.To
}

// Checks leaves out, in turn, each state that has neighbours on both sides.
func (s Surface) Checks() (checks []Check) {
	add := func(line spline, state State, along Variable) {
		for i := 1; i < len(line)-1; i++ {
			a, b := line[i-1], line[i+1]
			*state.at(along) = line[i].x
			checks = append(checks, Check{state, along, a.x, b.x, line.leftOut(i), guess(a, b) * quartic(a, b, line[i].x)})
		}
	}
	var temperatures []float64
	for _, l := range s.isobars {
		add(l.gibbs, State{Pressure: l.pressure}, Temperature)
		for _, k := range l.gibbs {
			temperatures = append(temperatures, k.x)
		}
	}
	slices.Sort(temperatures)
	for _, t := range slices.Compact(temperatures) {
		line, _, _ := s.isotherm(t)
		add(line, State{Temperature: t}, Pressure)
	}
	return checks
}

// Perturbed returns the sample with independent corrections to its G and its enthalpy.
func (s Sample) Perturbed(gibbs, enthalpy estimate.Measure) Sample {
	s.Gibbs = estimate.Measure{Value: s.Gibbs.Value + gibbs.Value, Error: math.Hypot(s.Gibbs.Error, gibbs.Error)}
	s.Enthalpy = estimate.Measure{Value: s.Enthalpy.Value + enthalpy.Value, Error: math.Hypot(s.Enthalpy.Error, enthalpy.Error)}
	return s
}
