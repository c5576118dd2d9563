package absolute

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Some crystals creep away from their sites over picoseconds, as by the slip of layers, and never come to equilibrium. A little
// of the Gaussian holds them, so their path ends at λ = 1 − δ, and the rest is δ⟨w⟩ − δ² var(w)/2 (Zwanzig, J. Chem. Phys. 22, 1420, 1954).
// That continues the free energy of the structure given, and leaves out the one that it would become.

// secondOrder returns δ² var(w)/2. Half of it stands for the higher orders in the error.
func (p *Path) secondOrder() float64 {
	return p.schedule.tether * p.schedule.tether * stat.Variance(p.recorded(p.excess, len(p.couplings)-1).Values, nil) / 2
}

// released is [Path.Estimate] for a tethered path: it adds the work of taking the last of the Gaussian's springs off.
func (p *Path) released(states []estimate.Coupled) (estimate.Estimate, estimate.Measure, error) {
	share, last := p.schedule.tether, states[len(states)-1]
	meanExcess, meanEnergy := stat.Mean(last.Excess.Values, nil), stat.Mean(last.Observed, nil)
	for _, s := range states {
		for n, w := range s.Excess.Values {
			s.Observed[n] -= share * (s.Observed[n] - meanEnergy) * (w - meanExcess)
		}
	}
	_, energy, err := estimate.AlongBriefPath(states)
	if err != nil {
		return estimate.Estimate{}, energy, err
	}
	for _, s := range states {
		for n, w := range s.Excess.Values {
			excess := share * (w - meanExcess)
			s.Observed[n] = share*w - excess*excess/2
		}
	}
	free, rest, err := estimate.AlongBriefPath(states)
	// The last states count in both parts, so their errors are partly the same.
	noise := free.Error*free.Error + rest.Error*rest.Error + free.Error*rest.Error/2
	free.Value, free.Error = free.Value+rest.Value, math.Hypot(math.Sqrt(noise), p.secondOrder()/2)
	return free, energy, err
}

// meanSquares returns the mean squared displacement over the observations of the latest pilot run, and over those before it.
func (m *monitor) meanSquares() (latest, before float64) {
	return (m.Tally.Squares - m.Earlier.Squares) / float64(m.Tally.Poses-m.Earlier.Poses), m.Earlier.Squares / float64(m.Earlier.Poses)
}

// drifts reports whether a revised pilot run has gone much further from the sites than the first.
func (m *monitor) drifts() bool {
	const growth = 1.4
	if m.Revisions == 0 || m.Held {
		return false
	}
	latest, before := m.meanSquares()
	return latest > growth*before
}

// tether goes back to the first pilot run, which is all that shows the structure given.
func (m *monitor) tether() {
	m.DynamicsState, m.groups = DynamicsState{Halvings: m.Halvings, Tethered: true}, nil
}

func (m *monitor) tetherWarnings() warning.List {
	if !m.Tethered {
		return nil
	}
	return warning.New(warning.OtherBasin, "at %g K %s creeps away from its sites over picoseconds, so this model may not hold it for long; "+
		"its G is that of the structure given, held by weak springs whose work is taken off, and not of what it may become", m.Temperature, m.system.Name)
}
