package forcefield

import (
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// rowsPerCall keeps each stay in assembly short, since the garbage collector waits for it.
const rowsPerCall = 64

// pairKernels is one law of interaction at three levels of detail.
type pairKernels struct {
	forces         func(sites []float32, rows, pairs []int32, shape []float32, count int)
	energy, virial func(sites []float32, rows, pairs []int32, shape, sums []float32, count int)
}

// pairSum is one short-range interaction, with one list of site pairs for all lanes.
type pairSum struct {
	pairList
	kernels pairKernels
	shape   []float32
	sums    [][7]wide
}

// newPairSum takes the coefficients by the two sites' kinds, which are zero if they do not interact.
func newPairSum(c *contents, k pairKernels, cutoff float64, shape []float32, coefficients [][][2]float32) *pairSum {
	return &pairSum{pairList: newPairList(c, cutoff, coefficients), kernels: k, shape: shape, sums: kernels.Make[[7]wide](rowsPerCall)}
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
