package mesh

import (
	"math"
	"slices"
)

// cachedNumbers is how many complex vectors go through all passes together, within the first-level cache.
const cachedNumbers = 160

type butterfly struct {
	offset   int32
	twiddles [4][2]float32
}

type passKernel func(grid []float32, table []int32, stride, butterflies int, lines []int32, count int)

type radix struct {
	size              int
	forward, backward passKernel
}

var radices = []radix{{5, forward5, backward5}, {4, forward4, backward4}, {3, forward3, backward3}, {2, forward2, backward2}}

type pass struct {
	radix
	stride      int
	butterflies []butterfly
}

// Transform is a fast Fourier transform in place along lines of complex numbers, each of them two vectors.
// It leaves the frequencies in an order of its own.
type Transform struct {
	passes []pass
	// Frequencies holds the one at each place, from 0 to the length less one.
	Frequencies []int
}

// Length returns the least length from n on that a Transform can have.
func Length(n int) int {
	for n = max(n, 1); ; n++ {
		rest := n
		for _, r := range radices {
			for rest%r.size == 0 {
				rest /= r.size
			}
		}
		if rest == 1 {
			return n
		}
	}
}

// NewTransform is for lines whose numbers lie stride floats apart. The length must come from [Length].
func NewTransform(length, stride int) *Transform {
	t := &Transform{Frequencies: make([]int, length)}
	block := length
	for _, r := range radices {
		for ; block%r.size == 0; block /= r.size {
			span := block / r.size
			p := pass{radix: r, stride: span * stride}
			for place := range length {
				t.Frequencies[place] += place % block / span * (length / block)
				if place%block >= span {
					continue
				}
				b := butterfly{offset: int32(place * stride)}
				for i := 1; i < r.size; i++ {
					sin, cos := math.Sincos(-2 * math.Pi * float64(i*(place%block)) / float64(block))
					b.twiddles[i-1] = [2]float32{float32(cos), float32(sin)}
				}
				p.butterflies = append(p.butterflies, b)
			}
			t.passes = append(t.passes, p)
		}
	}
	return t
}

// Forward replaces the lines that start at the given offsets by Σ x(j) exp(−2πi jf/length).
func (t *Transform) Forward(grid []float32, lines []int32) {
	for some := range slices.Chunk(lines, t.together()) {
		for _, p := range t.passes {
			p.forward(grid, Words(p.butterflies), p.stride, len(p.butterflies), some, len(some))
		}
	}
}

// Backward undoes Forward, and multiplies by the length.
func (t *Transform) Backward(grid []float32, lines []int32) {
	for some := range slices.Chunk(lines, t.together()) {
		for _, p := range slices.Backward(t.passes) {
			p.backward(grid, Words(p.butterflies), p.stride, len(p.butterflies), some, len(some))
		}
	}
}

func (t *Transform) together() int { return max(2, cachedNumbers/len(t.Frequencies)) }
