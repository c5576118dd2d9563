package lattice

import (
	"errors"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// twins is the number of independent chains in each state. What one of them never explores shows as a difference between them.
const twins = 2

var errOtherChains = errors.New("the stored chains are not of this crystal")

// Path samples states between a [Reference], at λ = 0, and its crystal, at λ = 1, one in each lane. Its first moves choose
// the states and the steps, which then stay fixed. The crystal is that of a [Generator], without the frames in which a molecule
// has turned or left its site, since no chain would enter and leave those often enough to weigh them.
type Path struct {
	reference *Reference
	seed      uint64
	name      string // of its tensors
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
	return r.newPath("path", couplings, frames, seed)
}

func (r *Reference) newPath(name string, couplings []float64, frames [][]geom.Pose, seed uint64) *Path {
	// The error of the energy grows as the number of modes times the fourth power of the step.
	angle := min(0.4, 1.2/math.Pow(float64(r.chart.modes()), 0.25))
	p := &Path{reference: r, seed: seed, name: name, couplings: couplings, angles: slices.Repeat([]float64{angle}, lanes)}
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
func (p *Path) Move(parallel flows.Parallel) {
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

// State returns all that [Path.Restore] needs.
func (p *Path) State() flows.State {
	var z []float32
	for _, group := range p.groups {
		z = append(z, group.now.z...)
	}
	return flows.State{
		{Name: p.name + ".counts", Doubles: []float64{float64(p.steps), float64(p.moves), float64(p.evaluations)}},
		{Name: p.name + ".couplings", Doubles: p.couplings},
		{Name: p.name + ".angles", Doubles: p.angles},
		{Name: p.name + ".excess", Doubles: p.excess},
		{Name: p.name + ".energy", Doubles: p.energy},
		{Name: p.name + ".points", Singles: z},
	}
}

// Restore goes back to the State of a path with the same reference and seed.
func (p *Path) Restore(stored flows.State) error {
	var parts flows.State
	for _, own := range p.State() {
		t, err := stored.Find(own.Name)
		if err != nil {
			return err
		}
		parts = append(parts, flows.Tensor{Singles: t.Singles, Doubles: slices.Clone(t.Doubles)})
	}
	counts, z, size := parts[0].Doubles, parts[5].Singles, p.reference.chart.modes()*lanes
	p.couplings, p.angles, p.excess, p.energy = parts[1].Doubles, parts[2].Doubles, parts[3].Doubles, parts[4].Doubles
	if len(counts) != 3 || len(z)*lanes != twins*len(p.couplings)*size {
		return errOtherChains
	}
	p.steps, p.moves, p.evaluations = int(counts[0]), int(counts[1]), int(counts[2])
	for g := range len(z) / size {
		if g == len(p.groups) {
			p.groups = append(p.groups, p.reference.newChains())
		}
		copy(p.groups[g].now.z, z[g*size:])
		p.groups[g].settle()
	}
	return nil
}
