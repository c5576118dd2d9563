package phase

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/estimate"
)

// knot is a function's value and slope at x, with independent errors.
type knot struct {
	x            float64
	value, slope estimate.Measure
}

// spline joins knots, in order of x, by Hermite's cubics.
type spline []knot

// hermite returns the cubic through two knots at x, with the error that theirs give it.
func hermite(a, b knot, x float64) knot {
	h := b.x - a.x
	t := (x - a.x) / h
	u := 1 - t
	mix := func(weights ...float64) (sum estimate.Measure) {
		for i, m := range []estimate.Measure{a.value, b.value, a.slope, b.slope} {
			sum.Value, sum.Error = sum.Value+weights[i]*m.Value, math.Hypot(sum.Error, weights[i]*m.Error)
		}
		return sum
	}
	return knot{x, mix(u*u*(1+2*t), t*t*(1+2*u), h*t*u*u, -h*t*t*u), mix(-6*t*u/h, 6*t*u/h, u*(1-3*t), t*(1-3*u))}
}

// quartic is the shape of what a cubic through two knots leaves out.
func quartic(a, b knot, x float64) float64 { return math.Pow((x-a.x)*(b.x-x), 2) }

// guess returns the coefficient of that shape if the fourth power adds as much over the interval as the third did.
func guess(a, b knot) float64 {
	h := b.x - a.x
	return math.Abs(h*(a.slope.Value+b.slope.Value)-2*(b.value.Value-a.value.Value)) / math.Pow(h, 4)
}

// leftOut compares the inner knot i with the cubic through its neighbours. It returns by how much the cubic
// misses it, and the coefficient of the quartic which that, and the miss of the slope, call for.
func (s spline) leftOut(i int) (miss estimate.Measure, coefficient float64) {
	a, own, b := s[i-1], s[i], s[i+1]
	found := hermite(a, b, own.x)
	miss = estimate.Measure{Value: found.value.Value - own.value.Value, Error: math.Hypot(found.value.Error, own.value.Error)}
	tilt := (found.slope.Value - own.slope.Value) * min(own.x-a.x, b.x-own.x)
	return miss, math.Hypot(miss.Value, tilt) / quartic(a, b, own.x)
}

// bracket returns the indices of the knots on either side of x, which are equal if x is a knot's.
func (s spline) bracket(x float64) (low, high int, within bool) {
	high = slices.IndexFunc(s, func(k knot) bool { return k.x >= x })
	if high >= 0 && s[high].x == x {
		return high, high, true
	}
	return high - 1, high, high > 0
}

// at returns the value at x, which must lie within the knots. Its error includes the interpolation's own:
// twice what the knots that can be left out call for.
func (s spline) at(x float64) estimate.Measure {
	low, high, _ := s.bracket(x)
	if low == high {
		return s[low].value
	}
	var coefficient float64
	if len(s) == 2 {
		coefficient = guess(s[0], s[1])
	}
	for i := max(low, 1); i <= min(high, len(s)-2); i++ {
		_, needed := s.leftOut(i)
		coefficient = max(coefficient, needed)
	}
	value := hermite(s[low], s[high], x).value
	value.Error = math.Hypot(value.Error, 2*coefficient*quartic(s[low], s[high], x))
	return value
}

// slopeless is like at for knots whose slopes are unknown. It takes the parabola through a third knot, and half its bulge as the error.
func (s spline) slopeless(x float64) estimate.Measure {
	low, high, _ := s.bracket(x)
	if low == high {
		return s[low].value
	}
	a, b := s[low], s[high]
	t, rise := (x-a.x)/(b.x-a.x), b.value.Value-a.value.Value
	line := estimate.Measure{Value: a.value.Value + t*rise, Error: (1-t)*a.value.Error + t*b.value.Error}
	if len(s) == 2 {
		line.Error = math.Hypot(line.Error, rise*t*(1-t)/2)
		return line
	}
	c := s[(high+1)%len(s)]
	if high+1 == len(s) || low > 0 && a.x-s[low-1].x > c.x-b.x {
		c = s[low-1]
	}
	bulge := ((c.value.Value-a.value.Value)/(c.x-a.x) - rise/(b.x-a.x)) / (c.x - b.x) * (x - a.x) * (x - b.x)
	return estimate.Measure{Value: line.Value + bulge, Error: math.Hypot(line.Error, bulge/2)}
}
