package ranking

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Range is one value if its ends are equal.
type Range struct{ Low, High float64 }

// ParseRange reads VALUE or LOW:HIGH, which must lie within the limits.
func ParseRange(text string, limits Range) (r Range, err error) {
	low, high, both := strings.Cut(text, ":")
	if !both {
		high = low
	}
	if r.Low, err = strconv.ParseFloat(strings.TrimSpace(low), 64); err == nil {
		r.High, err = strconv.ParseFloat(strings.TrimSpace(high), 64)
	}
	switch {
	case err != nil || math.IsNaN(r.Low+r.High):
		return r, fmt.Errorf("must be one number or two, as in 200 or 100:350, not %q", text)
	case r.Low > r.High:
		return r, fmt.Errorf("must name the lower end first, as in %g:%g", r.High, r.Low)
	case r.Low < limits.Low || r.High > limits.High:
		return r, fmt.Errorf("must be from %g to %g, not %s", limits.Low, limits.High, text)
	}
	return r, nil
}

const (
	// widestHeating, in K, is narrow less for the interpolation's sake than to tell where a crystal melts.
	widestHeating = 90
	// A soft crystal's bulk modulus grows as P + softPressure, in bar. Between states it may grow by the factor widestStiffening.
	softPressure, widestStiffening = 5000, 1.6
	mostStates                     = 12
)

// step returns the round spacing that cuts the range into 10 to 25 intervals.
func (r Range) step() float64 {
	step := math.Pow(10, math.Floor(math.Log10((r.High-r.Low)/25)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (r.High-r.Low)/step > 25.001 {
			step *= factor
		}
	}
	return step
}

// onStep returns the multiple of step that is nearest to x, without the noise of binary fractions.
func onStep(x, step float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(math.Round(x/step)*step, 'g', 10, 64), 64) // it is a number
	return rounded
}

// shown returns the values that the results are given at: round ones, and those sampled.
func (r Range) shown(sampled []float64) []float64 {
	all := slices.Clone(sampled)
	if r.Low < r.High {
		step := r.step()
		for i := range 26 {
			if x := onStep(r.Low+float64(i)*step, step); x > r.Low+step/4 && x < r.High-step/4 {
				all = append(all, x)
			}
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// spacing says into how many intervals a range should be cut, and which value lies a given share of the way.
type spacing func(Range) (intervals float64, at func(share float64) float64)

func (r Range) heatings() (float64, func(float64) float64) {
	return (r.High - r.Low) / widestHeating, func(share float64) float64 { return r.Low + share*(r.High-r.Low) }
}

func (r Range) squeezings() (float64, func(float64) float64) {
	base := max(r.Low, 0) + softPressure
	growth := 1 + (r.High-r.Low)/base
	return math.Log(growth) / math.Log(widestStiffening), func(share float64) float64 { return r.Low + base*(math.Pow(growth, share)-1) }
}

// sampled returns the ends, and round values near even shares of the way. A range has at least one within, to check by.
func (r Range) sampled(by spacing) []float64 {
	all := []float64{r.Low}
	if r.Low == r.High {
		return all
	}
	intervals, at := by(r)
	count := min(mostStates-1, max(2, math.Ceil(intervals)))
	for i := 1.0; i < count; i++ {
		x, step := at(i/count), r.step()
		for step > (x-at((i-1)/count))/3 {
			step /= 10
		}
		all = append(all, onStep(x, step))
	}
	return slices.Compact(append(all, r.High))
}

// extended is sampled for a range in which some values are known already. It keeps those, and adds as few as it can.
func (r Range) extended(known []float64, by spacing) []float64 {
	const slack = 1.25
	fixed := slices.DeleteFunc(slices.Clone(known), func(x float64) bool { return x <= r.Low || x >= r.High })
	if len(fixed) == 0 {
		return r.sampled(by)
	}
	whole, _ := by(r)
	all := []float64{r.Low}
	for _, next := range append(fixed, r.High) {
		gap := Range{all[len(all)-1], next}
		if intervals, _ := by(gap); intervals > slack*max(1, whole/(mostStates-1)) && !(slices.Contains(known, gap.Low) && slices.Contains(known, next)) {
			all = append(all, gap.sampled(by)[1:]...)
		} else {
			all = append(all, next)
		}
	}
	return all
}
