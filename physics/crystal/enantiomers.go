package crystal

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// orient deals with a force field that gives mirror images different energies. It reports whether the terms are to be mirrored with
// the molecule; then the mean of each group of mates has the hand for which they were written, and its mirrored members have the other.
func (s *shaper) orient(t *template, groups []*mates) (mirror bool) {
	if t.Field == nil || !t.Field.Chiral() {
		return false
	}
	mirrored := func(c *mates) bool {
		return slices.ContainsFunc(c.ways, func(way overlay) bool { return way.mirrored })
	}
	warn := func(format string) {
		s.warnings = s.warnings.With(warning.New(warning.ForceField, format, t.Model.Name))
	}
	switch held := t.Field.Configurations(); {
	case held != nil:
		for _, c := range groups {
			x := c.mean()
			asWritten, asImage := s.inversions(t, c, held, x), s.inversions(t, c, held, inverted(x))
			if asImage < asWritten {
				c.invert()
			}
			if min(asWritten, asImage) > 0 {
				warn("impropers of %s hold another stereoisomer than the crystal has, and so would their mirror image; the molecule is strained")
			}
		}
	case orientRacemate(t, groups):
		warn("torsions of %s have phases that suit one enantiomer, and the crystal has both; that of lower energy gets them as written, and the other their mirror image")
	default:
		if slices.ContainsFunc(groups, mirrored) {
			warn("torsions of %s have phases other than 0° and 180°, so the crystal's mirror images of one molecule have different energies")
		}
		return false
	}
	if slices.ContainsFunc(groups, mirrored) {
		s.notes = append(s.notes, "molecules of "+t.Model.Name+" that have the other hand than its topology get the mirror image of its terms")
		if s.Flexible || !s.AsGiven && slices.ContainsFunc(groups, func(c *mates) bool { return c.ways[0].mirrored }) {
			s.correct(termsMirrored)
		}
	}
	return true
}

// inversions counts the configurations that the atoms at x have the wrong way round, however they are paired.
func (a *assembler) inversions(t *template, c *mates, held []topology.Configuration, x []geom.Vec) (count int) {
	sites := t.sitesAt(pick(x, a.pairing(t, c, x)))
	for _, configuration := range held {
		if configuration.Inverted(sites) {
			count++
		}
	}
	return count
}

// orientRacemate reports whether both enantiomers are present. If so it gives all groups the one whose torsions have less energy.
func orientRacemate(t *template, groups []*mates) bool {
	own, image := t.stereocentres(groups[0].mean()), t.stereocentres(inverted(groups[0].mean()))
	if slices.Equal(own, image) {
		return false
	}
	var opposite []*mates
	both := false
	for _, c := range groups {
		if slices.Equal(t.stereocentres(c.mean()), image) {
			opposite = append(opposite, c)
		}
		both = both || opposite != nil || slices.ContainsFunc(c.ways, func(way overlay) bool { return way.mirrored })
	}
	if !both {
		return false
	}
	for _, c := range opposite {
		c.invert()
	}
	var excess float64
	forces := make([]geom.Vec, len(t.Model.Sites))
	for _, c := range groups {
		x := c.mean()
		excess += float64(len(c.molecules)) * (t.Field.Evaluate(t.sitesAt(x), forces).Torsion - t.Field.Evaluate(t.sitesAt(inverted(x)), forces).Torsion)
	}
	for k := 0; excess > 0 && k < len(groups); k++ {
		groups[k].invert()
	}
	return true
}

// stereocentres lists the atoms whose substituents all differ, each by its class and with the sign of its hand. Amines invert, and do not count.
func (t *template) stereocentres(x []geom.Vec) (centres []int) {
	classes := t.graph.classes
	for i, around := range t.graph.neighbours {
		around = slices.SortedFunc(slices.Values(around), func(j, k int) int { return classes[j] - classes[k] })
		pyramid := len(around) == 3 && (t.elements[i] == "S" || t.elements[i] == "P")
		if (len(around) == 4 || pyramid) && len(slices.Compact(pick(classes, around))) == len(around) {
			volume := x[around[0]].Sub(x[i]).Cross(x[around[1]].Sub(x[i])).Dot(x[around[2]].Sub(x[i]))
			centres = append(centres, int(math.Copysign(float64(classes[i]+1), volume)))
		}
	}
	slices.Sort(centres)
	return centres
}
