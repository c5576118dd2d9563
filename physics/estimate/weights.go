package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Weights returns e^−work, scaled to add up to one. If no work is finite, all weights are zero.
func Weights(work []float64) []float64 {
	weights := make([]float64, len(work))
	least := math.Inf(1)
	for _, w := range work {
		if w < least {
			least = w
		}
	}
	for i, w := range work {
		if w < math.Inf(1) {
			weights[i] = math.Exp(least - w)
		}
	}
	if total := floats.Sum(weights); total > 0 {
		floats.Scale(1/total, weights)
	}
	return weights
}

// ESS returns the effective share of the frames, (Σ e^−w)² / (n Σ e^−2w). A work that is NaN has weight zero.
// See Kish, Survey Sampling (Wiley, 1965).
func ESS(work []float64) float64 {
	weights := Weights(work)
	if squares := floats.Dot(weights, weights); squares > 0 {
		return min(1, 1/(squares*float64(len(work))))
	}
	return 0
}

// normalFit matches a normal distribution to the lower half of the finite works, which carries the weight.
// Quantiles stand in for the moments, which rare frames of huge work would swamp.
func normalFit(work []float64) (centre, sigma float64) {
	sorted := slices.DeleteFunc(slices.Clone(work), func(w float64) bool { return math.IsInf(w, 1) })
	slices.Sort(sorted)
	centre = stat.Quantile(0.5, stat.Empirical, sorted, nil)
	return centre, (centre - stat.Quantile(distuv.UnitNormal.CDF(-2), stat.Empirical, sorted, nil)) / 2
}

// paretoShape returns the shape k of a generalized Pareto distribution fitted to the largest weights e^−work,
// by the method of Zhang and Stephens. Weights have finite moments only of order below 1/k.
// It returns 0 when there are too few distinct weights to fit.
func paretoShape(work []float64) float64 {
	weights := Weights(work)
	slices.Sort(weights)
	n := min(len(weights)/5, int(3*math.Sqrt(float64(len(weights)))))
	if n < 5 {
		return 0
	}
	tail := weights[len(weights)-n:]
	floats.AddConst(-weights[len(weights)-n-1], tail)
	if tail[n-1] == 0 {
		return 0
	}
	quartile := max(tail[(n+2)/4-1], 1e-100*tail[n-1])
	shapeAt := func(theta float64) (k float64) {
		for _, x := range tail {
			k += math.Log1p(-theta*x) / float64(n)
		}
		return k
	}
	// θ = −k/σ is averaged over a grid of prior quantiles, weighted by its profile likelihood.
	points := 30 + int(math.Sqrt(float64(n)))
	thetas, costs := make([]float64, points), make([]float64, points)
	for j := range thetas {
		thetas[j] = 1/tail[n-1] + (1-math.Sqrt(float64(points)/(float64(j)+0.5)))/(3*quartile)
		k := shapeAt(thetas[j])
		costs[j] = -float64(n) * (math.Log(-thetas[j]/k) - k - 1)
	}
	k := shapeAt(floats.Dot(thetas, Weights(costs)))
	return (float64(n)*k + 10*0.5) / (float64(n) + 10) // a weak prior at 0.5 steadies short tails
}
