package lattice

import (
	"context"
	"errors"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// This file presents parts of physics/modes, physics/harmonic and physics/absolute in the types of package flows.

// EdgeShare returns the share of the frames' molecules that have turned over nine tenths of the way to a
// symmetric copy. A flow that cools shrinks the domain, and misses what the target has beyond its new boundary.
// This matters to LFEP only if the share is large, and never to BAR.
func EdgeShare(system physics.System, frames [][]geom.Pose) float64 {
	return modes.NearWall(system, frames)
}

// Vibrations is the harmonic crystal about the sites of a relaxed system, at any temperature. See [harmonic.Vibrations].
type Vibrations struct {
	// Energy is that of the whole cell, in kJ/mol.
	Energy float64
	// Stable is false at a saddle.
	Stable bool

	crystal *harmonic.Vibrations
}

// NewVibrations differentiates the forces in a crystal that is relaxed already.
func NewVibrations(system physics.System) (*Vibrations, error) {
	v, err := harmonic.NewVibrations(system)
	if err != nil {
		return nil, err
	}
	return &Vibrations{v.Energy, v.Stable, v}, nil
}

// Classical returns β(A − U) of the whole cell, for β in mol/kJ. At a saddle it is NaN.
func (v *Vibrations) Classical(beta float64) float64 { return v.crystal.Classical(beta) }

// Frequencies returns ω in 1/ps, with the sites' own masses, for every mode that vibrates.
func (v *Vibrations) Frequencies() (all []float64, _ error) { return v.crystal.Frequencies() }

// Reference is a normalised Gaussian near a crystal at one temperature, from which a [Path] leads to the crystal. See [absolute.Reference].
type Reference struct{ gaussian *absolute.Reference }

// NewReference fits the Gaussian to frames at the inverse temperature beta, in mol/kJ. Without any, it is the harmonic
// crystal. For a large primitive cell only its mean and the scale of each mode are fitted, and it gives up early once ctx is cancelled.
func NewReference(ctx context.Context, system physics.System, beta float64, frames [][]geom.Pose, newEnergy func() flows.Energy, parallel flows.Parallel) (*Reference, error) {
	r, err := absolute.NewReference(ctx, system, beta, frames, func() modes.Energy { return newEnergy() }, parallel)
	if err != nil {
		return nil, err
	}
	return &Reference{r}, nil
}

// Harmonic returns βA in the harmonic approximation, and whether the crystal has a minimum to take it at.
func (r *Reference) Harmonic() (float64, bool) { return r.gaussian.Harmonic() }

// Path samples states between a [Reference], at λ = 0, and its crystal, at λ = 1. See [absolute.Path].
type Path struct{ chains *absolute.Path }

// NewPath returns a path whose chains start from some frames of the crystal, of which there must be at least one.
func (r *Reference) NewPath(frames [][]geom.Pose, seed uint64) *Path {
	return &Path{r.gaussian.NewPath(frames, seed)}
}

// PathOf presents a path in the types of package flows, in which it can be stored.
func PathOf(p *absolute.Path) *Path { return &Path{p} }

// Move advances every chain once. The outcome does not depend on how parallel shares the work.
func (p *Path) Move(parallel flows.Parallel) { p.chains.Move(parallel) }

// Samples returns how many each chain has given since the path was tuned.
func (p *Path) Samples() int { return p.chains.Samples() }

// Evaluations returns the number of configurations whose forces the moves have needed.
func (p *Path) Evaluations() int { return p.chains.Evaluations() }

// Estimate returns βA and the mean energy in kJ/mol, both for the whole cell.
func (p *Path) Estimate() (estimate.Estimate, estimate.Measure, error) { return p.chains.Estimate() }

// State returns all that [Path.Restore] needs.
func (p *Path) State() flows.State { return pathTensors("path", p.chains) }

// Restore goes back to the State of a path with the same reference and seed.
func (p *Path) Restore(stored flows.State) error { return restorePath("path", p.chains, stored) }

var errOtherChains = errors.New("the stored chains are not of this crystal")

func pathTensors(name string, p *absolute.Path) flows.State {
	s := p.State()
	return flows.State{
		{Name: name + ".counts", Doubles: []float64{float64(s.Steps), float64(s.Moves), float64(s.Evaluations)}},
		{Name: name + ".couplings", Doubles: s.Couplings},
		{Name: name + ".angles", Doubles: s.Angles},
		{Name: name + ".excess", Doubles: s.Excess},
		{Name: name + ".energy", Doubles: s.Energy},
		{Name: name + ".points", Singles: s.Points},
	}
}

func restorePath(name string, p *absolute.Path, stored flows.State) error {
	var parts flows.State
	for _, own := range pathTensors(name, p) {
		t, err := stored.Find(own.Name)
		if err != nil {
			return err
		}
		parts = append(parts, t)
	}
	counts := parts[0].Doubles
	if len(counts) != 3 {
		return errOtherChains
	}
	return p.Restore(absolute.PathState{
		Steps: int(counts[0]), Moves: int(counts[1]), Evaluations: int(counts[2]),
		Couplings: parts[1].Doubles, Angles: parts[2].Doubles, Excess: parts[3].Doubles, Energy: parts[4].Doubles, Points: parts[5].Singles,
	})
}
