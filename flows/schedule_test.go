package flows

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

func TestTenCosinesFallAHundredfold(t *testing.T) {
	factor := math.Pow(10, 0.2)
	rate := Cosines(1e-3, factor, 1000)
	for step, want := range map[int]float64{0: 1e-3, 500: 1e-3 * (1 + 1/factor) / 2, 999: 1e-3 / factor, 5000: 1e-4, 9999: 1e-5} {
		if !check.Near(rate(step)/want, 1, 1e-5) {
			t.Errorf("step %d has the rate %g, want %g", step, rate(step), want)
		}
	}
}
