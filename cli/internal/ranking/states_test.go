package ranking

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestStatesSpanTheRangeAndLeaveOneToCheckBy(t *testing.T) {
	if got := (Range{100, 350}).temperatures(); !slices.Equal(got, []float64{100, 180, 270, 350}) {
		t.Errorf("100 to 350 K is sampled at %v", got)
	}
	if got := (Range{1, 4000}).pressures(); !slices.Equal(got, []float64{1, 1800, 4000}) {
		t.Errorf("1 to 4000 bar is sampled at %v", got)
	}
	draws := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		r := Range{Low: math.Pow(10, 4*draws.Float64())}
		r.High = r.Low + math.Pow(10, 7*draws.Float64()-1)
		for _, sampled := range [][]float64{r.temperatures(), r.pressures()} {
			shown := r.shown(sampled)
			if len(sampled) < 3 || len(sampled) > mostStates || !slices.IsSorted(sampled) || len(shown) < 9 || shown[0] != r.Low || shown[len(shown)-1] != r.High {
				t.Fatalf("%v is sampled at %v and shown at %v", r, sampled, shown)
			}
		}
	}
}
