package structure

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// maxLine is the most bytes of a line that are looked at for columns.
const maxLine = 1 << 16

// scanner hands out the lines that are not blank. A copy of it looks ahead.
type scanner struct {
	name, rest string
	line       int  // number of the last line given
	unfinished bool // that line had no newline
}

func (s *scanner) next() (string, bool) {
	for number := s.line + 1; s.rest != ""; number++ {
		line, rest, ended := strings.Cut(s.rest, "\n")
		s.rest = rest
		if line = strings.TrimRightFunc(line, blank); line != "" {
			s.line, s.unfinished = number, !ended
			return line, true
		}
	}
	return "", false
}

func (s scanner) peek() (string, bool) { return s.next() }

// blank includes the end-of-file mark of DOS, and a byte-order mark left by joining files.
func blank(r rune) bool { return unicode.IsSpace(r) || r == 0x1a || r == '\uFEFF' }

func columns(line string) []string { return strings.FieldsFunc(line[:min(len(line), maxLine)], blank) }

// uncommented returns the columns before any comment.
func uncommented(line string) []string {
	if end := strings.IndexAny(line, "!#;"); end >= 0 {
		line = line[:end]
	}
	return columns(line)
}

func (s *scanner) errorf(format string, values ...any) error {
	return s.errorAt(max(1, s.line), format, values...)
}

func (s *scanner) errorAt(line int, format string, values ...any) error {
	return fmt.Errorf("%s:%d: %s", s.name, line, fmt.Sprintf(format, values...))
}

// expected complains about the current line, and about truncation if the file ends in it.
func (s *scanner) expected(what, line string) error {
	if s.unfinished {
		return s.errorf("the file is truncated: expected %s, found %s", what, excerpt(line))
	}
	return s.errorf("expected %s, found %s", what, excerpt(line))
}

func excerpt(text string) string { return fmt.Sprintf("%.90q", strings.TrimSpace(text)) }

// count reads a line that holds only the number of atoms.
func (s *scanner) count(line string) (int, error) {
	if !isCount(line) {
		return 0, s.expected("the number of atoms", line)
	}
	n, err := strconv.Atoi(strings.TrimFunc(line, blank))
	if err != nil || n > MaxAtoms {
		return 0, s.errorf("the count %s is more than the limit of %d atoms", excerpt(line), MaxAtoms)
	}
	return n, nil
}

func isCount(line string) bool {
	line = strings.TrimFunc(line, blank)
	return line != "" && strings.Trim(line, "0123456789") == ""
}

// cutShort reports whether the file ends inside its last number: the others of the line
// all have the same three or more decimals, and the last has fewer.
func (s *scanner) cutShort(numbers []string) bool {
	want := decimals(numbers[0])
	for _, word := range numbers[:len(numbers)-1] {
		if decimals(word) != want {
			return false
		}
	}
	return s.unfinished && want >= 3 && decimals(numbers[len(numbers)-1]) < want
}

func decimals(word string) int {
	_, fraction, _ := strings.Cut(word, ".")
	return len(fraction)
}

var numberSpellings = strings.NewReplacer("D", "e", "d", "e", "−", "-")

// number reads a finite decimal, also as 1.0D-3 or with an uncertainty, as 4.502(3).
func number(word string) (float64, bool) {
	word = strings.TrimSpace(word)
	if isPlain(word) {
		x, err := strconv.ParseFloat(word, 64)
		return x, err == nil
	}
	if open := strings.IndexByte(word, '('); open > 0 {
		digits, exponent, closed := strings.Cut(word[open+1:], ")")
		if !closed || !isCount(digits) || isCount(exponent) {
			return 0, false
		}
		word = word[:open] + exponent
	}
	if strings.ContainsAny(word, "Dd−") {
		word = numberSpellings.Replace(word)
	}
	x, err := strconv.ParseFloat(word, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) && !strings.ContainsAny(word, "xX_")
}

// isPlain spots the usual spelling of a number, which needs no care.
func isPlain(word string) bool {
	for _, c := range []byte(word) {
		if (c < '0' || c > '9') && c != '.' && c != '-' {
			return false
		}
	}
	return true
}

// numbers reads words up to the first that is not a number.
func numbers(words []string) []float64 {
	values := make([]float64, 0, min(len(words), 9))
	for _, word := range words {
		x, ok := number(word)
		if !ok {
			break
		}
		values = append(values, x)
	}
	return values
}

// vector reads the first three words and converts them to nm.
func vector(words []string, unit float64) (geom.Vec, bool) {
	values := numbers(words[:min(3, len(words))])
	if len(values) < 3 {
		return geom.Vec{}, false
	}
	return geom.Vec(values).Scale(unit), true
}

// isReal tells a coordinate from the integers and names that come before it.
func isReal(word string) bool {
	_, ok := number(word)
	return ok && strings.ContainsAny(strings.TrimLeft(word, "+-"), ".+-")
}

// fixed cuts n fields of one width from a line; those past its end are empty.
func fixed(line string, start, width, n int) []string {
	fields := make([]string, n)
	for i := range fields {
		from := min(start+i*width, len(line))
		fields[i] = strings.TrimSpace(line[from:min(from+width, len(line))])
	}
	return fields
}

// cellOf builds a cell from three lengths in Å and three angles in degrees.
func (s *scanner) cellOf(line int, p []float64) (geom.Cell, error) {
	cell := geom.CellOf(geom.Vec(p).Scale(angstrom), geom.Vec(p[3:]))
	if min(p[0], p[1], p[2], p[3], p[4], p[5]) <= 0 || max(p[3], p[4], p[5]) >= 180 || !(cell.Volume() > 0) {
		return geom.Cell{}, s.errorAt(line, "no cell has the lengths %v and the angles %v", p[:3], p[3:6])
	}
	return cell, nil
}
