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
func quartic(a, b knot, x float64) float64 {
	parabola := (x - a.x) * (b.x - x)
	return parabola * parabola
}

// guess returns the coefficient of that shape if the fourth power adds as much over the interval as the third did.
func guess(a, b knot) float64 {
	h := b.x - a.x
	return math.Abs(h*(a.slope.Value+b.slope.Value)-2*(b.value.Value-a.value.Value)) / math.Pow(h, 4)
}

// leftOut returns by how much the cubic through the neighbours of the inner knot i misses it.
func (s spline) leftOut(i int) estimate.Measure {
	own, found := s[i].value, hermite(s[i-1], s[i+1], s[i].x).value
	return estimate.Measure{Value: found.Value - own.Value, Error: math.Hypot(found.Error, own.Error)}
}

// calledFor returns the coefficient of the quartic between a and b that a third knot calls for. It is the larger of
// that at the third knot and, by the quintic through all three, that at x: a soft solid's changes fast with pressure.
func calledFor(a, b, third knot, x float64) float64 {
	found, shape := hermite(a, b, third.x), quartic(a, b, third.x)
	there := (third.value.Value - found.value.Value) / shape
	rise := (third.slope.Value-found.slope.Value)/shape - 2*there*(1/(third.x-a.x)+1/(third.x-b.x))
	return max(math.Abs(there), math.Abs(there+rise*(x-third.x)))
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
// twice what the knots next to its interval call for.
func (s spline) at(x float64) estimate.Measure {
	low, high, _ := s.bracket(x)
	if low == high {
		return s[low].value
	}
	value := hermite(s[low], s[high], x).value
	value.Error += s.missing(low, x) * quartic(s[low], s[high], x) // a bias, as the knots' errors may be too
	return value
}

// missing bounds the coefficient of the quartic that the cubic after a knot leaves out at x.
func (s spline) missing(low int, x float64) (coefficient float64) {
	if len(s) == 2 {
		coefficient = guess(s[0], s[1])
	}
	for _, i := range []int{low - 1, low + 2} {
		if i >= 0 && i < len(s) {
			coefficient = max(coefficient, calledFor(s[low], s[low+1], s[i], x))
		}
	}
	return 2 * coefficient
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
	c := s.third(low)
	bulge := ((c.value.Value-a.value.Value)/(c.x-a.x) - rise/(b.x-a.x)) / (c.x - b.x) * (x - a.x) * (x - b.x)
	return estimate.Measure{Value: line.Value + bulge, Error: math.Hypot(line.Error, bulge/2)}
}

// third returns the knot beside the interval after a knot that is the farther, and so adds the less noise. There must be one.
func (s spline) third(low int) knot {
	if low+2 == len(s) || low > 0 && s[low].x-s[low-1].x > s[low+2].x-s[low+1].x {
		return s[low-1]
	}
	return s[low+2]
}
