package forcefield

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels/md"
)

const (
	// skin is how far a list that is meant to last reaches past the cutoff, in nm.
	skin = 0.06
	// noSkin is how far any other does, for the sake of rounding.
	noSkin = 1e-4
	// cachedCandidates bounds the memory for candidates. Past it they are found anew for every list.
	cachedCandidates = 16 << 20
)

// pairList is a Verlet list of site pairs for all lanes. The order of the pairs never depends on the configuration.
//
// It has two levels. Candidates follow from the lattice, and hold while every site stays near its place in it.
// The list keeps those that some lane has within the cutoff and a skin. Where molecules have left the lattice, the
// candidates are the sites of those that are neighbours in some lane. So a list never costs more than 16 separate ones.
type pairList struct {
	rows  []md.PairRow
	pairs []md.Pair

	cutoff float64
	// These hold the coefficients by the two sites' kinds, between molecules and within one. Zero means no interaction.
	between, within [][][2]float32
	active          []bool // of each kind: whether it interacts with any

	margin     float64   // past the cutoff, for which the candidates hold
	candidates []md.Pair // of the first sites, row after row
	ends       []int     // of those rows
	neighbours []md.Pair
	marks      []int32
}

func newPairList(c *contents, cutoff float64, coefficients [][][2]float32) pairList {
	l := pairList{cutoff: cutoff, between: coefficients}
	for _, s := range c.species {
		for a := range s.Sites {
			between, within := coefficients[s.kind+a], make([][2]float32, len(coefficients))
			for b := 0; s.Flexible() && b < len(s.Sites); b++ {
				if s.ordinary[a][b] {
					within[s.kind+b] = between[s.kind+b]
				}
			}
			l.within = append(l.within, within)
			l.active = append(l.active, slices.ContainsFunc(between, func(c [2]float32) bool { return c != [2]float32{} }))
		}
	}
	return l
}

// relist makes the list from the sites as they are now, out to a margin past the cutoff. It finds the candidates anew if they are stale.
func (l *pairList) relist(n *neighbourhood, sites []float32, margin float64, stale bool) {
	if stale || margin != l.margin {
		l.margin, l.candidates, l.ends = margin, l.candidates[:0], l.ends[:0]
	}
	l.rows, l.pairs = l.rows[:0], l.pairs[:0]
	start, reach := 0, float32(l.cutoff+margin)
	addRows := func(i int, ends []int) {
		for a, end := range ends {
			if end > start {
				l.addRow(int32((n.first[i]+a)*md.SiteSize), l.candidates[start:end], sites, reach)
			}
			start = end
		}
	}
	for i := range n.points {
		if n.first[i] < len(l.ends) {
			addRows(i, l.ends[n.first[i]:n.first[i+1]])
			continue
		}
		rows, kept := len(l.ends), len(l.candidates)
		l.findCandidates(n, i, reach)
		if addRows(i, l.ends[rows:]); n.scattered() || kept > cachedCandidates {
			start, l.candidates, l.ends = kept, l.candidates[:kept], l.ends[:rows]
		} else if i == 0 {
			// The first molecule has all its neighbours, and the others on average half. Room for all saves copying them as they grow.
			room := func(first int) int { return min(first*len(n.points)*6/10, cachedCandidates) }
			l.candidates, l.pairs = slices.Grow(l.candidates, room(len(l.candidates))), slices.Grow(l.pairs, room(len(l.pairs)))
		}
	}
}

// markNear returns a number for each of some pairs, which is zero unless some lane has it within reach.
func (l *pairList) markNear(all []float32, own int, pairs []md.Pair, reach float32) []int32 {
	l.marks = slices.Grow(l.marks[:0], len(pairs))[:len(pairs)]
	clear(l.marks)
	md.MarkNear(all, all[own:], md.Words(pairs), len(pairs), reach*reach, l.marks)
	return l.marks
}

// keepMarked copies the marked pairs, and returns their number. It has no branch, which could not be predicted.
func keepMarked(to, from []md.Pair, marks []int32) (kept int) {
	for c, mark := range marks {
		to[kept] = from[c]
		kept += nonZero(uint32(mark))
	}
	return kept
}

func nonZero(x uint32) int { return int((x | -x) >> 31) }

// findCandidates appends a row for each site of molecule i.
func (l *pairList) findCandidates(n *neighbourhood, i int, reach float32) {
	l.neighbours = n.neighbours(l.neighbours[:0], i, float64(reach))
	if n.scattered() && len(l.neighbours) > 0 {
		marks := l.markNear(n.centres, i*md.CentreSize, l.neighbours, reach+2*n.longestArm)
		l.neighbours = l.neighbours[:keepMarked(l.neighbours, l.neighbours, marks)]
	}
	for a, own := range n.spheres[n.first[i]:n.first[i+1]] {
		kind := n.speciesOf[i].kind + a
		for k := 0; k < len(l.neighbours) && l.active[kind]; k++ {
			j, shift := int(l.neighbours[k].Site/md.CentreSize), l.neighbours[k].Shift
			from := sphere{own.x - shift[0], own.y - shift[1], own.z - shift[2], own.radius + reach}
			if from.gap(&n.extents[j]) >= 0 {
				continue
			}
			coefficients := l.between[kind]
			if j == i && shift == [3]float32{} {
				coefficients = l.within[kind]
			}
			l.addCandidates(from, n.spheres[n.first[j]:n.first[j+1]], n.first[j], shift, coefficients[n.speciesOf[j].kind:])
		}
		l.ends = append(l.ends, len(l.candidates))
	}
}

// addCandidates appends those of one molecule's sites, from first on, whose spheres overlap another.
func (l *pairList) addCandidates(from sphere, spheres []sphere, first int, shift [3]float32, coefficients [][2]float32) {
	count := len(l.candidates)
	if count+len(spheres) > cap(l.candidates) {
		l.candidates = slices.Grow(l.candidates, count+len(spheres))
	}
	all := l.candidates[:count+len(spheres)]
	for b := range spheres {
		pair, c := &all[count], &coefficients[b]
		pair.Site, pair.Shift, pair.Coefficients = int32((first+b)*md.SiteSize), shift, *c
		count += int(math.Float32bits(from.gap(&spheres[b]))>>31) & nonZero((math.Float32bits(c[0])|math.Float32bits(c[1]))<<1)
	}
	l.candidates = all[:count]
}

func (l *pairList) addRow(site int32, candidates []md.Pair, sites []float32, reach float32) {
	start := len(l.pairs)
	l.pairs = slices.Grow(l.pairs, len(candidates)+md.PairGroup)
	row := l.pairs[start : start+len(candidates)+md.PairGroup]
	kept := keepMarked(row, candidates, l.markNear(sites, int(site), candidates, reach))
	for ; kept%md.PairGroup != 0; kept++ {
		row[kept] = md.Pair{Site: site, Shift: [3]float32{float32(l.cutoff + skin)}}
	}
	if kept > 0 {
		l.pairs = l.pairs[:start+kept]
		l.rows = append(l.rows, md.PairRow{Site: site, Groups: int32(kept / md.PairGroup)})
	}
}
