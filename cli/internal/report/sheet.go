package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigidflow/rigidflow/codecs/table"
)

// sheet is a table as it is shown, on the page and in the terminal alike.
type sheet struct {
	Title   string
	Note    string
	Columns []heading
	Rows    []line
	// Warnings holds each distinct warning once; lines refer to them by number, from 1.
	Warnings []string
	// Folded leaves the sheet out of the terminal, and closed on the page.
	Folded bool
	// leads keeps the sheet open beside a verdict.
	leads bool
}

type heading struct {
	Text    string
	Numeric bool
}

type line struct {
	Cells    []string
	Warnings []int
	// Group is the heading of the lines that start with this one.
	Group string
}

func (s *sheet) add(warnings []string, cells ...string) {
	l := line{Cells: cells}
	for _, w := range warnings {
		if !slices.Contains(s.Warnings, w) {
			s.Warnings = append(s.Warnings, w)
		}
		if number := slices.Index(s.Warnings, w) + 1; !slices.Contains(l.Warnings, number) {
			l.Warnings = append(l.Warnings, number)
		}
	}
	s.Rows = append(s.Rows, l)
}

// dropEmptyColumns removes the columns in which no line has anything.
func (s *sheet) dropEmptyColumns() {
	for c := len(s.Columns) - 1; c >= 0; c-- {
		if slices.ContainsFunc(s.Rows, func(l line) bool { return l.Cells[c] != "" }) {
			continue
		}
		s.Columns = slices.Delete(s.Columns, c, c+1)
		for r := range s.Rows {
			s.Rows[r].Cells = slices.Delete(s.Rows[r].Cells, c, c+1)
		}
	}
}

// Marks returns the numbers of a line's warnings, as in "[1, 3]".
func (l line) Marks() string {
	if len(l.Warnings) == 0 {
		return ""
	}
	return strings.ReplaceAll(fmt.Sprint(l.Warnings), " ", ", ")
}

// sheetOf shows any table, or only the named columns of it. A column called error, or NAME_error, joins the value it belongs to.
func sheetOf(title string, t *table.Table, only ...string) sheet {
	s, columns := sheet{Title: title}, t.Columns()
	if only == nil {
		for _, c := range columns {
			only = append(only, c.Name)
		}
	}
	var shown []int
	for _, name := range only {
		c := t.Index(name)
		if c < 0 || slices.Contains([]string{"warnings", "warning_kinds", "warning_crystals"}, name) || slices.ContainsFunc(only, func(other string) bool { return errorOf(t, other) == c }) {
			continue
		}
		text := strings.ReplaceAll(name, "_", " ")
		if unit := columns[c].Unit; unit != "" && unit != "1" {
			text += " (" + unit + ")"
		}
		shown = append(shown, c)
		s.Columns = append(s.Columns, heading{text, columns[c].Kind != table.String && columns[c].Kind != table.Bool})
	}
	var texts [][]string
	for _, c := range shown {
		texts = append(texts, columnTexts(t, c, errorOf(t, columns[c].Name)))
	}
	for r := range t.Len() {
		var cells, warnings []string
		for _, column := range texts {
			cells = append(cells, column[r])
		}
		if c := t.Index("warnings"); c >= 0 {
			warnings, _ = t.Value(r, c).([]string)
		}
		s.add(warnings, cells...)
	}
	s.dropEmptyColumns()
	return s
}

// errorOf returns the column that holds another's error, or -1.
func errorOf(t *table.Table, name string) int {
	switch {
	case name == "value" || name == "mean":
		return t.Index("error")
	case t.Index("measured_"+name) >= 0: // this one was asked for, and is exact
		return -1
	}
	name = strings.TrimPrefix(name, "measured_")
	return t.Index(strings.TrimSuffix(name, "_bound") + "_error")
}

// rename replaces headings, given as pairs of how one begins and what it should say.
func (s *sheet) rename(pairs ...string) {
	for c, h := range s.Columns {
		for i := 0; i < len(pairs); i += 2 {
			if h.Text == pairs[i] || strings.HasPrefix(h.Text, pairs[i]+" (") {
				s.Columns[c].Text = pairs[i+1]
			}
		}
	}
}

var (
	roughColumns = []string{"allowance", "scatter", "typical_error", "folded"} // two digits are all that they mean
	blankAtZero  = []string{"allowance", "size_effect", "hidden"}              // zero stands for none
)

func columnTexts(t *table.Table, column, errorColumn int) []string {
	var decimals precision
	name := t.Columns()[column].Name
	texts, bars := make([]string, t.Len()), make([]float64, t.Len())
	for r := 0; r < t.Len() && errorColumn >= 0; r++ {
		bars[r], _ = t.Value(r, errorColumn).(float64)
		decimals.admit(bars[r])
	}
	for r := range texts {
		switch value := t.Value(r, column).(type) {
		case nil:
		case float64:
			switch {
			case math.IsNaN(value): // it stays blank
			case name == "ess" || name == "generator_ess" || name == "overlap":
				texts[r] = percent(value)
			case slices.Contains(roughColumns, name):
				rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.2g", value), 64) // it is a number
				texts[r] = number(rounded)
			default:
				texts[r] = decimals.format(value, bars[r])
			}
		case []string:
			texts[r] = strings.Join(value, ", ")
		case []float64:
			texts[r] = strings.Trim(fmt.Sprintf("%.5g", value), "[]")
		case []int64:
			texts[r] = strings.ReplaceAll(strings.Trim(fmt.Sprint(value), "[]"), " ", ", ")
		default:
			texts[r] = fmt.Sprint(value)
		}
		if texts[r] == "0" && slices.Contains(blankAtZero, name) {
			texts[r] = ""
		}
	}
	return texts
}

func number(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	if math.Abs(x) >= 1e5 && math.Abs(x) < 1e9 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 6, 64)
}

// precision is the number of decimals that a column of values with errors shares, so that they line up.
type precision int

// admit makes room for an error to show as at least 3 in the last digit.
func (p *precision) admit(bar float64) {
	if bar > 0 && !math.IsInf(bar, 0) {
		*p = max(*p, precision(min(8, math.Ceil(math.Log10(3/bar)))))
	}
}

func (p precision) format(value, bar float64) string {
	if !(bar > 0) {
		return number(value)
	}
	decimals := int(p)
	return fmt.Sprintf("%.*f ± %.*f", decimals, value, decimals, bar)
}

func percent(share float64) string {
	switch {
	case math.IsNaN(share):
		return ""
	case share < 1e-6:
		return "0%"
	case share < 0.01:
		return fmt.Sprintf("%.2g%%", 100*share)
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

func duration(d time.Duration) string {
	switch {
	case d < 10*time.Second:
		return fmt.Sprintf("%.1f s", d.Seconds())
	case d < 100*time.Second:
		return fmt.Sprintf("%.0f s", d.Seconds())
	case d < 100*time.Minute:
		return fmt.Sprintf("%.1f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}
