package estimate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics/warning"
)

// Ensemble is a set of weighted frames, over which it averages with errors.
type Ensemble struct {
	// Weights holds each frame's weight. They add up to one.
	Weights []float64
	// ESS is the effective share of the frames.
	ESS float64
	// Warnings say why its averages cannot be trusted, and what to change.
	Warnings []string
	warning.Tags

	blocks    blocks
	bootstrap Bootstrap
}

// Reweight returns the ensemble in which frames have the weights e^−work; zero work leaves them equal.
// Blocks are cut to suit slow, the most slowly varying observable, which is usually the energy.
func (b Bootstrap) Reweight(work Series, slow []float64) (*Ensemble, error) {
	if err := work.checkWork(); err != nil {
		return nil, fmt.Errorf("reweighting: %w", err)
	}
	if len(slow) != len(work.Values) {
		return nil, fmt.Errorf("reweighting: there are %d works but %d values", len(work.Values), len(slow))
	}
	e := &Ensemble{Weights: Weights(work.Values), ESS: ESS(work.Values), bootstrap: b}
	influence := work.with(e.deviations(slow))
	if err := influence.checkFinite(); err != nil {
		return nil, fmt.Errorf("reweighting: a frame with weight has a value that is not finite: %w", err)
	}
	floats.Mul(influence.Values, e.Weights)
	e.blocks = newBlocks(influence)
	e.Warnings, e.Tags = weightWarnings(work.Values, e.blocks).Split()
	return e, nil
}

// deviations returns values less their weighted mean, and zero for frames without weight.
func (e *Ensemble) deviations(values []float64) []float64 {
	mean, d := 0.0, make([]float64, len(values))
	for i, w := range e.Weights {
		if w > 0 {
			mean += w * values[i]
		}
	}
	for i, w := range e.Weights {
		if w > 0 {
			d[i] = values[i] - mean
		}
	}
	return d
}

// Means returns the weighted means of width observables, such as the bins of a histogram.
// For each frame with weight, observe adds that frame's values to a row of zeros.
func (e *Ensemble) Means(width int, observe func(frame int, row []float64)) []Measure {
	return e.derive(width, observe, func(means []float64) []float64 { return means })
}

// Mean returns the weighted mean of one value per frame.
func (e *Ensemble) Mean(values []float64) Measure {
	return e.Means(1, func(i int, row []float64) { row[0] = values[i] })[0]
}

// Variance returns the weighted variance of one value per frame.
func (e *Ensemble) Variance(values []float64) Measure {
	d := e.deviations(values)
	return e.derive(2,
		func(i int, row []float64) { row[0], row[1] = d[i], d[i]*d[i] },
		func(m []float64) []float64 { return []float64{m[1] - m[0]*m[0]} })[0]
}

// derive bootstraps a function of weighted means.
func (e *Ensemble) derive(width int, observe func(int, []float64), f func(means []float64) []float64) []Measure {
	totals := e.blocks.sums(e.Weights)
	sums, every := make([][]float64, len(totals)), make([]int, len(totals))
	for j := range sums {
		sums[j], every[j] = make([]float64, width), j
	}
	row := make([]float64, width)
	for i, w := range e.Weights {
		if w > 0 {
			clear(row)
			observe(i, row)
			floats.AddScaled(sums[e.blocks.of[i]], w, row)
		}
	}
	over := func(drawn []int) []float64 {
		means, total := make([]float64, width), 0.0
		for _, j := range drawn {
			floats.Add(means, sums[j])
			total += totals[j]
		}
		if math.IsInf(1/total, 0) {
			return nil
		}
		floats.Scale(1/total, means)
		return f(means)
	}
	values := over(every)
	draws := make([][]float64, len(values))
	e.bootstrap.each(len(totals), func(drawn []int) {
		for k, x := range over(drawn) {
			draws[k] = append(draws[k], x)
		}
	})
	measures := make([]Measure, len(values))
	for k, x := range values {
		measures[k].Value = x
		if len(draws[k]) > 1 {
			measures[k].Error = e.blocks.spread(max(0, stat.Variance(draws[k], nil))).errorBar()
		}
	}
	return measures
}

// Histogram returns the middles of equal bins and the weighted probability density in each. The bins reach
// a fifth beyond the central 99% of the weight. So that wild frames cannot stretch them, they leave out
// a tail that lies further from the central 90% than that is wide.
func (e *Ensemble) Histogram(values []float64, bins int) (middles []float64, density []Measure) {
	var sorted, weights []float64
	for i, w := range e.Weights {
		if w > 0 {
			sorted, weights = append(sorted, values[i]), append(weights, w)
		}
	}
	stat.SortWeighted(sorted, weights)
	quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, sorted, weights) }
	low, high := quantile(0.005), quantile(0.995)
	if from, to := quantile(0.05), quantile(0.95); to > from {
		low, high = max(low, from-(to-from)), min(high, to+(to-from))
	}
	room := max(1e-3*math.Abs(low), 1e-9) // for when one frame holds all the weight
	if high > low {
		room = (high - low) / 5
	}
	low -= room
	width := (high + room - low) / float64(bins)
	for bin := range bins {
		middles = append(middles, low+(float64(bin)+0.5)*width)
	}
	return middles, e.Means(bins, func(i int, row []float64) {
		if place := (values[i] - low) / width; place >= 0 && place < float64(bins) {
			row[int(place)] = 1 / width
		}
	})
}
