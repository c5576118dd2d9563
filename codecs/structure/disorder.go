package structure

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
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

// A choice is the major arrangement of a disordered cell.
type choice struct {
	*arrangement
	components []*component
	owner      map[int]*component // of each partly occupied site
	dropped    []bool
}

// chooseArrangement keeps the major component of each disordered group. It takes the components in order of
// occupancy, and each image of one in the order of the symmetry operations, and keeps those that fit.
func (l *listing) chooseArrangement() error {
	if (l.measured || slices.ContainsFunc(l.sites, site.partial)) && l.searchable() {
		l.orderMethyls()
	}
	if !slices.ContainsFunc(l.sites, site.partial) {
		return nil
	}
	cell := l.Cell
	if !l.searchable() { // the frame gets its cell elsewhere, or is refused for it later
		cell = geom.Box(100, 100, 100)
	}
	ch := choice{arrangement: newArrangement(newSiteSet(cell, l.sites)), owner: map[int]*component{}, dropped: make([]bool, len(l.sites))}
	for i, s := range l.sites {
		if s.partial() && (ch.overflowed || len(ch.around(i, heavyBond)) > crowd) {
			return l.errorAt(s.line, "atom %s has partial occupancy %.3g, and the sites are too crowded to be told apart; %s", s.Name, s.occupancy, makeOrdered)
		}
	}
	ch.components = ch.arrangement.components()
	for _, c := range ch.components {
		for _, i := range slices.Concat(c.images...) {
			ch.owner[i] = c
		}
	}
	ch.choose()
	if err := cmp.Or(l.checkWater(ch), l.checkComposition(ch)); err != nil {
		return err
	}
	l.report(ch)
	l.drop(func(i int) bool { return ch.dropped[i] })
	return nil
}

func (ch choice) choose() {
	const searched = 256  // keeps the search for a distant alternative linear
	var open []*component // kept, and with occupancy to spare
	for _, c := range ch.components {
		var winner *component
		if !c.major() && !ch.challenged(c) {
			if k := slices.IndexFunc(open[:min(len(open), searched)], c.completes); k >= 0 {
				winner = open[k]
			}
		}
		lost := 0
		for _, sites := range c.images {
			if c.major() || winner == nil && ch.admits(c, sites) {
				ch.fill(sites, true)
				continue
			}
			lost, c.hasAlternative = lost+1, true
			for _, i := range sites {
				ch.dropped[i] = true
			}
		}
		if lost < len(c.images) {
			open = append(open, c)
		} else if winner = cmp.Or(ch.displacer(c), winner); winner != nil {
			winner.taken, winner.hasAlternative = winner.taken+c.occupancy, true
			if k := slices.Index(open[:min(len(open), searched)], winner); k >= 0 && winner.taken > 1-sameOccupancy {
				open = slices.Delete(open, k, k+1)
			}
		}
	}
	for i := range ch.owner {
		if ch.dropped[i] {
			for _, j := range ch.rivals(i) {
				ch.owner[j].hasAlternative = true
			}
		}
	}
}

// admits reports whether one image of a component can be added.
func (ch choice) admits(c *component, sites []int) bool {
	whole := c.grouped() && len(sites) > 1
	return ch.fits(sites) && (whole || !ch.stranded(sites, ch.dropped)) && (!c.tied || !ch.pinched(sites[0]))
}

// challenged reports whether a component excludes another that is yet to be judged. It then has its alternative nearby.
func (ch choice) challenged(c *component) bool {
	return slices.ContainsFunc(c.images[0], func(i int) bool {
		return ch.excluders(i, func(j int) bool { return !ch.filled[j] && !ch.dropped[j] && ch.owner[j] != c }) != nil
	})
}

// rivals returns the kept sites of partial occupancy that exclude site i, or are bonded to the same atom.
func (ch choice) rivals(i int) []int {
	kept := func(j int) bool { return ch.filled[j] && ch.owner[j] != nil }
	found := ch.excluders(i, kept)
	for _, centre := range ch.bonded(i) {
		for _, n := range ch.bonded(centre.index) {
			if kept(n.index) {
				found = append(found, n.index)
			}
		}
	}
	return found
}

// displacer returns the kept component that has taken the place of a dropped one, if one is near.
func (ch choice) displacer(c *component) *component {
	for _, i := range c.images[0] {
		for _, j := range ch.rivals(i) {
			if other := ch.owner[j]; other.taken+c.occupancy < 1+sameOccupancy {
				return other
			}
		}
	}
	return nil
}

// checkWater refuses water whose hydrogens have neither groups nor a major position.
// The choices along its hydrogen bonds depend on each other, and each gives another crystal.
func (l *listing) checkWater(ch choice) error {
	for i, s := range l.sites {
		if !ch.dropped[i] || !s.hydrogen() || s.grouped() {
			continue
		}
		tied := slices.ContainsFunc(ch.rivals(i), func(j int) bool { return math.Abs(l.sites[j].occupancy-s.occupancy) < 1e-3 })
		for _, n := range ch.bonded(i) {
			o := l.sites[n.index]
			if tied && o.Element == "O" && !o.partial() && !slices.ContainsFunc(ch.bonded(n.index), func(m neighbour) bool { return !l.sites[m.index].hydrogen() }) {
				return l.errorAt(s.line, "atom %s has partial occupancy %.3g, as have its alternatives, so the water %s has no major arrangement; %s", s.Name, s.occupancy, o.Name, makeOrdered)
			}
		}
	}
	return nil
}

// checkComposition refuses an arrangement that is not the same atoms in other places, as that of a solid solution is not.
// It may have more hydrogens than the mean, since minor components are often refined without theirs.
func (l *listing) checkComposition(ch choice) error {
	copies, mean, kept := map[int]float64{}, map[string]float64{}, map[string]float64{} // counts are per listed site
	for i := range ch.owner {
		copies[l.sites[i].source]++
	}
	for i, s := range l.sites {
		if c := ch.owner[i]; c != nil && c.hasAlternative {
			if mean[s.Element] += s.occupancy / copies[s.source]; ch.filled[i] {
				kept[s.Element] += 1 / copies[s.source]
			}
		}
	}
	for i, s := range l.sites {
		excess := kept[s.Element] - mean[s.Element]
		if c := ch.owner[i]; c != nil && c.hasAlternative && math.Abs(excess) > 0.25+0.05*kept[s.Element] && (excess < 0 || !s.hydrogen()) {
			return l.errorAt(s.line, "atom %s has partial occupancy %.3g, and the major arrangement lacks the crystal's composition: it has %.3g %s on the disordered sites, which hold %.3g on average; %s",
				s.Name, s.occupancy, kept[s.Element], s.Element, mean[s.Element], makeOrdered)
		}
	}
	return nil
}

// report warns of what was chosen, and of partly occupied sites that needed no choice.
func (l *listing) report(ch choice) {
	var groups []site
	var chosen, halved, alone *site
	kept, left := map[int]bool{}, map[int]bool{} // by listed site
	keptIn, leftIn := map[[2]string]bool{}, map[[2]string]bool{}
	for i := range l.sites {
		s, c := &l.sites[i], ch.owner[i]
		switch group := [2]string{s.assembly, s.group}; {
		case c == nil:
		case ch.dropped[i]:
			left[s.source], leftIn[group] = true, true
		case !c.hasAlternative:
			alone = cmp.Or(alone, s)
		default:
			if kept[s.source], chosen = true, cmp.Or(chosen, s); s.grouped() && !keptIn[group] {
				groups, keptIn[group] = append(groups, *s), true
			}
		}
		if kept[s.source] && left[s.source] {
			halved = cmp.Or(halved, s)
		}
	}
	slices.SortFunc(groups, func(a, b site) int { return cmp.Or(cmp.Compare(a.assembly, b.assembly), compareGroups(a, b)) })
	var names []string
	for _, s := range groups {
		names = append(names, s.group)
		l.SplitGroups = l.SplitGroups || leftIn[[2]string{s.assembly, s.group}] && !s.negativeGroup()
	}
	for source := range kept {
		delete(left, source)
	}
	names = slices.Compact(names)
	if first := slices.IndexFunc(l.sites, func(s site) bool { return left[s.source] }); first >= 0 {
		which := ""
		if names != nil {
			which = " (group " + strings.Join(names[:min(len(names), 12)], ", ") + ")"
		}
		l.warnOf(warning.Disorder, cmp.Or(chosen, &l.sites[first]).line, "the structure is disordered: the most occupied arrangement%.60s is kept, and %d listed atoms are left out", which, len(left))
	}
	if halved != nil {
		l.warnOf(warning.Disorder, halved.line, "atom %s is disordered about a symmetry element: one of its equally occupied positions is kept, so the crystal has a lower symmetry than the file's", halved.Name)
	}
	if alone != nil {
		l.warnOf(warning.Disorder, alone.line, "atom %s has partial occupancy %.3g, but no sites exclude each other, so every listed atom is taken as present", alone.Name, alone.occupancy)
	}
}

func (l *listing) drop(dropped func(i int) bool) {
	kept := make([]site, 0, len(l.sites))
	for i, s := range l.sites {
		if !dropped(i) {
			kept = append(kept, s)
		}
	}
	l.sites = kept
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
