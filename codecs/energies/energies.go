// Package energies reads a table of crystals' lattice energies, as a spreadsheet or a script saves it.
package energies

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/internal/text"
)

const maxBytes = 16 << 20

// Table holds an energy for each structure.
type Table struct {
	// PerFormulaUnit says that the heading names that, and not the molecule.
	PerFormulaUnit bool
	// Notes say how the file was understood. Warnings can change a number.
	Notes, Warnings []string

	file    string
	entries []entry
}

type entry struct {
	name   string
	line   int
	energy float64 // kJ/mol; not a number if the cell is empty
}

// record is one line, cut into cells.
type record struct {
	line  int
	cells []string
}

func (r record) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// Read reads a file with a column of names and one of energies. Its errors begin with the file's name, and the line if there is one.
func Read(file string) (*Table, error) {
	data, err := text.ReadFile(file, maxBytes)
	if err != nil {
		if ext := strings.ToLower(filepath.Ext(file)); ext == ".xlsx" || ext == ".xls" || ext == ".ods" {
			err = fmt.Errorf("%w; save the sheet as CSV", err)
		}
		return nil, err
	}
	return parse(filepath.Base(file), string(data))
}

var separatorLine = regexp.MustCompile(`(?i)^"?sep=.*`)

// parse takes the first separator that makes the text a table. Commas come late, since they may be decimal.
func parse(file, content string) (*Table, error) {
	content = separatorLine.ReplaceAllString(content, "")
	for _, separator := range "\t;|, " {
		records, err := cut(content, separator)
		first := firstData(records)
		if first < 0 {
			continue
		}
		t := &Table{file: file}
		if err == nil {
			err = t.fill(records[:first], records[first:], separator)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		return t, nil
	}
	return nil, fmt.Errorf("%s has no line with a structure's name and its energy, such as form-I,-52.3", file)
}

// cut returns the lines that are not empty, with comments only where they may be the heading.
func cut(content string, separator rune) (records []record, err error) {
	reader := csv.NewReader(strings.NewReader(content))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return records, err
		}
		for i, cell := range cells {
			if cell = strings.TrimSpace(invisible.Replace(cell)); strings.HasPrefix(cell, `="`) { // how a spreadsheet keeps text
				cell = strings.Trim(cell[1:], `"`)
			}
			cells[i] = cell
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if line, _ := reader.FieldPos(0); len(cells) > 0 {
			records = append(records, record{line, cells})
		}
	}
}

var invisible = strings.NewReplacer("\u200b", "", "\ufeff", "", "\x1a", "", "\u00a0", " ", "\u202f", " ")

func isComment(r record) bool { return strings.HasPrefix(r.cells[0], "#") }

// firstData returns where the table's body begins, or −1. Titles may hold numbers too, so a heading that names both columns decides.
func firstData(records []record) int {
	isData := func(r record) bool { return !isComment(r) && hasNumber(r) }
	heading := slices.IndexFunc(records, func(h record) bool {
		return !isComment(h) && !hasNumber(h) && slices.ContainsFunc(h.cells, nameHeading.MatchString) &&
			slices.ContainsFunc(h.cells, func(cell string) bool { return !nameHeading.MatchString(cell) && energyHeading(cell) })
	})
	if heading < 0 {
		return slices.IndexFunc(records, isData)
	}
	if !slices.ContainsFunc(records[heading:], isData) {
		return -1
	}
	return heading + 1 + slices.IndexFunc(records[heading+1:], func(r record) bool { return isData(r) || !isComment(r) && !onlyUnits(r.cells) })
}

func hasNumber(r record) bool { return len(r.cells) > 1 && slices.ContainsFunc(r.cells, isNumber) }

func (t *Table) fill(above, body []record, separator rune) error {
	heading, titles := headingOf(above, separator)
	body = slices.DeleteFunc(body, func(r record) bool { return isComment(r) || slices.Equal(r.cells, heading.cells) })
	// Where spaces part the cells, a heading of several words has more of them than any line below.
	if width := len(slices.MaxFunc(body, func(a, b record) int { return len(a.cells) - len(b.cells) }).cells); separator == ' ' && width == 2 && len(heading.cells) > 2 {
		heading.cells = []string{heading.cells[0], strings.Join(heading.cells[1:], " ")}
	}
	names, values, err := columns(heading, body)
	if err != nil {
		return err
	}
	decimal, err := decimalMark(body, values, separator)
	if err != nil {
		return err
	}
	common, err := t.unit(heading, values, titles)
	if err != nil {
		return err
	}
	own := slices.IndexFunc(heading.cells, unitHeading.MatchString)
	var bare, labelled int // the first lines without a unit, and with one of their own
	for _, r := range body {
		name, cell := r.cell(names), r.cell(values)
		if width := max(len(heading.cells), 2); separator == ',' && len(r.cells) > width && len(r.cells) > values+1 && digits.MatchString(r.cells[values+1]) {
			return fmt.Errorf("line %d has more cells than the heading, so a decimal comma may have cut %s,%s in two; use points, or semicolons between the cells", r.line, cell, r.cells[values+1])
		}
		if name == "" || len(r.cells) == 1 && r.line > body[0].line && strings.Contains(name, " ") { // a remark below the table
			continue
		}
		if err := text.Unreadable(strings.Repeat("\n", r.line-1) + name); err != nil {
			return err
		}
		value, label, err := parseNumber(cell, decimal)
		if err != nil {
			return fmt.Errorf("line %d: %w", r.line, err)
		}
		if own >= 0 && label == "" {
			label = r.cell(own)
		} else if label == "" && names != values+1 {
			label = unitAfter(r, heading, values)
		}
		if err := t.perWhat(label); err != nil {
			return fmt.Errorf("line %d: %w", r.line, err)
		} else if label != "" {
			labelled = cmp.Or(labelled, r.line)
		}
		factor, err := factorOf(label)
		if label != "" && (err != nil || factor == 0 || common != 0 && factor != common) {
			return fmt.Errorf("line %d: the unit %q is unknown or not the heading's; %s", r.line, label, knownUnits)
		}
		if factor = max(factor, common); factor == 0 && !math.IsNaN(value) {
			factor, bare = 1, cmp.Or(bare, r.line)
		}
		t.entries = append(t.entries, entry{name, r.line, value * factor})
	}
	if bare > 0 && labelled > 0 {
		return fmt.Errorf("line %d has a unit and line %d has none; put the unit in the heading, or on every line", labelled, bare)
	}
	if label := heading.cell(values); bare > 0 && label != "" && !energyHeading(label) {
		t.Warnings = append(t.Warnings, fmt.Sprintf("the column %q of %s is taken for energies in kJ/mol; if it is that, put the unit in its heading", label, t.file))
	}
	return t.check(bare > 0)
}

// check refuses a name with two energies, and warns of numbers that do not look like what they are taken for.
func (t *Table) check(assumed bool) error {
	seen, low, high := map[string]entry{}, math.Inf(1), math.Inf(-1)
	for _, e := range t.entries {
		if math.IsNaN(e.energy) {
			continue
		}
		if first, again := seen[e.name]; again && first.energy != e.energy {
			return fmt.Errorf("lines %d and %d give %s different energies", first.line, e.line, e.name)
		}
		seen[e.name], low, high = e, min(low, e.energy), max(high, e.energy)
	}
	if assumed {
		t.Notes = append(t.Notes, t.file+" names no unit, so its energies are taken as kJ/mol per molecule")
	}
	if assumed && high > low && high-low < 0.05 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("%s names no unit, and as kJ/mol its energies differ by only %.2g; put the unit in the heading", t.file, high-low))
	}
	if len(seen) > 1 && low > 20 && high < 1000 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("the energies of %s are all positive, and the lowest is taken for the most stable; if they are energies of sublimation, change their sign", t.file))
	}
	return nil
}

// Of returns a structure's energy in kJ/mol. The table may name it by its file, and in another case.
func (t *Table) Of(structure string) (float64, error) {
	stem := func(name string) string {
		name = strings.TrimSuffix(path.Base(strings.ReplaceAll(name, `\`, "/")), ".gz")
		return structureExtension.ReplaceAllString(name, "")
	}
	for _, matches := range []func(string) bool{
		func(name string) bool { return name == structure },
		func(name string) bool { return stem(name) == structure },
		func(name string) bool { return strings.EqualFold(stem(name), structure) },
	} {
		found := slices.DeleteFunc(slices.Clone(t.entries), func(e entry) bool { return !matches(e.name) })
		for _, e := range found {
			if math.IsNaN(e.energy) {
				return 0, fmt.Errorf("%s: line %d has no energy for %s", t.file, e.line, structure)
			} else if e.energy != found[0].energy {
				return 0, fmt.Errorf("%s: lines %d and %d could both mean %s", t.file, found[0].line, e.line, structure)
			}
		}
		if len(found) > 0 {
			return found[0].energy, nil
		}
	}
	names := map[string]bool{}
	for _, e := range t.entries[:min(8, len(t.entries))] {
		names[e.name] = true
	}
	return 0, fmt.Errorf("%s has no line for %s, and energies from two sources cannot be mixed; its names include %q", t.file, structure, slices.Sorted(maps.Keys(names)))
}

var structureExtension = regexp.MustCompile(`(?i)\.(cif|res|ins|pdb|gro|xyz|extxyz|vasp|poscar)$`)
