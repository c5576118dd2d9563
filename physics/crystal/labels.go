package crystal

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// distinctions numbers a force field's atoms so that only those share a number which have the same bonds and the same parameters.
// It returns nil if, rounding aside, the bonds alone tell as much; and the largest difference in charge between atoms that they do not tell apart.
func (t *template) distinctions() (classes []int, spread float64) {
	if t.Field == nil {
		return nil, 0
	}
	labels, distinct := make([]string, len(t.atoms)), false
	for i, a := range t.atoms {
		labels[i] = fmt.Sprintf("%s %.6f %.6g %.6g %.3f", t.elements[i], a.Charge, a.Sigma, a.Epsilon, a.Mass)
		for j, b := range t.atoms[:i] {
			if t.graph.classes[i] == t.graph.classes[j] {
				spread, distinct = max(spread, math.Abs(a.Charge-b.Charge)), distinct || !typed.alike(a, b)
			}
		}
	}
	if !distinct {
		return nil, spread
	}
	return topology.Classes(labels, t.graph.neighbours), spread
}

// byNames returns the order in which a molecule's atoms have the names of its species' atoms, or nil if that does not keep the bonds.
func (a *assembler) byNames(m *match) []int {
	order := make([]int, len(m.atoms))
	for i, atom := range m.atoms {
		order[i] = slices.IndexFunc(m.members, func(k int) bool { return strings.EqualFold(a.source[k].Name, atom.Name) })
		if order[i] < 0 || slices.Contains(order[:i], order[i]) {
			return nil
		}
	}
	return m.graph.ifSymmetry(order)
}

// byOrder returns the order in which the structure lists a molecule's atoms, or nil if that does not keep the bonds.
func byOrder(m *match) []int {
	order := identity(len(m.members))
	slices.SortFunc(order, func(i, j int) int { return m.members[i] - m.members[j] })
	return m.graph.ifSymmetry(order)
}

// ifSymmetry returns an order of the atoms if it keeps their elements and bonds, and else nil.
func (g *graph) ifSymmetry(order []int) []int {
	for i, image := range order {
		if g.elements[i] != g.elements[image] || slices.ContainsFunc(g.neighbours[i], func(j int) bool { return !slices.Contains(g.neighbours[image], order[j]) }) {
			return nil
		}
	}
	return order
}

// group sorts a species' molecules into mates. Where its force field tells apart atoms that the bonds do not, the
// structure's names, or else its order, say which is which. Other molecules are left to be paired by their energy.
func (s *shaper) group(t *template, molecules []*match) []*mates {
	sameElement := func(i, j int) bool { return t.elements[i] == t.elements[j] }
	classes, spread := t.distinctions()
	if classes == nil {
		return findMates(molecules, sameElement)
	}
	var labelled, others []*match
	for _, m := range molecules {
		order := s.byNames(m)
		if order == nil {
			order = byOrder(m)
		}
		if order == nil {
			others = append(others, m)
		} else {
			m.reorder(order)
			labelled = append(labelled, m)
		}
	}
	groups, cost := findMates(labelled, func(i, j int) bool { return classes[i] == classes[j] }), t.cost()
	for _, c := range groups {
		c.labelled = true
		if !slices.Contains(s.corrections, namesDecide) && !slices.Equal(pick(classes, t.graph.relabelling(c.mean(), cost)), classes) {
			s.correct(namesDecide)
		}
	}
	if others != nil && spread > suspect.charge {
		s.warnings = s.warnings.With(warning.New(warning.ForceField, "atoms of %s that the bonds make equivalent have charges up to %.2g e apart, and neither the names nor the "+
			"order of the structure's atoms say which is which; they are paired so that the molecule's own energy is least", t.Model.Name, spread))
	}
	return append(groups, findMates(others, sameElement)...)
}

// pairing returns the order of the atoms at x, which are those of some mates, in which they are the species' atoms.
func (a *assembler) pairing(t *template, c *mates, x []geom.Vec) []int {
	if c.labelled {
		return identity(len(x))
	}
	return a.graphOf(t).relabelling(x, t.cost())
}

// HasChoices reports whether the force field tells apart atoms, mirror images or molecules that have the same bonds.
// Only then can the names and the order of a structure's atoms matter.
func (s Assembler) HasChoices() bool {
	formulas := map[string]bool{}
	for _, species := range s.Species {
		if species.Field == nil {
			continue
		}
		if classes, _ := newTemplate(species).distinctions(); classes != nil || species.Field.Chiral() || formulas[Formula(species.Model)] {
			return true
		}
		formulas[Formula(species.Model)] = true
	}
	return false
}
