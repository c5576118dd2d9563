package probe

import (
	"math"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
)

func TestFunctionsMatchFloat64(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		const count, lanes = 64, kernels.Lanes
		in, out, marks := kernels.Floats(count*lanes), kernels.Floats(12*count*lanes), make([]int32, count)
		for i := range in {
			in[i] = float32(math.Exp(4 - float64(i)/97))
		}
		functions(in, out, marks, count)
		for i, narrow := range in {
			x := float64(narrow)
			sin, cos := math.Sincos(2 * math.Pi * x)
			flipped, kept := -x, x
			if x < 1 {
				flipped = x
			}
			if x <= 1 {
				kept = 0
			}
			for j, want := range []float64{
				math.Exp(-x), math.Log(x), 1 / math.Sqrt(x), 1 / x, 1 / (1 + math.Exp(-x)), sin, cos, math.Sqrt(x),
				flipped, kept, min(1/x, x), max(math.Abs(x*x-1), 1),
			} {
				scale := math.Abs(want)
				if j == 5 || j == 6 {
					scale = 1
				}
				if got := float64(out[(i/lanes*12+j)*lanes+i%lanes]); !check.Near(got, want, 5e-7*scale) {
					t.Fatalf("function %d of %g is %g, want %g", j, x, got, want)
				}
			}
		}
		for i, mark := range marks {
			if want := slices.Min(in[i*lanes:(i+1)*lanes]) < 1; (mark != 0) != want {
				t.Errorf("mark %d is %d, want set: %v", i, mark, want)
			}
		}
	})
}

func TestSpilledVariablesKeepTheirValues(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		for _, count := range []int{0, 1, 5} {
			sums := kernels.Floats(40 * kernels.Lanes)
			for i := range sums {
				sums[i] = float32(i)
			}
			crowded(sums, []float32{0.5}, count)
			for i, got := range sums {
				if want := float32(i) + 0.5*float32(count*(i/kernels.Lanes+1)); got != want {
					t.Fatalf("after %d rounds element %d is %g, want %g", count, i, got, want)
				}
			}
		}
	})
}
