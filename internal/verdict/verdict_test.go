package verdict_test

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/verdict"
)

// rankingOf ranks a, at zero, with crystals b, c, … whose G is given, and is not a number where their curves have ended.
func rankingOf(temperatures []float64, others ...func(t float64) float64) (r verdict.Ranking) {
	for _, t := range temperatures {
		state := []verdict.Standing{{Structure: "a"}}
		for i, g := range others {
			if !math.IsNaN(g(t)) {
				state = append(state, verdict.Standing{Structure: string(rune('b' + i)), Gibbs: g(t)})
			}
		}
		slices.SortStableFunc(state, func(x, y verdict.Standing) int { return cmp.Compare(x.Gibbs, y.Gibbs) })
		for _, s := range state {
			s.Temperature, s.Pressure, s.Difference, s.Error, s.Verdict = t, 1, s.Gibbs-state[0].Gibbs, 0.05, "metastable"
			if s.Difference < 0.05 {
				s.Verdict = "undecided"
			}
			r.Standings = append(r.Standings, s)
		}
	}
	return r
}

func falling(t float64) float64 { return 1.02 - t/200 }

func TestTheVerdictClaimsNoMoreThanTheErrorsAllow(t *testing.T) {
	crossed := rankingOf([]float64{100, 200, 300}, falling)
	crossed.Crossings = []verdict.Crossing{{Below: "a", Above: "b", Temperature: 204, Error: 10, Pressure: 1, Verdict: "stable"}}
	for want, r := range map[string]verdict.Ranking{
		"At 100 K and 1 bar, a is the stable form, and the next, b, lies 0.52 ± 0.05 kJ/mol higher.": rankingOf([]float64{100}, falling),
		"a and b cannot be told apart":                                          rankingOf([]float64{200}, falling),
		"a is the lowest throughout, but cannot be told from b at 200 K":        rankingOf([]float64{100, 200}, falling),
		"a is the stable form throughout; b comes nearest, to 0.27":             rankingOf([]float64{100, 150}, falling),
		"At 1 bar and from 100 to 300 K, a is stable up to 204 ± 10 K, then b.": crossed,
	} {
		if got := r.Rows()[0].Verdict; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheVerdictClaimsNothingWhereARivalIsMissing(t *testing.T) {
	all := []float64{100, 200, 300}
	endsAt := func(last float64) func(float64) float64 {
		return func(t float64) float64 {
			if t > last {
				return math.NaN()
			}
			return 1
		}
	}
	pair := rankingOf(all, endsAt(100))
	pair.Forms = []verdict.Form{{Structure: "b", Outcome: verdict.Partial, Reason: "it melts"}}
	lost := rankingOf(all, endsAt(300))
	lost.Incomplete, lost.Forms = true, []verdict.Form{
		{Structure: "x", Outcome: verdict.Lost, Reason: "it blew up"}, {Structure: "y", Outcome: verdict.Duplicate, SameAs: "a", Reason: "it relaxes to a"},
	}
	for _, c := range []struct {
		ranking verdict.Ranking
		want    []string
	}{
		{pair, []string{"At 100 K and 1 bar, a is the stable form", "a was compared only at 100 K and 1 bar, and has a G at 1 bar and from 100 to 300 K", "b was compared at 100 K and 1 bar: it melts"}},
		{rankingOf(all, endsAt(300), endsAt(200)), []string{"a is the lowest of those compared", "c was compared at 1 bar and from 100 to 200 K"}},
		{lost, []string{"a is the lowest of those compared", "x is lost: it blew up", "y is not ranked: it relaxes to a"}},
	} {
		for _, want := range c.want {
			if got := c.ranking.Rows()[0].Verdict; !strings.Contains(got, want) || strings.Contains(got, "throughout") {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
	if got := rankingOf(all[:1]).Rows()[0].Verdict; got != "At 100 K and 1 bar, a has G = 0 kJ/mol per molecule." {
		t.Errorf("a crystal alone gives %q", got)
	}
	if rows := pair.Rows(); len(rows) != 2 || rows[0].Compared != 1 || rows[0].Lowest != 1 || rows[0].TemperatureHigh != 100 || rows[1].Outcome != verdict.Partial {
		t.Errorf("the rows are %+v", rows)
	}
}
