package estimate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/internal/random"
)

// Bootstrap finds errors by drawing blocks of frames with replacement. The zero value is ready to use.
// See Künsch, Ann. Statist. 17, 1217 (1989).
type Bootstrap struct {
	Seed uint64
	// Resamples is the number of draws; less than 2 means 1000.
	Resamples int
}

// each calls visit with the blocks of every resample.
func (b Bootstrap) each(blocks int, visit func(drawn []int)) {
	if b.Resamples < 2 {
		b.Resamples = 1000
	}
	rng, drawn := random.New(b.Seed), make([]int, blocks)
	for range b.Resamples {
		for j := range drawn {
			drawn[j] = rng.IntN(blocks)
		}
		visit(drawn)
	}
}

// LFEP returns the learned free-energy perturbation estimate, −ln mean e^−work.
// See Jarzynski, Phys. Rev. E 65, 046122 (2002), and Wirnsberger et al., J. Chem. Phys. 153, 144112 (2020).
func (b Bootstrap) LFEP(work Series) (Estimate, error) {
	if err := work.checkWork(); err != nil {
		return Estimate{}, fmt.Errorf("LFEP: %w", err)
	}
	weights := Weights(work.Values)
	cut := newBlocks(work.with(weights))
	sums := cut.sums(weights)
	// A resample that misses all the weight has no logarithm: it counts as holding a share too small to matter.
	const noWeight = 1e-30
	var draws []float64
	b.each(len(sums), func(drawn []int) {
		var sum, frames float64
		for _, j := range drawn {
			sum, frames = sum+sums[j], frames+cut.sizes[j]
		}
		draws = append(draws, math.Log(max(sum, noWeight)/frames))
	})
	best := floats.MinIdx(work.Values)
	e := Estimate{
		Value:  work.Values[best] + math.Log(weights[best]*float64(len(weights))),
		Error:  cut.spread(stat.Variance(draws, nil)).errorBar(),
		ESS:    ESS(work.Values),
		Frames: len(weights),
	}
	e.warn(weightWarnings(work.Values, cut))
	if e.ESS*float64(e.Frames) < collapsedSamples {
		// The distance to the answer for normal work shows the size of a bias that no resample of so few frames can.
		centre, sigma := normalFit(work.Values)
		e.Error = max(e.Error, math.Abs(e.Value-(centre-sigma*sigma/2)))
	}
	return e, nil
}
