package crystal

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Molecules returns the molecules on a crystal's sites, with the bonds that covalent radii give them.
func Molecules(system physics.System) (all Fragments) {
	table, rule := system.Table(), covalent()
	frame := table.Frame(system.Sites)
	for i := range table.Of {
		var f Fragment
		var elements []string
		var positions []geom.Vec
		for a, x := range table.Positions(frame, i) {
			if site := table.Shape(i).Sites[a]; site.Mass > 0 {
				elements, positions = append(elements, canonical(site.Element)), append(positions, x)
				f.Atoms = append(f.Atoms, Atom{Name: site.Name, Element: canonical(site.Element), Position: x})
			}
		}
		f.Neighbours = rule.within(elements, positions)
		all = append(all, f)
	}
	return all
}

// CheckIsomers reports two crystals that hold different stereoisomers, or the same ones in other proportions, in words that follow
// "they have". Polymorphs may differ by the mirror image of a whole molecule, a turn about a single bond, a ring flip or an inverted amine.
// They may not differ in the side of a double bond, or in only some of their stereocentres.
func CheckIsomers(first, second Fragments) error {
	var kinds []stereoisomer
	var counts [][2]int
	for side, molecules := range []Fragments{first, second} {
		for _, f := range molecules {
			own := newStereoisomer(f)
			k := slices.IndexFunc(kinds, func(known stereoisomer) bool { return own.matches(known, true, true) })
			if k < 0 {
				k, kinds, counts = len(kinds), append(kinds, own), append(counts, [2]int{})
			}
			counts[k][side]++
		}
	}
	for k, own := range kinds {
		for _, other := range kinds[k+1:] {
			if counts[k][0]*len(second) == counts[k][1]*len(first) || !own.matches(other, false, false) {
				continue
			}
			if !own.matches(other, true, false) {
				return fmt.Errorf("different stereoisomers of %s (cis and trans at a double bond)", own.Formula())
			}
			return fmt.Errorf("different stereoisomers of %s (diastereomers, or cis and trans on a ring)", own.Formula())
		}
	}
	return nil
}

// stereoisomer is a molecule with the arrangements of its atoms that cannot change without breaking a bond.
type stereoisomer struct {
	Fragment
	classes []int
	// order lists the atoms to match, each after a neighbour. It leaves out those that cannot be told from their siblings, such as a methyl group's hydrogens.
	order []int
	// Each centre is an atom and three of its neighbours. Each double bond is its two atoms between a neighbour of either.
	centres, doubleBonds [][4]int
}

// longestDoubleBond, in nm, lies between the double bonds and the conjugated single bonds of each pair of elements.
var longestDoubleBond = map[[2]string]float64{{"C", "C"}: 0.138, {"C", "N"}: 0.131, {"N", "N"}: 0.129}

func newStereoisomer(f Fragment) stereoisomer {
	elements := make([]string, len(f.Atoms))
	for i, atom := range f.Atoms {
		elements[i] = atom.Element
	}
	s := stereoisomer{Fragment: f, classes: topology.Classes(elements, f.Neighbours)}
	twin := func(i int) bool {
		return len(f.Neighbours[i]) == 1 && slices.ContainsFunc(f.Neighbours[f.Neighbours[i][0]], func(j int) bool { return j != i && s.classes[j] == s.classes[i] })
	}
	for first := range f.Atoms {
		if slices.Contains(s.order, first) || twin(first) {
			continue
		}
		next := len(s.order)
		for s.order = append(s.order, first); next < len(s.order); next++ {
			for _, j := range f.Neighbours[s.order[next]] {
				if !twin(j) && !slices.Contains(s.order, j) {
					s.order = append(s.order, j)
				}
			}
		}
	}
	other := func(of, but int) int {
		return f.Neighbours[of][slices.IndexFunc(f.Neighbours[of], func(k int) bool { return k != but })]
	}
	for i, around := range f.Neighbours {
		if slices.ContainsFunc(around, twin) {
			continue
		}
		// An amine inverts, and so does its salt by passing its proton on. A phosphine or a sulfoxide does not.
		amine := elements[i] == "N" && slices.ContainsFunc(around, func(j int) bool { return elements[j] == "H" })
		if len(around) == 4 && !amine || len(around) == 3 && slices.Contains([]string{"P", "S", "As", "Se"}, elements[i]) {
			s.centres = append(s.centres, [4]int{i, around[0], around[1], around[2]})
		}
		for _, j := range around {
			if i < j && s.double(i, j) && !slices.ContainsFunc(f.Neighbours[j], twin) {
				s.doubleBonds = append(s.doubleBonds, [4]int{other(i, j), i, j, other(j, i)})
			}
		}
	}
	return s
}

// double reports a short bond between trigonal carbons or two-coordinate nitrogens. That of an amide or an enamine is not one.
func (s stereoisomer) double(i, j int) bool {
	a, b := s.Atoms[i], s.Atoms[j]
	trigonal := func(k int) bool { return len(s.Neighbours[k]) == map[string]int{"C": 3, "N": 2}[s.Atoms[k].Element] }
	return trigonal(i) && trigonal(j) && a.Position.Sub(b.Position).Norm() < longestDoubleBond[[2]string{min(a.Element, b.Element), max(a.Element, b.Element)}]
}

// hand returns the sign of the volume that three neighbours span about a centre, or 0 if they are nearly flat.
func (s stereoisomer) hand(atoms [4]int) float64 { return clearSign(s.volume(atoms)) }

// volume is that of the unit vectors from a centre to three neighbours.
func (s stereoisomer) volume(atoms [4]int) float64 {
	arm := func(k int) geom.Vec { return s.Atoms[atoms[k]].Position.Sub(s.Atoms[atoms[0]].Position) }
	return arm(1).Dot(arm(2).Cross(arm(3))) / (arm(1).Norm() * arm(2).Norm() * arm(3).Norm())
}

// side returns 1 if four atoms are cis about a double bond, −1 if they are trans, and 0 if there is no telling.
func (s stereoisomer) side(atoms [4]int) float64 {
	bond := func(k int) geom.Vec { return s.Atoms[atoms[k+1]].Position.Sub(s.Atoms[atoms[k]].Position) }
	before, after := bond(0).Cross(bond(1)), bond(1).Cross(bond(2))
	const straight = 0.3 // the sine of an angle at which an atom has no side, as in an azide
	if !s.double(atoms[1], atoms[2]) || min(before.Norm()/bond(0).Norm(), after.Norm()/bond(2).Norm()) < straight*bond(1).Norm() {
		return 0
	}
	return clearSign(before.Dot(after) / (before.Norm() * after.Norm()))
}

func clearSign(x float64) float64 {
	if !(math.Abs(x) > 0.25) {
		return 0
	}
	return math.Copysign(1, x)
}

// matches reports whether some pairing of the atoms keeps the bonds and, if asked, the double bonds' sides and the hands of all centres or of none.
func (s stereoisomer) matches(other stereoisomer, sides, hands bool) bool {
	return s.pairing(other, sides, hands, 1, nil) != nil || hands && s.pairing(other, sides, hands, -1, nil) != nil
}

// pairing returns the partner of each atom in such a pairing, or nil. With a mirror of −1 every hand must change.
// The first atoms in the order go to those that are pinned. An atom that is not paired has −1.
func (s stereoisomer) pairing(other stereoisomer, sides, hands bool, mirror float64, pinned []int) []int {
	if len(s.order) != len(other.order) || s.Formula() != other.Formula() {
		return nil
	}
	image, taken := slices.Repeat([]int{-1}, len(s.Atoms)), make([]bool, len(s.Atoms))
	// clash looks at the groups of four that the pairing of one more atom completes.
	clash := func(groups [][4]int, atom int, measure func(stereoisomer, [4]int) float64, mirror float64) bool {
		return slices.ContainsFunc(groups, func(g [4]int) bool {
			mapped := [4]int{image[g[0]], image[g[1]], image[g[2]], image[g[3]]}
			return slices.Contains(g[:], atom) && !slices.Contains(mapped[:], -1) && mirror*measure(s, g)*measure(other, mapped) < 0
		})
	}
	steps := 1_000_000 // a molecule so symmetric that they run out is not refused
	var extend func(done int) bool
	extend = func(done int) bool {
		if steps--; done == len(s.order) || steps < 0 {
			return true
		}
		i := s.order[done]
		partners := other.order
		if done < len(pinned) {
			partners = pinned[done : done+1]
		}
		for _, j := range partners {
			if taken[j] || s.classes[i] != other.classes[j] || s.Atoms[i].Element != other.Atoms[j].Element || len(s.Neighbours[i]) != len(other.Neighbours[j]) ||
				slices.ContainsFunc(s.Neighbours[i], func(k int) bool { return image[k] >= 0 && !slices.Contains(other.Neighbours[j], image[k]) }) {
				continue
			}
			image[i], taken[j] = j, true
			if !(sides && clash(s.doubleBonds, i, stereoisomer.side, 1)) && !(hands && clash(s.centres, i, stereoisomer.hand, mirror)) && extend(done+1) {
				return true
			}
			image[i], taken[j] = -1, false
		}
		return false
	}
	if !extend(0) {
		return nil
	}
	return image
}
