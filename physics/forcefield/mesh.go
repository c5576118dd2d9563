package forcefield

import (
	"math"
	"slices"
	"unsafe"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/internal/kernels/mesh"
	"github.com/rigidflow/rigidflow/physics/geom"
)

const (
	// Lanes share a stencil while it stays within these limits, which is about the cost of three narrow ones.
	widestStencil  = 16
	largestStencil = 4 * mesh.Width * mesh.Width * mesh.Width
	// chargesPerCall is how many charges are located at once.
	chargesPerCall = 16
	allLanes       = 1<<kernels.Lanes - 1
)

// meshSum is the reciprocal half of the Ewald sum on a grid, whose cost grows as N log N.
//
// Near the lattice a charge is in about the same place in all lanes, and one stencil a little wider than
// the window serves them all. A charge whose lanes lie far apart gets several stencils, each for some lanes.
type meshSum struct {
	*grid
	charges  []md.Charge
	shape    []float32 // the matrix to grid units, then the window
	stencils []mesh.Stencil
	offsets  []int32  // of the points along each axis, carried on past the edge
	starts   [3]int32 // of the axes in offsets

	firsts     [][3]wide
	work, bits []float32
}

func newMeshSum(cell geom.Cell, s split, charges []md.Charge) *meshSum {
	m := &meshSum{
		grid: newGrid(cell, s), charges: charges, firsts: kernels.Make[[3]wide](chargesPerCall),
		work: kernels.Floats(6 * widestStencil * kernels.Lanes), bits: kernels.Floats(kernels.Lanes),
	}
	for a, row := range cell.Reciprocal() {
		m.shape = appendVec(m.shape, row.Scale(float64(m.size[a])))
		m.starts[a] = int32(len(m.offsets))
		for i := range m.size[a] + widestStencil {
			m.offsets = append(m.offsets, int32(i%m.size[a]*m.stride[a]))
		}
	}
	m.shape = append(m.shape, bestWindow().shape()...)
	for lane := range m.bits {
		m.bits[lane] = math.Float32frombits(1 << lane)
	}
	return m
}

// add adds scale times the forces to the sites, and the energies and virials to those that are not nil.
func (m *meshSum) add(sites []float32, scale float64, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat) {
	clear(m.values)
	m.stencils = m.stencils[:0]
	for charges := range slices.Chunk(m.charges, chargesPerCall) {
		mesh.Locate(sites, md.Words(charges), m.shape, kernels.Flat(m.firsts), len(charges))
		next := len(m.stencils)
		for i, charge := range charges {
			m.cover(charge, (*[3][kernels.Lanes]int32)(unsafe.Pointer(&m.firsts[i])))
		}
		for i := next; i < len(m.stencils); i++ {
			mesh.Spread(sites, mesh.Words(m.stencils[i:]), m.shape, m.work, m.bits, m.offsets, m.values)
		}
	}
	m.solve(energies, virials)
	var toForce [9]float32
	for i := range toForce {
		toForce[i] = float32(-2*scale) * m.shape[i%3*3+i/3]
	}
	for i := range m.stencils {
		stencil := mesh.Words(m.stencils[i:])
		mesh.Slopes(sites, stencil, m.shape, m.work)
		mesh.Gather(m.offsets, stencil, m.work, m.values, m.bits, sites, toForce[:])
	}
}

// box holds the least and the greatest first point of some lanes' windows.
type box struct{ low, high [3]int }

func (b box) side(axis int) int { return b.high[axis] - b.low[axis] + mesh.Width }

func (b box) fits() bool {
	x, y, z := b.side(0), b.side(1), b.side(2)
	return max(x, y, z) <= widestStencil && x*y*z <= largestStencil
}

// extremes is written out, since a loop would branch on numbers that cannot be predicted.
func extremes(x *[kernels.Lanes]int32) (low, high int) {
	return int(min(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], x[13], x[14], x[15])),
		int(max(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], x[13], x[14], x[15]))
}

// cover adds stencils that hold each lane of a charge once.
func (m *meshSum) cover(charge md.Charge, firsts *[3][kernels.Lanes]int32) {
	var all box
	for a := range firsts {
		all.low[a], all.high[a] = extremes(&firsts[a])
	}
	if all.fits() {
		m.addStencil(charge, all, allLanes)
		return
	}
	for left := int32(allLanes); left != 0; {
		var b box
		var members int32
		for lane := range kernels.Lanes {
			if left>>lane&1 == 0 {
				continue
			}
			first := [3]int{int(firsts[0][lane]), int(firsts[1][lane]), int(firsts[2][lane])}
			wider := box{first, first}
			for a := 0; a < 3 && members != 0; a++ {
				wider.low[a], wider.high[a] = min(first[a], b.low[a]), max(first[a], b.high[a])
			}
			if wider.fits() {
				b, members = wider, members|1<<lane
			}
		}
		m.addStencil(charge, b, members)
		left &^= members
	}
}

func (m *meshSum) addStencil(charge md.Charge, b box, lanes int32) {
	x, y, z := int32(b.side(0)), int32(b.side(1)), int32(b.side(2))
	s := mesh.Stencil{Site: charge.Site, Charge: charge.Charge, Lanes: lanes, Longest: max(x, y, z), Xs: x, MoreYs: y - mesh.Width, Threes: -z & 3}
	s.Fours = (z - 3*s.Threes) / 4
	for a, low := range b.low {
		wrapped := int32(low) % int32(m.size[a])
		if wrapped < 0 {
			wrapped += int32(m.size[a])
		}
		s.Start[a], s.Offsets[a] = float32(low-(mesh.Width-1)/2), m.starts[a]+wrapped
	}
	m.stencils = append(m.stencils, s)
}
