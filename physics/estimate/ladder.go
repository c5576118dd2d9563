package estimate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
)

// Rung holds the potential energies, in kJ/mol, sampled at one temperature, in K.
type Rung struct {
	Temperature float64
	Energies    Series
}

// Ladder is the solution of the MBAR equations for one system at several temperatures.
type Ladder struct {
	rungs []Rung // hottest first
	family
}

// MBAR solves the multistate Bennett equations for two or more rungs, given in any order.
// See Shirts and Chodera, J. Chem. Phys. 129, 124105 (2008).
func MBAR(rungs []Rung) (*Ladder, error) {
	l := &Ladder{rungs: slices.Clone(rungs)}
	slices.SortFunc(l.rungs, func(a, b Rung) int { return cmp.Compare(b.Temperature, a.Temperature) })
	if err := l.check(); err != nil {
		return nil, fmt.Errorf("MBAR: %w", err)
	}
	for _, r := range l.rungs {
		l.add(physics.Beta(r.Temperature), r.Energies)
	}
	if k, err := l.join(finiteMean(l.energies)); err != nil {
		return nil, fmt.Errorf("MBAR, between %.4g and %.4g K: %w", l.rungs[k].Temperature, l.rungs[k+1].Temperature, err)
	}
	if !l.solve() {
		return nil, errors.New("MBAR did not converge: check that all rungs hold the same crystal, and add rungs between those far apart")
	}
	return l, nil
}

func (l *Ladder) check() error {
	if len(l.rungs) < 2 {
		return fmt.Errorf("a ladder needs at least 2 temperatures, and this has %d", len(l.rungs))
	}
	for k, r := range l.rungs {
		if err := checkTemperature(r.Temperature); err != nil {
			return err
		}
		if k > 0 && r.Temperature == l.rungs[k-1].Temperature {
			return fmt.Errorf("two rungs are at %g K", r.Temperature)
		}
		if err := r.Energies.checkFinite(); err != nil {
			return fmt.Errorf("energies at %.4g K: %w", r.Temperature, err)
		}
	}
	return nil
}

func checkTemperature(t float64) error {
	if !(t > 0) || math.IsInf(t, 1) {
		return fmt.Errorf("the temperature %g K is not a positive number", t)
	}
	return nil
}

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
	for j := range l.rungs {
		for k := range l.rungs {
			overlap[j] = append(overlap[j], p.At(j, k)/l.frames(j))
		}
	}
	return overlap
}

// Difference returns f(to) − f(from) for any two temperatures, sampled or not.
// The error is that of the block bootstrap, to first order and with unlimited resamples.
func (l *Ladder) Difference(from, to float64) (Estimate, error) {
	e := Estimate{Frames: len(l.energies), Overlap: 0.5}
	direct := make([]float64, len(l.energies))
	for end, temperature := range [2]float64{from, to} {
		if err := checkTemperature(temperature); err != nil {
			return Estimate{}, fmt.Errorf("MBAR: %w", err)
		}
		work := l.addEnd(&e, direct, float64(2*end-1), physics.Beta(temperature))
		if l.beyond(temperature) {
			e.warn(l.extrapolationWarnings(temperature, work))
		}
	}
	e.Error = l.errorOf(direct)
	var poor []int
	for k, joint := range l.links {
		if l.rungs[k].Temperature > min(from, to) && l.rungs[k+1].Temperature < max(from, to) {
			e.Error, e.Overlap = math.Hypot(e.Error, joint.gap), min(e.Overlap, joint.overlap())
			if joint.poor() {
				poor = append(poor, k)
			}
		}
	}
	e.warn(l.overlapWarnings(poor))
	e.warn(blockWarnings(l.blocks...))
	if sum := e.Value + e.Error; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return Estimate{}, fmt.Errorf("MBAR has no finite value from %g to %g K", from, to)
	}
	return e, nil
}

// Energy returns the mean potential energy, in kJ/mol, at any positive temperature.
func (l *Ladder) Energy(temperature float64) Measure {
	mean := l.mean(physics.Beta(temperature), l.energies)
	return Measure{mean.Value + l.offset, mean.Error}
}

func (l *Ladder) beyond(temperature float64) bool {
	return temperature > l.rungs[0].Temperature || temperature < l.rungs[len(l.rungs)-1].Temperature
}
