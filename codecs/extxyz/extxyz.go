// Package extxyz writes and reads extended XYZ with energies, forces and stresses, frame by frame, as calculators exchange it.
// The text is in ASE's units and signs: eV, Å, and a stress that is +∂E/∂ε over the volume. Package structure reads every
// dialect of XYZ, but only whole files, and only their atoms.
package extxyz

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// The units of the text.
const (
	electronvolt = 96.48533212331002 // kJ/mol
	angstrom     = 0.1               // nm
	forceUnit    = electronvolt / angstrom
	stressUnit   = forceUnit / angstrom / angstrom
)

// mostAtoms and longestLine bound what a faulty program can make a reader hold.
const mostAtoms, longestLine = 1_000_000, 1 << 20

// Frame is a structure, and perhaps what a calculator says of it.
type Frame struct {
	calculator.Structure
	// Result is nil in a question.
	Result *calculator.Result
	// Info holds the comment line's other values, by their keys in lower case.
	Info map[string]string
}

// Append appends the frame's text.
func (f Frame) Append(text []byte) []byte {
	numbers := func(unit float64, vectors ...geom.Vec) string {
		var words []string
		for _, v := range vectors {
			words = append(words, fmt.Sprintf("%.10f %.10f %.10f", v[0]/unit, v[1]/unit, v[2]/unit))
		}
		return strings.ReplaceAll(strings.Join(words, " "), "-0.0000000000", "0.0000000000")
	}
	text = fmt.Appendf(text, "%d\nLattice=%q Properties=species:S:1:pos:R:3", len(f.Positions), numbers(angstrom, f.Cell[:]...))
	if r := f.Result; r != nil {
		if text = fmt.Appendf(text, ":forces:R:3 energy=%.10f", r.Energy/electronvolt); r.Stress != nil {
			text = fmt.Appendf(text, " stress=%q", numbers(stressUnit, r.Stress[:]...))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(f.Info)) {
		text = fmt.Appendf(text, " %s=%q", key, f.Info[key])
	}
	text = append(text, " pbc=\"T T T\"\n"...)
	for a, position := range f.Positions {
		if text = fmt.Appendf(text, "%-2s %s", f.Elements[a], numbers(angstrom, position)); f.Result != nil {
			text = fmt.Appendf(text, " %s", numbers(forceUnit, f.Result.Forces[a]))
		}
		text = append(text, '\n')
	}
	return text
}

// Reader reads no further than the end of each frame, so it can follow a running program.
type Reader struct {
	lines *bufio.Scanner
	line  int
}

// NewReader returns the reader of a stream.
func NewReader(from io.Reader) *Reader {
	lines := bufio.NewScanner(from)
	lines.Buffer(nil, longestLine)
	return &Reader{lines: lines}
}

// Line returns the next line, for a protocol that has others between its frames. Its error is [io.EOF] at the end.
func (r *Reader) Line() (string, error) {
	if r.line++; r.lines.Scan() {
		return strings.TrimSpace(strings.TrimPrefix(r.lines.Text(), "\ufeff")), nil
	} else if err := r.lines.Err(); err != nil {
		return "", fmt.Errorf("line %d: %w", r.line, err)
	}
	return "", io.EOF
}

// Next returns the next frame. Its error is [io.EOF] before a frame, and matches [io.ErrUnexpectedEOF] within one. Numbers may be NaN.
func (r *Reader) Next() (f Frame, err error) {
	var line string
	for line == "" && err == nil {
		line, err = r.Line()
	}
	if err != nil {
		return f, err
	}
	count, err := strconv.Atoi(line)
	if err != nil || count < 1 || count > mostAtoms {
		return f, fmt.Errorf("line %d: expected a number of atoms, but found %.80q", r.line, line)
	}
	var columns layout
	for k := 0; k <= count; k++ {
		if line, err = r.Line(); errors.Is(err, io.EOF) {
			return f, fmt.Errorf("line %d: %w after %d of %d atoms", r.line, io.ErrUnexpectedEOF, len(f.Positions), count)
		} else if err != nil {
			return f, err
		}
		if k == 0 {
			columns, err = f.readComment(line)
		} else {
			err = f.readAtom(line, columns)
		}
		if err != nil {
			return f, fmt.Errorf("line %d: %w", r.line, err)
		}
	}
	return f, nil
}

// layout says in which columns the values begin; −1 is none.
type layout struct{ species, position, force, width int }

var pair = regexp.MustCompile(`([\w-]+)\s*=\s*("(?:[^"\\]|\\.)*"|'[^']*'|\{[^}]*\}|\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\S+)`)

func (f *Frame) readComment(line string) (columns layout, err error) {
	f.Info = map[string]string{}
	for _, match := range pair.FindAllStringSubmatch(line, -1) {
		f.Info[strings.ToLower(match[1])] = strings.Trim(match[2], `"'`)
	}
	take := func(key string) (value string, found bool) {
		value, found = f.Info[key]
		delete(f.Info, key)
		return value, found
	}
	take("pbc")
	if lattice, found := take("lattice"); found {
		edges, err := matrix("Lattice", lattice, angstrom, false)
		if err != nil {
			return columns, err
		}
		f.Cell = geom.Cell(edges)
	}
	properties, found := take("properties")
	if !found {
		properties = "species:S:1:pos:R:3"
	}
	if columns, err = layoutOf(properties); err != nil {
		return columns, err
	}
	energy, hasEnergy := take("energy")
	if free, found := take("free_energy"); found { // the forces are its slopes
		energy, hasEnergy = free, true
	}
	switch {
	case !hasEnergy && columns.force < 0:
		return columns, nil
	case !hasEnergy:
		return columns, errors.New("there are forces, but no energy=")
	case columns.force < 0:
		return columns, errors.New("there is an energy, but Properties has no forces:R:3")
	}
	values, err := parse("energy", []string{energy}, electronvolt)
	if err != nil {
		return columns, err
	}
	f.Result = &calculator.Result{Energy: values[0]}
	if text, found := take("stress"); found {
		stress, err := matrix("stress", text, stressUnit, true)
		f.Result.Stress = &stress
		return columns, err
	}
	return columns, nil
}

func layoutOf(properties string) (layout, error) {
	columns := layout{-1, -1, -1, 0}
	parts := strings.Split(strings.ToLower(properties), ":")
	for ; len(parts) >= 3; parts = parts[3:] {
		n, err := strconv.Atoi(parts[2])
		if err != nil || n < 1 || n > longestLine {
			break
		}
		switch name := parts[0]; {
		case name == "species":
			columns.species = columns.width
		case (name == "pos" || name == "positions") && n == 3:
			columns.position = columns.width
		case (name == "forces" || name == "force") && n == 3:
			columns.force = columns.width
		}
		columns.width += n
	}
	if len(parts) > 0 || columns.species < 0 || columns.position < 0 {
		return columns, fmt.Errorf("expected Properties as name:type:columns with species:S:1 and pos:R:3 among them, but found %.80q", properties)
	}
	return columns, nil
}

func (f *Frame) readAtom(line string, columns layout) error {
	words := strings.Fields(line)
	if len(words) != columns.width {
		return fmt.Errorf("expected an atom in %d columns, but found %.80q", columns.width, line)
	}
	position, err := parse("a position", words[columns.position:][:3], angstrom)
	if err != nil {
		return err
	}
	if f.Elements, f.Positions = append(f.Elements, words[columns.species]), append(f.Positions, geom.Vec(position)); f.Result == nil {
		return nil
	}
	force, err := parse("a force", words[columns.force:][:3], forceUnit)
	if err == nil {
		f.Result.Forces = append(f.Result.Forces, geom.Vec(force))
	}
	return err
}

// matrix reads nine numbers or, if it is symmetric, Voigt's six.
func matrix(what, text string, unit float64, symmetric bool) (geom.Mat, error) {
	v, err := parse(what, strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" \t,[]{}", r) }), unit)
	switch {
	case err != nil:
		return geom.Mat{}, err
	case len(v) == 6 && symmetric:
		return geom.Mat{{v[0], v[5], v[4]}, {v[5], v[1], v[3]}, {v[4], v[3], v[2]}}, nil
	case len(v) != 9:
		return geom.Mat{}, fmt.Errorf("%s has %d numbers, not 9", what, len(v))
	}
	return geom.Mat{geom.Vec(v), geom.Vec(v[3:]), geom.Vec(v[6:])}, nil
}

var fortran = strings.NewReplacer("D", "e", "d", "e")

func parse(what string, words []string, unit float64) (values []float64, _ error) {
	for _, word := range words {
		value, err := strconv.ParseFloat(fortran.Replace(word), 64)
		if err != nil {
			return nil, fmt.Errorf("expected a number in %s, but found %.40q", what, word)
		}
		values = append(values, value*unit)
	}
	return values, nil
}
