package forcefield

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/internal/kernels/mesh"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// reciprocalSum is the smooth half of the Ewald sum.
type reciprocalSum interface {
	// add adds scale times the forces to the sites, and the energies and virials to those that are not nil.
	add(sites []float32, scale float64, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat)
}

// newReciprocalSum splits the Ewald sum where it is cheapest, and sums over waves or on a mesh. The
// choice depends on the system alone, never on a timing, so that results can be repeated to the bit.
func newReciprocalSum(cell geom.Cell, charges []md.Charge) (split, reciprocalSum) {
	const shortestOnMesh = 0.6 // nm; the errors grow as the cutoff shrinks
	c := costs{cell, float64(len(charges))}
	waveCutoff, waveCost := cheapest(0.4, c.withWaves)
	if len(charges) == 0 {
		return newSplit(waveCutoff, waveBandwidth), nil
	}
	if cutoff, cost := cheapest(shortestOnMesh, c.withMesh); cost < waveCost {
		s := newSplit(cutoff, meshBandwidth)
		return s, newMeshSum(cell, s, charges)
	}
	s := newSplit(waveCutoff, waveBandwidth)
	return s, newWaveSum(cell, s, charges)
}

func cheapest(shortest float64, cost func(cutoff float64) float64) (best, lowest float64) {
	lowest = math.Inf(1)
	for cutoff := shortest; cutoff < 3; cutoff += 0.01 {
		if c := cost(cutoff); c < lowest {
			best, lowest = cutoff, c
		}
	}
	return best, lowest
}

// costs estimates the work for one charge, in cycles of a core with AVX-512.
type costs struct {
	cell    geom.Cell
	charges float64
}

func (c costs) pairs(cutoff float64) float64 {
	const (
		pairCycles = 28   // per listed pair, the list's upkeep included
		spread     = 0.09 // nm by which the lanes' thermal motion and the skin lengthen the list
	)
	return pairCycles * (2 * math.Pi / 3 * cube(cutoff+spread) * c.charges / c.cell.Volume())
}

func (c costs) withWaves(cutoff float64) float64 {
	const (
		waveCycles = 1.7 // per real amplitude
		rowCycles  = 10  // per row of waves
	)
	across := waveBandwidth / cutoff * math.Cbrt(c.cell.Volume()) / (2 * math.Pi)
	return c.pairs(cutoff) + waveCycles*4*math.Pi/3*cube(across) + rowCycles*math.Pi/2*across*across
}

func (c costs) withMesh(cutoff float64) float64 {
	const (
		stencilCycles   = 4    // per point, to spread and to gather
		transformCycles = 3    // per grid point and factor of two in their number
		spread          = 0.06 // nm by which the lanes' thermal motion widens a stencil
	)
	stencil, points := 1.0, 1.0
	for a, n := range gridSize(c.cell, meshBandwidth/cutoff) {
		stencil *= mesh.Width + spread*float64(n)/c.cell.Widths()[a]
		points *= float64(n)
	}
	return c.pairs(cutoff) + stencilCycles*stencil + transformCycles*points*math.Log2(points)/c.charges
}
