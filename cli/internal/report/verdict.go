package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
)

// standing is a row of the ranking. The parts are not numbers, or zero in older runs, unless it came from a surface.
type standing struct {
	rankingRow
	Verdict     string   `col:"verdict"`
	Gibbs       float64  `col:"gibbs"`
	GibbsError  float64  `col:"gibbs_error"`
	Size        float64  `col:"size_effect"`
	SizeError   float64  `col:"size_effect_error"`
	Warnings    []string `col:"warnings"`
	Lattice     float64  `col:"delta_lattice" optional:"true"`
	Harmonic    float64  `col:"delta_harmonic" optional:"true"`
	Anharmonic  float64  `col:"delta_anharmonic" optional:"true"`
	PV          float64  `col:"delta_pv" optional:"true"`
	Disorder    float64  `col:"delta_disorder" optional:"true"`
	Quantum     float64  `col:"delta_quantum" optional:"true"`
	Level       string   `col:"level" optional:"true"`
	Own         float64  `col:"lattice_energy" optional:"true"`
	Calculator  string   `col:"calculator" optional:"true"`
	Correction  string   `col:"correction" optional:"true"`
	Calls       int      `col:"calls" optional:"true"`
	InModel     float64  `col:"difference_model" optional:"true"`
	WithStatic  float64  `col:"difference_static" optional:"true"`
	ModelError  float64  `col:"model_error" optional:"true"`
	Composition string   `col:"composition" optional:"true"`
	measurables
}

// infinite returns G with the size effect.
func (s standing) infinite() (value, bar float64) {
	return s.Gibbs + s.Size, math.Hypot(s.GibbsError, s.SizeError)
}

func (s rankingRow) state() string { return fmt.Sprintf("%g K and %g bar", s.Temperature, s.Pressure) }

// heading names a state, and the composition if there are several.
func (s standing) heading() string {
	if s.Composition == "" {
		return s.state()
	}
	return s.Composition + " at " + s.state()
}

type crossing struct {
	Node      string  `col:"node"`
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
	Node      string `col:"node"`
	Structure string `col:"structure"`
	Outcome   string `col:"outcome"`
	SameAs    string `col:"same_as"`
	Reason    string `col:"reason"`
}

// comparison is the ranking of a run that has one.
type comparison struct {
	// states holds the standings at each state, the lowest first.
	states                  [][]standing
	crossings               []crossing
	names                   []string
	temperatures, pressures []float64
}

func (r *run) comparison() (c comparison, found bool) {
	if len(r.done("rank")) != 1 {
		return c, false
	}
	c = comparisonOf(readResults[standing](r, "ranking"))
	c.crossings = readResults[crossing](r, "crossings")
	return c, len(c.states) > 0
}

func comparisonOf(rows []standing) (c comparison) {
	c.states = groupBy(rows, standing.heading)
	for _, s := range rows {
		c.names, c.temperatures, c.pressures = append(c.names, s.Structure), append(c.temperatures, s.Temperature), append(c.pressures, s.Pressure)
	}
	c.names, c.temperatures, c.pressures = distinct(c.names), distinct(c.temperatures), distinct(c.pressures)
	return c
}

func distinct[T cmp.Ordered](all []T) []T { return slices.Compact(slices.Sorted(slices.Values(all))) }

func span(values []float64, unit string) string {
	if len(values) == 1 {
		return fmt.Sprintf("at %g %s", values[0], unit)
	}
	return fmt.Sprintf("from %g to %g %s", values[0], values[len(values)-1], unit)
}

// verdicts returns the verdict of each node that ranks crystals.
func (r *run) verdicts() (texts []string) {
	type verdictRow struct {
		Node    string `col:"node"`
		Verdict string `col:"verdict"`
	}
	stored, nodes := readResults[verdictRow](r, "verdict"), r.done("rank")
	for _, n := range nodes {
		var text string
		if i := slices.IndexFunc(stored, func(row verdictRow) bool { return row.Node == n.Name }); i >= 0 {
			text = stored[i].Verdict
		} else if rows := r.storedRanking(n).Rows(); rows != nil {
			text = rows[0].Verdict
		} else {
			continue
		}
		if len(nodes) > 1 {
			text = n.Name + ": " + text
		}
		texts = append(texts, text)
	}
	return texts
}

// storedRanking returns what a verdict needs of a node that was finished before there was a table of them.
func (r *run) storedRanking(n pipeline.NodeInfo) (ranking verdict.Ranking) {
	for _, s := range readResults[standing](r, "ranking") {
		if gibbs, bar := s.infinite(); s.Node == n.Name {
			ranking.Standings = append(ranking.Standings, verdict.Standing{
				Structure: s.Structure, Verdict: s.Verdict, Temperature: s.Temperature, Pressure: s.Pressure, Difference: s.Difference, Error: s.Error, Gibbs: gibbs, GibbsError: bar,
			})
			ranking.Incomplete = ranking.Incomplete || warning.Join(s.Warnings, warning.Tags{}).Has(warning.FormMissing)
		}
	}
	for _, x := range readResults[crossing](r, "crossings") {
		if x.Node == n.Name {
			ranking.Crossings = append(ranking.Crossings, verdict.Crossing{
				Below: x.Below, Above: x.Above, Verdict: x.Verdict, Temperature: x.T, Pressure: x.P, Error: x.TError + x.PError + x.Allowance,
			})
		}
	}
	for _, f := range readResults[formRow](r, "forms") {
		if slices.ContainsFunc(n.Inputs, func(e pipeline.Edge) bool { return e.Node == f.Node }) {
			ranking.Forms = append(ranking.Forms, verdict.Form{Structure: f.Structure, Outcome: f.Outcome, SameAs: f.SameAs, Reason: f.Reason})
		}
	}
	return ranking
}

// Lost returns the names of the crystals that have no free energy.
func Lost(folder *pipeline.Folder) (names []string, err error) {
	r := &run{Folder: folder}
	r.results, err = folder.Results()
	for _, f := range readResults[formRow](r, "forms") {
		if f.Outcome == verdict.Lost {
			names = append(names, f.Structure)
		}
	}
	return distinct(names), err
}

// remarks returns what must be read with the verdict.
func (r *run) remarks() (remarks []string) {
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
		remarks = append(remarks, fmt.Sprintf("Of %d candidates, %d were shortlisted, %d were duplicates and %d could not be read or relaxed.",
			len(candidates), count["shortlisted"], count["duplicate"], count["unread"]+count["built"]))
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
	for _, s := range readResults[standing](r, "ranking") {
		warnings = append(warnings, s.Warnings...)
	}
	for _, row := range readResults[reactionRow](r, "reactions") {
		warnings = append(warnings, row.Warnings...)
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
	verdicts := r.verdicts()
	if verdicts == nil {
		return ""
	}
	text := "\n"
	for _, remark := range append(r.remarks(), r.caveat()) {
		text += wrap("", remark)
	}
	for _, v := range verdicts {
		text += "\n" + wrap("Verdict: ", v)
	}
	return text
}
