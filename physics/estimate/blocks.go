package estimate

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	wantedBlocks  = 64 // more would be shorter, and hide slow motions, for little gain
	fewestBlocks  = 4
	shortestBlock = 20 // frames
	// A block this many inefficiencies long misses about 5% of the variance.
	inefficienciesPerBlock = 10
)

// Inefficiency returns the statistical inefficiency g = 1 + 2τ of finite values: the number of frames
// that are worth one independent sample. It sums the autocorrelation, pooled over replicas and taken
// about their common mean, until that first falls to zero.
// See Chodera et al., J. Chem. Theory Comput. 3, 26 (2007).
func Inefficiency(s Series) float64 {
	mean := stat.Mean(s.Values, nil)
	var centred [][]float64
	for _, frames := range s.trajectories() {
		x := make([]float64, len(frames))
		for t, i := range frames {
			x[t] = s.Values[i] - mean
		}
		centred = append(centred, x)
	}
	product := func(lag int) (sum float64) {
		for _, x := range centred {
			for t := lag; t < len(x); t++ {
				sum += x[t] * x[t-lag]
			}
		}
		return sum
	}
	variance, g := product(0), 1.0
	if !(variance > 0) || math.IsInf(variance, 0) {
		return 1
	}
	// Long lags are visited ever more sparsely, so that a series that never decorrelates stays cheap.
	for lag, step := 1, 1; ; lag, step = lag+step, 1+lag/64 {
		c := product(lag) / variance
		if c <= 0 && lag > 3 {
			return max(g, 1)
		}
		g += 2 * c * float64(step)
	}
}

// blocks cuts frames into stretches, each within one replica, that are taken as independent.
type blocks struct {
	of           []int     // each frame's block
	sizes        []float64 // each block's frames
	inefficiency float64
	// short is set when blocks had to be cut shorter than the correlation allows.
	short bool
}

func newBlocks(s Series) blocks {
	b := blocks{of: make([]int, len(s.Values)), inefficiency: Inefficiency(s)}
	trajectories := s.trajectories()
	share := func(total int) int { return (total + len(trajectories) - 1) / len(trajectories) }
	length := max(shortestBlock, int(inefficienciesPerBlock*b.inefficiency))
	for _, frames := range trajectories {
		pieces := max(1, min(share(wantedBlocks), len(frames)/length))
		if least := min(share(fewestBlocks), len(frames)); pieces < least {
			pieces, b.short = least, true
		}
		first := len(b.sizes)
		b.sizes = append(b.sizes, make([]float64, pieces)...)
		for t, i := range frames {
			b.of[i] = first + t*pieces/len(frames)
			b.sizes[b.of[i]]++
		}
	}
	return b
}

func (b blocks) sums(values []float64) []float64 {
	sums := make([]float64, len(b.sizes))
	for i, x := range values {
		sums[b.of[i]] += x
	}
	return sums
}

// spreadOfSum returns the variance of Σ values that a block bootstrap finds with unlimited resamples.
func (b blocks) spreadOfSum(values []float64) spread {
	mean, squares := stat.Mean(values, nil), 0.0
	for j, sum := range b.sums(values) {
		d := sum - mean*b.sizes[j]
		squares += d * d
	}
	return b.spread(squares)
}

// spread corrects a bootstrap variance for having been taken about the sample's own mean.
func (b blocks) spread(variance float64) spread {
	freedom := float64(len(b.sizes) - 1)
	return spread{variance * (freedom + 1) / freedom, freedom}
}

// spread is an estimated variance and its degrees of freedom.
type spread struct {
	variance, freedom float64
}

// plus adds an independent variance, with the degrees of freedom of Welch and Satterthwaite.
func (s spread) plus(t spread) spread {
	if s.variance == 0 {
		return t
	}
	if t.variance == 0 {
		return s
	}
	total := s.variance + t.variance
	a, b := s.variance/total, t.variance/total
	return spread{total, 1 / (a*a/s.freedom + b*b/t.freedom)}
}

// errorBar returns the half width that covers as often as two known standard deviations do.
func (s spread) errorBar() float64 {
	if s.variance == 0 {
		return 0
	}
	t := distuv.StudentsT{Sigma: 1, Nu: s.freedom}
	return t.Quantile(distuv.UnitNormal.CDF(2)) * math.Sqrt(s.variance)
}

// Mean returns the mean of a correlated series.
func Mean(s Series) (Measure, error) {
	if err := s.checkFinite(); err != nil {
		return Measure{}, err
	}
	return Measure{stat.Mean(s.Values, nil), newBlocks(s).spreadOfSum(s.Values).errorBar() / float64(len(s.Values))}, nil
}
