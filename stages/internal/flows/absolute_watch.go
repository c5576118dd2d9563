package flows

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
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

const (
	watchGroups   = 2
	watchReplicas = watchGroups * physics.Lanes
	watchStride   = 25 // steps from one look to the next
	// The looks of the warm-up do not count. Its friction, per step, supplies the half of the energy that the lattice lacks.
	warmLooks, watchFriction = 12, 0.015
	mostHalvings             = 5
)

// watch is plain dynamics of the crystal. Its first frames shape the Gaussian, and all of them
// show what chains that start from a Gaussian would not: melting, another structure, and molecules that turn.
type watch struct {
	watchState
	ctx         *pipeline.Context
	system      physics.System
	temperature float64
	starts      []stream.Frame // the lattice if there are none
	groups      []*dynamics.Langevin
	order       *observe.Order
	tally       observe.Tally
}

type watchState struct {
	Looks     int       `col:"looks" doc:"at each replica so far"`
	Halvings  int       `col:"halvings" doc:"of the time step, after dynamics that blew up"`
	Displaced []float32 `col:"displaced" doc:"molecules turned or off their sites, by look and then replica"`
	Kept      []float32 `col:"kept" doc:"the frames for the Gaussian, seven numbers to an entry"`
	Poses     []float32 `col:"poses" doc:"of the replicas, likewise"`
	Momenta   []float32 `col:"momenta" doc:"of the replicas"`
}

func flatten(all []float32, frame []geom.Pose) []float32 {
	for _, pose := range frame {
		for _, x := range slices.Concat(pose.Centre[:], pose.Orientation[:]) {
			all = append(all, float32(x))
		}
	}
	return all
}

func (w *watch) unflatten(all []float32) (frames [][]geom.Pose) {
	for numbers := range slices.Chunk(all, 7*len(w.system.Lattice())) {
		var frame []geom.Pose
		for p := range slices.Chunk(numbers, 7) {
			frame = append(frame, geom.Pose{
				Centre: geom.Vec{float64(p[0]), float64(p[1]), float64(p[2])}, Orientation: geom.Quat{float64(p[3]), float64(p[4]), float64(p[5]), float64(p[6])},
			})
		}
		frames = append(frames, frame)
	}
	return frames
}

func (w *watch) timestep() float64 {
	return math.Ldexp(dynamics.LongestTimestep(w.system.Table()), -w.Halvings)
}

// pilotLooks is the length of the first stretch. Small cells have fewer molecules to watch, and cost little.
func (w *watch) pilotLooks() int { return warmLooks + max(16, min(48, 1024/w.system.Molecules())) }

// begin builds the integrators, at the stored state if there is one.
func (w *watch) begin() {
	settings := dynamics.Settings{Timestep: w.timestep(), Friction: watchFriction / w.timestep()}
	poses := w.unflatten(w.Poses)
	w.order, w.groups = observe.NewOrder(w.system), make([]*dynamics.Langevin, watchGroups)
	w.ctx.Parallel(watchGroups, func(_, g int) {
		var temperatures [physics.Lanes]float64
		var seeds [physics.Lanes]uint64
		for lane := range seeds {
			temperatures[lane], seeds[lane] = w.temperature, random.Key(w.ctx.Seed(), watchDraws, uint64(g), uint64(lane))
		}
		group := dynamics.New(w.system, settings, temperatures, seeds)
		for lane := range seeds {
			switch i, each := g*physics.Lanes+lane, len(w.Momenta)/watchReplicas; {
			case poses != nil:
				group.SetReplica(lane, poses[i], w.Momenta[i*each:][:each])
			case w.starts != nil:
				group.SetReplica(lane, w.starts[i%len(w.starts)].Unpack(), group.Momenta(lane))
			}
		}
		group.SetStep(int64(w.Looks * watchStride))
		w.groups[g] = group
	})
}

func (w *watch) state() watchState {
	s := w.watchState
	s.Poses, s.Momenta = nil, nil
	for _, group := range w.groups {
		for lane := range physics.Lanes {
			s.Poses, s.Momenta = flatten(s.Poses, group.Frame(lane)), append(s.Momenta, group.Momenta(lane)...)
		}
	}
	return s
}

// look advances the replicas by one stride. If they blow up during the pilot, it starts again with half the time step.
func (w *watch) look() error {
	failures := make([]error, watchGroups)
	w.ctx.Parallel(watchGroups, func(_, g int) {
		failures[g] = w.groups[g].Advance(watchStride)
		w.groups[g].Recentre()
	})
	if errors.Join(failures...) != nil {
		if w.Halvings == mostHalvings || w.Looks >= w.pilotLooks() {
			return fmt.Errorf("the dynamics at %g K blew up (NaN or runaway speed) with steps of %.2g fs: check the structure and the model, "+
				"or lower the temperature", w.temperature, 1000*w.timestep())
		}
		w.watchState, w.tally = watchState{Halvings: w.Halvings + 1}, observe.Tally{}
		w.begin()
		return nil
	}
	if w.Looks++; w.Looks <= warmLooks {
		return nil
	}
	keep := w.Looks <= w.pilotLooks()
	for _, group := range w.groups {
		for lane := range physics.Lanes {
			frame, before := group.Frame(lane), w.tally.Displaced()
			w.order.Add(&w.tally, frame)
			if w.Displaced = append(w.Displaced, float32(w.tally.Displaced()-before)); keep {
				w.Kept = flatten(w.Kept, frame)
			}
		}
	}
	return nil
}

// samples returns the pilot's last frames, with equal weights.
func (w *watch) samples(most int) []DrawnFrame {
	frames := w.unflatten(w.Kept)
	frames = frames[max(0, len(frames)-min(most, 16*watchReplicas)):]
	energies, rows := make([]float64, len(frames)), make([]DrawnFrame, len(frames))
	w.system.NewEvaluator().Evaluate(frames, energies, nil)
	for i, frame := range frames {
		id := stream.FrameID{Index: i, Temperature: w.temperature}
		rows[i] = DrawnFrame{Frame: stream.Frame{FrameID: id, Energy: energies[i], Poses: stream.NewPoses(frame)}, Weight: 1}
	}
	return rows
}

func (w *watch) evaluations() int { return w.Looks * watchStride * watchReplicas }

// correction returns what the frames with a displaced molecule, which the chains leave out, add to βA: ln P(none is displaced).
func (w *watch) correction() estimate.Measure {
	whole, displaced := estimate.Series{}, 0.0
	for i, count := range w.Displaced {
		whole.Values, whole.Replica = append(whole.Values, float64(1-min(1, count))), append(whole.Replica, i%watchReplicas)
		displaced += float64(count) / float64(len(w.Displaced))
	}
	if share, err := estimate.Mean(whole); err == nil && share.Value > 2*share.Error {
		return estimate.Measure{Value: math.Log(share.Value), Error: share.Error / share.Value}
	}
	// Hardly a frame is without one. This holds if they are displaced one by one, and is too much if they go together.
	return estimate.Measure{Value: -displaced, Error: displaced}
}
