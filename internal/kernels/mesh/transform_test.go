package mesh

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
)

func TestTransformMatchesItsDefinition(t *testing.T) {
	const lanes, stride = kernels.Lanes, 6 * kernels.Lanes
	lines := []int32{4 * lanes, 0}
	kerneltest.OnEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for n := 1; n <= 64; n = Length(n + 1) {
			grid := kernels.Floats(n * stride)
			for i := range grid {
				grid[i] = rng.Float32() - 0.5
			}
			before, transform := slices.Clone(grid), NewTransform(n, stride)
			check := func(what string, want func(start, place int) complex128) {
				for _, line := range lines {
					start := int(line) + rng.IntN(lanes)
					for place := range n {
						at := start + place*stride
						if got := complex128(complex(grid[at], grid[at+lanes])); !(cmplx.Abs(got-want(start, place)) <= 1e-6*float64(n)) {
							t.Fatalf("%s, place %d of %d: got %v, want %v", what, place, n, got, want(start, place))
						}
					}
				}
			}
			original := func(start, j int) complex128 {
				return complex128(complex(before[start+j*stride], before[start+j*stride+lanes]))
			}
			transform.Forward(grid, lines)
			check("forward", func(start, place int) (sum complex128) {
				for j := range n {
					sum += original(start, j) * cmplx.Rect(1, -2*math.Pi*float64(j*transform.Frequencies[place])/float64(n))
				}
				return sum
			})
			transform.Backward(grid, lines)
			check("and back", func(start, place int) complex128 { return original(start, place) * complex(float64(n), 0) })
		}
	})
}
