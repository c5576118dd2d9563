package forcefield

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/mesh"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// reciprocalSum is the smooth half of the Ewald sum.
type reciprocalSum interface {
	// add adds scale times the forces to the sites, and the energies and virials to those that are not nil.
	add(sites []float32, scale float64, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat)
}

// plan says how the Ewald sum is computed. It changes the result only within the kernels' error.
type plan struct {
	cutoff float64 // of the Coulomb pairs
	onMesh bool
	fused  bool // one list holds the Coulomb and the Lennard-Jones pairs; cutoff is then at least the latter's
}

func (p plan) split() split {
	if p.onMesh {
		return newSplit(p.cutoff, meshBandwidth)
	}
	return newSplit(p.cutoff, waveBandwidth)
}

// cheapestPlan depends on the system alone, never on a timing, so that results can be repeated to the bit.
func cheapestPlan(c *contents, cell geom.Cell, settings Settings) plan {
	const shortest, shortestOnMesh = 0.4, 0.6 // nm; the errors grow as the cutoff shrinks
	costs, best, lowest := newCosts(c, cell, settings), plan{cutoff: shortest}, math.Inf(1)
	if costs.charges == 0 {
		return best
	}
	for _, p := range []plan{
		{shortest, false, false}, {max(shortest, settings.Cutoff), false, true},
		{shortestOnMesh, true, false}, {max(shortestOnMesh, settings.Cutoff), true, true},
	} {
		for ; p.cutoff < 3; p.cutoff += 0.01 {
			if cost := costs.of(p); cost < lowest {
				best, lowest = p, cost
			}
		}
	}
	return best
}

// costs estimates the work for one charge, in units of about a cycle. Near the size where the mesh
// takes over, the choice is the right one for AVX2: wider vectors speed the mesh less than the waves.
type costs struct {
	cell                      geom.Cell
	lennardJonesCutoff        float64
	charges, repelling, union float64 // how many sites have a charge, Lennard-Jones, and either
}

func newCosts(c *contents, cell geom.Cell, settings Settings) costs {
	out := costs{cell: cell, lennardJonesCutoff: settings.Cutoff}
	for _, s := range c.species {
		for _, site := range s.Sites {
			if site.Charge != 0 {
				out.charges += float64(s.count)
			}
			if site.Epsilon != 0 {
				out.repelling += float64(s.count)
			}
			if site.Charge != 0 || site.Epsilon != 0 {
				out.union += float64(s.count)
			}
		}
	}
	return out
}

func (c costs) of(p plan) float64 {
	const coulombCycles, lennardJonesCycles, fusedCycles = 28, 34, 46 // per listed pair, the list's upkeep included
	pairs := coulombCycles*c.pairs(c.charges, p.cutoff) + lennardJonesCycles*c.pairs(c.repelling, c.lennardJonesCutoff)
	if p.fused {
		pairs = fusedCycles * c.pairs(c.union, p.cutoff)
	}
	if p.onMesh {
		return pairs + c.mesh(p.cutoff)
	}
	return pairs + c.waves(p.cutoff)
}

// pairs returns the length of a list among so many sites.
func (c costs) pairs(sites, cutoff float64) float64 {
	const spread = 0.09 // nm by which the lanes' thermal motion and the skin lengthen the list
	return 2 * math.Pi / 3 * cube(cutoff+spread) * sites * sites / (c.cell.Volume() * c.charges)
}

func (c costs) waves(cutoff float64) float64 {
	const (
		waveCycles = 1.7 // per real amplitude
		rowCycles  = 10  // per row of waves
	)
	across := waveBandwidth / cutoff * math.Cbrt(c.cell.Volume()) / (2 * math.Pi)
	return waveCycles*4*math.Pi/3*cube(across) + rowCycles*math.Pi/2*across*across
}

func (c costs) mesh(cutoff float64) float64 {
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
	return stencilCycles*stencil + transformCycles*points*math.Log2(points)/c.charges
}
