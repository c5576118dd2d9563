package absolute

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// twins is the number of independent chains in each state. What one of them never explores shows as a difference between them.
const twins = 2

var errOtherChains = errors.New("the stored chains are not of this crystal")

// Path samples states between a [Reference], at λ = 0, and its crystal, at λ = 1, one in each lane. It is the Einstein-crystal
// method (Frenkel and Ladd, J. Chem. Phys. 81, 3188, 1984) with a correlated Gaussian for the springs. Its first moves choose
// the states and the steps, which then stay fixed. The crystal is that of the convention in the package comment, without the
// frames in which a molecule has turned or left its site, since no chain would enter and leave those often enough to weigh them.
type Path struct {
	reference *Reference
	schedule  *schedule
	seed      uint64
	// couplings and angles hold each state's λ and the length of its steps, in radians of the Gaussian's motion.
	couplings, angles []float64
	steps             int // of a move
	moves             int
	evaluations       int
	groups            []*chains // for each 16 states, their twins
	// excess and energy hold the samples since the states last changed: by move, then group, then lane.
	excess, energy []float64
}

// NewPath returns a path whose chains start from some frames of the crystal, of which there must be at least one.
func (r *Reference) NewPath(frames [][]geom.Pose, seed uint64) *Path {
	return r.newPath(&thorough, frames, seed)
}

func (r *Reference) newPath(s *schedule, frames [][]geom.Pose, seed uint64) *Path {
	couplings := make([]float64, lanes)
	for k := range couplings {
		couplings[k] = (1 - s.tether) * math.Pow(float64(k)/(lanes-1), s.firstSpacing)
	}
	return r.pathThrough(couplings, s, frames, seed)
}

// NewChains returns a path whose states are all the crystal itself. It gives frames and a mean energy, but no free energy.
func (r *Reference) NewChains(frames [][]geom.Pose, seed uint64) *Path {
	return r.pathThrough(slices.Repeat([]float64{1}, lanes), &thorough, frames, seed)
}

func (r *Reference) pathThrough(couplings []float64, s *schedule, frames [][]geom.Pose, seed uint64) *Path {
	angle := firstAngle(r.chart.Modes())
	p := &Path{reference: r, schedule: s, seed: seed, couplings: couplings, angles: slices.Repeat([]float64{angle}, lanes)}
	p.chooseSteps()
	for g := range twins {
		starts := make([][]geom.Pose, lanes)
		for lane := range starts {
			starts[lane] = frames[(g*lanes+lane)*len(frames)/(twins*lanes)]
		}
		p.groups = append(p.groups, r.newChains())
		p.groups[g].start(starts)
	}
	return p
}

// firstAngle returns the step before any tuning. The error of the energy grows as the number of modes times its fourth power.
func firstAngle(modes int) float64 { return min(0.4, 1.2/math.Pow(float64(modes), 0.25)) }

// Move advances every chain once. The outcome does not depend on how parallel shares the work.
func (p *Path) Move(parallel modes.Parallel) { _ = p.move(context.Background(), parallel) }

// move changes nothing if it returns the error of ctx.
func (p *Path) move(ctx context.Context, parallel modes.Parallel) error {
	acceptances := make([][lanes]float64, len(p.groups))
	parallel(len(p.groups), func(_, g int) {
		first, stream := g/twins*lanes, random.New(p.seed, uint64(p.moves), uint64(g))
		acceptances[g] = p.groups[g].propose(ctx, p.couplings[first:][:lanes], p.angles[first:][:lanes], p.steps, stream)
	})
	if err := ctx.Err(); err != nil {
		return err
	}
	for _, group := range p.groups {
		group.accept()
		p.excess, p.energy = append(p.excess, group.now.excess[:]...), append(p.energy, group.now.energy[:]...)
	}
	p.moves, p.evaluations = p.moves+1, p.evaluations+p.moveCost()
	p.tune(acceptances)
	return nil
}

// moveCost is in evaluations.
func (p *Path) moveCost() int { return p.steps * lanes * len(p.groups) }

// Seed returns that of the chains' moves.
func (p *Path) Seed() uint64 { return p.seed }

// Moves returns how many each chain has made, those that tuned it included.
func (p *Path) Moves() int { return p.moves }

// Tuned reports whether the next move gives a sample.
func (p *Path) Tuned() bool { return p.moves >= p.schedule.tuningMoves }

// Frames returns the present configurations of the chains, in groups of 16.
func (p *Path) Frames() (groups [][][]geom.Pose) {
	for _, group := range p.groups {
		groups = append(groups, group.frames())
	}
	return groups
}

// Excludes reports whether a frame has a molecule that has turned or left its site. The chains never visit such frames.
func (p *Path) Excludes(frame []geom.Pose) bool { return displaced(p.groups[0].order, frame) }

// Samples returns how many each chain has given since the path was tuned.
func (p *Path) Samples() int { return max(0, p.moves-p.schedule.tuningMoves) }

// Evaluations returns the number of configurations whose forces the moves have needed.
func (p *Path) Evaluations() int { return p.evaluations }

// recorded returns one state's part of the excess or the energy.
func (p *Path) recorded(all []float64, state int) (s estimate.Series) {
	for move := range slices.Chunk(all, lanes*len(p.groups)) {
		for twin := range twins {
			s.Values, s.Replica = append(s.Values, move[(state/lanes*twins+twin)*lanes+state%lanes]), append(s.Replica, twin)
		}
	}
	return s
}

// Estimate returns βA and the mean energy in kJ/mol, both for the whole cell, by MBAR (Shirts and Chodera, J. Chem. Phys. 129, 124105, 2008).
func (p *Path) Estimate() (estimate.Estimate, estimate.Measure, error) {
	states := make([]estimate.Coupled, len(p.couplings))
	for k, coupling := range p.couplings {
		states[k] = estimate.Coupled{Coupling: coupling, Excess: p.recorded(p.excess, k), Observed: p.recorded(p.energy, k).Values}
	}
	if p.schedule.tether > 0 {
		return p.released(states)
	}
	if p.schedule.brief {
		return estimate.AlongBriefPath(states)
	}
	return estimate.AlongPath(states)
}

// PathState is all that a path needs to go on. It may share memory with the path.
type PathState struct {
	// Steps is the number of steps in a move.
	Steps, Moves, Evaluations int
	// Couplings and Angles hold each state's λ and the length of its steps.
	Couplings, Angles []float64
	// Excess and Energy hold the samples, by move and then by chain.
	Excess, Energy []float64
	// Points holds the chains' whitened modes.
	Points []float32
}

// State returns all that [Path.Restore] needs.
func (p *Path) State() PathState {
	s := PathState{p.steps, p.moves, p.evaluations, p.couplings, p.angles, p.excess, p.energy, nil}
	for _, group := range p.groups {
		s.Points = append(s.Points, group.now.z...)
	}
	return s
}

// Restore goes back to the State of a path with the same reference and seed.
func (p *Path) Restore(s PathState) error {
	size := p.reference.chart.Modes() * lanes
	if len(s.Points)*lanes != twins*len(s.Couplings)*size {
		return errOtherChains
	}
	p.steps, p.moves, p.evaluations = s.Steps, s.Moves, s.Evaluations
	p.couplings, p.angles, p.excess, p.energy = slices.Clone(s.Couplings), slices.Clone(s.Angles), slices.Clone(s.Excess), slices.Clone(s.Energy)
	for g := range len(s.Points) / size {
		if g == len(p.groups) {
			p.groups = append(p.groups, p.reference.newChains())
		}
		copy(p.groups[g].now.z, s.Points[g*size:])
		p.groups[g].refresh()
	}
	return nil
}
