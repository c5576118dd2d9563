package dynamics

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// A strand is one of several trajectories whose frames take turns in a file. Read as one
// trajectory they look uncorrelated, and every error bar comes out too small.
const (
	mostStrands = 4096
	longestTest = 1 << 15 // frames
	falseAlarm  = 1e-5    // the chance that uncorrelated frames pass for interleaved
)

// countStrands looks for a lag at which values are more alike than neighbours are, as in one trajectory they hardly ever are.
// For n uncorrelated values, the mean squared differences at two lags differ by a share of √(2/n).
func countStrands(values []float64) int {
	ranks := ranksOf(values[:min(len(values), longestTest)])
	n := len(ranks)
	lags := min(mostStrands, n/4)
	if lags < 2 {
		return 1
	}
	unlike, best := make([]float64, lags+1), 1
	for lag := 1; lag <= lags; lag++ {
		var sum float64
		for i, rank := range ranks[lag:] {
			sum += (rank - ranks[i]) * (rank - ranks[i])
		}
		if unlike[lag] = sum / float64(n-lag); unlike[lag] < unlike[best] {
			best = lag
		}
	}
	gain, noise := unlike[1]-unlike[best], distuv.UnitNormal.Quantile(1-falseAlarm/float64(lags))*math.Sqrt(2/float64(n-best))
	if !(gain > noise*unlike[1]) {
		return 1
	}
	// Where strands change slowly, noise decides among the multiples of their number.
	for lag := 2; lag < best; lag++ {
		if best%lag == 0 && unlike[lag]-unlike[best] <= min(gain/2, noise*unlike[best]) {
			return lag
		}
	}
	return best
}

// ranksOf keeps a few wild values from deciding the test.
func ranksOf(values []float64) []float64 {
	sorted, order, ranks := append([]float64(nil), values...), make([]int, len(values)), make([]float64, len(values))
	floats.ArgsortStable(sorted, order)
	for rank, i := range order {
		ranks[i] = float64(rank)
	}
	return ranks
}

// statedStrands returns the strands that thinning leaves of those that the user states, or 0.
func (s *importer) statedStrands() int {
	for strands := 1; strands <= s.Interleaved; strands++ {
		if strands*(s.Every%s.Interleaved)%s.Interleaved == 0 {
			return strands
		}
	}
	return 0
}

// untwist returns one strand after the other.
func untwist[T any](turns []T, strands int) []T {
	ordered := make([]T, 0, len(turns))
	for strand := range strands {
		for i := strand; i < len(turns); i += strands {
			ordered = append(ordered, turns[i])
		}
	}
	return ordered
}
