package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// layout says how one of the built-in result tables is shown.
type layout struct {
	table, title, note string
	columns            []string
	headings           []string // pairs of a column and its heading
}

const (
	crossingsTitle = "Transitions between two crystals"
	pairsTitle     = "Enantiotropic or monotropic"
	errorNote      = " Errors are two standard deviations, and statistical only."
	overlapNote    = " Overlap is the share of frames that the least alike neighbouring states have in common: 50% is perfect, and below 3% too little."
)

// layouts are in order of importance. The estimates come before the absolute free energies.
var layouts = []layout{
	{
		"ranking", "Which crystal is stable", "G is per molecule, and ΔG is against the lowest crystal at that state. A difference within its error plus the allowance for the supercells' sizes is undecided." + errorNote,
		[]string{"structure", "difference", "verdict", "allowance", "gibbs", "molecules", "size_effect"},
		[]string{"difference", "ΔG (kJ/mol)", "gibbs", "G (kJ/mol)", "molecules", "N", "size effect", "to N = ∞", "allowance", "size allowance"},
	},
	{
		"crossings", crossingsTitle, "",
		[]string{"below", "above", "temperature", "pressure", "allowance", "delta_enthalpy", "delta_entropy", "verdict", "along", "node"},
		[]string{"temperature", "T (K)", "pressure", "P (bar)", "allowance", "size allowance", "delta enthalpy", "ΔH (kJ/mol)", "delta entropy", "ΔS (J/mol/K)"},
	},
	{
		"pairs", pairsTitle, "Each relation holds within that range; a monotropic pair may still cross beyond it.",
		[]string{"first", "second", "pressure", "temperature_low", "temperature_high", "relation", "transition"},
		[]string{"pressure", "P (bar)", "temperature low", "from (K)", "temperature high", "to (K)"},
	},
	{
		"checks", "States left out of the interpolation", "The miss is G from the two neighbours less the sampled G. With the state, the interpolation is about 16 times closer.",
		[]string{"structure", "temperature", "pressure", "along", "miss", "passed"}, []string{"temperature", "T (K)", "pressure", "P (bar)"},
	},
	{"forms", "What became of each crystal", "", []string{"structure", "molecules", "outcome", "states", "reason"}, []string{"molecules", "N"}},
	{
		"coverage", "Coverage of the error bars", "Trusted runs carry no warning. Honest error bars cover the long run's value in 95% of them, and are as large as the scatter.",
		[]string{"estimator", "flow", "runs", "trusted", "covered", "scatter", "typical_error", "node"}, []string{"scatter", "scatter", "typical error", "error bar"},
	},
	{
		"absolute", "Absolute free energies", "βA/N is the Helmholtz free energy per molecule in units of kB·T, and s each species' symmetry number." + errorNote + overlapNote,
		[]string{"structure", "molecules", "temperature", "value", "harmonic", "symmetry", "method", "overlap", "generator_ess", "node"},
		[]string{"molecules", "N", "temperature", "T (K)", "value", "βA/N", "harmonic", "harmonic", "symmetry", "s", "generator ess", "flow's ESS"},
	},
	{
		"densities", "Rotation layers on the tetrahedron", "The KL bound is zero for a perfect model, and the mass is one. Folded is the share of the sphere on which the map folds.",
		[]string{"rotation_layer", "hidden", "kl_bound", "mass", "folded", "ess", "node"},
		[]string{"rotation layer", "layer", "hidden", "H", "kl bound", "KL bound", "ess", "ESS"},
	},
	{
		"cells", "Relaxed cells", "The pressure was measured in the cell that is shown." + errorNote,
		[]string{"structure", "molecules", "temperature", "pressure", "measured_pressure", "volume", "lengths", "angles", "node"},
		[]string{"molecules", "N", "temperature", "T (K)", "pressure", "target P (bar)", "measured pressure", "measured", "volume", "V (nm³)", "angles", "angles (°)"},
	},
	{
		"species", "Molecules", "",
		[]string{"structure", "name", "formula", "molecules", "kind", "shapes", "symmetry_number"}, []string{"molecules", "N"},
	},
}

// plainTitles are those of the tables that are shown with all their columns.
var plainTitles = map[string]string{
	"harmonic": "Static and harmonic crystals", "corrections": "Corrections for size and cutoff", "water": "The anchor for water",
	"relaxations": "The calculator's minima", "phonons": "The calculator's vibrations",
}

// sheets returns every result table, the answer first.
func (r *run) sheets() (sheets []sheet) {
	others := maps.Clone(r.results)
	for _, l := range layouts {
		switch l.table {
		case "checks":
			sheets = append(sheets, r.reactionSheet(), r.calorimetrySheet(), r.structureSheet())
		case "absolute":
			sheets = append(sheets, r.estimateSheet())
		}
		if t := others[l.table]; t != nil {
			s := sheetOf(l.title, t, l.columns...)
			s.Note, s.leads = l.note, slices.Contains([]string{"crossings", "pairs", "checks", "candidates"}, l.table)
			switch l.table {
			case "ranking":
				r.finishRanking(&s)
			case "densities":
				r.sortDensities(&s)
			case "species":
				r.finishSpecies(&s)
			}
			s.rename(l.headings...)
			sheets = append(sheets, s)
		}
		delete(others, l.table)
	}
	sheets = append(sheets, r.averageSheet())
	delete(others, "verdict")                                                         // it opens the page, and closes the terminal's text
	for _, name := range []string{"structures", "reactions", "hydration", "vapour"} { // they have their own sheets or figures
		delete(others, name)
	}
	delete(others, "estimates")
	delete(others, "observables")
	if t := others["curves"]; t != nil { // its many rows are a figure, and only those with warnings are listed
		s := sheetOf("Points of the free-energy curves that have warnings", t, "node", "temperature", "value")
		s.Rows = slices.DeleteFunc(s.Rows, func(l line) bool { return len(l.Warnings) == 0 })
		sheets = append(sheets, s)
		delete(others, "curves")
	}
	if t := others["summary"]; t != nil && t.Index("deviation") >= 0 {
		sheets = append(sheets, r.seedSheet())
		delete(others, "summary")
	}
	for _, name := range slices.Sorted(maps.Keys(others)) {
		sheets = append(sheets, sheetOf(cmp.Or(plainTitles[name], name), others[name]))
	}
	sheets = append(sheets, r.gathered()...)
	return r.focus(slices.DeleteFunc(sheets, func(s sheet) bool { return len(s.Rows) == 0 }))
}

// gathered returns the tables of the report nodes. They are wide and repeat the others, so they start folded.
func (r *run) gathered() (sheets []sheet) {
	for _, n := range r.done("report") {
		for t, err := range r.Tables(n.Name, "table") {
			if r.note("The table of "+n.Name, err); err == nil {
				s := sheetOf("Rows gathered by "+n.Name, t)
				s.Folded = true
				sheets = append(sheets, s)
			}
		}
	}
	return sheets
}

// finishRanking heads the lines of each state, and says so if no crossing follows.
func (r *run) finishRanking(s *sheet) {
	var last string
	for i, row := range readResults[rankingRow](r, "ranking") {
		if state := fmt.Sprintf("%.6g K, %.6g bar (%s)", row.Temperature, row.Pressure, row.Node); state != last {
			s.Rows[i].Group, last = state, state
		}
	}
	if crossings := r.results["crossings"]; crossings == nil || crossings.Len() == 0 {
		s.Note += " No two crystals cross between these states."
	}
}

// finishSpecies leaves out the lines that repeat another, and gives each note once.
func (r *run) finishSpecies(s *sheet) {
	type speciesRow struct {
		Notes []string `col:"notes"`
	}
	for _, row := range readResults[speciesRow](r, "species") {
		for _, note := range row.Notes {
			if !strings.Contains(s.Note, note) && len(s.Note) < 2000 {
				s.Note += note + ". "
			}
		}
	}
	seen := map[string]bool{}
	s.Rows = slices.DeleteFunc(s.Rows, func(l line) bool {
		key := strings.Join(l.Cells, "\n")
		again := seen[key]
		seen[key] = true
		return again
	})
}
