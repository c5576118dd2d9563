package structure

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/warning"
)

func (set *siteSet) hydrogensOn(i int) []neighbour {
	return slices.DeleteFunc(set.around(i, hydrogenBond), func(n neighbour) bool { return !set.sites[n.index].hydrogen() })
}

// orderMethyls keeps three of six hydrogens on a carbon or nitrogen: the most occupied or else the first, and the two that go with it.
// It needs no occupancies, and leaves hydrogens that have disorder groups to those.
func (l *listing) orderMethyls() {
	set, dropped, first := newSiteSet(l.Cell, l.sites), map[int]bool{}, -1
	for i, s := range l.sites {
		if s.Element != "C" && s.Element != "N" || s.partial() {
			continue
		}
		six := set.hydrogensOn(i)
		if len(six) != 6 || slices.ContainsFunc(six, func(n neighbour) bool {
			h := l.sites[n.index]
			return h.partial() && h.grouped() && !h.negativeGroup()
		}) {
			continue
		}
		slices.SortFunc(six, func(a, b neighbour) int {
			return cmp.Or(cmp.Compare(l.sites[b.index].occupancy, l.sites[a.index].occupancy), a.index-b.index)
		})
		angle := func(j, k int) float64 { return math.Acos(six[j].way.Unit().Dot(six[k].way.Unit())) * 180 / math.Pi }
		widest, partners := 0.0, [2]int{}
		for j := 1; j < 6; j++ {
			for k := 1; k < j; k++ {
				if least := min(angle(0, j), angle(0, k), angle(j, k)); least > widest {
					widest, partners = least, [2]int{j, k}
				}
			}
		}
		if widest < 95 { // not two tetrahedral sets
			continue
		}
		for j, n := range six {
			if l.sites[n.index].occupancy = 1; j != 0 && j != partners[0] && j != partners[1] {
				dropped[n.index] = true
			}
		}
		if first < 0 {
			first = i
		}
	}
	if s := l.sites; first >= 0 {
		l.warnOf(warning.Disorder, s[first].line, "the hydrogens on %s are disordered over six positions: one arrangement is kept, and %d atoms of the cell are left out", s[first].Name, len(dropped))
		l.drop(func(i int) bool { return dropped[i] })
	}
}
