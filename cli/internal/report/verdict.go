package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

const modelCaveat = "The errors leave out the force field, whose own error is usually larger: a general one often misses the gap between two polymorphs by over 2 kJ/mol."

// standing is a row of the ranking. The parts are not numbers, or zero in older runs, unless it came from a surface.
type standing struct {
	rankingRow
	Verdict    string   `col:"verdict"`
	Gibbs      float64  `col:"gibbs"`
	GibbsError float64  `col:"gibbs_error"`
	Size       float64  `col:"size_effect"`
	SizeError  float64  `col:"size_effect_error"`
	Warnings   []string `col:"warnings"`
	Lattice    float64  `col:"delta_lattice" optional:"true"`
	Harmonic   float64  `col:"delta_harmonic" optional:"true"`
	Anharmonic float64  `col:"delta_anharmonic" optional:"true"`
	PV         float64  `col:"delta_pv" optional:"true"`
	Disorder   float64  `col:"delta_disorder" optional:"true"`
	Quantum    float64  `col:"delta_quantum" optional:"true"`
	Own        float64  `col:"lattice_energy" optional:"true"`
}

// infinite returns G with the size effect.
func (s standing) infinite() (value, bar float64) {
	return s.Gibbs + s.Size, math.Hypot(s.GibbsError, s.SizeError)
}

func (s rankingRow) state() string { return fmt.Sprintf("%g K and %g bar", s.Temperature, s.Pressure) }

type crossing struct {
	Below     string  `col:"below"`
	Above     string  `col:"above"`
	Along     string  `col:"along"`
	T         float64 `col:"temperature"`
	TError    float64 `col:"temperature_error"`
	P         float64 `col:"pressure"`
	PError    float64 `col:"pressure_error"`
	Allowance float64 `col:"allowance"`
	Verdict   string  `col:"verdict"`
}

type formRow struct {
	Structure string `col:"structure"`
	Outcome   string `col:"outcome"`
	Reason    string `col:"reason"`
}

// contest is the ranking of a run that has one.
type contest struct {
	// states holds the standings at each state, the lowest first.
	states                  [][]standing
	crossings               []crossing
	names                   []string
	temperatures, pressures []float64
}

func (r *run) contest() (c contest, found bool) {
	if len(r.done("rank")) != 1 {
		return c, false
	}
	rows := readResults[standing](r, "ranking")
	c.states = groupBy(rows, func(s standing) [2]float64 { return [2]float64{s.Temperature, s.Pressure} })
	c.crossings = readResults[crossing](r, "crossings")
	for _, s := range rows {
		c.names, c.temperatures, c.pressures = append(c.names, s.Structure), append(c.temperatures, s.Temperature), append(c.pressures, s.Pressure)
	}
	c.names, c.temperatures, c.pressures = distinct(c.names), distinct(c.temperatures), distinct(c.pressures)
	return c, len(rows) > 0
}

func distinct[T cmp.Ordered](all []T) []T { return slices.Compact(slices.Sorted(slices.Values(all))) }

// along returns a state's place on a ranking that has one range, and the unit.
func (c contest) along(temperature, pressure float64) (float64, string) {
	if len(c.pressures) > 1 {
		return pressure, "bar"
	}
	return temperature, "K"
}

func withError(value, bar float64) string {
	var p precision
	p.admit(bar)
	return p.format(value, bar)
}

func span(values []float64, unit string) string {
	if len(values) == 1 {
		return fmt.Sprintf("at %g %s", values[0], unit)
	}
	return fmt.Sprintf("from %g to %g %s", values[0], values[len(values)-1], unit)
}

func inWords(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

// sentence gives the verdict.
func (c contest) sentence() string {
	where := span(c.temperatures, "K") + " and " + span(c.pressures, "bar")
	where = strings.ToUpper(where[:1]) + strings.Replace(where[1:], " and at ", " and ", 1)
	if len(c.temperatures) > 1 && len(c.pressures) == 1 {
		where = "At" + span(c.pressures, "bar")[2:] + " and " + span(c.temperatures, "K")
	}
	var lowest []string
	for _, state := range c.states {
		lowest = append(lowest, state[0].Structure)
	}
	switch first, last := c.states[0][0], c.states[len(c.states)-1][0]; {
	case len(c.names) == 1 && len(c.states) == 1:
		return fmt.Sprintf("%s, %s has G = %s kJ/mol per molecule.", where, first.Structure, withError(first.infinite()))
	case len(c.names) == 1:
		return fmt.Sprintf("%s, G of %s goes from %s to %s kJ/mol per molecule.", where, first.Structure, withError(first.infinite()), withError(last.infinite()))
	case len(distinct(lowest)) == 1:
		return where + ", " + c.oneWinner() + "."
	case len(c.temperatures) > 1 && len(c.pressures) > 1:
		return fmt.Sprintf("%s, %s are each the lowest somewhere; the phase diagram shows where.", where, inWords(distinct(lowest)))
	}
	return where + ", " + c.succession() + "."
}

// oneWinner speaks of a crystal that is the lowest everywhere, and of its nearest rival.
func (c contest) oneWinner() string {
	var rivals []standing
	for _, state := range c.states {
		rivals = append(rivals, state[1:]...)
	}
	winner := c.states[0][0].Structure
	if len(rivals) == 0 {
		return "no two crystals share a state"
	}
	nearest := slices.MinFunc(rivals, func(a, b standing) int {
		return cmp.Or(-cmp.Compare(a.Verdict, b.Verdict), cmp.Compare(a.Difference, b.Difference)) // undecided before metastable
	})
	gap := withError(nearest.Difference, nearest.Error) + " kJ/mol"
	switch decided := nearest.Verdict != "undecided"; {
	case len(c.states) == 1 && decided:
		return fmt.Sprintf("%s is the stable form, and the next, %s, lies %s higher", winner, nearest.Structure, gap)
	case len(c.states) == 1:
		return fmt.Sprintf("%s and %s cannot be told apart: they differ by %s", winner, nearest.Structure, gap)
	case decided:
		return fmt.Sprintf("%s is the stable form throughout; %s comes nearest, to %s at %s", winner, nearest.Structure, gap, nearest.state())
	}
	return fmt.Sprintf("%s is the lowest throughout, but cannot be told from %s at %s, where they differ by %s", winner, nearest.Structure, nearest.state(), gap)
}

// succession says where along one range the lowest crystal gives way to another.
func (c contest) succession() string {
	var parts []string
	word := "stable"
	for i := 1; i < len(c.states); i++ {
		before, after := c.states[i-1][0], c.states[i][0]
		if before.Structure == after.Structure {
			continue
		}
		from, unit := c.along(before.Temperature, before.Pressure)
		to, _ := c.along(after.Temperature, after.Pressure)
		k := slices.IndexFunc(c.crossings, func(x crossing) bool {
			at, _ := c.along(x.T, x.P)
			return x.Below == before.Structure && x.Above == after.Structure && from <= at && at <= to
		})
		if k < 0 {
			parts, word = append(parts, fmt.Sprintf("up to %g %s, where a curve ends or begins, then %s", from, unit, after.Structure)), "the lowest"
			continue
		}
		x := c.crossings[k]
		at, _ := c.along(x.T, x.P)
		doubt := ""
		if x.Verdict == "undecided" {
			doubt, word = " (a change that is within the error)", "the lowest"
		}
		parts = append(parts, fmt.Sprintf("up to %s %s%s, then %s", withError(at, x.TError+x.PError+x.Allowance), unit, doubt, after.Structure))
	}
	return fmt.Sprintf("%s is %s %s", c.states[0][0].Structure, word, strings.Join(parts, " "))
}

// remarks returns what must be read with the verdict.
func (r *run) remarks(c contest) (remarks []string) {
	type candidateRow struct {
		Level  string `col:"level"`
		SameAs string `col:"same_as"`
	}
	if candidates := readResults[candidateRow](r, "candidates"); candidates != nil {
		count := map[string]int{}
		for _, row := range candidates {
			if row.SameAs != "" {
				row.Level = "duplicate"
			}
			count[row.Level]++
		}
		remarks = append(remarks, fmt.Sprintf("Of %d candidates, %d were sampled, %d were duplicates and %d could not be read or relaxed.",
			len(candidates), count["shortlisted"], count["duplicate"], count["unread"]+count["built"]))
	}
	for _, f := range readResults[formRow](r, "forms") {
		if text := f.Structure + ": " + f.Reason + "."; f.Outcome != "whole" && !slices.Contains(remarks, text) {
			remarks = append(remarks, text)
		}
	}
	for _, n := range r.done("gibbs") {
		if n.Params["quantum"] == true {
			remarks = append(remarks, "G includes the harmonic correction for quantum nuclei.")
		}
		if n.Params["lattice_energies"] != nil {
			remarks = append(remarks, "The lattice energies are yours, and the force field gives only the rest of G.")
		}
	}
	var warnings []string
	for _, s := range slices.Concat(c.states...) {
		warnings = append(warnings, s.Warnings...)
	}
	if len(warnings) > 0 {
		more := ""
		if n := len(distinct(warnings)); n > 1 {
			more = fmt.Sprintf(" (the first of %d)", n)
		}
		remarks = append(remarks, fmt.Sprintf("Warning%s: %s.", more, warnings[0]))
	}
	return remarks
}

// closing is the verdict for the terminal.
func (r *run) closing() string {
	c, found := r.contest()
	if !found {
		return ""
	}
	text := "\n"
	for _, remark := range append(r.remarks(c), modelCaveat) {
		text += wrap("", remark)
	}
	return text + "\n" + wrap("Verdict: ", c.sentence())
}
