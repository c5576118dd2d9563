package structure

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// binWidth is in nm. No real structure fills a bin, and a cap keeps the search linear in one that does.
const (
	binWidth = 0.2
	fullBin  = 32
)

// siteSet holds sites in the bins of a periodic grid. It can grow between searches, as symmetry adds images.
type siteSet struct {
	sites          []site
	cell           geom.Cell
	reciprocal     geom.Mat
	widths, counts geom.Vec
	bins           map[[3]int32][]binned
	overflowed     bool // a full bin has hidden a site from the searches
	found          []neighbour
}

type binned struct {
	index   int
	wrapped geom.Vec // fractional
}

// neighbour is an image of a site, and the way to it.
type neighbour struct {
	index    int
	way      geom.Vec
	distance float64
}

// searchable reports whether the cell is one that a crystal of these atoms could have. Others are refused later, with the reason.
func (l *listing) searchable() bool {
	lengths, _ := l.Cell.Parameters()
	if !(l.Cell.Volume() > max(1e-6*lengths[0]*lengths[1]*lengths[2], 2e-4*float64(len(l.sites))) && lengths.Norm() < 1e3) {
		return false
	}
	if min(lengths[0], lengths[1], lengths[2]) < binWidth/2 {
		return false
	}
	w := l.Cell.Reduced().Widths()
	return min(w[0], w[1], w[2]) >= binWidth/2
}

func newSiteSet(cell geom.Cell, sites []site) *siteSet {
	cell = cell.Reduced()
	set := &siteSet{cell: cell, reciprocal: cell.Reciprocal(), widths: cell.Widths(), bins: map[[3]int32][]binned{}}
	for a, width := range set.widths {
		set.counts[a] = max(1, math.Floor(width/binWidth))
	}
	for _, s := range sites {
		set.insert(s)
	}
	return set
}

func (set *siteSet) wrap(position geom.Vec) geom.Vec {
	f := set.reciprocal.Apply(position)
	for a := range f {
		if f[a] -= math.Floor(f[a]); !(f[a] < 1) {
			f[a] = 0
		}
	}
	return f
}

func (set *siteSet) insert(s site) {
	f := set.wrap(s.Position)
	bin := [3]int32{int32(f[0] * set.counts[0]), int32(f[1] * set.counts[1]), int32(f[2] * set.counts[2])}
	if held := set.bins[bin]; len(held) < fullBin {
		set.bins[bin] = append(held, binned{len(set.sites), f})
	} else {
		set.overflowed = true
	}
	set.sites = append(set.sites, s)
}

// near returns the images of sites within a radius, but for those of the site skipped. The next call overwrites them.
func (set *siteSet) near(position geom.Vec, radius float64, skipped int) []neighbour {
	f := set.wrap(position)
	var low, high geom.Vec
	for a, n := range set.counts {
		low[a], high[a] = math.Floor((f[a]-radius/set.widths[a])*n), math.Floor((f[a]+radius/set.widths[a])*n)
	}
	set.found = set.found[:0]
	for x := low[0]; x <= high[0]; x++ {
		for y := low[1]; y <= high[1]; y++ {
			for z := low[2]; z <= high[2]; z++ {
				var bin [3]int32
				var shift geom.Vec
				for a, k := range [3]float64{x, y, z} {
					shift[a] = math.Floor(k / set.counts[a])
					bin[a] = int32(k - shift[a]*set.counts[a])
				}
				for _, b := range set.bins[bin] {
					way := set.cell.Cartesian(b.wrapped.Add(shift).Sub(f))
					if d := way.Norm(); d < radius && b.index != skipped {
						set.found = append(set.found, neighbour{b.index, way, d})
					}
				}
			}
		}
	}
	return set.found
}

func (set *siteSet) around(i int, radius float64) []neighbour {
	return set.near(set.sites[i].Position, radius, i)
}

// holds reports whether an atom of the site's element is within a distance of it.
func (set *siteSet) holds(s site, distance float64) bool {
	for _, n := range set.near(s.Position, distance, -1) {
		if set.sites[n.index].Element == s.Element {
			return true
		}
	}
	return false
}

// Distances in nm.
const (
	overlap      = 0.06  // no atoms are closer, even as X-rays see them
	heavyOverlap = 0.095 // no atoms other than hydrogen are
	hydrogenPair = 0.11  // no hydrogens are, except in H₂
	splitSite    = 0.125 // partly filled sites of one element that are closer are alternatives, unless they are C or N
	hydrogenBond = 0.13  // longer than a covalent bond from hydrogen to C, N or O
)

// closest returns how near two sites can be if both are filled. A hydrogen that is not bound to something else may be half of H₂.
func closest(a, b site, bound bool) float64 {
	switch {
	case a.Element == "" || b.Element == "":
	case a.partial() && b.partial() && a.Element == b.Element && a.Element != "C" && a.Element != "N":
		return splitSite
	case a.hydrogen() && b.hydrogen() && bound:
		return hydrogenPair
	case !a.hydrogen() && !b.hydrogen():
		return heavyOverlap
	}
	return overlap
}

// clash returns a site that cannot be filled together with site i, among the pairs that count.
func (set *siteSet) clash(i int, counts func(a, b site) bool) (neighbour, bool) {
	a, near := set.sites[i], set.around(i, hydrogenBond)
	for _, n := range near {
		if b := set.sites[n.index]; n.distance < closest(a, b, len(near) > 1) && counts(a, b) {
			return n, true
		}
	}
	return neighbour{}, false
}
