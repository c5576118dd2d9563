package ranking

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestStatesSpanTheRangeAndLeaveOneToCheckBy(t *testing.T) {
	if got := (Range{100, 350}).sampled(Range.heatings); !slices.Equal(got, []float64{100, 180, 270, 350}) {
		t.Errorf("100 to 350 K is sampled at %v", got)
	}
	if got := (Range{1, 4000}).sampled(Range.squeezings); !slices.Equal(got, []float64{1, 1800, 4000}) {
		t.Errorf("1 to 4000 bar is sampled at %v", got)
	}
	draws := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		r := Range{Low: math.Pow(10, 4*draws.Float64())}
		r.High = r.Low + math.Pow(10, 7*draws.Float64()-1)
		for _, sampled := range [][]float64{r.sampled(Range.heatings), r.sampled(Range.squeezings)} {
			shown := r.shown(sampled)
			if len(sampled) < 3 || len(sampled) > mostStates || !slices.IsSorted(sampled) || len(shown) < 9 || shown[0] != r.Low || shown[len(shown)-1] != r.High {
				t.Fatalf("%v is sampled at %v and shown at %v", r, sampled, shown)
			}
		}
	}
}

func TestAWiderRangeKeepsItsStates(t *testing.T) {
	for _, c := range []struct {
		r           Range
		known, want []float64
	}{
		{Range{100, 350}, []float64{100, 180, 270, 350}, []float64{100, 180, 270, 350}},
		{Range{100, 250}, []float64{100, 150, 200}, []float64{100, 150, 200, 250}},
		{Range{100, 400}, []float64{200}, []float64{100, 200, 270, 330, 400}},
		{Range{120, 200}, []float64{100, 150, 200}, []float64{120, 150, 200}},
		{Range{100, 200}, []float64{100}, []float64{100, 150, 200}},
		{Range{300, 300}, []float64{100}, []float64{300}},
	} {
		if got := c.r.extended(c.known, Range.heatings); !slices.Equal(got, c.want) {
			t.Errorf("%v with %v is sampled at %v, not %v", c.r, c.known, got, c.want)
		}
	}
}
