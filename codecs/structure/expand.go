package structure

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure/internal/spacegroup"
)

// mergeDistance, in nm, is how close two images of a special position come when it is typed to three digits.
const mergeDistance = 0.012

// expansion is the cell that one setting of a space group makes of the listed atoms.
type expansion struct {
	sites           []site
	what, setting   string // the claim that it follows, and the name of the setting
	line            int
	flaw, ambiguity string // why it is no crystal; why it may not be the one that was meant
	slight          bool   // few atoms show the flaw
}

func (l *listing) image(s site, op spacegroup.Operation) site {
	s.Position = l.Cell.Cartesian(op.Apply(l.Cell.Fractional(s.Position)))
	return s
}

// expand makes the images of the listed atoms, and keeps one of those that coincide.
func (l *listing) expand(group spacegroup.Group) expansion {
	e, operations := expansion{setting: group.Name}, group.Operations
	switch {
	case len(operations) == 1:
		e.sites = l.sites
		return e
	case len(l.sites)*len(operations) > MaxAtoms:
		e.flaw = fmt.Sprintf("would make %d images of %d atoms, more than the limit of %d atoms", len(operations), len(l.sites), MaxAtoms)
		return e
	case l.listsWholeCell(operations):
		operations = operations[:1]
	}
	set := newSiteSet(l.Cell, nil)
	for k, op := range operations {
		for _, s := range l.sites {
			if s = l.image(s, op); !set.repeats(s) {
				s.image = k
				set.insert(s)
			}
		}
	}
	e.sites = set.sites
	clashes := 0
	for i := 0; i < len(e.sites) && 20*clashes < len(e.sites); i++ {
		n, found := set.clash(i, func(a, b site) bool { return a.image != b.image && !a.partial() && !b.partial() })
		if found && clashes == 0 {
			e.flaw = fmt.Sprintf("would put an image of atom %s %.3f nm from %s", e.sites[n.index].Name, n.distance, e.sites[i].Name)
		}
		if found {
			clashes++
		}
	}
	e.slight = 20*clashes < len(e.sites)
	return e
}

// repeats reports whether an image is one that the set has already. Components of disorder may share a position, and each keeps its site.
func (set *siteSet) repeats(s site) bool {
	return slices.ContainsFunc(set.near(s.Position, mergeDistance, -1), func(n neighbour) bool {
		other := set.sites[n.index]
		return other.Element == s.Element && (!s.partial() || !other.partial() || s.source == other.source && !s.negativeGroup())
	})
}

// listsWholeCell reports whether every image is listed already, if only roughly, as after a relaxation.
func (l *listing) listsWholeCell(operations spacegroup.Operations) bool {
	set := newSiteSet(l.Cell, l.sites)
	return !slices.ContainsFunc(operations, func(op spacegroup.Operation) bool {
		return slices.ContainsFunc(l.sites, func(s site) bool { return !set.holds(l.image(s, op), overlap) })
	})
}

func (l *listing) sameSites(a, b []site) bool {
	if len(a) != len(b) {
		return false
	}
	set := newSiteSet(l.Cell, a)
	return !slices.ContainsFunc(b, func(s site) bool { return !set.holds(s, mergeDistance) })
}

// imagesTouch reports whether atoms of different images are closer than those of different molecules come.
func (l *listing) imagesTouch(sites []site) bool {
	const heavyContact, hydrogenContact = 0.23, 0.14 // nm
	set := newSiteSet(l.Cell, sites)
	for i, a := range sites {
		for _, n := range set.around(i, heavyContact) {
			if b := sites[n.index]; a.image != b.image && a.hydrogen() == b.hydrogen() && (!a.hydrogen() || n.distance < hydrogenContact) {
				return true
			}
		}
	}
	return false
}
