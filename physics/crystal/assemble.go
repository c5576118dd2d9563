package crystal

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Atom is a point of a structure. With neither element nor name, geometry alone says what it is.
type Atom struct {
	Name     string   // any label, such as "OW"
	Element  string   // the chemical symbol, where the source states it
	Position geom.Vec // nm
	Guessed  bool     // Element was read off the name, so a model's own site of that name overrules it
}

// AtomError is a reason to refuse a structure, with the atom that shows it.
type AtomError struct {
	Atom   int // index among the atoms
	Other  int // index of a second atom involved, or −1
	Reason string
}

func (e *AtomError) Error() string { return e.Reason }

func atomError(atom int, format string, values ...any) error {
	return &AtomError{atom, -1, fmt.Sprintf(format, values...)}
}

// Assembly is a crystal found among atoms. Molecules are in the order of their first atoms.
type Assembly struct {
	Crystal
	// Members holds, for each molecule, the indices of its atoms in the order of its shape's.
	Members [][]int
	// Moved is the farthest, in nm, that taking a rigid shape moved an atom, and MovedAtom is that molecule's first.
	Moved     float64
	MovedAtom int
	// Notes say how the species were understood. Warnings about them can change a number.
	Notes, Warnings []string
	// Corrections names the faults of the first releases that gave this crystal other numbers, so that stored results can be made again.
	Corrections []string
	warning.Tags

	matches   []*match
	templates []*template // of each shape, where they were given
	atoms     int
}

// Reshaped reports whether taking rigid shapes moved an atom farther than X-rays misplace a hydrogen.
func (a Assembly) Reshaped() bool { return a.Moved >= misfitDistance }

// Assembler says what to look for among atoms, and what shape to give it. By default a table of sites has its own,
// or that of its mirror image, and a force field's molecule has the nearest minimum of its energy when alone.
type Assembler struct {
	Species []Species
	// AsGiven lets each rigid molecule keep the shape that its atoms have.
	AsGiven bool
	// Flexible gives a force field's molecules their terms and the shape that their atoms have, unless constraints hold them rigid.
	Flexible bool
	// Rounding, in nm, is how far an atom may be moved so that molecules which keep their shapes can share one.
	Rounding float64

	undecided bool // leaves a molecule all the species that it fits, for the caller to choose from
}

// Assemble is [Assembler.Assemble] for one table of sites, taken as it is.
func Assemble(model molecule.Model, cell geom.Cell, atoms []Atom) (Assembly, error) {
	return Assembler{Species: []Species{{Model: model}}}.Assemble(cell, atoms)
}

// Assemble finds the species' molecules among atoms in any order, also across the cell's boundary,
// leaves out virtual sites, and lays a shape on each by mass-weighted superposition. Every atom must
// be accounted for, and the cell neutral. An error that one atom shows is an [*AtomError].
func (s Assembler) Assemble(cell geom.Cell, atoms []Atom) (Assembly, error) {
	a, matches, err := s.find(cell, atoms)
	if err != nil {
		return Assembly{}, err
	}
	return a.shape(matches)
}

// assembler works on one structure.
type assembler struct {
	Assembler
	templates []*template
	mirrors   map[*template]molecule.Model // of the tables that differ from theirs
	bonding   bonding
	cell      geom.Cell
	source    []Atom
	all       cluster

	corrections []string
	warnings    warning.List
}

// The words of [Assembly.Corrections].
const (
	namesDecide   = "the atoms' names and order tell equivalent atoms apart"
	speciesChosen = "each molecule has its own of the species that share its bonds"
	termsMirrored = "each enantiomer has the terms of its own hand"
)

func (a *assembler) correct(words string) {
	if !slices.Contains(a.corrections, words) {
		a.corrections = append(a.corrections, words)
	}
}

// match is a cluster that is known to be a molecule of one species. Its atoms are in the species' order.
type match struct {
	*template
	members  []int // among the structure's atoms
	x        []geom.Vec
	mirrored bool      // the table fits as its mirror image
	fit      placement // of its shape
	shape    int
	// candidates are the same atoms as each of the force field's species that has their bonds.
	candidates []*match
}

func (m *match) reorder(order []int) { m.members, m.x = pick(m.members, order), pick(m.x, order) }

func (s Assembler) find(cell geom.Cell, atoms []Atom) (*assembler, []*match, error) {
	if err := checkCell(cell); err != nil {
		return nil, nil, err
	}
	a := &assembler{Assembler: s, mirrors: map[*template]molecule.Model{}, cell: cell, source: atoms}
	var expected []string
	for _, species := range s.Species {
		if len(species.Model.Atoms()) == 0 {
			return nil, nil, fmt.Errorf("the model %s has no site with a mass", species.Model.Name)
		}
		t := newTemplate(species)
		if a.templates, expected = append(a.templates, t), append(expected, t.elements...); t.Field == nil && chiral(t.Model) {
			a.mirrors[t] = mirrored(t.Model)
		}
	}
	if a.templates == nil {
		return nil, nil, errors.New("the model has no molecule")
	}
	a.bonding = bondingOf(a.templates)
	var err error
	if a.all, err = identified(atoms, a.templates, expected); err != nil {
		return nil, nil, err
	}
	if err := a.checkElements(expected); err != nil {
		return nil, nil, a.explained(err)
	}
	matches, err := a.matchAll(a.all)
	if err != nil && slices.Contains(a.all.kinds, unknown) {
		if listed, ok := a.inOrder(); ok {
			matches, err = a.matchAll(listed)
		}
	}
	if err != nil {
		return nil, nil, a.explained(err)
	}
	if !a.undecided {
		err = a.choose(matches)
	}
	return a, matches, err
}

func (a *assembler) matchAll(all cluster) ([]*match, error) {
	clusters, err := all.split(a.cell, a.bonding)
	matches := make([]*match, len(clusters))
	for i := 0; i < len(clusters) && err == nil; i++ {
		matches[i], err = a.recognise(clusters[i])
	}
	return matches, err
}

// recognise finds the species of one cluster, or says why it has none. Of several tables the closest wins.
func (a *assembler) recognise(c cluster) (best *match, err error) {
	var neighbours [][]int
	var candidates []*match
	for _, t := range a.templates {
		if len(c.x) < len(t.atoms) {
			continue
		}
		m := a.byShape(t, c)
		if m == nil && len(c.x) == len(t.atoms) && (t.Field != nil || a.AsGiven) {
			if neighbours == nil {
				neighbours = a.bonding.within(c.kinds, c.x)
			}
			if members := a.graphOf(t).match(c.kinds, neighbours); members != nil {
				m = &match{template: t, fit: placement{members: members, squares: math.Inf(1)}}
			}
		}
		if m == nil {
			continue
		}
		m.members, m.x = pick(c.index, m.fit.members), pick(c.x, m.fit.members)
		named := len(c.x) == 1 || !slices.Contains(c.kinds, unknown)
		if t.Field != nil && len(c.x) > 1 && (best == nil || best.Field != nil) && (named || a.undecided) {
			candidates = append(candidates, new(*m))
		} else if best != nil && !SameSpecies(best.Model, t.Model) && named {
			return nil, ambiguous(c.index[0], best.template, t)
		}
		if best == nil || m.fit.squares < best.fit.squares-equalFit {
			best = m
		}
	}
	if best == nil {
		return nil, a.whyNoSpecies(c)
	}
	if best.Field != nil {
		best.candidates = candidates
	}
	return best, nil
}

// byShape lays a table, or its mirror image, on a cluster. Spare points must be virtual sites.
func (a *assembler) byShape(t *template, c cluster) *match {
	if t.Field != nil || len(c.x) > len(t.atoms) && !slices.Contains(c.kinds, unknown) {
		return nil
	}
	p, found := t.superpose(t.Model, c.kinds, c.x)
	m := &match{template: t, fit: p}
	if mirror, ok := a.mirrors[t]; ok && found {
		if other, _ := t.superpose(mirror, c.kinds, c.x); other.squares < p.squares-equalFit {
			m.fit, m.mirrored = other, true
		}
	}
	for i, kind := range c.kinds {
		found = found && (slices.Contains(m.fit.members, i) || kind == unknown && slices.ContainsFunc(m.fit.members, func(j int) bool {
			return c.x[j].Sub(c.x[i]).Norm() < virtualDistance
		}))
	}
	if !found || m.fit.moved >= misfitDistance {
		return nil
	}
	return m
}

// graphOf returns a species' bonds. A table has those that its own atoms would be found to have.
func (a *assembler) graphOf(t *template) *graph {
	if t.graph == nil {
		t.graph = newGraph(t.elements, a.bonding.within(t.elements, positionsOf(t.atoms)))
	}
	return t.graph
}

// inOrder names the atoms of a file that lists them as simulation programs do: molecule
// after molecule, each in its species' order, with or without its virtual sites.
func (a *assembler) inOrder() (all cluster, ok bool) {
	periodic := a.cell.Periodicity()
	apart := func(i, j int) float64 { return periodic.Nearest(a.source[i].Position.Sub(a.source[j].Position)).Norm() }
	fits := func(t *template, first int, slots []int, length int) bool {
		if first+length > len(a.source) {
			return false
		}
		for spare := range length {
			if !slices.Contains(slots, spare) && !slices.ContainsFunc(slots, func(s int) bool { return apart(first+s, first+spare) < virtualDistance }) {
				return false
			}
		}
		return !slices.ContainsFunc(t.bonds, func(b bond) bool {
			return math.Abs(apart(first+slots[b.atoms[0]], first+slots[b.atoms[1]])/b.length-1) > 0.25
		})
	}
	for first := 0; first < len(a.source); {
		var best *template
		var slots []int
		length, tied := 0, false
		for _, t := range a.templates {
			for k, own := range [][]int{identity(len(t.atoms)), t.site} {
				if n := []int{len(t.atoms), len(t.Model.Sites)}[k]; n >= length && fits(t, first, own, n) {
					best, slots, length, tied = t, own, n, n == length && (tied || !slices.Equal(best.elements, t.elements))
				}
			}
		}
		if best == nil || tied {
			return all, false
		}
		for i, s := range slots {
			all.index, all.kinds, all.x = append(all.index, first+s), append(all.kinds, best.elements[i]), append(all.x, a.source[first+s].Position)
		}
		first += length
	}
	return all, true
}
