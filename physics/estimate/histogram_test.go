package estimate

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
)

func TestWildFramesDoNotBlurAHistogram(t *testing.T) {
	const frames, wildEvery = 20000, 50
	r, values := random.New(1), make([]float64, frames)
	works := Series{Values: make([]float64, frames), Replica: make([]int, frames)}
	for i := range values {
		if values[i] = r.NormFloat64(); i%wildEvery == 0 {
			values[i] += 100
		}
	}
	ensemble, err := Bootstrap{Seed: 1, Resamples: 200}.Reweight(works, values)
	if err != nil {
		t.Fatal(err)
	}
	middles, densities := ensemble.Histogram(values, 24)
	if !(middles[0] <= -3) || !(middles[23] >= 3) || !(middles[23] <= 8) {
		t.Errorf("the bins run from %.1f to %.1f", middles[0], middles[23])
	}
	half := (middles[1] - middles[0]) / 2
	for bin, x := range middles {
		want := (1 - 1.0/wildEvery) * (math.Erf((x+half)/math.Sqrt2) - math.Erf((x-half)/math.Sqrt2)) / (4 * half)
		// Four standard deviations of the bin's count, and one frame.
		perFrame := 1 / (2 * half * frames)
		if got := densities[bin].Value; !check.Near(got, want, 4*math.Sqrt(want*perFrame)+perFrame) {
			t.Errorf("the density at %.2f is %.4f, want %.4f", x, got, want)
		}
	}
}
