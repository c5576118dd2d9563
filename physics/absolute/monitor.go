package absolute

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
)

const (
	// frictionPerStep brings the replicas to their temperature within the observations that are left out.
	frictionPerStep = 0.015
	mostHalvings    = 5
	// revisedPilot is the number of observations that a revised pilot run keeps, from its last two thirds, at this interval.
	revisedPilot, keptEvery = 24, 2
)

// monitor is plain dynamics of the crystal. Its first frames, the pilot run, shape the Gaussian. All of them
// show what chains that start from a Gaussian would not: melting, another structure, and molecules that turn.
type monitor struct {
	DynamicsState
	*Options
	schedule *schedule
	system   physics.System
	groups   []*dynamics.Langevin
	order    *observe.Order
}

// DynamicsState is the part of a [State] that belongs to the dynamics.
type DynamicsState struct {
	// Observations counts those of each replica, and Halvings those of the time step after dynamics that blew up.
	Observations, Halvings int
	// Displaced holds the number of molecules that were turned or off their sites, by observation and then by replica.
	Displaced []float32
	// Pilot holds the frames for the Gaussian, and Poses those of the replicas, with seven numbers to an entry.
	Pilot, Poses []float32
	Momenta      []float32
	Tally        observe.Tally
	// Revisions counts the pilot runs that were given up, the last of them after Since observations.
	Revisions, Since int
	// Earlier is the Tally by then.
	Earlier observe.Tally
	// Tethered says that the crystal drifts, and that the dynamics has begun anew for the path of tether.go.
	Tethered bool
	// Held says that a second group of replicas runs the ladder of disorder.go beside the first. Energies then goes with Displaced,
	// and Refused counts the strides that were undone in the pilot run.
	Held     bool
	Energies []float32
	Refused  int
}

func flatten(all []float32, frame []geom.Pose) []float32 {
	for _, pose := range frame {
		c, q := pose.Centre, pose.Orientation
		all = append(all, float32(c[0]), float32(c[1]), float32(c[2]), float32(q[0]), float32(q[1]), float32(q[2]), float32(q[3]))
	}
	return all
}

func (m *monitor) unflatten(all []float32) (frames [][]geom.Pose) {
	entries := m.system.Table().Entries()
	for numbers := range slices.Chunk(all, 7*entries) {
		frame := make([]geom.Pose, 0, entries)
		for p := range slices.Chunk(numbers, 7) {
			frame = append(frame, geom.Pose{
				Centre: geom.Vec{float64(p[0]), float64(p[1]), float64(p[2])}, Orientation: geom.Quat{float64(p[3]), float64(p[4]), float64(p[5]), float64(p[6])},
			})
		}
		frames = append(frames, frame)
	}
	return frames
}

func (m *monitor) replicas() int {
	if m.Held {
		return twins * lanes
	}
	return m.schedule.groups * lanes
}

func (m *monitor) timestep() float64 {
	return math.Ldexp(dynamics.LongestTimestep(m.system.Table()), -m.Halvings)
}

// pilot returns the observations at the end of the pilot run. Small cells have fewer molecules to watch, and cost little.
func (m *monitor) pilot() int {
	s := m.schedule
	if m.Revisions > 0 {
		return m.Since + 3*keptEvery*revisedPilot/2
	}
	return s.skipped + max(s.shortestPilot, min(s.longestPilot, s.pilotMolecules/m.system.Molecules()))
}

// keeps reports whether the Gaussian is fitted to the latest observation.
func (m *monitor) keeps() bool {
	left := m.pilot() - m.Observations
	return left >= 0 && (m.Revisions == 0 || left%keptEvery == 0 && left/keptEvery < revisedPilot)
}

// revise begins a new and longer pilot run.
func (m *monitor) revise() {
	m.Revisions, m.Since, m.Earlier, m.Pilot = m.Revisions+1, m.Observations, m.Tally, nil
}

// begin builds the integrators, at the stored state if there is one.
func (m *monitor) begin() {
	m.order, m.groups = observe.NewOrder(m.system), make([]*dynamics.Langevin, m.replicas()/lanes)
	poses, starts := m.unflatten(m.Poses), m.Starts[max(0, len(m.Starts)-m.replicas()):]
	m.Parallel(len(m.groups), func(_, g int) {
		group, first := m.newGroup(g), g*lanes
		if m.schedule.hotStart && (len(starts) == 0 || m.Held) {
			group.HeatLattice()
		}
		for lane := range lanes {
			switch i := first + lane; {
			case i < len(poses):
				each := len(m.Momenta) / len(poses)
				group.SetReplica(lane, poses[i], m.Momenta[i*each:][:each])
			case len(starts) > 0 && !m.Held:
				group.SetReplica(lane, starts[i%len(starts)], group.Momenta(lane))
			}
		}
		group.SetStep(int64(m.Observations * m.schedule.stride))
		m.groups[g] = group
	})
}

func (m *monitor) newGroup(g int) *dynamics.Langevin {
	var temperatures [lanes]float64
	var seeds [lanes]uint64
	for lane := range seeds {
		temperatures[lane], seeds[lane] = m.Temperature, random.Key(m.Seed, dynamicsDraws, uint64(g), uint64(lane))
	}
	return dynamics.New(m.system, dynamics.Settings{Timestep: m.timestep(), Friction: frictionPerStep / m.timestep()}, temperatures, seeds)
}

func (m *monitor) state() DynamicsState {
	s := m.DynamicsState
	if m.groups == nil {
		return s
	}
	s.Poses, s.Momenta = nil, nil
	for _, group := range m.groups {
		for lane := range lanes {
			s.Poses, s.Momenta = flatten(s.Poses, group.Frame(lane)), append(s.Momenta, group.Momenta(lane)...)
		}
	}
	return s
}

// observe advances the replicas by one stride. If they blow up during the pilot run, it starts again with half the time step.
func (m *monitor) observe() error {
	if m.groups == nil {
		m.begin()
	}
	failures, refused := make([]error, len(m.groups)), make([]int, len(m.groups))
	m.Parallel(len(m.groups), func(_, g int) {
		if m.Held {
			refused[g], failures[g] = m.advanceHeld(g)
		} else {
			failures[g] = m.groups[g].Advance(m.schedule.stride)
		}
		m.groups[g].Recentre()
	})
	if errors.Join(failures...) != nil {
		if m.Halvings == mostHalvings || m.Observations >= m.pilot() || m.Revisions > 0 {
			return fmt.Errorf("the dynamics at %g K blew up (NaN or runaway speed) with steps of %.2g fs: check the structure and the model, "+
				"or lower the temperature", m.Temperature, 1000*m.timestep())
		}
		m.DynamicsState, m.groups = DynamicsState{Halvings: m.Halvings + 1, Tethered: m.Tethered}, nil
		return nil
	}
	if m.Observations++; m.Observations <= m.schedule.skipped {
		return nil
	}
	if m.Held {
		m.recordHeld(refused[heldGroup])
		return nil
	}
	keep := m.keeps()
	for _, group := range m.groups {
		for lane := range lanes {
			frame, before := group.Frame(lane), m.Tally.Displaced()
			m.order.Add(&m.Tally, frame)
			if m.Displaced = append(m.Displaced, float32(m.Tally.Displaced()-before)); keep {
				m.Pilot = flatten(m.Pilot, frame)
			}
		}
	}
	return nil
}

// lost reports whether the crystal is too disordered, or will count as melted or off its sites after so many observations, whatever they show.
func (m *monitor) lost(observations int) bool {
	if m.Held {
		observations = 0 // only a few replicas are tallied
	}
	return m.uncountable() != nil || m.Tally.LostAmong((observations-m.schedule.skipped)*m.replicas()*m.system.Molecules())
}

// cost returns the evaluations of so many observations.
func (m *monitor) cost(observations int) int {
	if m.Held {
		return (2*observations - m.Since) * m.schedule.stride * lanes
	}
	return observations * m.schedule.stride * m.replicas()
}
