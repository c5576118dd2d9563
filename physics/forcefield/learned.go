package forcefield

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

func (f *Fast) addLearned(p *terms.Potential) {
	for _, r := range f.runs {
		if r.bonded != nil && r.bonded.learned == nil {
			r.bonded.learned = newProductSum(p, *f.Shape(r.first))
		}
	}
	var channels []int
	for _, s := range f.speciesOf {
		for _, site := range s.Sites {
			element := slices.Index(p.Elements, site.Element)
			if channels = append(channels, p.Channel(element)); element >= 0 {
				f.constant += p.Weights[element]
			}
		}
	}
	f.pairs, f.moments = append(f.pairs, newLearnedPairSum(f.contents, p)), newMomentSum(f.contents, p, channels)
}

func basisShape(b terms.Basis) []float32 {
	slope, offset := b.Line()
	return linalg.Singles([]float64{b.Inner, b.Reach * b.Reach, 1 / (b.Reach * b.Reach), -1 / b.Decay, slope, offset})
}

// betweenAtoms returns a list of the pairs of atoms that are so many bonds apart or more, whatever the force field's exceptions.
func betweenAtoms(c *contents, p *terms.Potential, reach float64, apart int, coefficients func(a, b int) [2]float32) pairList {
	l := newPairList(c, reach, byKinds(c, func(s *molecule.Model, a int, t *molecule.Model, b int) (none [2]float32) {
		if x, y := slices.Index(p.Elements, s.Sites[a].Element), slices.Index(p.Elements, t.Sites[b].Element); min(x, y) >= 0 {
			return coefficients(x, y)
		}
		return none
	}))
	for _, s := range c.species {
		for a, bonds := range p.Chain(*s.Model).Apart {
			for b, count := range bonds {
				if l.within[s.kind+a][s.kind+b] = [2]float32{}; b > a && count >= apart {
					l.within[s.kind+a][s.kind+b] = l.between[s.kind+a][s.kind+b]
				}
			}
		}
	}
	return l
}

func newLearnedPairSum(c *contents, p *terms.Potential) *pairSum {
	const lawSize = 2 * terms.PairTerms
	reach := terms.PairBasis.Reach
	shape := append(append([]float32{float32(reach * reach)}, basisShape(terms.PairBasis)...), terms.WallStiffness)
	for k := range len(p.Elements) * len(p.Elements) {
		series, wall := p.Pair(k/len(p.Elements), k%len(p.Elements))
		slope := make([]float64, len(series)+1)
		for n := len(series) - 1; n > 0; n-- {
			slope[n-1] = slope[n+1] + 2*float64(n)*series[n]
		}
		slope[0] /= 2
		shape = slices.Concat(shape, []float32{float32(wall)}, linalg.Singles(series), linalg.Singles(slope[:len(series)-1]))
	}
	list := betweenAtoms(c, p, reach, 3, func(a, b int) [2]float32 {
		return [2]float32{1, math.Float32frombits(uint32((a*len(p.Elements) + b) * lawSize))}
	})
	return &pairSum{pairList: list, kernels: pairKernels{md.LearnedForces, md.LearnedEnergy, md.LearnedVirial}, shape: shape, sums: kernels.Make[[7]wide](rowsPerCall)}
}

// momentSum is the three-body terms.
type momentSum struct {
	pairList
	basis     []float32
	couplings [][]float32 // by the centre's channel
	channels  []int       // of each site; negative for a virtual one
	// around holds each site's neighbours, channel by channel.
	around                      [][]md.Pair
	expansions, moments, slopes []float32
	sums                        *[7]wide
}

func newMomentSum(c *contents, p *terms.Potential, channels []int) *momentSum {
	m := &momentSum{
		pairList: betweenAtoms(c, p, terms.MomentBasis.Reach, 1, func(int, int) [2]float32 { return [2]float32{1} }),
		basis:    basisShape(terms.MomentBasis), channels: channels, around: make([][]md.Pair, len(channels)*p.Channels()),
		moments: kernels.Floats(p.Channels() * md.ChannelSize), slopes: kernels.Floats(md.ChannelSize), sums: &kernels.Make[[7]wide](1)[0],
	}
	for centre := range p.Channels() {
		m.couplings = append(m.couplings, linalg.Singles(p.Couplings(centre)))
	}
	return m
}

// gather gives both sites each pair that some lane has within reach. A pair costs so much here that the skin is not worth carrying.
func (m *momentSum) gather(sites []float32) {
	count, pairs := len(m.couplings), m.pairs
	for k := range m.around {
		m.around[k] = m.around[k][:0]
	}
	for _, row := range m.rows {
		own, i := pairs[:row.Groups*md.PairGroup], int(row.Site/md.SiteSize)
		for k, mark := range m.markNear(sites, int(row.Site), own, float32(m.cutoff+noSkin)) {
			if mark != 0 {
				j, shift := int(own[k].Site/md.SiteSize), own[k].Shift
				there, back := &m.around[i*count+m.channels[j]], &m.around[j*count+m.channels[i]]
				*there = append(*there, own[k])
				*back = append(*back, md.Pair{Site: row.Site, Shift: [3]float32{-shift[0], -shift[1], -shift[2]}})
			}
		}
		pairs = pairs[len(own):]
	}
}

func (m *momentSum) add(sites []float32, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat) {
	m.gather(sites)
	count := len(m.couplings)
	for i, channel := range m.channels {
		if channel < 0 {
			continue
		}
		own, around, neighbours := sites[i*md.SiteSize:], m.around[i*count:][:count], 0
		for _, pairs := range around {
			neighbours += len(pairs)
		}
		if len(m.expansions) <= neighbours*md.ExpansionSize {
			m.expansions = kernels.Floats((2*neighbours + 1) * md.ExpansionSize)
		}
		expansions := m.expansions
		for c, pairs := range around {
			md.Expand(sites, own, md.Words(pairs), m.basis, expansions, len(pairs))
			md.Moments(expansions, m.moments[c*md.ChannelSize:], len(pairs))
			expansions = expansions[len(pairs)*md.ExpansionSize:]
		}
		*m.sums, expansions = [7]wide{}, m.expansions
		for c, pairs := range around {
			if len(pairs) == 0 {
				continue
			}
			md.Couple(m.moments, m.moments[c*md.ChannelSize:], m.couplings[channel][c*len(m.couplings[channel])/count:], m.slopes, m.sums[0][:], count)
			if virials == nil {
				md.PullMoments(sites, own, md.Words(pairs), expansions, m.slopes, len(pairs))
			} else {
				md.PullMomentsVirial(sites, own, md.Words(pairs), expansions, m.slopes, kernels.Flat(m.sums[1:]), len(pairs))
			}
			expansions = expansions[len(pairs)*md.ExpansionSize:]
		}
		for lane := 0; energies != nil && lane < kernels.Lanes; lane++ {
			energies[lane] += float64(m.sums[0][lane]) / 2
		}
		if virials != nil {
			addPairVirial(virials, m.sums)
		}
	}
}

// productSum is the learned terms within one species.
type productSum struct {
	distances, products termList
	spans               []float32 // after that of the factor one
}

func newProductSum(p *terms.Potential, shape molecule.Model) *productSum {
	chain := p.Chain(shape)
	s := &productSum{spans: kernels.Floats((len(chain.Pairs) + 2) * md.SpanSize)}
	for _, pair := range chain.Pairs {
		s.distances.start(pair.Atoms[:]...)
		s.distances.add(p.Distances[pair.Distance].Centre, 1/p.Distances[pair.Distance].Width)
	}
	for _, product := range chain.Products {
		for _, factor := range product.Factors {
			s.products.words = append(s.products.words, int32(factor*md.SpanSize))
		}
		s.products.start()
		s.products.add(p.Weights[product.Weight])
	}
	for lane := range kernels.Lanes {
		s.spans[lane] = 1
	}
	return s
}

func (s *productSum) add(sites []float32, energy *wide) {
	md.BoundDistances(sites, s.distances.words, s.spans[md.SpanSize:], s.distances.count)
	md.Products(s.spans, s.products.words, energy[:], s.products.count)
	md.PullDistances(sites, s.distances.words, s.spans[md.SpanSize:], s.distances.count)
}
