package nn

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
)

func TestAdamFollowsItsDefinition(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		const n, rate = 37, 0.01
		adam := NewAdam(n)
		adam.Decay, adam.Clip = 0.1, 4
		weights, gradient := make([]float32, n), make([]float32, n)
		var want, first, second [n]float64
		for step := 1.0; step <= 20; step++ {
			var length float64
			for i := range gradient {
				gradient[i] = float32(math.Sin(step*float64(i)) * step / 10)
				length = math.Hypot(length, float64(gradient[i]))
			}
			if err := adam.Update(weights, gradient, rate); err != nil {
				t.Fatal(err)
			}
			for i := range want {
				g := float64(gradient[i]) * min(1, adam.Clip/length)
				first[i], second[i] = 0.9*first[i]+0.1*g, 0.999*second[i]+0.001*g*g
				m, v := first[i]/(1-math.Pow(0.9, step)), second[i]/(1-math.Pow(0.999, step))
				want[i] -= rate * (0.1*want[i] + m/(math.Sqrt(v)+1e-8))
				if !check.Near(float64(weights[i]), want[i], 1e-6) {
					t.Fatalf("step %g: weight %d is %g, want %g", step, i, weights[i], want[i])
				}
			}
		}
		before := slices.Clone(weights)
		gradient[n-1] = float32(math.Inf(1))
		if err := adam.Update(weights, gradient, rate); !errors.Is(err, flows.ErrNotFinite) || !slices.Equal(weights, before) {
			t.Errorf("an infinite gradient gave the error %v and the weights %v", err, weights)
		}
	})
}
