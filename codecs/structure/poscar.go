package structure

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// maxPOSCARSpecies is the most runs of atoms of one species; some programs begin a new one with every atom.
const maxPOSCARSpecies = MaxAtoms

// poscarHeader is all that comes before the coordinates.
type poscarHeader struct {
	title    string
	scale    geom.Vec // of the Cartesian axes, to nm
	cell     geom.Cell
	cellLine int
	species  []string // nil in VASP 4
	counts   []int
}

// poscarFrame reads a POSCAR or CONTCAR. Velocities follow, or in a structure search's file the next structure.
func (s *scanner) poscarFrame() (*Frame, error) {
	if s.line > 0 && !s.skipToPOSCAR() {
		return nil, nil
	} else if _, ok := s.peek(); !ok {
		return nil, nil
	}
	header, err := s.poscarHeader()
	if err != nil {
		return nil, err
	}
	countLine, total := s.line, 0
	for _, n := range header.counts {
		if total += n; total > MaxAtoms {
			return nil, s.errorf("the counts add up to more than the limit of %d atoms", MaxAtoms)
		}
	}
	cartesian, err := s.poscarMode()
	if err != nil {
		return nil, err
	}
	l := s.newListing()
	l.Title, l.Cell, l.Line = header.title, header.cell, header.cellLine
	titled := header.titleSpecies()
	for kind, n := range header.counts {
		for range n {
			line, ok := s.next()
			if !ok {
				return nil, s.errorf("the file is truncated, or the count does not match: line %d promises %d atoms and there are %d", countLine, total, len(l.sites))
			}
			words := uncommented(line)
			v, ok := vector(words, 1)
			if !ok || len(words) == 3 && s.cutShort(words) {
				return nil, s.expected("the three coordinates of an atom", line)
			}
			atom := site{line: s.line, occupancy: 1}
			if atom.Name, atom.Position = strconv.Itoa(kind+1), l.Cell.Cartesian(v); cartesian {
				atom.Position = geom.Vec{v[0] * header.scale[0], v[1] * header.scale[1], v[2] * header.scale[2]}
			}
			if header.species != nil {
				atom.Name = header.species[kind]
				atom.setType(letters(atom.Name))
			} else if label := poscarLabel(line); label != "" {
				atom.Name = label
			} else if titled != nil {
				atom.Name = titled[kind]
			}
			if err := l.add(atom); err != nil {
				return nil, err
			}
		}
	}
	ahead := *s
	if line, _ := ahead.next(); ahead.line == s.line+1 && !s.atPOSCAR() && len(numbers(uncommented(line))) >= 3 {
		return nil, ahead.errorf("the count does not match: line %d promises %d atoms and there are more", countLine, total)
	}
	return l.complete()
}

// atPOSCAR reports whether a header follows.
func (s scanner) atPOSCAR() bool {
	_, err := s.poscarHeader()
	return err == nil
}

// skipToPOSCAR moves to the title before the next line that holds only a scale and begins a header.
func (s *scanner) skipToPOSCAR() bool {
	for ahead := *s; ; {
		if _, ok := ahead.next(); !ok {
			return false
		}
		if scale, _ := ahead.peek(); len(numbers(uncommented(scale))) == 1 && s.atPOSCAR() {
			return true
		}
		*s = ahead
	}
}

func (s *scanner) poscarHeader() (h poscarHeader, err error) {
	first := s.line + 1
	line, _ := s.next()
	following, _ := s.peek()
	if untitled := s.line > first && len(numbers(uncommented(line))) > 0 && len(numbers(uncommented(following))) != 1; !untitled {
		h.title = strings.TrimSpace(line)
		line, _ = s.next()
	}
	scale := numbers(uncommented(line))
	if len(scale) != 1 && len(scale) != 3 || scale[0] == 0 || len(scale) == 3 && slices.Min(scale) <= 0 {
		return h, s.expected("the scale of a POSCAR: one factor, three, or a volume with a minus sign", line)
	}
	for a := range h.cell {
		line, _ = s.next()
		var ok bool
		if h.cell[a], ok = vector(uncommented(line), 1); !ok {
			return h, s.expected("a vector of the cell", line)
		}
		if a == 0 {
			h.cellLine = s.line
		}
	}
	if scale[0] < 0 {
		scale[0] = math.Cbrt(-scale[0] / h.cell.Volume())
	}
	for a := range h.scale {
		h.scale[a] = scale[a%len(scale)] * angstrom
		for edge := range h.cell {
			h.cell[edge][a] *= h.scale[a]
		}
	}
	if volume := h.cell.Volume(); !(volume > 0) || math.IsInf(volume, 0) {
		return h, s.errorAt(h.cellLine, "the cell has no volume: its edges lie in one plane")
	}
	return h, s.poscarCounts(&h)
}

// poscarCounts reads the species, if they are named, and the number of atoms of each. VASP breaks both after 20.
func (s *scanner) poscarCounts(h *poscarHeader) error {
	const maxNameLines = maxPOSCARSpecies / 20
	for lines := 0; len(h.counts) < max(1, len(h.species)); lines++ {
		line, _ := s.next()
		words := uncommented(line)
		switch {
		case len(h.species) > maxPOSCARSpecies || lines > 2*maxNameLines:
			return s.errorf("there are more species than the limit of %d", maxPOSCARSpecies)
		case len(words) > 0 && isCount(words[0]):
			for _, word := range words[:len(numbers(words))] {
				n, err := strconv.Atoi(word)
				if err != nil || n < 0 || n > MaxAtoms {
					return s.errorf("%s is not a count from 0 to the limit of %d atoms", excerpt(word), MaxAtoms)
				}
				h.counts = append(h.counts, n)
			}
			if len(h.counts) == 0 {
				return s.expected("the number of atoms of each species", line)
			}
		case len(words) > 0 && h.counts == nil && letters(words[0][:1]) != "" && len(h.species)%20 == 0:
			h.species = append(h.species, words...)
		default:
			return s.expected("the number of atoms of each species", line)
		}
	}
	if h.species != nil && len(h.counts) != len(h.species) || slices.Max(h.counts) == 0 {
		return s.errorf("%d species have the counts %.60s", len(h.species), strings.Trim(fmt.Sprint(h.counts), "[]"))
	}
	return nil
}

// poscarMode passes over "Selective dynamics" and reports whether the coordinates are Cartesian.
func (s *scanner) poscarMode() (cartesian bool, err error) {
	initial := func(line string) string { return strings.ToLower((strings.TrimLeftFunc(line, blank) + " ")[:1]) }
	if line, _ := s.peek(); initial(line) == "s" {
		s.next()
	}
	ahead := *s
	line, _ := ahead.next()
	if _, isAtom := vector(uncommented(line), 1); isAtom && ahead.line > s.line+1 { // to VASP, an empty line means Direct
		return false, nil
	}
	*s = ahead
	if !strings.Contains("ckdf", initial(line)) {
		return false, s.expected("Direct or Cartesian", line)
	}
	return strings.Contains("ck", initial(line)), nil
}

// poscarLabel returns the name that some programs write after an atom's coordinates and its three flags.
func poscarLabel(line string) string {
	words := columns(strings.NewReplacer("!", " ", "#", " ").Replace(line))[3:]
	if len(words) >= 3 && strings.Trim(strings.ToUpper(strings.Join(words[:3], "")), "TF.") == "" {
		words = words[3:]
	}
	if len(words) == 0 || Element(letters(words[0])) == "" {
		return ""
	}
	return words[0]
}

var formulaTerm = regexp.MustCompile(`^\s*([A-Z][a-z]?)(\d*)`)

// titleSpecies reads the elements with which a VASP 4 title begins, as "O H" or "H16 O8", if they go with the counts.
func (h poscarHeader) titleSpecies() (species []string) {
	rest, numbered := h.title, false
	var shares []float64
	for _, count := range h.counts {
		m := formulaTerm.FindStringSubmatch(rest)
		if m == nil || Element(m[1]) == "" {
			return nil
		}
		n, given := number(m[2])
		species, shares = append(species, m[1]), append(shares, float64(count)/max(n, 1))
		rest, numbered = rest[len(m[0]):], numbered || given
	}
	if rest != "" && letters(rest[:1]) != "" || numbered && slices.Min(shares) != slices.Max(shares) {
		return nil
	}
	return species
}
