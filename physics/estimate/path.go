package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/warning"
)

// Coupled holds what was sampled in one state of a path, whose reduced energy is that of a reference plus Coupling times an excess.
type Coupled struct {
	Coupling float64
	// Excess is +Inf for a frame that only the reference allows.
	Excess Series
	// Observed is any other number for each frame. It need not be finite where the excess is not.
	Observed []float64
}

// AlongPath joins states, in order of rising coupling, by MBAR. It returns the free energy of the last less
// that of the first, and the mean of what was observed in the last.
func AlongPath(states []Coupled) (Estimate, Measure, error) { return alongPath(states, false) }

// AlongBriefPath is [AlongPath] for states that each have two or more independent chains, which may be too brief to be cut
// into independent blocks. The free energy's error is then at least what the differences between whole chains give. That holds however
// correlated a chain is, and many states make up for the few chains of each. So it warns only of chains that hardly move.
func AlongBriefPath(states []Coupled) (Estimate, Measure, error) { return alongPath(states, true) }

func alongPath(states []Coupled, brief bool) (Estimate, Measure, error) {
	// A state with brief chains may have this inefficiency, or any that leaves it this many independent samples.
	const briefInefficiency, fewestIndependent = 12, 8
	// Its neighbour needs no number of shared samples if they overlap this widely, as each sample then speaks for both.
	const wideOverlap = 0.2
	// This stands for infinity: it has no weight at any coupling but zero, and there its product is still zero.
	const forbidden = 1e30
	if len(states) < 2 {
		return Estimate{}, Measure{}, fmt.Errorf("a path needs at least 2 states, and this has %d", len(states))
	}
	var l family
	var observed []float64
	for k, s := range states {
		if k > 0 && !(s.Coupling > states[k-1].Coupling) || len(s.Observed) != len(s.Excess.Values) {
			return Estimate{}, Measure{}, errors.New("a path's couplings must rise, and each frame needs an observed value")
		}
		excess, own := slices.Clone(s.Excess.Values), slices.Clone(s.Observed)
		for n, w := range excess {
			if w >= forbidden {
				excess[n], own[n] = forbidden, 0
			}
		}
		if err := s.Excess.with(excess).checkWork(); err != nil {
			return Estimate{}, Measure{}, fmt.Errorf("the path's state at λ = %.3g: %w", s.Coupling, err)
		}
		l.add(s.Coupling, s.Excess.with(excess))
		observed = append(observed, own...)
	}
	last := len(states) - 1
	if _, err := l.join(slices.Min(l.series[last].Values)); err != nil || !l.solve() {
		return Estimate{}, Measure{}, errors.New("MBAR did not converge along the path: its states do not overlap")
	}
	e, direct := Estimate{Frames: len(l.energies), Overlap: 0.5}, make([]float64, len(l.energies))
	l.addEnd(&e, direct, -1, l.betas[0])
	l.addEnd(&e, direct, 1, l.betas[last])
	e.Error = l.errorOf(direct)
	mean := l.mean(l.betas[last], observed)
	slow := slices.IndexFunc(l.blocks, func(b blocks) bool {
		return b.short && (!brief || b.inefficiency > max(briefInefficiency, float64(len(b.of))/fewestIndependent))
	})
	var tooSlow warning.List
	if slow >= 0 {
		tooSlow = warning.New(warning.SlowMotion, "slow motion: at λ = %.3g, %.0f of the path's %d samples are worth one independent sample, "+
			"which leaves too few for an error bar; ask for a smaller error", l.betas[slow], l.blocks[slow].inefficiency, len(l.blocks[slow].of))
	}
	if brief {
		// The mean rests on the last few states, so it keeps the blocks, and allows for the correlation between them.
		if b := l.blocks[last]; b.short {
			mean.Error *= math.Sqrt(1 + b.inefficiency/b.sizes[0])
		}
		for k, b := range l.blocks {
			if b.short {
				l.blocks[k] = wholeChains(l.series[k])
			}
		}
		e.Error = max(e.Error, l.errorOf(direct))
	}
	var poor []int
	for k, joint := range l.links {
		if e.Error, e.Overlap = math.Hypot(e.Error, joint.gap), min(e.Overlap, joint.overlap()); joint.poor() && (!brief || joint.overlap() < wideOverlap) {
			poor = append(poor, k)
		}
	}
	if poor != nil {
		k := l.worst(poor)
		e.warn(warning.New(warning.PoorOverlap, "poor overlap: the path's states at λ = %.3g and %.3g share %s; "+
			"check that the crystal is stable at this temperature, or use a smaller cell", l.betas[k], l.betas[k+1], l.links[k].describe()))
	}
	e.warn(tooSlow)
	return e, mean, nil
}

// wholeChains makes one block of each replica.
func wholeChains(s Series) blocks {
	b := blocks{of: make([]int, len(s.Values))}
	for k, frames := range s.trajectories() {
		for _, i := range frames {
			b.of[i] = k
		}
		b.sizes = append(b.sizes, float64(len(frames)))
	}
	return b
}
