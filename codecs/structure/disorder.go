package structure

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/warning"
)

// fullOccupancy allows for rounding.
const fullOccupancy = 0.995

const makeOrdered = "a disordered structure must first be made into one ordered arrangement"

func (s site) partial() bool { return s.occupancy < fullOccupancy }

// occupancyOf reads a column in which many programs write 0 for "not known".
func occupancyOf(field string) float64 {
	if x, ok := number(field); ok && x != 0 {
		return min(x, 1)
	}
	return 1
}

// disorderGroup is one of the arrangements that exclude each other.
type disorderGroup struct {
	assembly, name string
	members        []int
	occupancy      float64 // their mean
}

// disorderGroups returns the groups in order. A negative one overlaps its own images, so it has no one arrangement.
func (l *listing) disorderGroups() []disorderGroup {
	members := map[[2]string][]int{}
	for i, s := range l.sites {
		if s.partial() && s.group != "" && s.group != "0" && !strings.HasPrefix(s.group, "-") {
			key := [2]string{s.assembly, s.group}
			members[key] = append(members[key], i)
		}
	}
	var groups []disorderGroup
	for key, members := range maps.All(members) {
		g := disorderGroup{key[0], key[1], members, 0}
		for _, i := range members {
			g.occupancy += l.sites[i].occupancy / float64(len(members))
		}
		groups = append(groups, g)
	}
	slices.SortFunc(groups, func(a, b disorderGroup) int {
		return cmp.Or(cmp.Compare(a.assembly, b.assembly), len(a.name)-len(b.name), cmp.Compare(a.name, b.name))
	})
	return groups
}

// chooseGroups keeps the most occupied group of each assembly. Groups with no assembly
// are alternatives in their order, until their occupancies add up to one.
func (l *listing) chooseGroups() error {
	var chosen []string
	dropped, line := map[int]bool{}, 0
	for groups := l.disorderGroups(); len(groups) > 0; {
		n, sum := 0, 0.0
		for ; n < len(groups) && groups[n].assembly == groups[0].assembly && (groups[0].assembly != "" || sum < 0.95); n++ {
			sum += groups[n].occupancy
		}
		rivals := groups[:n]
		if groups = groups[n:]; n == 1 {
			continue
		}
		best := slices.MaxFunc(rivals, func(a, b disorderGroup) int {
			return cmp.Compare(math.Round(1e4*a.occupancy), math.Round(1e4*b.occupancy))
		})
		if err := l.checkComposition(rivals, best); err != nil {
			return err
		}
		for _, g := range rivals {
			for _, i := range g.members {
				if l.sites[i].occupancy = 1; g.name != best.name {
					dropped[i] = true
				}
			}
		}
		chosen, line = append(chosen, best.name), cmp.Or(line, l.sites[best.members[0]].line)
	}
	if chosen != nil {
		l.warnOf(warning.Disorder, line, "the structure is disordered: the most occupied arrangement (group %.40s) is kept, and %d listed atoms are left out", strings.Join(chosen, ", "), len(dropped))
		l.drop(dropped)
	}
	return nil
}

// checkComposition refuses groups that are not the same atoms in other places.
func (l *listing) checkComposition(rivals []disorderGroup, best disorderGroup) error {
	mean, kept := map[string]float64{}, map[string]float64{}
	for _, g := range rivals {
		for _, i := range g.members {
			if mean[l.sites[i].Element] += l.sites[i].occupancy; g.name == best.name {
				kept[l.sites[i].Element]++
			}
		}
	}
	for _, g := range rivals {
		for _, i := range g.members {
			if s := l.sites[i]; math.Abs(mean[s.Element]-kept[s.Element]) > 0.25+0.05*kept[s.Element] {
				return l.errorAt(s.line, "atom %s has partial occupancy %.3g, and no one disorder group has the crystal's composition; %s", s.Name, s.occupancy, makeOrdered)
			}
		}
	}
	return nil
}

func (l *listing) drop(dropped map[int]bool) {
	kept := make([]site, 0, len(l.sites))
	for i, s := range l.sites {
		if !dropped[i] {
			kept = append(kept, s)
		}
	}
	l.sites = kept
}

// requireOrder refuses partly filled sites that cannot all be filled. If they can, their occupancies are taken for stale.
func (l *listing) requireOrder() error {
	searchable := (l.measured || slices.ContainsFunc(l.sites, site.partial)) && l.searchable()
	if searchable {
		l.orderMethyls()
	}
	first := slices.IndexFunc(l.sites, site.partial)
	if first < 0 {
		return nil
	}
	if searchable {
		set := newSiteSet(l.Cell, l.sites)
		for i, s := range l.sites {
			if !s.partial() {
				continue
			}
			if n, found := set.clash(i, func(_, b site) bool { return b.Element != "" }); found {
				return l.errorAt(s.line, "atom %s has partial occupancy %.3g and is %.3f nm from %s; %s", s.Name, s.occupancy, n.distance, l.sites[n.index].Name, makeOrdered)
			}
			for _, n := range slices.Clone(set.around(i, hydrogenBond)) {
				if s.hydrogen() && l.sites[n.index].Element == "O" && len(set.hydrogensOn(n.index)) > 3 {
					return l.errorAt(s.line, "atom %s has partial occupancy %.3g and is one of too many hydrogens on %s; %s", s.Name, s.occupancy, l.sites[n.index].Name, makeOrdered)
				}
			}
		}
	}
	s := l.sites[first]
	l.warnOf(warning.Disorder, s.line, "atom %s has partial occupancy %.3g, but no sites exclude each other, so every listed atom is taken as present", s.Name, s.occupancy)
	return nil
}

func (set *siteSet) hydrogensOn(i int) []neighbour {
	return slices.DeleteFunc(set.around(i, hydrogenBond), func(n neighbour) bool { return !set.sites[n.index].hydrogen() })
}

// orderMethyls keeps three of six hydrogens on a carbon or nitrogen: the most occupied or else the first, and the two that go with it.
func (l *listing) orderMethyls() {
	set, dropped, first := newSiteSet(l.Cell, l.sites), map[int]bool{}, -1
	for i, s := range l.sites {
		if s.Element != "C" && s.Element != "N" {
			continue
		}
		six := set.hydrogensOn(i)
		if len(six) != 6 {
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
		l.drop(dropped)
	}
}

// dropEmpty leaves out sites of occupancy 0. If all have it, it means "not known".
func (l *listing) dropEmpty() {
	empty := func(s site) bool { return s.occupancy == 0 }
	if !slices.ContainsFunc(l.sites, func(s site) bool { return !empty(s) }) {
		for i := range l.sites {
			l.sites[i].occupancy = 1
		}
	}
	if first := slices.IndexFunc(l.sites, empty); first >= 0 {
		s, listed := l.sites[first], len(l.sites)
		l.sites = slices.DeleteFunc(l.sites, empty)
		l.warnOf(warning.Disorder, s.line, "atom %s and %d more have occupancy 0, and are left out", s.Name, listed-len(l.sites)-1)
	}
}
