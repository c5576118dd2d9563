package report

import (
	"cmp"
	"slices"
	"testing"
)

// comparisonOnGrid ranks a, at zero, and b, whose G is given.
func comparisonOnGrid(temperatures, pressures []float64, b func(t, p float64) float64) comparison {
	c := comparison{names: []string{"a", "b"}, temperatures: temperatures, pressures: pressures}
	for _, t := range temperatures {
		for _, p := range pressures {
			state := []standing{{rankingRow: rankingRow{Structure: "a"}}, {rankingRow: rankingRow{Structure: "b"}, Gibbs: b(t, p)}}
			slices.SortStableFunc(state, func(x, y standing) int { return cmp.Compare(x.Gibbs, y.Gibbs) })
			state[1].Difference, state[1].Error, state[1].Verdict = state[1].Gibbs-state[0].Gibbs, 0.05, "metastable"
			if state[1].Difference < 0.05 {
				state[1].Verdict = "undecided"
			}
			for i := range state {
				state[i].Temperature, state[i].Pressure, state[i].GibbsError = t, p, 0.035
			}
			c.states = append(c.states, state)
		}
	}
	return c
}

func TestThePhaseDiagramPaintsOnlyWhatIsDecided(t *testing.T) {
	b := func(t, p float64) float64 { return 1 - t/500 - p/2000 }
	diagram, painted := comparisonOnGrid([]float64{100, 200, 300}, []float64{0, 1000, 3000}, b).diagram(), 0
	for _, s := range diagram.Series {
		for _, p := range s.Points {
			if g := b(p.X, p.Y); s.Name == "a" && !(g >= 0.049) || s.Name == "b" && !(g <= -0.049) {
				t.Fatalf("%s is painted at %v, where b less a is %g", s.Name, p, g)
			}
			painted++
		}
	}
	if _, err := diagram.SVG(); err != nil || painted < 13000 {
		t.Errorf("%d points are painted, and drawing gives %v", painted, err)
	}
}
