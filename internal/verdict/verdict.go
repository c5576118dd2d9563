// Package verdict puts a ranking of crystals into words, and into the rows of the table verdict.
package verdict

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// The levels of theory at which crystals can be ranked.
const (
	Static   = "static"
	Harmonic = "harmonic"
	Full     = "full"
)

// What can become of a crystal.
const (
	Whole     = "whole"
	Partial   = "partial"   // its curve ends early, or lacks a state
	Duplicate = "duplicate" // it relaxes to another
	Lost      = "lost"      // it has no G at all
	Screened  = "screened"  // a screen left it out, although the user's energy speaks for it
)

// Standing is one crystal at one state. Gibbs is that of the infinite crystal.
type Standing struct {
	Structure, Verdict                   string
	Temperature, Pressure                float64
	Difference, Error, Gibbs, GibbsError float64
}

// Crossing is a state at which two crystals change order. Error is in the unit of what varies, with the allowance for their sizes.
type Crossing struct {
	Below, Above, Verdict        string
	Temperature, Pressure, Error float64
}

// Form says what became of a crystal, or of one of its arrangements.
type Form struct {
	Structure string `json:"structure"`
	Outcome   string `json:"outcome"`
	SameAs    string `json:"same_as,omitempty"`
	Reason    string `json:"reason,omitempty"`
}

// Ranking is all that a verdict rests on.
type Ranking struct {
	Level string
	// Calculator is empty if the energies are the force field's. Its Correction is Static, Harmonic, Learned or Uncorrected.
	Calculator, Correction string
	// Standings are in order of temperature, pressure and G.
	Standings []Standing
	Crossings []Crossing
	// Forms may lack the crystals that are whole.
	Forms []Form
	// Incomplete says that a crystal which might be the stable one has no G.
	Incomplete bool
	// Caveats end the verdict.
	Caveats []string
}

// Row is what the verdict says of one crystal.
type Row struct {
	Structure       string  `col:"structure" doc:"name of the crystal"`
	Outcome         string  `col:"outcome" doc:"whole, partial, duplicate or lost, as in the table forms; or screened, for a candidate that only your lattice energies favour"`
	SameAs          string  `col:"same_as" doc:"the crystal that stands for a duplicate"`
	Reason          string  `col:"reason" doc:"why it is not whole"`
	Compared        int     `col:"compared" doc:"states of the table ranking at which it meets another crystal"`
	Lowest          int     `col:"lowest" doc:"those of them at which it has the lowest G"`
	TemperatureLow  float64 `col:"temperature_low" unit:"K" doc:"of those states; empty if there are none"`
	TemperatureHigh float64 `col:"temperature_high" unit:"K" doc:"of those states"`
	PressureLow     float64 `col:"pressure_low" unit:"bar" doc:"of those states"`
	PressureHigh    float64 `col:"pressure_high" unit:"bar" doc:"of those states"`
	Level           string  `col:"level" doc:"static, harmonic or full"`
	Verdict         string  `col:"verdict" doc:"the whole verdict in words, the same in each row"`
}

// Rows returns a row for each crystal: first those that were ranked, in order of appearance.
func (r Ranking) Rows() []Row { return Joined(nil, r) }

// Joined returns the rows of several compositions, with one verdict. That opens with the given sentences, and then has no word on a composition of one crystal.
func Joined(opening []string, compositions ...Ranking) (rows []Row) {
	sentences := slices.Clone(opening)
	var closing []string
	for _, r := range compositions {
		own, said := r.account()
		if own == nil {
			continue
		} else if len(opening) > 0 && len(names(r.Standings)) == 1 {
			said = said[1:]
		}
		for _, row := range own {
			if !slices.ContainsFunc(rows, func(known Row) bool { return known.Structure == row.Structure }) {
				rows = append(rows, row)
			}
		}
		sentences, closing = append(sentences, said[:len(said)-1]...), said[len(said)-1:]
	}
	var distinct []string
	for _, sentence := range append(sentences, closing...) {
		if sentence != "" && !slices.Contains(distinct, sentence) {
			distinct = append(distinct, sentence)
		}
	}
	for i := range rows {
		rows[i].Verdict = strings.Join(distinct, ". ") + "."
	}
	return rows
}

// account returns the rows without their verdict, and its sentences: the headline first, and what it rests on last.
func (r Ranking) account() (rows []Row, _ []string) {
	var states [][]Standing
	for i, s := range r.Standings {
		if i == 0 || s.state() != r.Standings[i-1].state() {
			states = append(states, nil)
		}
		states[len(states)-1] = append(states[len(states)-1], s)
	}
	if states == nil {
		return nil, nil
	}
	shared := slices.DeleteFunc(slices.Clone(states), func(state []Standing) bool { return len(state) < 2 })
	forms := r.merged()
	sentences := []string{r.headline(states, shared)}
	for _, f := range forms {
		own, compared := statesOf(f.Structure, states), statesOf(f.Structure, shared)
		none := math.NaN()
		row := Row{f.Structure, f.Outcome, f.SameAs, f.Reason, len(compared), 0, none, none, none, none, cmp.Or(r.Level, Full), ""}
		if e := extentOf(compared); compared != nil {
			row.TemperatureLow, row.TemperatureHigh, row.PressureLow, row.PressureHigh = e.cold, e.hot, e.low, e.high
		}
		for _, state := range compared {
			if state[0].Structure == f.Structure {
				row.Lowest++
			}
		}
		rows, sentences = append(rows, row), append(sentences, f.sentence(own, compared, len(states), len(shared) > 0))
	}
	return rows, append(append(sentences, r.Caveats...), r.basis())
}

const (
	// Learned is the correction by a fitted potential and unseen frames.
	Learned = "learned"
	// Uncorrected stands for such a potential alone.
	Uncorrected = "none"
)

// basis says what the ranking rests on, unless that is the force field's whole free energy.
func (r Ranking) basis() string {
	level := map[string]string{Static: "This rests on U + PV of the static crystals alone", Harmonic: "This rests on the harmonic approximation"}[r.Level]
	switch {
	case r.Calculator == "":
		return level
	case r.Correction == Learned:
		return fmt.Sprintf("The free energies are those of the calculator %s (correction learned): a potential fitted to it is corrected on unseen frames, and the errors cover what it misses", r.Calculator)
	case r.Correction == Uncorrected:
		return strings.TrimPrefix(level+". ", ". ") + fmt.Sprintf("The energies are those of a potential fitted to %s; no unseen frames correct it here, so the errors hold what it missed when it was fitted", r.Calculator)
	case r.Level == r.Correction:
		return fmt.Sprintf("%s, with the calculator %s (correction %s)", level, r.Calculator, r.Correction)
	case r.Correction == Harmonic:
		return fmt.Sprintf("The harmonic free energies are those of the calculator %s (correction harmonic); the anharmonic part is the force field's, and the errors do not cover how far off that is", r.Calculator)
	}
	return fmt.Sprintf("The static energies are those of the calculator %s (correction static); the %s is the force field's, and the errors do not cover how far off that is",
		r.Calculator, map[bool]string{true: "harmonic part", false: "harmonic and anharmonic part"}[r.Level == Harmonic])
}

// merged returns one form for each name. A disordered crystal that has lost only some of its arrangements is partial.
func (r Ranking) merged() (forms []Form) {
	index := func(name string) int {
		return slices.IndexFunc(forms, func(f Form) bool { return f.Structure == name })
	}
	for _, s := range r.Standings {
		if index(s.Structure) < 0 {
			forms = append(forms, Form{Structure: s.Structure, Outcome: Whole})
		}
	}
	ranked := len(forms)
	for _, f := range r.Forms {
		switch i := index(f.Structure); {
		case i < 0:
			forms = append(forms, f)
		case i < ranked && f.Outcome != Whole && forms[i].Outcome == Whole:
			forms[i].Outcome, forms[i].Reason = Partial, f.Reason
		}
	}
	return forms
}

// sentence says how the crystal falls short of being compared at all states, or nothing if it does not.
func (f Form) sentence(own, compared [][]Standing, states int, rivals bool) (text string) {
	switch {
	case f.Outcome == Lost:
		text = f.Structure + " is lost"
	case own == nil:
		text = f.Structure + " is not ranked"
	case rivals && compared == nil:
		text = fmt.Sprintf("%s was compared with no other, and has a G %s", f.Structure, extentOf(own))
	case rivals && len(compared) < states && extentOf(compared) != extentOf(own):
		text = fmt.Sprintf("%s was compared only %s, and has a G %s", f.Structure, extentOf(compared), extentOf(own))
	case rivals && (len(compared) < states || f.Outcome != Whole):
		text = fmt.Sprintf("%s was compared %s", f.Structure, extentOf(compared))
	case len(own) == 1 && (f.Outcome != Whole || states > 1):
		text = fmt.Sprintf("%s has a G only %s", f.Structure, extentOf(own))
	case f.Outcome != Whole || len(own) < states:
		text = fmt.Sprintf("%s has a G %s", f.Structure, extentOf(own))
	}
	if f.Reason != "" {
		text += ": " + f.Reason
	}
	return text
}

func statesOf(name string, states [][]Standing) (own [][]Standing) {
	for _, state := range states {
		if slices.ContainsFunc(state, func(s Standing) bool { return s.Structure == name }) {
			own = append(own, state)
		}
	}
	return own
}

// extent is the ranges of temperature and pressure that some states span.
type extent struct{ cold, hot, low, high float64 }

func extentOf(states [][]Standing) extent {
	e := extent{math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)}
	for _, state := range states {
		t, p := state[0].Temperature, state[0].Pressure
		e = extent{min(e.cold, t), max(e.hot, t), min(e.low, p), max(e.high, p)}
	}
	return e
}

func (e extent) String() string {
	switch {
	case e.cold == e.hot && e.low == e.high:
		return fmt.Sprintf("at %g K and %g bar", e.cold, e.low)
	case e.cold == e.hot:
		return fmt.Sprintf("at %g K and from %g to %g bar", e.cold, e.low, e.high)
	case e.low == e.high:
		return fmt.Sprintf("at %g bar and from %g to %g K", e.low, e.cold, e.hot)
	}
	return fmt.Sprintf("from %g to %g K and from %g to %g bar", e.cold, e.hot, e.low, e.high)
}

func (s Standing) state() string { return fmt.Sprintf("%g K and %g bar", s.Temperature, s.Pressure) }

// WithError formats a value so that its error shows as at least 3 in the last digit.
func WithError(value, bar float64) string {
	if exact := !(bar > 0) || math.IsInf(bar, 0); exact && math.Abs(value) < 0.001 {
		return fmt.Sprintf("%.1g", value)
	} else if exact {
		return fmt.Sprintf("%.3f", value)
	}
	decimals := int(max(0, min(8, math.Ceil(math.Log10(3/bar)))))
	return fmt.Sprintf("%.*f ± %.*f", decimals, value, decimals, bar)
}
