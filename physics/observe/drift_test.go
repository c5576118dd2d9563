package observe

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/internal/random"
)

// The energies are correlated noise of unit spread, less a transient that biases their mean by so many standard errors.
func TestABiasedBeginningIsFoundAndEquilibriumIsNot(t *testing.T) {
	for _, c := range []struct {
		replicas, frames   int
		correlation, decay float64 // from one frame to the next; the transient's time, in frames
		found              int     // of 100, at least
	}{{16, 20, 0.9, 10, 40}, {16, 200, 0.6, 4, 99}, {8, 200, 0.6, 4, 80}, {4, 160, 0.6, 4, 95}, {1, 1000, 0.8, 20, 95}, {2, 20, 0.9, 10, 0}, {48, 2, 0.5, 1, 0}} {
		warned := func(seed uint64, bias float64) bool {
			rng, energies := random.New(seed), make([][]float64, c.replicas)
			inefficiency := min((1+c.correlation)/(1-c.correlation), float64(c.frames))
			height := bias * math.Sqrt(inefficiency/float64(c.replicas*c.frames)) * float64(c.frames) / c.decay
			for r := range energies {
				x := rng.NormFloat64()
				for n := range c.frames {
					x = c.correlation*x + math.Sqrt(1-c.correlation*c.correlation)*rng.NormFloat64()
					energies[r] = append(energies[r], x-height*math.Exp(-float64(n)/c.decay))
				}
			}
			return CheckStationary(energies, 250) != nil
		}
		alarms, found := 0, 0
		for seed := range uint64(1000) {
			if warned(seed, 0) {
				alarms++
			}
			if seed < 100 && warned(seed, 5) {
				found++
			}
		}
		if alarms > 0 || found < c.found {
			t.Errorf("%+v: %d false alarms in 1000, and %d biases found in 100", c, alarms, found)
		}
	}
}
