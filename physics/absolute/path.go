package absolute

import (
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

// Path samples states between a [Reference], at λ = 0, and its crystal, at λ = 1, one in each lane. Its first moves choose
// the states and the steps, which then stay fixed. The crystal is that of the convention in the package comment, without the frames in which a molecule
// has turned or left its site, since no chain would enter and leave those often enough to weigh them.
type Path struct {
	reference *Reference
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
	couplings := make([]float64, lanes)
	for k := range couplings {
		couplings[k] = math.Pow(float64(k)/(lanes-1), 2)
	}
	return r.newPath(couplings, frames, seed)
}

// NewChains returns a path whose states are all the crystal itself. It gives frames and a mean energy, but no free energy.
func (r *Reference) NewChains(frames [][]geom.Pose, seed uint64) *Path {
	return r.newPath(slices.Repeat([]float64{1}, lanes), frames, seed)
}

func (r *Reference) newPath(couplings []float64, frames [][]geom.Pose, seed uint64) *Path {
	// The error of the energy grows as the number of modes times the fourth power of the step.
	angle := min(0.4, 1.2/math.Pow(float64(r.chart.Modes()), 0.25))
	p := &Path{reference: r, seed: seed, couplings: couplings, angles: slices.Repeat([]float64{angle}, lanes)}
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

// Move advances every chain once. The outcome does not depend on how parallel shares the work.
func (p *Path) Move(parallel modes.Parallel) {
	chances := make([][lanes]float64, len(p.groups))
	parallel(len(p.groups), func(_, g int) {
		first := g / twins * lanes
		chances[g] = p.groups[g].move(p.couplings[first:][:lanes], p.angles[first:][:lanes], p.steps, random.New(p.seed, uint64(p.moves), uint64(g)))
	})
	for _, group := range p.groups {
		p.excess, p.energy = append(p.excess, group.now.excess[:]...), append(p.energy, group.now.energy[:]...)
	}
	p.moves, p.evaluations = p.moves+1, p.evaluations+p.steps*lanes*len(p.groups)
	p.tune(chances)
}

// Moves returns how many each chain has made, those that tuned it included.
func (p *Path) Moves() int { return p.moves }

// Tuned reports whether the next move gives a sample.
func (p *Path) Tuned() bool { return p.moves >= tuningMoves }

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
func (p *Path) Samples() int { return max(0, p.moves-tuningMoves) }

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

// Estimate returns βA and the mean energy in kJ/mol, both for the whole cell.
func (p *Path) Estimate() (estimate.Estimate, estimate.Measure, error) {
	states := make([]estimate.Coupled, len(p.couplings))
	for k, coupling := range p.couplings {
		states[k] = estimate.Coupled{Coupling: coupling, Excess: p.recorded(p.excess, k), Observed: p.recorded(p.energy, k).Values}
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
		p.groups[g].settle()
	}
	return nil
}
