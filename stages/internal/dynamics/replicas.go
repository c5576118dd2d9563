package dynamics

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// replicaSet runs every replica of an ensemble, rung after rung in the lanes of as many integrators as that takes.
type replicaSet struct {
	ctx      *pipeline.Context
	ensemble stream.Ensemble
	groups   []*dynamics.Langevin
	step     int64
}

// replicaCheckpoint is all the replicas, one after the other.
type replicaCheckpoint struct {
	Step int64 `col:"step" doc:"steps taken"`
	stream.Poses
	Momenta []float32 `col:"momenta" doc:"six per molecule"`
}

func newReplicaSet(ctx *pipeline.Context, e stream.Ensemble) *replicaSet {
	r := &replicaSet{ctx: ctx, ensemble: e}
	r.groups = make([]*dynamics.Langevin, (r.count()+physics.Lanes-1)/physics.Lanes)
	ctx.Parallel(len(r.groups), func(_, g int) {
		var temperatures [physics.Lanes]float64
		var seeds [physics.Lanes]uint64
		for lane := range physics.Lanes {
			i := r.inLane(g, lane)
			temperatures[lane], seeds[lane] = r.id(i).Temperature, random.Key(ctx.Seed(), uint64(i))
		}
		r.groups[g] = dynamics.New(e.System, e.Dynamics, temperatures, seeds)
	})
	return r
}

func (r *replicaSet) count() int { return len(r.ensemble.Temperatures) * r.ensemble.Replicas }

// inLane returns the replica in a lane. Spare lanes repeat the last one.
func (r *replicaSet) inLane(group, lane int) int { return min(group*physics.Lanes+lane, r.count()-1) }

func (r *replicaSet) id(i int) stream.FrameID {
	return stream.FrameID{Replica: i % r.ensemble.Replicas, Temperature: r.ensemble.Temperatures[i/r.ensemble.Replicas]}
}

// frames returns how many frames each replica has completed.
func (r *replicaSet) frames() int { return int(r.step / int64(r.ensemble.Stride)) }

func (r *replicaSet) states() []stream.StateRow {
	rows := make([]stream.StateRow, r.count())
	for i := range rows {
		group, lane, id := r.groups[i/physics.Lanes], i%physics.Lanes, r.id(i)
		rows[i] = stream.StateRow{Replica: id.Replica, Temperature: id.Temperature, Poses: stream.NewPoses(group.Frame(lane)), Momenta: group.Momenta(lane)}
	}
	return rows
}

func (r *replicaSet) setStates(rows []stream.StateRow) {
	for g, group := range r.groups {
		for lane := range physics.Lanes {
			row := rows[r.inLane(g, lane)]
			group.SetReplica(lane, row.Unpack(), row.Momenta)
		}
	}
}

func (r *replicaSet) checkpoint() replicaCheckpoint { return newReplicaCheckpoint(r.step, r.states()) }

func newReplicaCheckpoint(step int64, replicas []stream.StateRow) replicaCheckpoint {
	c := replicaCheckpoint{Step: step}
	for _, row := range replicas {
		c.Centres = append(c.Centres, row.Centres...)
		c.Quaternions = append(c.Quaternions, row.Quaternions...)
		c.Atoms = append(c.Atoms, row.Atoms...)
		c.Momenta = append(c.Momenta, row.Momenta...)
	}
	return c
}

func (c replicaCheckpoint) states(replicas int) []stream.StateRow {
	rows := make([]stream.StateRow, replicas)
	for i := range rows {
		share := func(all []float32) []float32 { return all[i*len(all)/len(rows) : (i+1)*len(all)/len(rows)] }
		rows[i].Poses = stream.Poses{Centres: share(c.Centres), Quaternions: share(c.Quaternions), Atoms: share(c.Atoms)}
		rows[i].Momenta = share(c.Momenta)
	}
	return rows
}

func (r *replicaSet) restore(c replicaCheckpoint) {
	r.setStates(c.states(r.count()))
	r.step = c.Step
	for _, group := range r.groups {
		group.SetStep(c.Step)
	}
}

// run advances until each replica has so many frames. It hands each round of frames to
// keep, and calls save when a checkpoint is due, which may be in the middle of a frame.
func (r *replicaSet) run(frames int, keep func([]stream.Frame) error, save func() error) error {
	// A burst lasts well under a second, so that an interruption is noticed soon.
	const moleculeStepsPerBurst = 50_000
	stride := r.ensemble.Stride
	burst := max(5, moleculeStepsPerBurst/(r.ensemble.System.Table().Entries()*len(r.groups)))
	round, failures := make([]stream.Frame, r.count()), make([]error, len(r.groups))
	for r.frames() < frames {
		left := stride - int(r.step%int64(stride))
		steps := min(burst, left)
		r.ctx.Parallel(len(r.groups), func(_, g int) {
			if failures[g] = r.groups[g].Advance(steps); failures[g] == nil && steps == left {
				r.snapshot(g, round)
			}
		})
		for g, err := range failures {
			if err != nil {
				return r.explain(g, err)
			}
		}
		r.step += int64(steps)
		if steps == left {
			if err := keep(round); err != nil {
				return err
			}
		}
		if r.ctx.Due() {
			if err := save(); err != nil {
				return err
			}
		}
	}
	return nil
}

// snapshot writes one group's frames into their places in round.
func (r *replicaSet) snapshot(g int, round []stream.Frame) {
	group := r.groups[g]
	group.Recentre()
	energies := group.Energies()
	for lane := range min(physics.Lanes, len(round)-g*physics.Lanes) {
		i := g*physics.Lanes + lane
		round[i] = stream.Frame{FrameID: r.id(i), Energy: energies.Potential[lane], Poses: stream.NewPoses(group.Frame(lane))}
		round[i].Index = r.frames()
	}
}

func (r *replicaSet) explain(group int, err error) error {
	var unstable *dynamics.Unstable
	if !errors.As(err, &unstable) {
		return err
	}
	return blewUp(r.id(r.inLane(group, unstable.Lane)), unstable.Step, r.ensemble.Dynamics.Timestep)
}

func blewUp(id stream.FrameID, step int64, timestep float64) error {
	return fmt.Errorf("the dynamics blew up (NaN or runaway speed) in replica %d at %g K, by step %d (%.4g ps): "+
		"try a timestep below %g fs or a lower temperature, and check the structure and the model",
		id.Replica, id.Temperature, step, float64(step)*timestep, timestep/femtosecond)
}
