package crystal

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// Distances in nm.
const (
	overlapDistance = 0.05  // no two atoms are closer, even as X-rays see them
	contactDistance = 0.1   // no two atoms of different molecules are closer
	virtualDistance = 0.075 // an unidentified spare atom this close to a real one is a virtual site
	misfitDistance  = 0.04  // a molecule with an atom this far from the model's has another shape
)

// bonding says which atoms are bonded.
type bonding struct {
	reach map[[2]string]float64 // by their elements; a pair that is missing never bonds
	// bridges allows a hydrogen two bonds. Otherwise it keeps its shortest, and a short hydrogen bond joins nothing.
	bridges bool
	largest int // atoms in a cluster
}

// bondingOf lets each bond of the templates stretch a little, so their ions and united atoms need no radii.
func bondingOf(templates []*template) bonding {
	rule := bonding{reach: map[[2]string]float64{}}
	for _, t := range templates {
		rule.largest = max(rule.largest, 4*len(t.Model.Sites))
		count := make([]int, len(t.atoms))
		for _, b := range t.bonds {
			for _, atom := range b.atoms {
				count[atom]++
				rule.bridges = rule.bridges || t.elements[atom] == "H" && count[atom] > 1
			}
			for _, p := range []string{t.elements[b.atoms[0]], unknown} {
				for _, q := range []string{t.elements[b.atoms[1]], unknown} {
					reach := max(rule.reach[[2]string{p, q}], min(1.3*b.length, b.length+0.05))
					rule.reach[[2]string{p, q}], rule.reach[[2]string{q, p}] = reach, reach
				}
			}
		}
	}
	return rule
}

// covalent is the bonding of atoms that no model describes.
func covalent() bonding {
	rule := bonding{reach: map[[2]string]float64{}, largest: 1000}
	for p, r := range covalentRadii {
		for q, s := range covalentRadii {
			rule.reach[[2]string{p, q}] = r + s + 0.04
		}
	}
	return rule
}

// partners returns those of an atom's neighbours that it would bond to.
func (b bonding) partners(kind string, kinds []string, near []neighbour) (partners []int) {
	shortest := math.Inf(1)
	for _, n := range near {
		if d := n.way.Norm(); d < b.reach[[2]string{kind, kinds[n.index]}] {
			if kind != "H" || b.bridges || kinds[n.index] == unknown {
				partners = append(partners, n.index)
			} else if d < shortest {
				partners, shortest = append(slices.DeleteFunc(partners, func(j int) bool { return kinds[j] != unknown }), n.index), d
			}
		}
	}
	return partners
}

// within returns the neighbours of each atom of a whole molecule.
func (b bonding) within(kinds []string, x []geom.Vec) [][]int {
	wanted, neighbours := make([][]int, len(x)), make([][]int, len(x))
	for i := range x {
		var near []neighbour
		for j := range x {
			if j != i {
				near = append(near, neighbour{j, x[j].Sub(x[i])})
			}
		}
		wanted[i] = b.partners(kinds[i], kinds, near)
	}
	bonded := func(i, j int) bool { return slices.Contains(wanted[i], j) && slices.Contains(wanted[j], i) }
	for i := range x {
		for _, j := range wanted[i] {
			// The diagonal of a small ring or cage is short too, but longer than both its sides.
			if bonded(i, j) && !slices.ContainsFunc(wanted[i], func(k int) bool {
				return bonded(j, k) && x[i].Sub(x[j]).Norm() > 1.15*max(x[i].Sub(x[k]).Norm(), x[j].Sub(x[k]).Norm())
			}) {
				neighbours[i] = append(neighbours[i], j)
			}
		}
	}
	return neighbours
}

// cluster is atoms that are bonded together, or all that are not known to be virtual.
type cluster struct {
	index []int // among the structure's atoms
	kinds []string
	x     []geom.Vec
}

const notFinite = "the atom's position is not a finite number below 10⁶ nm"

// identified returns the atoms that are not virtual.
func identified(atoms []Atom, templates []*template, expected []string) (all cluster, err error) {
	for i, atom := range atoms {
		if !(atom.Position.Norm() < 1e6) {
			return all, atomError(i, notFinite)
		}
		if kind := identify(atom, templates, expected); kind != virtual {
			all.index, all.kinds, all.x = append(all.index, i), append(all.kinds, kind), append(all.x, atom.Position)
		}
	}
	return all, nil
}

// split groups bonded atoms, and makes each group whole around its first.
func (all cluster) split(cell geom.Cell, rule bonding) ([]cluster, error) {
	if perAtom := cell.Volume() / float64(len(all.x)); perAtom < 1e-3 {
		return nil, fmt.Errorf("the cell leaves %.2g nm³ for each atom, where crystals have about 0.01; is it in the wrong unit?", perAtom)
	}
	radius, present := contactDistance, slices.Compact(slices.Sorted(slices.Values(all.kinds)))
	for pair, reach := range rule.reach {
		if slices.Contains(present, pair[0]) && slices.Contains(present, pair[1]) {
			radius = max(radius, reach)
		}
	}
	g := newGrid(cell, all.x, radius)
	owner := make([]int, len(all.x)) // counts from 1
	var clusters []cluster
	var near, beyond []neighbour
	for first, position := range all.x {
		if owner[first] != 0 {
			continue
		}
		members := []neighbour{{first, position}}
		owner[first] = len(clusters) + 1
		for k := 0; k < len(members); k++ {
			i := members[k].index
			near = g.around(i, near[:0])
			partners := rule.partners(all.kinds[i], all.kinds, near)
			for _, n := range near {
				j, d := n.index, n.way.Norm()
				if d < overlapDistance && all.kinds[i] != unknown && all.kinds[j] != unknown || d < contactDistance && owner[j] != 0 && owner[j] != owner[i] {
					return nil, &AtomError{all.index[max(i, j)], all.index[min(i, j)], fmt.Sprintf("atoms overlap: they are %.3f nm apart", d)}
				}
				if owner[j] != 0 || d >= rule.reach[[2]string{all.kinds[i], all.kinds[j]}] || !slices.Contains(partners, j) {
					continue
				}
				if all.kinds[j] == "H" {
					if beyond = g.around(j, beyond[:0]); !slices.Contains(rule.partners("H", all.kinds, beyond), i) {
						continue
					}
				}
				owner[j], members = owner[i], append(members, neighbour{j, members[k].way.Add(n.way)})
				if len(members) > rule.largest {
					return nil, atomError(all.index[first], "this atom is bonded to %d or more others, so molecules overlap or are not the model's", len(members)-1)
				}
			}
		}
		slices.SortFunc(members, func(p, q neighbour) int { return p.index - q.index })
		var c cluster
		for _, m := range members {
			c.index, c.kinds, c.x = append(c.index, all.index[m.index]), append(c.kinds, all.kinds[m.index]), append(c.x, m.way)
		}
		if clusters = append(clusters, c); len(clusters) > MaxMolecules {
			return nil, fmt.Errorf("there are more molecules than the limit of %d", MaxMolecules)
		}
	}
	return clusters, nil
}

// Fragment is a molecule or an ion that was found without a model.
type Fragment struct {
	// Atoms are whole, wherever the cell's boundary cuts them. Those of no known element have none.
	Atoms []Atom
	// Neighbours lists those that each atom is bonded to.
	Neighbours [][]int
}

// Formula counts the elements in alphabetical order, as in CH4N2O.
func (f Fragment) Formula() string {
	elements := make([]string, len(f.Atoms))
	for i, atom := range f.Atoms {
		elements[i] = atom.Element
	}
	return formula(elements)
}

// Fragments is what a cell holds.
type Fragments []Fragment

// String counts the fragments by their formulas, as in "4 × C7H6O5, 4 × H2O".
func (all Fragments) String() string {
	formulas := make([]string, len(all))
	for i, f := range all {
		formulas[i] = f.Formula()
	}
	return tally(formulas)
}

// Census finds the molecules among atoms by their covalent radii. Metals and noble gases bond to nothing.
func Census(cell geom.Cell, atoms []Atom) (Fragments, error) {
	if err := checkCell(cell); err != nil {
		return nil, err
	}
	all, err := identified(atoms, nil, slices.Collect(maps.Keys(covalentRadii)))
	if err != nil {
		return nil, err
	}
	rule := covalent()
	clusters, err := all.split(cell, rule)
	var fragments Fragments
	for _, c := range clusters {
		f := Fragment{Atoms: pick(atoms, c.index), Neighbours: rule.within(c.kinds, c.x)}
		for i := range f.Atoms {
			f.Atoms[i].Element, f.Atoms[i].Position = c.kinds[i], c.x[i]
		}
		fragments = append(fragments, f)
	}
	return fragments, err
}
