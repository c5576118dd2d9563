package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
)

const modelCaveat = "The errors leave out the force field, whose own error is usually larger: a general one often misses the gap between two polymorphs by over 2 kJ/mol."

// caveat says what no error bar covers.
func (r *run) caveat() string {
	rows := readResults[standing](r, "ranking")
	if k := slices.IndexFunc(rows, func(s standing) bool { return s.Calculator != "" }); k >= 0 {
		return fmt.Sprintf("The errors leave out how far %s itself is from experiment: a good density functional often misses the gap between two polymorphs by 2 kJ/mol.", rows[k].Calculator)
	}
	return modelCaveat
}

// steps returns the sheet of ΔG on the way from the force field to a calculator, or none if there is no calculator.
func steps(states [][]standing) []sheet {
	first := states[0][0]
	if first.Calculator == "" || first.Correction == verdict.Uncorrected {
		return nil
	}
	s := sheet{
		Title: "From the force field to " + first.Calculator, leads: true,
		Note: "ΔG in kJ/mol with each correction in turn, against the form that is lowest at the last. A dash is a form that has no G in the force field.",
	}
	headings := []string{"structure", "force field", "static", "harmonic", "calls"}
	switch first.Correction {
	case verdict.Static:
		headings = slices.Delete(headings, 3, 4)
	case verdict.Learned:
		headings = []string{"structure", "potential", "corrected", "model error", "calls"}
		s.Title = "From the learned potential to " + first.Calculator
		s.Note = "ΔG in kJ/mol against the lowest form, before and after the correction on unseen frames. The model's error is part of that of ΔG."
	}
	for _, text := range headings {
		s.Columns = append(s.Columns, heading{text, len(s.Columns) > 0})
	}
	step := func(x float64) string {
		if math.IsNaN(x) {
			return "–"
		}
		return fmt.Sprintf("%.2f", x)
	}
	for _, state := range states {
		for i, row := range state {
			cells := []string{row.Structure, step(row.InModel), step(row.WithStatic), step(row.Difference), fmt.Sprint(row.Calls)}
			switch first.Correction {
			case verdict.Static:
				cells = slices.Delete(cells, 2, 3)
			case verdict.Learned:
				cells[2], cells[3] = step(row.Difference), step(row.ModelError)
			}
			if s.add(nil, cells...); i == 0 {
				s.Rows[len(s.Rows)-1].Group = row.state()
			}
		}
	}
	return []sheet{s}
}
