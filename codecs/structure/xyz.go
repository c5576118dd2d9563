package structure

import (
	"slices"
	"strconv"
	"strings"
)

// xyzLayout says which columns hold what; −1 is none.
type xyzLayout struct{ species, atomicNumber, position, occupancy, width int }

func (s *scanner) xyzFrame() (*Frame, error) {
	line, ok := s.next()
	for ok && strings.HasPrefix(strings.TrimLeftFunc(line, blank), "#") { // GenIce writes comments before the count
		line, ok = s.next()
	}
	if !ok {
		return nil, nil
	}
	n, err := s.count(line)
	if err != nil {
		return nil, err
	}
	countLine := s.line
	frame, header := s.newListing(), xyzHeader{layout: xyzLayout{0, -1, 1, -1, 4}}
	frame.Line = countLine + 1
	if s.commentFollows() {
		comment, _ := s.next()
		if err = header.read(comment[:min(len(comment), maxLine)], frame); err != nil {
			return nil, err
		}
	}
	layout, vectors := header.layout, 0
	for len(frame.sites)+vectors < n {
		line, ok := s.next()
		switch {
		case !ok:
			return nil, s.errorf("the file is truncated, or the count does not match: line %d promises %d atoms and there are %d", countLine, n, len(frame.sites))
		case isCount(line):
			return nil, s.errorf("the count does not match: line %d promises %d atoms and the next frame begins after %d", countLine, n, len(frame.sites))
		}
		if frame.xyzVector(line, &vectors) { // Gaussian and MOPAC count the cell's edges as atoms
			continue
		}
		atom, err := s.xyzAtom(line, layout)
		if err == nil {
			err = frame.add(atom)
		}
		if err != nil {
			return nil, err
		}
	}
	for ahead := *s; ; *s = ahead {
		if line, _ := ahead.next(); !frame.xyzVector(line, &vectors) {
			break
		}
	}
	if vectors%3 != 0 {
		return nil, s.errorf("the file is truncated: the cell has %d of its three vectors", vectors)
	}
	ahead := *s
	if line, ok := ahead.next(); ok {
		if atom, err := ahead.xyzAtom(line, layout); err == nil && !strings.HasPrefix(atom.Name, "#") {
			return nil, ahead.errorf("the count does not match: line %d promises %d atoms and there are more", countLine, n)
		}
	}
	frame.useAtomicNumbers()
	header.applyUnits(frame)
	return frame.complete()
}

// xyzVector reads an edge of the cell as Open Babel (Vector1, and Offset after them), AMS (VEC1) or Gaussian (Tv) writes it.
func (l *listing) xyzVector(line string, vectors *int) bool {
	line = strings.TrimLeftFunc(line, blank)
	name := strings.ToLower(letters(line[:min(len(line), len("vector"))]))
	if !slices.Contains([]string{"vector", "vec", "tv", "offset"}, name) {
		return false
	}
	words := columns(line)
	v, ok := vector(words[1:], angstrom)
	if !ok || name == "offset" {
		return ok
	}
	if *vectors == 3 || l.cutShort(words[1:]) {
		return false
	}
	l.Cell[*vectors] = v
	*vectors++
	return true
}

// useAtomicNumbers takes numbers in place of symbols for atomic numbers, unless they look like types, which count up from 0 or 1.
func (l *listing) useAtomicNumbers() {
	isType := func(s site) bool {
		return numberedElement(s.Name) == "" || slices.Contains([]string{"2", "3", "4"}, s.Name)
	}
	if slices.ContainsFunc(l.sites, isType) || !slices.ContainsFunc(l.sites, func(s site) bool { return s.Name != "1" }) {
		return
	}
	for i, s := range l.sites {
		if s.Element == "" {
			l.sites[i].Element, l.sites[i].Guessed = numberedElement(s.Name), true
		}
	}
}

// commentFollows tells a comment, perhaps after stray blank lines, from the first atom after an empty comment.
func (s *scanner) commentFollows() bool {
	ahead := *s
	line, ok := ahead.next()
	if !ok || ahead.line == s.line+1 {
		return ok
	}
	_, isAtom := vector(append(columns(line), "")[1:], 1)
	return !isAtom || strings.Contains(line, "=") || xyzCell.MatchString(line[:min(len(line), maxLine)])
}

// xyzLayout reads name:type:columns triples.
func (s *scanner) xyzLayout(properties string) (xyzLayout, error) {
	layout := xyzLayout{-1, -1, -1, -1, 0}
	parts := strings.Split(strings.ToLower(properties), ":")
	for ; len(parts) >= 3; parts = parts[3:] {
		n, err := strconv.Atoi(parts[2])
		if err != nil || n < 1 || n > maxLine {
			break
		}
		switch name := parts[0]; {
		case name == "species" || name == "element":
			layout.species = layout.width
		case name == "z":
			layout.atomicNumber = layout.width
		case name == "occupancy":
			layout.occupancy = layout.width
		case (name == "pos" || name == "positions") && n == 3:
			layout.position = layout.width
		}
		layout.width += n
	}
	if len(parts) > 0 || layout.position < 0 {
		return layout, s.expected("Properties as name:type:columns with pos:R:3 among them", properties)
	}
	return layout, nil
}

func (s *scanner) xyzAtom(line string, layout xyzLayout) (atom site, err error) {
	atom.line, atom.occupancy = s.line, 1
	words := columns(line)
	ok := len(words) >= layout.width
	if ok {
		atom.Position, ok = vector(words[layout.position:], angstrom)
	}
	if !ok || layout.position+3 == len(words) && s.cutShort(words[layout.position:]) {
		return atom, s.expected("an atom: its element and x, y, z, in "+strconv.Itoa(layout.width)+" columns", line)
	}
	if layout.atomicNumber >= 0 {
		atom.Name, atom.Element = words[layout.atomicNumber], numberedElement(words[layout.atomicNumber])
	}
	if layout.species >= 0 {
		if atom.Name = strings.Trim(words[layout.species], `"'`); Element(atom.Name) == atom.Name { // "Ho" is holmium, but "HO" may be a hydrogen
			atom.Element = atom.Name
		}
	}
	if layout.occupancy >= 0 {
		atom.occupancy = occupancyOf(words[layout.occupancy])
	}
	return atom, nil
}
