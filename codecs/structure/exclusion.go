package structure

import (
	"math"
	"slices"
)

// Limits of covalent bonds, in nm.
const (
	lightBond = 0.175 // between atoms of boron to fluorine
	heavyBond = 0.225 // to a heavier non-metal
	ringBond  = 0.125 // the shortest side of a ring of three
)

// narrowestAngles are the cosines of the smallest angle between two bonds of an atom outside a ring of three, by its period.
var narrowestAngles = [4]float64{2: math.Cos(82 * math.Pi / 180), 3: math.Cos(70 * math.Pi / 180)}

// crowd is the most sites within a bond of one that is partly occupied. It bounds the search.
const crowd = 64

// period is 1 for hydrogen, 2 for boron to fluorine, 3 for the heavier non-metals, and 0 for what makes no covalent bonds.
func (s site) period() int {
	switch s.Element {
	case "H", "D", "T":
		return 1
	case "B", "C", "N", "O", "F":
		if s.favoured || isHalogen(s.heavier) { // CL1, before the elements are settled
			return 3
		}
		return 2
	case "Si", "P", "S", "Cl", "As", "Se", "Br", "I":
		return 3
	}
	return 0
}

func bondLimit(a, b site) float64 {
	low, high := min(a.period(), b.period()), max(a.period(), b.period())
	switch {
	case low == 0 || high == 1:
		return 0
	case low == 1 && high == 2:
		return hydrogenBond
	case low == 1:
		return 0.145
	case high == 2:
		return lightBond
	}
	return heavyBond
}

// An arrangement is a choice among the sites of a cell.
type arrangement struct {
	*siteSet
	filled []bool
	bonds  map[int][]neighbour
}

// newArrangement fills the sites that are fully occupied.
func newArrangement(set *siteSet) *arrangement {
	a := &arrangement{set, make([]bool, len(set.sites)), map[int][]neighbour{}}
	for i, s := range set.sites {
		a.filled[i] = !s.partial()
	}
	return a
}

// bonded returns the sites within a bond's length of site i, filled or not.
func (a *arrangement) bonded(i int) []neighbour {
	found, known := a.bonds[i]
	if !known {
		for _, n := range a.around(i, heavyBond) {
			if n.distance < bondLimit(a.sites[i], a.sites[n.index]) && len(found) < crowd {
				found = append(found, n)
			}
		}
		a.bonds[i] = found
	}
	return found
}

func (a *arrangement) fill(sites []int, filled bool) {
	for _, i := range sites {
		a.filled[i] = filled
	}
}

// excluders returns the sites that cannot be filled together with site i, among those that count:
// they overlap it, or their bond to a common neighbour makes too narrow an angle with its own.
func (a *arrangement) excluders(i int, counts func(j int) bool) (found []int) {
	s, near := a.sites[i], a.around(i, hydrogenBond)
	for _, n := range near {
		if counts(n.index) && n.distance < closest(s, a.sites[n.index], len(near) > 1) {
			found = append(found, n.index)
		}
	}
	for _, centre := range a.bonded(i) {
		period := a.sites[centre.index].period()
		if period == 1 || !a.filled[centre.index] {
			continue
		}
		for _, n := range a.bonded(centre.index) {
			other := a.sites[n.index]
			ring := s.ringAtom() && other.ringAtom() && n.way.Add(centre.way).Norm() > ringBond
			if n.index != i && counts(n.index) && !ring && -n.way.Unit().Dot(centre.way.Unit()) > narrowestAngles[period] {
				found = append(found, n.index)
			}
		}
	}
	return found
}

func (s site) ringAtom() bool {
	return s.heavier == "" && slices.Contains([]string{"B", "C", "N", "O", "S"}, s.Element)
}

// overbonded reports whether a filled carbon, nitrogen or oxygen has more filled neighbours than it can bind.
func (a *arrangement) overbonded(i int) bool {
	bonds, hydrogens := 0, 0
	for _, n := range a.bonded(i) {
		if a.filled[n.index] {
			if bonds++; a.sites[n.index].hydrogen() {
				hydrogens++
			}
		}
	}
	switch s := a.sites[i]; {
	case s.period() != 2:
	case s.Element == "C" || s.Element == "N":
		return bonds > 4
	case s.Element == "O":
		return bonds > 3 || bonds == 3 && hydrogens < 3
	}
	return false
}

// fits reports whether the sites can be filled beside those that are.
func (a *arrangement) fits(sites []int) bool {
	a.fill(sites, true)
	defer a.fill(sites, false)
	filled := func(j int) bool { return a.filled[j] }
	for _, i := range sites {
		if a.excluders(i, filled) != nil || a.overbonded(i) ||
			slices.ContainsFunc(a.bonded(i), func(n neighbour) bool { return filled(n.index) && a.overbonded(n.index) }) {
			return false
		}
	}
	return true
}

// pinched reports whether a heavy site makes a narrow angle at a carbon or nitrogen with a filled one of partial occupancy.
// Strained rings have such angles too, so this only decides between sites that are known to hold alternatives.
func (a *arrangement) pinched(i int) bool {
	narrow := math.Cos(98 * math.Pi / 180)
	for _, centre := range a.bonded(i) {
		if a.sites[i].hydrogen() || a.sites[centre.index].period() != 2 || !a.filled[centre.index] {
			continue
		}
		for _, n := range a.bonded(centre.index) {
			if s := a.sites[n.index]; a.filled[n.index] && s.partial() && !s.hydrogen() && -n.way.Unit().Dot(centre.way.Unit()) > narrow {
				return true
			}
		}
	}
	return false
}

// stranded reports whether every atom that the sites could be bonded to is one of the dropped.
func (a *arrangement) stranded(sites []int, dropped []bool) bool {
	lost := false
	for _, i := range sites {
		for _, n := range a.bonded(i) {
			switch {
			case a.sites[n.index].hydrogen():
			case dropped[n.index]:
				lost = true
			case a.filled[n.index]:
				return false
			}
		}
	}
	return lost
}

// consistent reports whether the sites can be filled together, whatever others are.
func (a *arrangement) consistent(sites []int) bool {
	a.fill(sites, true)
	defer a.fill(sites, false)
	return !slices.ContainsFunc(sites, func(i int) bool {
		return a.excluders(i, func(j int) bool { return a.filled[j] && a.sites[j].partial() }) != nil
	})
}
