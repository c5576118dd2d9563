package estimate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/physics"
)

// Temperatures returns those of the rungs, hottest first.
func (l *Ladder) Temperatures() []float64 {
	temperatures := make([]float64, len(l.rungs))
	for k, r := range l.rungs {
		temperatures[k] = r.Temperature
	}
	return temperatures
}

// Overlap returns, in the order of [Ladder.Temperatures], the probability that
// a frame of the row's rung would be taken for one of the column's.
func (l *Ladder) Overlap() [][]float64 {
	p, overlap := l.products(), make([][]float64, len(l.rungs))
	for j, r := range l.rungs {
		for k := range l.rungs {
			overlap[j] = append(overlap[j], p.At(j, k)/r.frames())
		}
	}
	return overlap
}

// Difference returns f(to) − f(from) for any two temperatures, sampled or not.
// The error is that of the block bootstrap, to first order and with unlimited resamples.
func (l *Ladder) Difference(from, to float64) (Estimate, error) {
	e := Estimate{Frames: len(l.energies)}
	direct := make([]float64, len(l.energies))
	for end, temperature := range [2]float64{from, to} {
		if err := checkTemperature(temperature); err != nil {
			return Estimate{}, fmt.Errorf("MBAR: %w", err)
		}
		sign, work := float64(2*end-1), l.workTo(temperature)
		weights, best := Weights(work), floats.MinIdx(work)
		e.Value += sign * (work[best] + math.Log(weights[best]) + physics.Beta(temperature)*l.offset)
		e.ESS = ESS(work)
		floats.AddScaled(direct, -sign, weights)
		if l.beyond(temperature) {
			e.Warnings = append(e.Warnings, l.extrapolationWarnings(temperature, work)...)
		}
	}
	e.Error = l.errorOf(direct)
	var poor []int
	for k, joint := range l.links {
		if l.rungs[k].Temperature > min(from, to) && l.rungs[k+1].Temperature < max(from, to) {
			e.Error = math.Hypot(e.Error, joint.gap)
			if joint.poor() {
				poor = append(poor, k)
			}
		}
	}
	e.Warnings = append(e.Warnings, l.overlapWarnings(poor)...)
	e.Warnings = append(e.Warnings, blockWarnings(l.blocks...)...)
	if sum := e.Value + e.Error; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return Estimate{}, fmt.Errorf("MBAR has no finite value from %g to %g K", from, to)
	}
	return e, nil
}

// Energy returns the mean potential energy, in kJ/mol, at any positive temperature.
func (l *Ladder) Energy(temperature float64) Measure {
	direct := Weights(l.workTo(temperature))
	mean := floats.Dot(direct, l.energies)
	for n, energy := range l.energies {
		direct[n] *= energy - mean
	}
	return Measure{mean + l.offset, l.errorOf(direct)}
}

func (l *Ladder) beyond(temperature float64) bool {
	return temperature > l.rungs[0].Temperature || temperature < l.rungs[len(l.rungs)-1].Temperature
}

// workTo returns the work of taking each frame from the mixture of all rungs to one temperature.
func (l *Ladder) workTo(temperature float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(l.energies)), l.mixture, physics.Beta(temperature), l.energies)
}

// errorOf returns the error of a result that changes by direct[n] when frame n counts once more and the rungs'
// free energies are held. To that it adds the change through those free energies, by one Newton step.
func (l *Ladder) errorOf(direct []float64) float64 {
	pull := make([]float64, len(l.rungs))
	for n, d := range direct {
		floats.AddScaled(pull, d, l.shares.RawRowView(n))
	}
	response := l.divide(pull)
	var total spread
	first := 0
	for _, cut := range l.blocks {
		influence := make([]float64, len(cut.of))
		for i := range influence {
			influence[i] = direct[first+i] + floats.Dot(response, l.shares.RawRowView(first+i))
		}
		total, first = total.plus(cut.spreadOfSum(influence)), first+len(influence)
	}
	return total.errorBar()
}
