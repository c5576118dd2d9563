package crystal

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// What an atom is taken for, besides an element of the model.
const (
	unknown = ""  // its label says nothing, so geometry decides
	virtual = "-" // a massless site, which is left out
)

// bondStretch is how much longer than in the model a bond may be.
const bondStretch = 1.3

// virtualLabels are what simulation programs call massless sites.
var virtualLabels = []string{"M", "MW", "MW4", "OM", "EP", "EPW", "LP", "LPW", "VS", "DU", "DUM", "X", "XX"}

// template is a model prepared for recognising its copies among atoms.
type template struct {
	model    molecule.Model
	atoms    []molecule.Site
	elements []string
	order    []int                 // the atoms, each bonded to an earlier one
	bonds    map[[2]string]float64 // the longest bond between two elements
	longest  float64
}

// newTemplate takes the model's minimum spanning tree for its bonds, so united atoms need no table of radii.
func newTemplate(model molecule.Model) *template {
	t := &template{model: model, atoms: model.Atoms(), order: []int{0}, bonds: map[[2]string]float64{}}
	for _, atom := range t.atoms {
		t.elements = append(t.elements, canonical(atom.Element))
	}
	for len(t.order) < len(t.atoms) {
		from, to, length := 0, 0, math.Inf(1)
		for j := range t.atoms {
			if slices.Contains(t.order, j) {
				continue
			}
			for _, i := range t.order {
				if d := t.distance(i, j); d < length {
					from, to, length = i, j, d
				}
			}
		}
		t.order, t.longest = append(t.order, to), max(t.longest, length)
		for _, a := range []string{t.elements[from], unknown} {
			for _, b := range []string{t.elements[to], unknown} {
				bond := max(t.bonds[[2]string{a, b}], length)
				t.bonds[[2]string{a, b}], t.bonds[[2]string{b, a}] = bond, bond
			}
		}
	}
	return t
}

func (t *template) distance(i, j int) float64 {
	return t.atoms[i].Position.Sub(t.atoms[j].Position).Norm()
}

// canonical spells a symbol as the periodic table does, with hydrogen for its isotopes.
func canonical(symbol string) string {
	if symbol == "" {
		return unknown
	}
	symbol = strings.ToUpper(symbol[:1]) + strings.ToLower(symbol[1:])
	if symbol == "D" || symbol == "T" {
		return "H"
	}
	return symbol
}

// identify returns the atom's element, which need not be in the model if it was stated; or unknown, or virtual.
func (t *template) identify(atom Atom) string {
	if atom.Element != "" && !atom.Guessed {
		return canonical(atom.Element)
	}
	for _, site := range t.model.Sites {
		if strings.EqualFold(site.Name, atom.Name) {
			if site.Mass == 0 {
				return virtual
			}
			return canonical(site.Element)
		}
	}
	words := strings.FieldsFunc(strings.ToUpper(atom.Name), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) == 0 {
		return unknown
	}
	word := words[len(words)-1]
	if slices.Contains(virtualLabels, word) {
		return virtual
	}
	for _, prefix := range []string{word[:min(2, len(word))], word[:1]} {
		if symbol := canonical(prefix); slices.Contains(t.elements, symbol) {
			return symbol
		}
	}
	return unknown
}

// needs says which atoms make one molecule.
func (t *template) needs() string {
	names := make([]string, len(t.atoms))
	for i, atom := range t.atoms {
		names[i] = atom.Name
	}
	return fmt.Sprintf("the model %s needs %s in each molecule (atoms %s)", t.model.Name, formula(t.elements), strings.Join(names, ", "))
}

// formula counts elements in alphabetical order, as in H2O.
func formula(elements []string) string {
	counts := map[string]int{}
	for _, element := range elements {
		if element == unknown {
			element = "?"
		}
		counts[element]++
	}
	var text string
	for _, element := range slices.Sorted(maps.Keys(counts)) {
		text += element
		if counts[element] > 1 {
			text += fmt.Sprint(counts[element])
		}
	}
	return text
}

// placement is the model laid on some of a cluster's atoms.
type placement struct {
	members []int // for each atom of the model, its place in the cluster
	pose    geom.Pose
	squares float64 // sum of squared distances between model and atoms
	moved   float64 // the largest of those distances
}

// place tries every way to pair the model's atoms with the cluster's that keeps elements and,
// roughly, distances, and returns the closest fit. Among equal fits the first in the cluster's order wins.
func (t *template) place(elements []string, positions []geom.Vec) (best placement, found bool) {
	members, taken := make([]int, len(t.atoms)), make([]bool, len(positions))
	budget := 2000 * len(t.atoms) // a pile of atoms could be paired in endless ways
	var extend func(depth int)
	extend = func(depth int) {
		if depth == len(t.order) {
			budget -= 20
			if p := t.fit(members, positions); !found || p.squares < best.squares-1e-7 {
				best, found = p, true
			}
			return
		}
		atom := t.order[depth]
		for c, element := range elements {
			if taken[c] || budget <= 0 || element != unknown && element != t.elements[atom] {
				continue
			}
			if !slices.ContainsFunc(t.order[:depth], func(earlier int) bool {
				want := t.distance(atom, earlier)
				return math.Abs(positions[c].Sub(positions[members[earlier]]).Norm()-want) > 0.03+0.05*want
			}) {
				budget--
				members[atom], taken[c] = c, true
				extend(depth + 1)
				taken[c] = false
			}
		}
	}
	extend(0)
	return best, found
}

func (t *template) fit(members []int, positions []geom.Vec) placement {
	chosen := make([]geom.Vec, len(members))
	for i, c := range members {
		chosen[i] = positions[c]
	}
	p := placement{members: slices.Clone(members), pose: t.model.Fit(chosen)}
	for i, atom := range t.atoms {
		d := p.pose.Place(atom.Position).Sub(chosen[i]).Norm()
		p.squares, p.moved = p.squares+d*d, max(p.moved, d)
	}
	return p
}
