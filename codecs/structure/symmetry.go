package structure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure/internal/spacegroup"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// symmetry is all that a file says about its space group.
type symmetry struct {
	listed       spacegroup.Operations
	listedLine   int
	hall, number token
	names        []token
	origin       string // ":1" or ":2", if it is given apart from the name
}

// claim is one statement of the space group, with the settings that it may mean in this cell.
type claim struct {
	what   string
	line   int
	groups []spacegroup.Group
	flaw   string // why there are none
}

const listedOperations = "the listed symmetry operations"

func (c claim) agrees(other claim) bool {
	return slices.ContainsFunc(c.groups, func(g spacegroup.Group) bool {
		return slices.ContainsFunc(other.groups, func(h spacegroup.Group) bool { return g.Equivalent(h.Operations) })
	})
}

func (c claim) trivial() bool { return len(c.groups) == 1 && len(c.groups[0].Operations) == 1 }

func (l *listing) listedClaim() (claim, error) {
	listed := l.symmetry.listed
	if !listed.Fit(l.Cell) {
		return claim{}, l.misfit()
	}
	group, finite := spacegroup.Generate(listed...)
	if given := len(append(listed, spacegroup.Translation(geom.Vec{})).Distinct()); !finite {
		group = listed
		l.warn(l.symmetry.listedLine, "%s are not those of any space group", listedOperations)
	} else if given < len(group) {
		l.warn(l.symmetry.listedLine, "%s are only %d of the %d of a space group, so the rest are added", listedOperations, given, len(group))
	}
	return claim{what: listedOperations, line: l.symmetry.listedLine, groups: []spacegroup.Group{{Operations: group}}}, nil
}

func (l *listing) misfit() error {
	return l.errorAt(l.Line, "the symmetry operations do not fit this cell: one of them would change distances")
}

// namedClaim reads a name or a number. Hall symbols and Hermann-Mauguin names turn up under each other's tags.
func (l *listing) namedClaim(name token, hall bool) (c claim, known bool) {
	c = claim{what: "the space group " + excerpt(name.text), line: name.line, flaw: "does not fit the shape of this cell"}
	operations, isHall := spacegroup.Hall(name.text)
	switch {
	case isHall && (hall || !spacegroup.Known(name.text)):
		if operations.Fit(l.Cell) {
			c.groups = []spacegroup.Group{{Name: name.text, Operations: operations}}
		}
	case spacegroup.Known(name.text + l.symmetry.origin):
		c.groups = spacegroup.Find(name.text+l.symmetry.origin, l.Cell)
	case spacegroup.Known(name.text):
		c.groups = spacegroup.Find(name.text, l.Cell)
	default:
		c.flaw = "is not a name that is known"
		return c, false
	}
	return c, true
}

// claims returns the file's most exact statement, and then those that contradict it.
func (l *listing) claims() ([]claim, error) {
	var claims, unknown []claim
	named := false // a group other than P1
	for i, name := range append([]token{l.symmetry.hall}, l.symmetry.names...) {
		if name.absent() || slices.Contains([]string{"", "?", ".", "unknown", "none", "n/a"}, strings.ToLower(strings.TrimSpace(name.text))) {
			continue
		}
		if c, known := l.namedClaim(name, i == 0); known {
			claims, named = append(claims, c), named || !c.trivial()
		} else {
			unknown = append(unknown, c)
		}
	}
	// A number says less than a name, and a list of operations explains a name that is not known.
	explained := named || unknown != nil && len(l.symmetry.listed) > 1
	if c, known := l.namedClaim(l.symmetry.number, false); known && !explained {
		claims, explained = append(claims, c), true
	}
	slices.SortStableFunc(claims, func(a, b claim) int { return cmp.Compare(uint(len(a.groups)-1), uint(len(b.groups)-1)) })
	if !explained {
		claims = append(claims, unknown...)
	}
	if l.symmetry.listed != nil {
		c, err := l.listedClaim()
		if err != nil {
			return nil, err
		}
		claims = slices.Insert(claims, 0, c)
	}
	if len(claims) == 0 {
		return nil, nil
	}
	return append(claims[:1], slices.DeleteFunc(claims[1:], claims[0].agrees)...), nil
}

// applySymmetry makes the whole cell. Where the file contradicts itself, it takes the fullest cell in which no atoms overlap.
func (l *listing) applySymmetry() error {
	if l.Cell == (geom.Cell{}) {
		return nil
	}
	claims, err := l.claims()
	if err != nil || !slices.ContainsFunc(claims, func(c claim) bool { return !c.trivial() }) {
		return err
	}
	if !l.searchable() {
		return l.errorAt(l.Line, "the cell is too small, too large or too flat for its atoms; is it in the wrong unit?")
	}
	var cells []expansion
	best := expansion{}
	for _, c := range claims {
		e := l.expandClaim(c)
		if cells = append(cells, e); e.flaw == "" && len(e.sites) > len(best.sites) {
			best = e
		}
	}
	full := l.filling(l.sites) >= fullCell
	flawed := slices.IndexFunc(cells, func(e expansion) bool { return e.flaw != "" })
	switch first := cells[0]; {
	case first.flaw != "" && first.what == listedOperations && first.sites != nil && (!full || first.slight) && len(best.sites) <= len(l.sites):
		best = first // the overlap is disorder or a fault of the atoms, and gets its own message
	case flawed >= 0 && len(best.sites) <= len(l.sites) && (best.what != listedOperations || len(l.symmetry.listed) == 1):
		e := cells[flawed]
		if !full {
			return l.errorAt(e.line, "%s %s; check the group and its origin, list its operations, or save the whole cell as P 1", e.what, e.flaw)
		}
		l.warn(e.line, "%s %s, so the atoms are taken for the whole cell", e.what, e.flaw)
		return nil
	}
	for _, e := range cells {
		if e.what != best.what && (e.flaw != "" || !l.sameSites(e.sites, best.sites)) {
			l.warn(max(e.line, best.line), "%s and %s contradict each other; the cell is built from the former", best.what, e.what)
			break
		}
	}
	if best.ambiguity != "" {
		l.warn(best.line, "%s %s", best.what, best.ambiguity)
	}
	if best.what != listedOperations && len(best.sites) > len(l.sites) {
		l.Group = best.setting
	}
	l.sites = best.sites
	return nil
}

// expandClaim tries each setting that a claim may mean, and takes the one that is most like a crystal.
func (l *listing) expandClaim(c claim) expansion {
	const usual, densest = 0.9, 1.7 // fillings
	var valid []expansion
	failed := expansion{flaw: c.flaw}
	for _, g := range c.groups {
		if g.Unusual {
			continue
		}
		if e := l.expand(g); e.flaw == "" {
			valid = append(valid, e)
		} else if failed.setting == "" {
			failed = e
		}
	}
	if valid == nil {
		failed.what, failed.line = c.what, c.line
		return failed
	}
	oddness := func(e expansion) float64 {
		filling := l.filling(e.sites)
		if len(e.sites) <= len(l.sites) && filling >= fullCell {
			return 0
		}
		return max(filling/usual, usual/filling)
	}
	best := slices.MinFunc(valid, func(a, b expansion) int { return cmp.Compare(oddness(a), oddness(b)) })
	best.what, best.line = c.what, c.line
	axes := func(setting string) string { name, _, _ := strings.Cut(setting, ":"); return name }
	standard := axes(best.setting) == axes(c.groups[0].Name) // which is what a number alone means
	for _, e := range valid {
		if e.setting == best.setting || standard && axes(e.setting) != axes(best.setting) || oddness(best) == 0 || oddness(e) > max(densest/usual, 1.01*oddness(best)) {
			continue
		}
		if !l.sameSites(e.sites, best.sites) && (l.imagesTouch(best.sites) || !l.imagesTouch(e.sites)) {
			best.ambiguity = fmt.Sprintf("leaves the setting open: %s is taken, but %s is possible too", best.setting, e.setting)
		}
	}
	return best
}
