package absolute

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
)

const (
	// frictionPerStep brings the replicas to their temperature within the observations that are left out.
	frictionPerStep = 0.015
	mostHalvings    = 5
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

func (m *monitor) replicas() int { return m.schedule.groups * lanes }

func (m *monitor) timestep() float64 {
	return math.Ldexp(dynamics.LongestTimestep(m.system.Table()), -m.Halvings)
}

// pilot returns the observations at the end of the pilot run. Small cells have fewer molecules to watch, and cost little.
func (m *monitor) pilot() int {
	s := m.schedule
	return s.skipped + max(s.shortestPilot, min(s.longestPilot, s.pilotMolecules/m.system.Molecules()))
}

// begin builds the integrators, at the stored state if there is one.
func (m *monitor) begin() {
	settings := dynamics.Settings{Timestep: m.timestep(), Friction: frictionPerStep / m.timestep()}
	poses, starts := m.unflatten(m.Poses), m.Starts[max(0, len(m.Starts)-m.replicas()):]
	m.order, m.groups = observe.NewOrder(m.system), make([]*dynamics.Langevin, m.schedule.groups)
	m.Parallel(len(m.groups), func(_, g int) {
		var temperatures [lanes]float64
		var seeds [lanes]uint64
		for lane := range seeds {
			temperatures[lane], seeds[lane] = m.Temperature, random.Key(m.Seed, dynamicsDraws, uint64(g), uint64(lane))
		}
		group := dynamics.New(m.system, settings, temperatures, seeds)
		if m.schedule.hotStart && len(starts) == 0 {
			group.HeatLattice()
		}
		for lane := range seeds {
			switch i, each := g*lanes+lane, len(m.Momenta)/m.replicas(); {
			case poses != nil:
				group.SetReplica(lane, poses[i], m.Momenta[i*each:][:each])
			case len(starts) > 0:
				group.SetReplica(lane, starts[i%len(starts)], group.Momenta(lane))
			}
		}
		group.SetStep(int64(m.Observations * m.schedule.stride))
		m.groups[g] = group
	})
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
	failures := make([]error, len(m.groups))
	m.Parallel(len(m.groups), func(_, g int) {
		failures[g] = m.groups[g].Advance(m.schedule.stride)
		m.groups[g].Recentre()
	})
	if errors.Join(failures...) != nil {
		if m.Halvings == mostHalvings || m.Observations >= m.pilot() {
			return fmt.Errorf("the dynamics at %g K blew up (NaN or runaway speed) with steps of %.2g fs: check the structure and the model, "+
				"or lower the temperature", m.Temperature, 1000*m.timestep())
		}
		m.DynamicsState, m.groups = DynamicsState{Halvings: m.Halvings + 1}, nil
		return nil
	}
	if m.Observations++; m.Observations <= m.schedule.skipped {
		return nil
	}
	keep := m.Observations <= m.pilot()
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

// lost reports whether the crystal will count as melted or off its sites after so many observations, whatever they show.
func (m *monitor) lost(observations int) bool {
	return m.Tally.LostAmong((observations - m.schedule.skipped) * m.replicas() * m.system.Molecules())
}

// cost returns the evaluations of so many observations.
func (m *monitor) cost(observations int) int { return observations * m.schedule.stride * m.replicas() }

// correction returns what the frames with a displaced molecule, which the chains leave out, add to βA: ln P(none is displaced).
func (m *monitor) correction() estimate.Measure {
	whole, displaced := estimate.Series{}, 0.0
	for i, count := range m.Displaced {
		whole.Values, whole.Replica = append(whole.Values, float64(1-min(1, count))), append(whole.Replica, i%m.replicas())
		displaced += float64(count) / float64(len(m.Displaced))
	}
	if share, err := estimate.Mean(whole); err == nil && share.Value > 2*share.Error {
		return estimate.Measure{Value: math.Log(share.Value), Error: share.Error / share.Value}
	}
	// Hardly a frame is without one. This holds if they are displaced one by one, and is too much if they go together.
	return estimate.Measure{Value: -displaced, Error: displaced}
}
