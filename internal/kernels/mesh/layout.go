// Package mesh holds the generated kernels of the reciprocal sum on a grid, the layout of the
// tables that they read, and the Fourier transform that they make up.
package mesh

import "unsafe"

const (
	// Width is the number of grid points that a charge reaches along each axis.
	Width = 7
	// Terms is the number of coefficients in the window's polynomial.
	Terms = 9
)

// Stencil is a box of grid points that covers the windows of one charge in some lanes.
type Stencil struct {
	Site          int32 // offset in floats
	Charge        float32
	Lanes         int32 // a bit for each
	Longest       int32 // of the three sides
	Xs, MoreYs    int32 // the first side, and the second less Width
	Fours, Threes int32 // the third, in strips
	// Start is the first point's position in grid units. Point n lies at n − (Width−1)/2.
	Start [3]float32
	// Offsets says where each side begins in the table of the points' offsets in the grid.
	Offsets [3]int32
}

// WavePair is two opposite places in a transformed grid, by their offsets in floats.
// Together they hold the waves (h, k, l) and (h, k, l − n/2), for n points along z.
type WavePair struct {
	Here, Opposite int32
	Turn           [2]float32 // −i exp(−2πi l/n)
	Weights        [2]float32 // of the squares of twice the amplitudes
	Share          float32    // of the energy: a half for a place that is its own opposite
}

// Words returns a table as the 32-bit words that kernels take.
func Words[T Stencil | WavePair | butterfly](table []T) []int32 {
	var entry T
	return unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(table))), len(table)*int(unsafe.Sizeof(entry))/4)
}
