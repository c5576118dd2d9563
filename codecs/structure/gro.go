package structure

import (
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// groCoordinates is the column where an atom's numbers begin.
const groCoordinates = 20

// groReader remembers the last title, to tell a truncated frame from notes after the box.
type groReader struct {
	*scanner
	title string
}

// passNotes moves to the next title, or to the end if all that follows the last box is notes.
func (r *groReader) passNotes() error {
	for ahead, title := *r.scanner, *r.scanner; ; {
		before := ahead
		line, ok := ahead.next()
		if !ok {
			const telling = 8 // letters of a title
			if last, _ := title.next(); last != "" && last[0] != '#' && strings.HasPrefix(r.title, last[:min(len(last), telling)]) {
				return title.errorf("the file is truncated: the number of atoms should follow this title")
			}
			*r.scanner = ahead
			return nil
		}
		if _, isAtom := groAtom(line, columns(line)); isCount(line) || isAtom && !strings.ContainsAny(line, "#;=") && isCount(strings.TrimSpace(line)[:1]) {
			*r.scanner = title
			return nil
		}
		title = before
	}
}

func (r *groReader) frame() (*Frame, error) {
	s := r.scanner
	if s.line > 0 {
		if err := r.passNotes(); err != nil {
			return nil, err
		}
	}
	line, ok := s.next()
	if !ok {
		return nil, nil
	}
	frame := s.newListing()
	if following, _ := s.peek(); !isCount(line) || isCount(following) { // else the title is empty
		r.title, frame.Title = line, strings.TrimSpace(line)
		if line, ok = s.next(); !ok {
			return nil, s.errorf("the file is truncated: the number of atoms should follow this title")
		}
	}
	n, err := s.count(line)
	if err != nil {
		return nil, err
	}
	countLine := s.line
	for {
		line, ok := s.next()
		if !ok && len(frame.sites) == n {
			return nil, s.errorf("there is no cell: the file is truncated before the line of box vectors")
		} else if !ok {
			return nil, s.errorf("the file is truncated: line %d promises %d atoms and there are %d", countLine, n, len(frame.sites))
		}
		words := columns(line)
		if len(frame.sites) == n {
			words = uncommented(line)
		}
		cell, isBox := groBox(words)
		if isBox && len(frame.sites) == n && !s.cutShort(words) {
			frame.Cell, frame.Line = cell, s.line
			return frame.complete()
		}
		atom, isAtom := groAtom(line, words)
		switch {
		case len(frame.sites) == n && isAtom && !isBox:
			return nil, s.errorf("the count does not match: line %d promises %d atoms and there are more", countLine, n)
		case len(frame.sites) == n:
			return nil, s.expected("the cell as 3 or 9 numbers", line)
		case isBox:
			return nil, s.errorf("the count does not match: line %d promises %d atoms and there are %d", countLine, n, len(frame.sites))
		case !isAtom:
			return nil, s.expected("an atom: residue, name, number and x, y, z", line)
		}
		if err := frame.add(site{Atom: atom, line: s.line, occupancy: 1}); err != nil {
			return nil, err
		}
	}
}

// groBox reads v1(x) v2(y) v3(z), and for a triclinic cell v1(y) v1(z) v2(x) v2(z) v3(x) v3(y).
func groBox(words []string) (geom.Cell, bool) {
	v := numbers(words)
	switch {
	case len(v) == 3 && len(words) == 3:
		return geom.Box(v[0], v[1], v[2]), true
	case len(v) == 9 && len(words) == 9 && (isReal(words[0]) || !isReal(words[8])):
		return geom.Cell{{v[0], v[3], v[4]}, {v[5], v[1], v[6]}, {v[7], v[8], v[2]}}, true
	}
	return geom.Cell{}, false
}

// groAtom reads columns that blanks separate, and failing that fixed ones, which
// are as wide as the distance between their decimal points. Velocities are left out.
func groAtom(line string, words []string) (atom crystal.Atom, ok bool) {
	first := slices.IndexFunc(words, func(word string) bool { return strings.Contains(word, ".") || isReal(word) })
	if reals := len(words) - first; first >= 2 && (reals == 3 || reals == 6) && len(numbers(words[first:])) == reals {
		if atom.Name = words[first-1]; isCount(atom.Name) {
			atom.Name = words[first-2]
		}
		if len(line) > groCoordinates && !strings.Contains(line, "\t") && isCount(line[15:groCoordinates]) && line[groCoordinates-1] != ' ' && line[groCoordinates] == ' ' {
			atom.Name = strings.TrimSpace(line[10:15]) // a long name touches the residue's
		}
		atom.Position, ok = vector(words[first:], 1)
		return atom, ok
	}
	if len(line) <= groCoordinates {
		return atom, false
	}
	_, afterPoint, _ := strings.Cut(line[groCoordinates:], ".")
	width := strings.IndexByte(afterPoint, '.') + 1
	if width == 0 || len(line) < groCoordinates+3*width {
		return atom, false
	}
	atom.Name = strings.TrimSpace(line[10:15])
	atom.Position, ok = vector(fixed(line, groCoordinates, width, 3), 1)
	return atom, ok
}
