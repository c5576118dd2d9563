package energies

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	nameHeading  = regexp.MustCompile(`(?i)^#?\s*((crystal|structure|polymorph|form|file)[ _-]?(name|id)?|name|id|label|refcode|phase|candidate|system)s?$`)
	unitHeading  = regexp.MustCompile(`(?i)^units?$`)
	energyWord   = regexp.MustCompile(`(?i)energ|(^|[^\pL])(d|Δ|delta)?[eu](latt?|tot|rel|dft)?($|[^\pL])`)
	errorWord    = regexp.MustCompile(`(?i)err|uncert|std|sigma|±`)
	otherWord    = regexp.MustCompile(`(?i)densit|dichte|volume|temperature|pressure|entropy|rmsd|packing|space ?group|gap|modulus|g ?/? ?cm|kg ?/? ?m|Å|nm\^?[3³]|(^|[^\pL])(rho|ρ|vol|rank|z'?|count|number|mass|weight)($|[^\pL])`)
	perOther     = regexp.MustCompile(`(?i)(per|/)[ _-]*((unit|super|primitive|asymmetric)[ _-]*)?(cell|atom|uc\b)|asymmetric`)
	perFormula   = regexp.MustCompile(`(?i)formula|(per|/)[ _-]*f\.?u`)
	bracketed    = regexp.MustCompile(`[(\[]([^)\]]*)[)\]]`)
	unitLike     = regexp.MustCompile(`(?i)^(k|j|cal|[a-z]{1,4} ?/ ?\pL+.*|cm.*1|kb?t|m(ha|eh|ry))$`)
	strangeUnit  = regexp.MustCompile(`(?i)^((j|cal)( ?/ ?| )mol.*|cm.*1|kb?t|m(ha|eh|ry)|k?g ?/ ?c?m.*)$`)
	digits       = regexp.MustCompile(`^[0-9]+([eE][-+]?[0-9]+)?$`)
	number       = regexp.MustCompile(`^([-+]?(?:[0-9][0-9.,' ]*?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?) ?(\pL[\pL/·⁻¹ ^-]*1?)?$`)
	grouped      = regexp.MustCompile(`^[-+]?[1-9][0-9]{0,2}([.,' ][0-9]{3})+$`)
	minusSigns   = strings.NewReplacer("−", "-", "–", "-", "‑", "-", "’", "'")
	missingValue = regexp.MustCompile(`(?i)^(|-|—|–|#?n/?a|nan|null|none)$`)
)

const knownUnits = "use kJ/mol, kcal/mol, eV, meV, hartree or Ry"

// units are in kJ/mol. Each stands apart from other letters.
var units = []struct {
	pattern *regexp.Regexp
	factor  float64
}{
	{unitPattern(`kj(mole?)?`), 1},
	{unitPattern(`kcal(mole?)?`), 4.184},
	{unitPattern(`ev`), 96.48533212},
	{unitPattern(`mev`), 0.09648533212},
	{unitPattern(`hartrees?|ha|eh|e_h|a\.u\.?|au`), 2625.4996395},
	{unitPattern(`ry|rydbergs?`), 1312.74981975},
}

func unitPattern(names string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)(^|[^\pL])(` + names + `)($|[^\pL])`)
}

// factorOf returns the unit that a text names, in kJ/mol, or 0.
func factorOf(label string) (factor float64, err error) {
	for _, u := range units {
		if u.pattern.MatchString(label) {
			if factor != 0 {
				return 0, fmt.Errorf("%q names two units", label)
			}
			factor = u.factor
		}
	}
	return factor, nil
}

// isUnit reports a cell that holds a unit and nothing else, whether or not it is a known one.
func isUnit(cell string) bool {
	cell = strings.Trim(cell, "()[]# ")
	first := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune("/ ·*", r) })
	if len(first) == 0 {
		return false
	}
	factor, _ := factorOf(first[0])
	return factor != 0 && !energyWord.MatchString(first[0]) && !strings.ContainsAny(first[0], "([") || strangeUnit.MatchString(cell)
}

// unitAfter returns the unit that follows a line's energy in cells of its own, as where spaces part the cells, or nothing.
func unitAfter(r, heading record, column int) string {
	var words []string
	for i := column + 1; i < len(r.cells) && !isNumber(r.cells[i]) && heading.cell(i) == ""; i++ {
		words = append(words, r.cells[i])
	}
	if label := strings.Join(words, " "); isUnit(label) {
		return label
	} else if isUnit(r.cell(column + 1)) {
		return r.cell(column + 1)
	}
	return ""
}

func energyHeading(cell string) bool {
	factor, _ := factorOf(cell)
	return (factor != 0 || energyWord.MatchString(cell)) && !errorWord.MatchString(cell)
}

// headingOf returns the last line above the data that has several cells, joined with a line of units below it, and the text of the others.
func headingOf(above []record, separator rune) (heading record, titles string) {
	for _, r := range above {
		cells := slices.Clone(r.cells)
		if cells[0] = strings.TrimLeft(cells[0], "# "); separator == ' ' {
			cells = joinUnits(slices.DeleteFunc(cells, func(cell string) bool { return cell == "" }))
		}
		switch {
		case onlyUnits(cells) && len(cells) <= len(heading.cells):
			for i, cell := range cells {
				heading.cells[i] = strings.TrimSpace(heading.cells[i] + " " + cell)
			}
		case len(cells) > 1 && (!isComment(r) || slices.ContainsFunc(cells, nameHeading.MatchString)):
			titles += " " + strings.Join(heading.cells, " ")
			heading = record{r.line, cells}
		default:
			titles += " " + strings.Join(cells, " ")
		}
	}
	return heading, titles
}

func onlyUnits(cells []string) bool {
	return len(cells) > 1 && !slices.ContainsFunc(cells, func(cell string) bool {
		factor, _ := factorOf(cell)
		return factor == 0 && len(cell) > 1 || energyWord.MatchString(cell)
	})
}

// joinUnits keeps "energy (eV)" and "energy eV" together where spaces part the cells.
func joinUnits(words []string) (cells []string) {
	for _, word := range words {
		if len(cells) > 0 && (strings.ContainsAny(word[:1], "([/") || len(cells) > 1 && isUnit(word) && !isUnit(cells[len(cells)-1])) {
			cells[len(cells)-1] += " " + word
		} else {
			cells = append(cells, word)
		}
	}
	return cells
}

// columns finds those of the names and of the energies.
func columns(heading record, body []record) (names, values int, err error) {
	var numeric, worded []int
	for i := range max(len(heading.cells), len(body[0].cells)) {
		if slices.ContainsFunc(body, func(r record) bool { return isNumber(r.cell(i)) }) {
			numeric = append(numeric, i)
		}
		if slices.ContainsFunc(body, func(r record) bool { return r.cell(i) != "" && !isNumber(r.cell(i)) }) {
			worded = append(worded, i)
		}
	}
	var named []int
	for i, cell := range heading.cells {
		if nameHeading.MatchString(cell) {
			named = append(named, i)
		}
	}
	// A column headed "id" may only count the lines.
	if i := slices.IndexFunc(named, func(i int) bool { return slices.Contains(worded, i) }); i >= 0 {
		named = named[i:]
	}
	names = slices.Concat(named, worded, []int{0})[0]
	numeric = slices.DeleteFunc(numeric, func(i int) bool { return i == names })
	if headed := slices.DeleteFunc(slices.Clone(numeric), func(i int) bool { return !energyHeading(heading.cell(i)) }); len(headed) > 0 {
		numeric = headed
	}
	switch {
	case len(numeric) == 0:
		return 0, 0, errors.New("no column beside the names holds numbers")
	case len(numeric) > 1:
		return 0, 0, fmt.Errorf("line %d: both %q and %q could be the energy; keep one such column, headed energy, and with commas between the cells use decimal points",
			body[0].line, body[0].cell(numeric[0]), body[0].cell(numeric[1]))
	}
	return names, numeric[0], nil
}

// unit returns the factor to kJ/mol that the column's heading names, or else a title, or 0.
func (t *Table) unit(heading record, column int, titles string) (float64, error) {
	label := heading.cell(column)
	if !energyHeading(label) && (otherWord.MatchString(label) || errorWord.MatchString(label)) {
		return 0, fmt.Errorf("line %d: the only column of numbers is headed %q, which is no energy; give one headed energy", heading.line, label)
	}
	factor, err := factorOf(label)
	if inside := bracketed.FindStringSubmatch(label); factor == 0 && err == nil && (strings.Contains(strings.ToLower(label), "j/mol") || inside != nil && unitLike.MatchString(inside[1])) {
		err = fmt.Errorf("the unit of %q is unknown; %s", label, knownUnits)
	}
	if factor == 0 && err == nil {
		label += titles
		factor, err = factorOf(label)
	}
	if err = cmp.Or(err, t.perWhat(label)); err != nil {
		return 0, fmt.Errorf("line %d: %w", max(1, heading.line), err)
	}
	return factor, nil
}

// perWhat notes a label that is per formula unit, and refuses one that is per cell or per atom.
func (t *Table) perWhat(label string) error {
	if t.PerFormulaUnit = t.PerFormulaUnit || perFormula.MatchString(label); perOther.MatchString(label) {
		return fmt.Errorf("%q is not per molecule; divide the energies by the number of molecules", strings.TrimSpace(label))
	}
	return nil
}

// splitNumber parts a cell into its figures and the unit that may follow them.
func splitNumber(cell string) (figures, unit string, ok bool) {
	parts := number.FindStringSubmatch(strings.TrimPrefix(minusSigns.Replace(cell), "'"))
	if parts == nil {
		return "", "", false
	}
	factor, _ := factorOf(parts[2])
	return parts[1], parts[2], parts[2] == "" || factor != 0
}

func isNumber(cell string) bool {
	_, _, ok := splitNumber(cell)
	return ok
}

// decimalMark finds whether a column has decimal points or commas. A comma before three digits may also group thousands.
func decimalMark(body []record, column int, separator rune) (mark string, err error) {
	var ambiguous *record
	for _, r := range body {
		figures, _, _ := splitNumber(r.cell(column))
		last := strings.LastIndexAny(figures, ".,")
		if last < 0 {
			continue
		}
		own := figures[last : last+1]
		switch {
		case strings.Count(figures, own) > 1:
			own = strings.Trim(".,", own)
		case grouped.MatchString(figures) && !strings.ContainsAny(figures[:last], ".,' "):
			if own == "," && ambiguous == nil {
				ambiguous = &r
			}
			continue
		}
		if mark != "" && own != mark {
			return "", fmt.Errorf("line %d: %q has another decimal mark than the lines above", r.line, r.cell(column))
		}
		mark = own
	}
	switch {
	case mark == "," || mark == "" && ambiguous != nil && separator == ';': // semicolons are what spreadsheets with decimal commas write
		return ",", nil
	case ambiguous != nil && mark == "":
		return "", fmt.Errorf("line %d: the comma of %q may be decimal or group thousands; use decimal points", ambiguous.line, ambiguous.cell(column))
	}
	return ".", nil
}

// parseNumber returns a cell's value, which is not a number if there is none, and the unit that follows it.
func parseNumber(cell, decimal string) (value float64, unit string, err error) {
	if missingValue.MatchString(cell) {
		return math.NaN(), "", nil
	}
	figures, unit, ok := splitNumber(cell)
	whole, fraction, _ := strings.Cut(strings.TrimSpace(figures), decimal)
	// Thousands are grouped only beside decimals: alone, 1.234 among decimal commas is more likely a slip.
	if grouped.MatchString(whole) && fraction != "" {
		whole = strings.NewReplacer(".", "", ",", "", "'", "", " ", "").Replace(whole)
	}
	if fraction != "" {
		whole += "." + fraction
	} else if decimal == "," && strings.Contains(whole, ".") {
		ok = false
	}
	value, err = strconv.ParseFloat(strings.NewReplacer("d", "e", "D", "e").Replace(whole), 64)
	if !ok || err != nil || math.Abs(value) > 1e12 {
		return 0, "", fmt.Errorf("the energy %q is not a number with the decimal mark %q", cell, decimal)
	}
	return value, unit, nil
}
