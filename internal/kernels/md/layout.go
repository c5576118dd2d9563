// Package md holds the generated kernels of the force field and the integrator, and the
// layout of the tables that they read. The assembly checks no bounds; the Go twins do.
package md

import (
	"unsafe"

	"github.com/rigidflow/rigidflow/internal/kernels"
)

const (
	// SiteSize is the number of floats in a site: its position, then the force on it.
	SiteSize = 6 * kernels.Lanes
	// CentreSize is the number of floats in a molecule's centre.
	CentreSize = 3 * kernels.Lanes
	// PairGroup is the number of pairs that a kernel takes at once; rows are padded to it.
	PairGroup = 4
	// Degree is that of the polynomial in r² that stands for the smooth part of 1/r.
	Degree = 11
	// ChargeBlock is the number of charges that go through the reciprocal sum together.
	ChargeBlock = 4
	// EntrySize is the number of floats in one entry of a block's table of phases.
	EntrySize = 2 * ChargeBlock * kernels.Lanes
	// ExpansionSize is the number of floats that Expand writes for a neighbour.
	ExpansionSize = 20 * kernels.Lanes
	// ChannelSize is the number of floats in one channel's moments.
	ChannelSize = 102 * kernels.Lanes
	// SpanSize is the number of floats that BoundDistances writes for a distance.
	SpanSize = 5 * kernels.Lanes
)

// PairRow says which site the next Groups·PairGroup pairs belong to.
type PairRow struct {
	Site, Groups int32
}

// Pair is the other site of a pair, by its offset in floats, with its lattice shift and
// the coefficients of the interaction: qq for Coulomb, c12 and c6 for Lennard-Jones,
// and for both at once qq and, as the bits of an integer, where the shape holds the rest.
type Pair struct {
	Site         int32
	Shift        [3]float32
	Coefficients [2]float32
}

// Charge is a charged site, by its offset in floats.
type Charge struct {
	Site   int32
	Charge float32
}

// WaveRow is the waves (H, K, l) with |l| ≤ Length. X and Y are the offsets of H's and K's table entries.
type WaveRow struct {
	X, Y, Length int32
	H, K         float32
}

// Words returns a table as the 32-bit words that kernels take.
func Words[T PairRow | Pair | Charge | WaveRow](table []T) []int32 {
	var entry T
	return unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(table))), len(table)*int(unsafe.Sizeof(entry))/4)
}
