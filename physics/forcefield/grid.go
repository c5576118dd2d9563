package forcefield

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/mesh"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// pairsPerCall keeps the sums in float32 short.
const pairsPerCall = 32

// grid turns a density of charge into its potential. Neighbours along z pair up as complex numbers, so
// the transform has half the length there. Lines that hold no wave up to kMax are not transformed.
type grid struct {
	cell         geom.Cell
	split        split
	size, stride [3]int // in points, and in floats
	values       []float32
	transforms   [3]*mesh.Transform
	row          []int32 // the offsets of the complex numbers along z
	slabs        []slab
	idle         []int32 // the offsets in y of the planes that hold no wave
	energy       []wide
}

// slab is the planes of k and −k, which stay in the cache from the transform along x until its inverse.
type slab struct {
	planes  []int32
	lines   []int32 // along z, that hold waves
	idle    []int32 // the other lines
	pairs   []mesh.WavePair
	waves   [][3]int32    // each pair's h, k and l
	strains [][2]geom.Mat // −∂weight/∂ε, made when a virial is first asked for
}

// gridSize returns the number of points along each edge.
func gridSize(cell geom.Cell, kMax float64) (size [3]int) {
	for a, edge := range cell {
		least := max(mesh.Width, oversampling*kMax*edge.Norm()/math.Pi)
		if size[a] = mesh.Length(int(math.Ceil(least))); a == 2 {
			size[a] = 2 * mesh.Length(int(math.Ceil(least/2)))
		}
	}
	return size
}

func newGrid(cell geom.Cell, s split) *grid {
	g := &grid{cell: cell, split: s, size: gridSize(cell, s.kMax()), energy: kernels.Make[wide](1)}
	// Strides of an odd number of complex numbers keep a line from crowding into a few sets of the cache.
	const complexSize = 2 * kernels.Lanes
	row := g.size[2]/2 | 1
	g.stride = [3]int{(g.size[1]*row | 1) * complexSize, row * complexSize, kernels.Lanes}
	g.values = kernels.Floats(g.size[0] * g.stride[0])
	g.transforms = [3]*mesh.Transform{
		mesh.NewTransform(g.size[0], g.stride[0]), mesh.NewTransform(g.size[1], g.stride[1]), mesh.NewTransform(g.size[2]/2, complexSize),
	}
	for z := range g.size[2] / 2 {
		g.row = append(g.row, int32(z*complexSize))
	}
	g.findWaves()
	return g
}

// offset returns where the transforms leave a frequency along one axis.
func (g *grid) offset(axis, frequency int) int32 {
	order := g.transforms[axis].Frequencies
	place := slices.Index(order, (frequency%len(order)+len(order))%len(order))
	if axis == 2 {
		return g.row[place]
	}
	return int32(place * g.stride[axis])
}

func (g *grid) findWaves() {
	limit, half, weigh := waveLimits(g.cell, g.split.kMax()), g.size[2]/2, g.weigher()
	for k := 0; k <= limit[1]; k++ {
		s := slab{planes: slices.Compact([]int32{g.offset(1, k), g.offset(1, -k)})}
		for h := -limit[0]; h <= limit[0]; h++ {
			if k == 0 && h < 0 {
				continue
			}
			here, opposite := g.offset(0, h)+g.offset(1, k), g.offset(0, -h)+g.offset(1, -k)
			start, live := len(s.pairs), false
			for l := 0; l < half && (here != opposite || 2*l <= half); l++ {
				sin, cos := math.Sincos(2 * math.Pi * float64(l) / float64(g.size[2]))
				pair := mesh.WavePair{Here: here + g.offset(2, l), Opposite: opposite + g.offset(2, -l), Turn: [2]float32{float32(-sin), float32(-cos)}, Share: 1}
				if pair.Here == pair.Opposite {
					pair.Share = 0.5
				}
				for i := range pair.Weights {
					weight, _ := weigh([3]int{h, k, l - i*half})
					pair.Weights[i], live = float32(weight), live || weight != 0
				}
				s.pairs, s.waves = append(s.pairs, pair), append(s.waves, [3]int32{int32(h), int32(k), int32(l)})
			}
			if !live {
				s.pairs, s.waves = s.pairs[:start], s.waves[:start]
				continue
			}
			s.lines = append(s.lines, slices.Compact([]int32{here, opposite})...)
		}
		for _, plane := range s.planes {
			for x := range g.size[0] {
				if line := plane + int32(x*g.stride[0]); !slices.Contains(s.lines, line) {
					s.idle = append(s.idle, line)
				}
			}
		}
		g.slabs = append(g.slabs, s)
	}
	for k := limit[1] + 1; k < g.size[1]-limit[1]; k++ {
		g.idle = append(g.idle, g.offset(1, k))
	}
}

// weigher returns a function that gives a wave's weight in a [mesh.WavePair], and −∂weight/∂ε.
func (g *grid) weigher() func(n [3]int) (float64, geom.Mat) {
	spectrum, toWave := g.split.spectrum(), g.cell.Reciprocal().T().Scale(2*math.Pi)
	var damping [3][]float64
	for a, size := range g.size {
		for n := range size/2 + 1 {
			damping[a] = append(damping[a], bestWindow().spectrum(2*math.Pi*float64(n)/float64(size)))
		}
	}
	return func(n [3]int) (float64, geom.Mat) {
		k := toWave.Apply(geom.Vec{float64(n[0]), float64(n[1]), float64(n[2])})
		if n == [3]int{} || k.Norm() > g.split.kMax() {
			return 0, geom.Mat{}
		}
		seen := 2.0
		for a := range n {
			seen *= damping[a][max(n[a], -n[a])]
		}
		weight, slope := waveWeight(spectrum, k, g.cell.Volume()*seen*seen)
		return weight, strainResponse(weight, slope, k)
	}
}

// solve replaces the charge by half its potential, and adds to the energies and virials that are not nil.
func (g *grid) solve(energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat) {
	alongX, alongY, alongZ := g.transforms[0], g.transforms[1], g.transforms[2]
	for x := range g.size[0] {
		alongY.Forward(g.values[x*g.stride[0]:], g.row)
	}
	for i := range g.slabs {
		s := &g.slabs[i]
		for _, plane := range s.planes {
			alongX.Forward(g.values[plane:], g.row)
		}
		alongZ.Forward(g.values, s.lines)
		if virials != nil {
			g.addVirials(s, virials)
		}
		for pairs := range slices.Chunk(s.pairs, pairsPerCall) {
			mesh.Weigh(g.values, mesh.Words(pairs), len(pairs), kernels.Flat(g.energy))
			if energies != nil {
				addWide(energies, &g.energy[0])
			}
		}
		alongZ.Backward(g.values, s.lines)
		g.clearLines(g.values, s.idle)
		for _, plane := range s.planes {
			alongX.Backward(g.values[plane:], g.row)
		}
	}
	for x := range g.size[0] {
		plane := g.values[x*g.stride[0]:]
		g.clearLines(plane, g.idle)
		alongY.Backward(plane, g.row)
	}
}

func (g *grid) clearLines(values []float32, lines []int32) {
	for _, line := range lines {
		clear(values[line:][:g.size[2]*kernels.Lanes])
	}
}

// addVirials takes the amplitudes apart as the kernel Weigh does.
func (g *grid) addVirials(s *slab, virials *[kernels.Lanes]geom.Mat) {
	if len(s.strains) < len(s.waves) {
		weigh := g.weigher()
		for _, n := range s.waves {
			_, first := weigh([3]int{int(n[0]), int(n[1]), int(n[2])})
			_, second := weigh([3]int{int(n[0]), int(n[1]), int(n[2]) - g.size[2]/2})
			s.strains = append(s.strains, [2]geom.Mat{first, second})
		}
	}
	for p, pair := range s.pairs {
		here, opposite := g.values[pair.Here:], g.values[pair.Opposite:]
		for i, sign := range [2]float32{1, -1} {
			if pair.Weights[i] == 0 {
				continue
			}
			turn := complex(sign*pair.Turn[0], sign*pair.Turn[1])
			for lane := range virials {
				z, y := complex(here[lane], here[kernels.Lanes+lane]), complex(opposite[lane], -opposite[kernels.Lanes+lane])
				wave := z + y + turn*(z-y)
				addScaled(&virials[lane], &s.strains[p][i], float64(pair.Share*(real(wave)*real(wave)+imag(wave)*imag(wave))))
			}
		}
	}
}

func addScaled(sum, m *geom.Mat, factor float64) {
	for a := range m {
		for b, x := range &m[a] {
			sum[a][b] += factor * x
		}
	}
}
