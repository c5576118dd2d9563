package topology

import (
	"fmt"
	"slices"
	"strings"
)

// Neighbours returns, for each atom, those that it is chemically bonded to, in ascending order. Bonds and constraints
// both count, unless they only hold an angle open, as that between the hydrogens of rigid water does.
// Virtual sites have no neighbours.
func (m Molecule) Neighbours() [][]int {
	lengths := m.lengths()
	linked := make([][]int, len(m.Atoms))
	for pair := range lengths {
		if i, j := pair[0], pair[1]; m.Atoms[i].Mass > 0 && m.Atoms[j].Mass > 0 {
			linked[i], linked[j] = append(linked[i], j), append(linked[j], i)
		}
	}
	neighbours := make([][]int, len(m.Atoms))
	for i := range linked {
		for _, j := range linked[i] {
			across := lengths[ordered([2]int{i, j})]
			// A ring of three has acute angles, so the side that faces an obtuse one is no bond.
			brace := slices.ContainsFunc(linked[i], func(k int) bool {
				a := lengths[ordered([2]int{i, k})]
				b, closed := lengths[ordered([2]int{j, k})]
				return closed && (a*b > 0 && across*across > a*a+b*b || m.Atoms[i].Element == "H" && m.Atoms[j].Element == "H")
			})
			if !brace {
				neighbours[i] = append(neighbours[i], j)
			}
		}
		slices.Sort(neighbours[i])
	}
	return neighbours
}

// lengths returns those of the bonds and constraints.
func (m Molecule) lengths() map[[2]int]float64 {
	lengths := map[[2]int]float64{}
	for _, b := range m.Bonds {
		lengths[ordered(b.Atoms)] = b.Length
	}
	for _, c := range m.Constraints {
		lengths[ordered(c.Atoms)] = c.Length
	}
	return lengths
}

// Rigid reports whether constraints leave the molecule no inner motion, as they do for a single atom.
func (m Molecule) Rigid() bool {
	atoms, pairs := len(m.Atoms)-len(m.VirtualSites), map[[2]int]bool{}
	for _, c := range m.Constraints {
		pairs[ordered(c.Atoms)] = true
	}
	return len(pairs) >= max(3*atoms-6, atoms-1)
}

// Flexible returns the terms under which every atom moves, or nil for a molecule that is [Molecule.Rigid].
// A constrained bond to hydrogen that has no force constant gets a usual one. Any other such constraint is an error.
func (m Molecule) Flexible() (*Terms, error) {
	if m.Rigid() {
		return nil, nil
	}
	for _, v := range m.VirtualSites {
		if len(v.Parents) == 1 {
			return nil, m.errorf("has the virtual site %s right on an atom, as only a rigid molecule can; give the atom its charge", m.Atoms[v.Site].Name)
		}
	}
	terms := m.Terms
	for _, c := range m.bareConstraints() {
		stiffness := m.standInStiffness(c)
		if stiffness == 0 {
			return nil, m.errorf("has a constraint between %s and no force constant for it, so it cannot be flexible; write the file "+
				"without constraints (in OpenMM constraints=None), or with those of bonds to hydrogen alone", m.pairName(c.Atoms))
		}
		terms.Bonds = slices.DeleteFunc(slices.Clone(terms.Bonds), func(b Bond) bool { return ordered(b.Atoms) == ordered(c.Atoms) })
		terms.Bonds = append(terms.Bonds, Bond{c.Atoms, c.Length, stiffness})
	}
	return &terms, nil
}

// bareConstraints returns those that have no bond term beside them.
func (m Molecule) bareConstraints() []Constraint {
	held := map[[2]int]bool{}
	for _, b := range m.Bonds {
		held[ordered(b.Atoms)] = held[ordered(b.Atoms)] || b.Stiffness > 0
	}
	return slices.DeleteFunc(slices.Clone(m.Constraints), func(c Constraint) bool { return held[ordered(c.Atoms)] })
}

// hydrogenStiffness, in kJ/mol/nm², gives a bond to hydrogen its usual stretching frequency:
// about 2,950 cm⁻¹ on carbon, 3,400 on nitrogen, 3,550 on oxygen, and 2,200 to 2,600 on the others.
var hydrogenStiffness = map[string]float64{"B": 2.0e5, "C": 2.9e5, "N": 3.9e5, "O": 4.2e5, "Si": 1.7e5, "P": 1.9e5, "S": 2.3e5}

// standInStiffness returns that of the harmonic bond which takes the place of a constraint, or zero if it is no bond to hydrogen.
func (m Molecule) standInStiffness(c Constraint) float64 {
	const longest = 0.155 // nm; a longer constraint spans an angle
	for k, i := range c.Atoms {
		if m.Atoms[i].Element == "H" && c.Length < longest {
			return hydrogenStiffness[m.Atoms[c.Atoms[1-k]].Element]
		}
	}
	return 0
}

// StandIns describes the force constants that [Molecule.Flexible] has to assume, or is empty.
func (m Molecule) StandIns() string {
	var kinds []string
	for _, c := range m.bareConstraints() {
		heavy := m.Atoms[c.Atoms[0]].Element
		if heavy == "H" {
			heavy = m.Atoms[c.Atoms[1]].Element
		}
		kinds = append(kinds, fmt.Sprintf("%s–H %.0f", heavy, m.standInStiffness(c)))
	}
	if kinds == nil {
		return ""
	}
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(kinds))), ", ") + " kJ/mol/nm²"
}

func (m Molecule) pairName(pair [2]int) string {
	return m.Atoms[pair[0]].Name + "–" + m.Atoms[pair[1]].Name
}

func (m Molecule) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s %s", m.Origin, m.Name, fmt.Sprintf(format, args...))
}

// Classes numbers the atoms so that two share a number if they have the same label, and so have their
// neighbours, and theirs, and so on. The numbers do not depend on the order of the atoms.
func Classes(labels []string, neighbours [][]int) []int {
	classes, keys := make([]int, len(labels)), slices.Clone(labels)
	for count := 0; ; {
		distinct := slices.Compact(slices.Sorted(slices.Values(keys)))
		for i, key := range keys {
			classes[i], _ = slices.BinarySearch(distinct, key)
		}
		if len(distinct) == count {
			return classes
		}
		count = len(distinct)
		for i := range keys {
			around := make([]int, len(neighbours[i]))
			for k, j := range neighbours[i] {
				around[k] = classes[j]
			}
			slices.Sort(around)
			keys[i] = fmt.Sprint(classes[i], around)
		}
	}
}
