package crystal

import (
	"errors"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Hands reports whether the first molecule is chiral, so that no change of conformation makes it its mirror image, and whether that image is among the others.
func (all Fragments) Hands() (chiral, both bool) {
	first := newStereoisomer(all[0])
	chiral = first.pairing(first, true, true, -1, nil) == nil
	return chiral, chiral && slices.ContainsFunc(all[1:], func(f Fragment) bool { return first.pairing(newStereoisomer(f), true, true, -1, nil) != nil })
}

// Labellings describes all that a molecule with labelled atoms can become by turning about single bonds, flipping rings and inverting amines.
// Every tetrahedral atom keeps its hand, even that of a methyl group, and every double bond its sides.
type Labellings struct {
	// Count is how many ways of labelling one and the same configuration that covers. It is 18 for ethane.
	Count float64
	// Generators are relabellings that give all of those. Mirror is one that does so for the mirror image; it is nil if the molecule is chiral.
	Generators [][]int
	Mirror     []int

	s stereoisomer
}

// Labellings counts them atom by atom: how many places each can go to while those before it stay (Sims's chain of stabilisers).
func (f Fragment) Labellings() (Labellings, error) {
	const pyramidal = 0.45
	s := newStereoisomer(f)
	s.doubleBonds = slices.DeleteFunc(s.doubleBonds, func(bond [4]int) bool { return topology.InRing(f.Neighbours, bond[1], bond[2]) || s.side(bond) == 0 })
	s.centres, s.order = nil, []int{0}
	for next := 0; next < len(s.order); next++ {
		i := s.order[next]
		around := f.Neighbours[i]
		for _, j := range around {
			if !slices.Contains(s.order, j) {
				s.order = append(s.order, j)
			}
		}
		if len(around) > 4 {
			return Labellings{}, errors.New("an atom has more than four bonds")
		} else if len(around) < 3 {
			continue
		}
		if centre := [4]int{i, around[0], around[1], around[2]}; len(around) == 4 || f.Atoms[i].Element != "N" && math.Abs(s.volume(centre)) > pyramidal {
			s.centres = append(s.centres, centre)
		}
	}
	if len(s.order) < len(f.Atoms) {
		return Labellings{}, errors.New("its atoms are not all within bonding distance")
	}
	l := Labellings{Count: 1, s: s}
	for k, i := range s.order {
		places := 1.0
		for _, j := range s.order[k+1:] {
			if s.classes[i] != s.classes[j] {
				continue
			}
			if image := s.pairing(s, true, true, 1, append(slices.Clone(s.order[:k]), j)); slices.Contains(image, -1) {
				return Labellings{}, errors.New("it has too many equivalent atoms to count their orders")
			} else if image != nil {
				places, l.Generators = places+1, append(l.Generators, image)
			}
		}
		l.Count *= places
	}
	if image := s.pairing(s, true, true, -1, nil); !slices.Contains(image, -1) {
		l.Mirror = image
	}
	return l, nil
}

// Keeps reports whether the atoms, at other positions, have the same hands and sides.
func (l Labellings) Keeps(x []geom.Vec) bool {
	for _, c := range l.s.centres {
		if x[c[1]].Sub(x[c[0]]).Dot(x[c[2]].Sub(x[c[0]]).Cross(x[c[3]].Sub(x[c[0]])))*l.s.volume(c) < 0 {
			return false
		}
	}
	for _, b := range l.s.doubleBonds {
		axis := x[b[2]].Sub(x[b[1]])
		if x[b[1]].Sub(x[b[0]]).Cross(axis).Dot(axis.Cross(x[b[3]].Sub(x[b[2]])))*l.s.side(b) < 0 {
			return false
		}
	}
	return true
}
