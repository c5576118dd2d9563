package minimise

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/random"
)

// valley is a curved one with its bottom at x = 1, whose walls are up to 10³ times as stiff as its floor. Its energy is
// rounded to float32 about a large constant, and its gradient is as noisy as the kernels'.
func valley(evaluations *int) Problem {
	return Problem{Evaluate: func(points [][]float64, energies []float64, gradients [][]float64) {
		*evaluations++
		for lane, x := range points {
			energy, gradient := -5000.0, gradients[lane]
			stream := random.New(math.Float64bits(floats.Sum(x)))
			for k := 0; k < len(x); k += 2 {
				stiffness, wall := 0.5*math.Pow(10, float64(k%6-2)), x[k+1]-x[k]*x[k]/10
				energy += 0.05*(1-x[k])*(1-x[k]) + stiffness*wall*wall
				gradient[k] = -0.1*(1-x[k]) - 0.4*stiffness*wall*x[k] + Noise/3*stream.NormFloat64()
				gradient[k+1] = 2*stiffness*wall + Noise/3*stream.NormFloat64()
			}
			energies[lane] = float64(float32(energy))
		}
	}}
}

func TestANoisyCurvedValleyIsFollowedToItsBottom(t *testing.T) {
	for seed := range uint64(8) {
		var evaluations int
		start, stream := make([]float64, 24), random.New(seed)
		for k := range start {
			start[k] = 5 * stream.NormFloat64()
		}
		found, err := Run(t.Context(), valley(&evaluations), start)
		if err != nil || !(found.Slope < Settled && found.Energy < -5000+0.002) || evaluations > 500 {
			t.Errorf("seed %d: %+v, %v, after %d evaluations", seed, found, err, evaluations)
		}
	}
}

func TestASearchEndsWhereItsCoordinatesDo(t *testing.T) {
	problem := valley(new(int))
	problem.Within = func(x []float64) bool { return x[0] < -2 }
	if found, err := Run(t.Context(), problem, []float64{-8, 6.4}); err != nil || !found.Outside || !(found.X[0] >= -2 && found.X[0] <= -2+longestStep) {
		t.Errorf("%+v, %v", found, err)
	}
	if _, err := Run(t.Context(), problem, []float64{math.NaN(), 0}); !errors.Is(err, ErrNotFinite) {
		t.Error(err)
	}
}
