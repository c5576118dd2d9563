package phase

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Variable is what changes along a line of states.
type Variable string

// The two variables.
const (
	Temperature Variable = "temperature"
	Pressure    Variable = "pressure"
)

// Crossing is a state at which two structures have equal G.
type Crossing struct {
	State
	// Below has the lower G on the low side of the crossing, and Above on the high side.
	Below, Above string
	Along        Variable
	// Error is statistical, and Allowance is for the sizes of the supercells. Both are in the unit of Along.
	Error, Allowance float64
	// Verdict is Stable if the change of order exceeds the errors and no third structure is lower
	// there, Metastable if one is, and Undecided otherwise.
	Verdict  Verdict
	Warnings []string
	warning.Tags
	// Enthalpy is that of Above less that of Below. It is NaN unless both have their [Heat].
	Enthalpy estimate.Measure
}

// Crossings finds where structures change order between the states of a result of [Rank]. It interpolates
// linearly in temperature, and in pressure by cubics with the exact slopes dG/dP = V. It never extrapolates.
func Crossings(standings []Standing) []Crossing {
	var all []Crossing
	for _, along := range []Variable{Pressure, Temperature} {
		sorted := slices.Clone(standings)
		fixed := func(s Standing) float64 { return *s.other(along) }
		slices.SortFunc(sorted, func(a, b Standing) int {
			return cmp.Or(cmp.Compare(fixed(a), fixed(b)), cmp.Compare(a.Structure, b.Structure), cmp.Compare(*a.at(along), *b.at(along)))
		})
		for _, line := range runs(sorted, fixed) {
			structures := runs(line, func(s Standing) string { return s.Structure })
			for i, a := range structures {
				for _, b := range structures[i+1:] {
					all = append(all, cross(a, b, structures, along)...)
				}
			}
		}
	}
	return all
}

func (s *State) at(v Variable) *float64 {
	if v == Pressure {
		return &s.Pressure
	}
	return &s.Temperature
}

func (s *State) other(v Variable) *float64 {
	if v == Pressure {
		return &s.Temperature
	}
	return &s.Pressure
}

// cross finds the crossings of two structures, each given in order along one line.
func cross(a, b []Standing, structures [][]Standing, along Variable) []Crossing {
	var pairs [][2]Standing
	for _, s := range a {
		if t, found := find(b, s.State); found {
			pairs = append(pairs, [2]Standing{s, t})
		}
	}
	// Each order must be established somewhere on its own side, though not at the very next state.
	established := func(pairs [][2]Standing, positive bool) bool {
		return slices.ContainsFunc(pairs, func(p [2]Standing) bool {
			d, allowance := p[0].above(p[1])
			return decided(d, allowance) && (d.Value > 0) == positive
		})
	}
	var all []Crossing
	for i := 1; i < len(pairs); i++ {
		low, high := pairs[i-1], pairs[i]
		positive := low[0].best.Value > low[1].best.Value
		if positive == (high[0].best.Value > high[1].best.Value) {
			continue
		}
		c, t := locate(low, high, along)
		if positive {
			c.Below, c.Above, c.Enthalpy.Value = c.Above, c.Below, -c.Enthalpy.Value
		}
		level := interpolate(low[0], high[0], t)
		for _, third := range structures {
			from, foundLow := find(third, low[0].State)
			to, foundHigh := find(third, high[0].State)
			if foundLow && foundHigh && from.Structure != c.Below && from.Structure != c.Above && interpolate(from, to, t) < level {
				c.Verdict = Metastable
			}
		}
		if !established(pairs[:i], positive) || !established(pairs[i:], !positive) {
			c.Verdict = Undecided
		}
		all = append(all, c)
	}
	return all
}

func find(standings []Standing, state State) (Standing, bool) {
	if i := slices.IndexFunc(standings, func(s Standing) bool { return s.State == state }); i >= 0 {
		return standings[i], true
	}
	return Standing{}, false
}

// locate bisects between two states at which a pair is in opposite order. The crossing lies the share t of the way.
func locate(low, high [2]Standing, along Variable) (c Crossing, t float64) {
	difference := func(t float64) float64 { return interpolate(low[0], high[0], t) - interpolate(low[1], high[1], t) }
	for step := 0.5; step > 1e-14; step /= 2 {
		if (difference(t+step) > 0) == (difference(0) > 0) {
			t += step
		}
	}
	c = Crossing{State: low[0].State, Below: low[0].Structure, Above: low[1].Structure, Along: along, Verdict: Stable}
	span := *high[0].at(along) - *low[0].at(along)
	*c.at(along) += t * span
	slope := max(math.Abs(difference(t+1e-4)-difference(t-1e-4))/2e-4, 1e-12) / span
	// The errors at the two ends add linearly, since one absolute value may lie behind both.
	for end, pair := range [2][2]Standing{low, high} {
		d, allowance := pair[0].above(pair[1])
		share := math.Abs(float64(1-end) - t)
		c.Error += share * d.Error / slope
		c.Allowance += share * allowance / slope
		below, above := pair[0].KnownHeat().Enthalpy, pair[1].KnownHeat().Enthalpy
		c.Enthalpy.Value += share * (above.Value - below.Value)
		c.Enthalpy.Error += share * math.Hypot(above.Error, below.Error)
		warning.Append(&c.Warnings, &c.Tags, pair[0].TypedWarnings(), pair[1].TypedWarnings())
	}
	return c, t
}

// interpolate returns G the share t of the way between two states of one structure.
func interpolate(from, to Standing, t float64) float64 {
	rise := to.best.Value - from.best.Value
	g := from.best.Value + t*rise
	if span := physics.Bar * (to.Pressure - from.Pressure); span != 0 {
		g += t * (1 - t) * ((1-t)*(span*from.Volume-rise) - t*(span*to.Volume-rise))
	}
	return g
}
