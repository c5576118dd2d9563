package lattice

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// movesPerSpan gives a sampler enough frames to a call that checking 16 of them again costs little.
const movesPerSpan = 8

// chainGroups is the number of groups of 16 chains that sample the crystal.
const chainGroups = 2

// Bridge joins a [Generator] to its crystal in one step, by BAR (Bennett, J. Comput. Phys. 22, 245, 1976)
// between the generator's samples and those of chains at λ = 1. Its crystal is that of a [Path].
type Bridge struct {
	chains    *absolute.Path
	generator *Generator
	seed      uint64
	samplers  [chainGroups]*Sampler
	// The works of the draws and of the chains' samples, the latter in the order of the chains' own records.
	forward, backward []float64
	drift             float64 // the sum of the samples' integration errors
}

// NewBridge returns a BAR estimator whose chains start from some frames of the crystal. The generator
// must be for the same system and temperature, and must not be trained after the first move.
func (r *Reference) NewBridge(generator *Generator, frames [][]geom.Pose, seed uint64) *Bridge {
	return NewBridge(generator, r.gaussian.NewChains(frames, seed))
}

// NewBridge is [Reference.NewBridge] for chains in the crystal that have not moved yet.
func NewBridge(generator *Generator, chains *absolute.Path) *Bridge {
	return &Bridge{chains: chains, generator: generator, seed: chains.Seed()}
}

// Move advances the chains. Once they are tuned, it returns as many new draws as they gave samples.
func (b *Bridge) Move(parallel flows.Parallel) []Sample {
	p := b.chains
	if !p.Tuned() {
		p.Move(parallel)
		return nil
	}
	var frames [chainGroups][][]geom.Pose
	for range movesPerSpan {
		p.Move(parallel)
		for g, group := range p.Frames() {
			frames[g] = append(frames[g], group...)
		}
	}
	var weighed, drawn [chainGroups][]Sample
	parallel(chainGroups, func(_, g int) {
		if b.samplers[g] == nil {
			b.samplers[g] = b.generator.NewSampler()
		}
		weighed[g] = b.samplers[g].Weigh(frames[g])
		drawn[g] = b.samplers[g].Draw(len(frames[g]), random.New(b.seed, uint64(p.Moves()), chainGroups+uint64(g)))
	})
	for move := range movesPerSpan {
		for g := range weighed {
			for _, s := range weighed[g][move*lanes:][:lanes] {
				b.backward, b.drift = append(b.backward, -s.Work), b.drift+s.Error
			}
		}
	}
	all := slices.Concat(drawn[:]...)
	for i, s := range all {
		if p.Excludes(s.Frame) {
			all[i].Work = math.Inf(1)
		}
		b.forward, b.drift = append(b.forward, all[i].Work), b.drift+s.Error
	}
	return all
}

// Samples returns how many each chain has given.
func (b *Bridge) Samples() int { return b.chains.Samples() }

// Evaluations returns the number of configurations whose energy has been needed.
func (b *Bridge) Evaluations() int { return b.chains.Evaluations() + len(b.forward) + len(b.backward) }

// Works returns those of all draws so far, and the mean error that integrating the flow adds to a work.
func (b *Bridge) Works() (works []float64, drift float64) {
	return b.forward, b.drift / float64(max(1, len(b.forward)+len(b.backward)))
}

// Estimate returns βA and the mean energy in kJ/mol, both for the whole cell.
func (b *Bridge) Estimate() (estimate.Estimate, estimate.Measure, error) {
	chain := make([]int, len(b.backward))
	for i := range chain {
		chain[i] = i % (chainGroups * lanes)
	}
	free, err := estimate.BAR(estimate.Independent(b.forward), estimate.Series{Values: b.backward, Replica: chain})
	if err != nil {
		return free, estimate.Measure{}, err
	}
	energy, err := estimate.Mean(estimate.Series{Values: b.chains.State().Energy, Replica: chain})
	return free, energy, err
}

// State returns all that [Bridge.Restore] needs, beside the generator.
func (b *Bridge) State() flows.State {
	return append(pathTensors("bridge", b.chains), flows.Tensor{Name: "bridge.works", Doubles: slices.Concat([]float64{b.drift}, b.forward, b.backward)})
}

// Restore goes back to the State of an estimator with the same generator and seed.
func (b *Bridge) Restore(stored flows.State) error {
	t, err := stored.Find("bridge.works")
	if err != nil {
		return err
	}
	if len(t.Doubles)%2 == 0 {
		return errOtherChains
	}
	half := 1 + len(t.Doubles)/2
	b.drift, b.forward, b.backward = t.Doubles[0], slices.Clone(t.Doubles[1:half]), slices.Clone(t.Doubles[half:])
	return restorePath("bridge", b.chains, stored)
}
