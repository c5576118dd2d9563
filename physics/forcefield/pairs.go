package forcefield

import (
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/geom"
)

const (
	// skin is how far the list reaches past the cutoff, in nm.
	skin = 0.06
	// cachedCandidates bounds the memory for candidates. Past it, as when a large
	// crystal has melted, they are found anew for every list.
	cachedCandidates = 16 << 20
	// rowsPerCall keeps each stay in assembly short, since the garbage collector waits for it.
	rowsPerCall = 64
)

// pairKernels is one law of interaction at three levels of detail.
type pairKernels struct {
	forces         func(sites []float32, rows, pairs []int32, shape []float32, count int)
	energy, virial func(sites []float32, rows, pairs []int32, shape, sums []float32, count int)
}

// pairSum is one short-range interaction, with one list of site pairs for all lanes.
//
// The list has two levels. Candidates follow from the lattice, and hold while every site
// stays near its place in it. The list keeps those that some lane has within the cutoff and
// a skin, and holds until a site has moved by half the skin.
type pairSum struct {
	kernels      pairKernels
	cutoff       float64
	shape        []float32
	coefficients [][][2]float32 // by the two sites' kinds; zero if they do not interact

	candidates [][]md.Pair // by molecule and site; nil until first needed
	cached     int
	marks      []int32
	rows       []md.PairRow
	pairs      []md.Pair
	sums       [][7]wide
}

func newPairSum(k pairKernels, cutoff float64, shape []float32, coefficients [][][2]float32) *pairSum {
	return &pairSum{kernels: k, cutoff: cutoff, shape: shape, coefficients: coefficients, sums: kernels.Make[[7]wide](rowsPerCall)}
}

func (p *pairSum) forgetCandidates() { p.candidates, p.cached = nil, 0 }

// findCandidates returns those of each site of molecule i.
func (p *pairSum) findCandidates(n *neighbourhood, i int) [][]md.Pair {
	found, own := make([][]md.Pair, n.first[i+1]-n.first[i]), p.coefficients[n.speciesOf[i].kind:]
	for _, j := range n.around(i, p.cutoff+skin) {
		n.visit(i, j, p.cutoff+skin, func(a, b int, shift geom.Vec) {
			if c := own[a][n.speciesOf[j].kind+b]; c != [2]float32{} {
				found[a] = append(found[a], md.Pair{
					Site:         int32((n.first[j] + b) * md.SiteSize),
					Shift:        [3]float32{float32(shift[0]), float32(shift[1]), float32(shift[2])},
					Coefficients: c,
				})
			}
		})
	}
	return found
}

// relist makes the list from the sites as they are now.
func (p *pairSum) relist(n *neighbourhood, sites []float32) {
	p.rows, p.pairs = p.rows[:0], p.pairs[:0]
	for i := range n.points {
		var candidates [][]md.Pair
		if n.first[i] < len(p.candidates) {
			candidates = p.candidates[n.first[i]:n.first[i+1]]
		} else if candidates = p.findCandidates(n, i); p.cached < cachedCandidates {
			p.candidates = append(p.candidates, candidates...)
			for _, row := range candidates {
				p.cached += len(row)
			}
		}
		for a, row := range candidates {
			if len(row) > 0 {
				p.addRow(int32((n.first[i]+a)*md.SiteSize), row, sites)
			}
		}
	}
}

func (p *pairSum) addRow(site int32, candidates []md.Pair, sites []float32) {
	p.marks = slices.Grow(p.marks[:0], len(candidates))[:len(candidates)]
	clear(p.marks)
	reach := float32(p.cutoff + skin)
	md.MarkNear(sites, sites[site:], md.Words(candidates), len(candidates), reach*reach, p.marks)

	start := len(p.pairs)
	p.pairs = slices.Grow(p.pairs, len(candidates)+md.PairGroup)
	row, kept := p.pairs[start:start+len(candidates)+md.PairGroup], 0
	for c, mark := range p.marks {
		row[kept] = candidates[c]
		kept += int(uint32(-mark) >> 31) // no branch: it could not be predicted
	}
	for ; kept%md.PairGroup != 0; kept++ {
		row[kept] = md.Pair{Site: site, Shift: [3]float32{reach}}
	}
	if kept > 0 {
		p.pairs = p.pairs[:start+kept]
		p.rows = append(p.rows, md.PairRow{Site: site, Groups: int32(kept / md.PairGroup)})
	}
}

// add adds the forces to the sites, and the energies and virials to those that are not nil.
func (p *pairSum) add(sites []float32, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat) {
	pairs := p.pairs
	for rows := range slices.Chunk(p.rows, rowsPerCall) {
		switch {
		case virials != nil:
			p.kernels.virial(sites, md.Words(rows), md.Words(pairs), p.shape, kernels.Flat(p.sums), len(rows))
		case energies != nil:
			p.kernels.energy(sites, md.Words(rows), md.Words(pairs), p.shape, kernels.Flat(p.sums), len(rows))
		default:
			p.kernels.forces(sites, md.Words(rows), md.Words(pairs), p.shape, len(rows))
		}
		for r, row := range rows {
			pairs = pairs[row.Groups*md.PairGroup:]
			if energies != nil {
				addWide(energies, &p.sums[r][0])
			}
			if virials != nil {
				addPairVirial(virials, &p.sums[r])
			}
		}
	}
}
