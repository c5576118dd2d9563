package check

import (
	"math"
	"testing"
)

func TestNear(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		got, want, tolerance float64
		near                 bool
	}{
		{1, 1, 0, true}, {1, 1.5, 0.5, true}, {1.5, 1, 0.5, true}, {1, 1.5, 0.25, false}, {1.5, 1, 0.25, false},
		{nan, 1, 1, false}, {1, nan, 1, false}, {1, 1, nan, false}, {inf, inf, 1, false}, {1, 2, inf, false},
	} {
		if Near(c.got, c.want, c.tolerance) != c.near {
			t.Errorf("Near(%v, %v, %v) is not %v", c.got, c.want, c.tolerance, c.near)
		}
	}
}
