package verdict

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// headline says which crystal is the lowest. It speaks only of the shared states, at which at least two were computed.
func (r Ranking) headline(states, shared [][]Standing) string {
	if len(shared) == 0 {
		return alone(states)
	}
	// A crystal is called stable only where every rival was there to be beaten.
	complete := !r.Incomplete && !slices.ContainsFunc(shared, func(state []Standing) bool { return len(state) < len(names(r.Standings)) })
	var lowest []Standing
	for _, state := range shared {
		lowest = append(lowest, state[0])
	}
	e := extentOf(shared)
	switch winners := names(lowest); {
	case len(winners) == 1:
		return opening(e) + oneWinner(shared, complete)
	case e.cold < e.hot && e.low < e.high:
		last := len(winners) - 1
		return fmt.Sprintf("%s%s and %s are each the lowest somewhere; the phase diagram shows where", opening(e), strings.Join(winners[:last], ", "), winners[last])
	}
	return opening(e) + r.succession(lowest, e.low < e.high, complete)
}

func opening(e extent) string {
	text := e.String()
	return strings.ToUpper(text[:1]) + text[1:] + ", "
}

func names(standings []Standing) (all []string) {
	for _, s := range standings {
		all = append(all, s.Structure)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// alone speaks of states that hold one crystal each.
func alone(states [][]Standing) string {
	where, first, last := opening(extentOf(states)), states[0][0], states[len(states)-1][0]
	switch {
	case len(names(slices.Concat(states...))) > 1:
		return where + "no two crystals share a state"
	case len(states) == 1:
		return fmt.Sprintf("%s%s has G = %s kJ/mol per molecule", where, first.Structure, WithError(first.Gibbs, first.GibbsError))
	}
	return fmt.Sprintf("%sG of %s goes from %s to %s kJ/mol per molecule", where, first.Structure, WithError(first.Gibbs, first.GibbsError), WithError(last.Gibbs, last.GibbsError))
}

// oneWinner speaks of a crystal that is the lowest at every state, and of its nearest rival.
func oneWinner(states [][]Standing, complete bool) string {
	var rivals []Standing
	for _, state := range states {
		rivals = append(rivals, state[1:]...)
	}
	nearest := slices.MinFunc(rivals, func(a, b Standing) int {
		return cmp.Or(-cmp.Compare(a.Verdict, b.Verdict), cmp.Compare(a.Difference, b.Difference)) // undecided before metastable
	})
	winner, gap := states[0][0].Structure, WithError(nearest.Difference, nearest.Error)+" kJ/mol"
	stable, lowest, throughout := "the stable form", "the lowest", " throughout"
	if !complete {
		stable, lowest, throughout = "the lowest of those compared", "the lowest of those compared", ""
	}
	switch decided := nearest.Verdict != "undecided"; {
	case len(states) == 1 && decided:
		return fmt.Sprintf("%s is %s, and the next, %s, lies %s higher", winner, stable, nearest.Structure, gap)
	case len(states) == 1:
		return fmt.Sprintf("%s and %s cannot be told apart: they differ by %s", winner, nearest.Structure, gap)
	case decided:
		return fmt.Sprintf("%s is %s%s; %s comes nearest, to %s at %s", winner, stable, throughout, nearest.Structure, gap, nearest.state())
	}
	return fmt.Sprintf("%s is %s%s, but cannot be told from %s at %s, where they differ by %s", winner, lowest, throughout, nearest.Structure, nearest.state(), gap)
}

// succession says where along one range the lowest crystal gives way to another.
func (r Ranking) succession(lowest []Standing, alongPressure, complete bool) string {
	along, unit := func(temperature, _ float64) float64 { return temperature }, "K"
	if alongPressure {
		along, unit = func(_, pressure float64) float64 { return pressure }, "bar"
	}
	var parts []string
	for i, after := range lowest[1:] {
		before := lowest[i]
		if before.Structure == after.Structure {
			continue
		}
		from, to := along(before.Temperature, before.Pressure), along(after.Temperature, after.Pressure)
		k := slices.IndexFunc(r.Crossings, func(x Crossing) bool {
			at := along(x.Temperature, x.Pressure)
			return x.Below == before.Structure && x.Above == after.Structure && from <= at && at <= to
		})
		if k < 0 {
			parts, complete = append(parts, fmt.Sprintf("up to %g %s, where a curve ends or begins, then %s", from, unit, after.Structure)), false
			continue
		}
		x, caveat := r.Crossings[k], ""
		if x.Verdict == "undecided" {
			caveat, complete = " (a change that is within the error)", false
		}
		parts = append(parts, fmt.Sprintf("up to %s %s%s, then %s", WithError(along(x.Temperature, x.Pressure), x.Error), unit, caveat, after.Structure))
	}
	word := "the lowest"
	if complete {
		word = "stable"
	}
	return fmt.Sprintf("%s is %s %s", lowest[0].Structure, word, strings.Join(parts, " "))
}
