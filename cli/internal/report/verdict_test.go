package report

import (
	"cmp"
	"slices"
	"strings"
	"testing"
)

// contestOf ranks a, at zero, and b, whose G is given.
func contestOf(temperatures, pressures []float64, b func(t, p float64) float64) contest {
	c := contest{names: []string{"a", "b"}, temperatures: temperatures, pressures: pressures}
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

func TestTheVerdictClaimsNoMoreThanTheErrorsAllow(t *testing.T) {
	falling := func(t, _ float64) float64 { return 1.02 - t/200 }
	crossed := contestOf([]float64{100, 200, 300}, []float64{1}, falling)
	crossed.crossings = []crossing{{Below: "a", Above: "b", T: 204, TError: 10, P: 1, Verdict: "stable"}}
	for want, c := range map[string]contest{
		"At 100 K and 1 bar, a is the stable form, and the next, b, lies 0.52 ± 0.05 kJ/mol higher.": contestOf([]float64{100}, []float64{1}, falling),
		"a and b cannot be told apart":                                          contestOf([]float64{200}, []float64{1}, falling),
		"a is the lowest throughout, but cannot be told from b at 200 K":        contestOf([]float64{100, 200}, []float64{1}, falling),
		"a is the stable form throughout; b comes nearest, to 0.27":             contestOf([]float64{100, 150}, []float64{1}, falling),
		"At 1 bar and from 100 to 300 K, a is stable up to 204 ± 10 K, then b.": crossed,
	} {
		if got := c.sentence(); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestThePhaseDiagramPaintsOnlyWhatIsDecided(t *testing.T) {
	b := func(t, p float64) float64 { return 1 - t/500 - p/2000 }
	diagram, painted := contestOf([]float64{100, 200, 300}, []float64{0, 1000, 3000}, b).diagram(), 0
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
