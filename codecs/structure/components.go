package structure

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// Differences of occupancy.
const (
	sameOccupancy    = 0.02 // within which sites are taken to have been refined together
	similarOccupancy = 0.15 // within which bonded sites of one disorder group are
)

// A component of disorder is partly occupied sites that are present together.
type component struct {
	site                   // its first
	images         [][]int // the sites of the cell, by the symmetry operation that made them
	occupancy      float64 // their mean
	taken          float64 // by itself and the components that it has displaced
	tied           bool    // it is one listed site, among alternatives that nothing tells apart
	hasAlternative bool    // another component can occupy its space
	light          int     // 1 if it is all hydrogens, which are chosen after the atoms that bear them
}

// grouped reports whether the file gives the site a disorder group, a PART or an alternate location.
func (s site) grouped() bool { return s.group != "" && s.group != "0" }

// negativeGroup is SHELX's mark for a component that is an alternative to its own images.
func (s site) negativeGroup() bool { return strings.HasPrefix(s.group, "-") }

func (s site) sameGroup(other site) bool {
	return s.grouped() == other.grouped() && (!s.grouped() || s.assembly == other.assembly && s.group == other.group)
}

// compareGroups orders groups as 1, 2, 10, and −1, −2.
func compareGroups(a, b site) int {
	x, y := strings.TrimPrefix(a.group, "-"), strings.TrimPrefix(b.group, "-")
	return cmp.Or(len(x)-len(y), cmp.Compare(x, y))
}

// components divides the partly occupied sites, the most occupied component first. A group's number alone does not make
// a component, since separate disordered groups reuse PART 1 and PART 2: the sites must also share an occupancy or a bond.
func (a *arrangement) components() []*component {
	type label struct {
		assembly, group string
		occupancy       float64
	}
	leaders, labelled := map[int]int{}, map[label]int{} // a forest over the listed sites
	root := func(source int) int {
		for leaders[source] != source {
			leaders[source] = leaders[leaders[source]]
			source = leaders[source]
		}
		return source
	}
	join := func(p, q int) { p, q = root(p), root(q); leaders[max(p, q)] = min(p, q) }
	for _, s := range a.sites {
		if s.partial() {
			leaders[s.source] = s.source
		}
	}
	for i, s := range a.sites {
		if !s.partial() {
			continue
		}
		tolerance := sameOccupancy
		if s.grouped() {
			key := label{s.assembly, s.group, math.Round(1e3 * s.occupancy)}
			if first, known := labelled[key]; known {
				join(first, s.source)
			}
			labelled[key], tolerance = s.source, similarOccupancy
		}
		for _, n := range a.bonded(i) {
			if b := a.sites[n.index]; b.partial() && b.sameGroup(s) && b.image == s.image && math.Abs(b.occupancy-s.occupancy) < tolerance {
				join(s.source, b.source)
			}
		}
	}
	var all []*component
	for _, sites := range a.divide(func(s site) int { return root(s.source) }, nil) {
		if c := a.newComponent(sites); c.major() || !slices.ContainsFunc(c.images, func(sites []int) bool { return !a.consistent(sites) }) {
			all = append(all, c)
			continue
		}
		// It holds alternatives of equal occupancy, so each listed site stands for itself.
		for _, sites := range a.divide(func(s site) int { return s.source }, sites) {
			c := a.newComponent(sites)
			c.tied = true
			all = append(all, c)
		}
	}
	slices.SortStableFunc(all, func(p, q *component) int {
		return cmp.Or(cmp.Compare(math.Round(1e4*q.occupancy), math.Round(1e4*p.occupancy)), compareGroups(p.site, q.site),
			p.light-q.light, p.source-q.source)
	})
	return all
}

// divide sorts some sites, or if there are none all the partly occupied, by a key.
func (a *arrangement) divide(key func(site) int, sites []int) (parts [][]int) {
	if sites == nil {
		for i, s := range a.sites {
			if s.partial() {
				sites = append(sites, i)
			}
		}
	}
	byKey := map[int][]int{}
	for _, i := range sites {
		k := key(a.sites[i])
		byKey[k] = append(byKey[k], i)
	}
	for _, k := range slices.Sorted(maps.Keys(byKey)) {
		parts = append(parts, byKey[k])
	}
	return parts
}

func (a *arrangement) newComponent(sites []int) *component {
	c := &component{site: a.sites[sites[0]], images: a.divide(func(s site) int { return s.image }, sites), light: 1}
	for _, i := range sites {
		if c.occupancy += a.sites[i].occupancy / float64(len(sites)); !a.sites[i].hydrogen() {
			c.light = 0
		}
	}
	c.taken = c.occupancy
	return c
}

// major reports whether the file itself says that the component is present more often than not.
func (c *component) major() bool { return c.grouped() && c.occupancy > 0.5+1e-4 }

// completes reports whether c is the alternative to a kept component, to judge by their labels and occupancies alone.
func (c *component) completes(kept *component) bool {
	const slack = 0.05
	sum := kept.taken + c.occupancy
	switch {
	case c.grouped() != kept.grouped() || sum > 1+slack:
		return false
	case !c.grouped():
		return sum > 1-sameOccupancy && kept.occupancy > c.occupancy+sameOccupancy
	}
	return c.assembly == kept.assembly && c.group != kept.group && (c.assembly != "" || sum > 1-slack || kept.hasAlternative)
}
