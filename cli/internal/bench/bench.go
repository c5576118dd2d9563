// Package bench times the hot loops on one core, with the settings of the paper.
package bench

import (
	"math"
	"time"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/flows/transformer"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const base, target = 250.0, 100.0 // K

// Crystal is 16 replicas at 250 K, hot enough for their pair lists to be those of a long run.
type Crystal struct {
	system   physics.System
	replicas *dynamics.Langevin
}

// NewIce repeats the paper's cell of ice XI along each edge. Past two repeats the Lennard-Jones cutoff stays at 0.73 nm.
func NewIce(repeat int) (*Crystal, error) {
	water, _ := molecule.Water("tip4p-ew")
	unit, err := crystal.Builtin("ice-XI", water)
	if err != nil {
		return nil, err
	}
	whole, err := unit.Repeat([3]int{repeat, repeat, repeat})
	if err != nil {
		return nil, err
	}
	settings := forcefield.DefaultSettings(whole.Cell)
	settings.Cutoff, settings.Tail = min(settings.Cutoff, unit.Cell[2].Norm()), forcefield.OpenMMTail
	return thermalised(whole.System(settings), 0.004)
}

// New thermalises any crystal, in steps short enough for flexible molecules.
func New(system physics.System) (*Crystal, error) { return thermalised(system, 0.001) }

func thermalised(system physics.System, timestep float64) (*Crystal, error) {
	const duration = 0.4 // ps
	c := &Crystal{system: system}
	var temperatures [physics.Lanes]float64
	var seeds [physics.Lanes]uint64
	for lane := range seeds {
		temperatures[lane], seeds[lane] = base, uint64(lane)
	}
	heating := dynamics.New(c.system, dynamics.Settings{Timestep: timestep, Friction: 25}, temperatures, seeds)
	if err := heating.Advance(int(math.Round(duration / timestep))); err != nil {
		return nil, err
	}
	c.replicas = dynamics.New(c.system, dynamics.Settings{Timestep: 0.001, Friction: 1}, temperatures, seeds)
	for lane := range seeds {
		c.replicas.SetReplica(lane, heating.Frame(lane), heating.Momenta(lane))
	}
	return c, nil
}

// Molecules returns the crystal's size.
func (c *Crystal) Molecules() int { return c.system.Molecules() }

// fastest returns the shortest of at least three runs that last a second and a half together.
func fastest(run func(round int) error) (time.Duration, error) {
	best := time.Duration(math.MaxInt64)
	for round, begun := 0, time.Now(); round < 3 || time.Since(begun) < 1500*time.Millisecond; round++ {
		start := time.Now()
		if err := run(round); err != nil {
			return 0, err
		}
		best = min(best, time.Since(start))
	}
	return best, nil
}

// Dynamics returns the microseconds that one replica takes for one step of 1 fs with every force,
// averaged over a frame: 500 steps, the lists' upkeep and the energy. Above the size of 128 waters a frame is 100 steps.
func (c *Crystal) Dynamics() (float64, error) {
	steps := 500
	if c.Molecules()*len(c.system.Molecule.Sites) > 512 {
		steps = 100
	}
	frame, err := fastest(func(int) error {
		err := c.replicas.Advance(steps)
		c.replicas.Recentre()
		c.replicas.Energies()
		return err
	})
	return frame.Seconds() * 1e6 / float64(steps*physics.Lanes), err
}

// Training returns the milliseconds of one step of the transformer flow on 32 frames, energy and Adam included.
func (c *Crystal) Training() (float64, error) {
	flow, err := transformer.New(c.system, sphere.Moebius{}, 1)
	if err != nil {
		return 0, err
	}
	energies := c.replicas.Energies().Potential
	problem := flows.Problem{
		Energies: energies[:], BaseBeta: physics.Beta(base), TargetBeta: physics.Beta(target),
		NewEnergy: func() flows.Energy { return c.system.NewEvaluator() },
	}
	for lane := range physics.Lanes {
		problem.Frames = append(problem.Frames, c.replicas.Frame(lane))
	}
	trainer := transformer.NewTrainer(flow, problem, flows.Plan{Batch: 32, Rate: flows.Cosine(1e-5, 1e-5, 1)})
	step, err := fastest(func(k int) error {
		_, err := trainer.Step(k, flows.Serial)
		return err
	})
	return step.Seconds() * 1e3, err
}

// Rate is one kernel's speed.
type Rate struct {
	Name  string
	GFLOP float64 // per second
}

// Kernels measures the kernels that take most of the time.
func Kernels() []Rate {
	pairs, amplitudes, forces := md.Rates()
	return []Rate{{"matrix", dense.Rate()}, {"coulomb_pairs", pairs}, {"wave_amplitudes", amplitudes}, {"wave_forces", forces}}
}
