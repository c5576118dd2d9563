package dynamics

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// MDStage is the stage "md".
var MDStage = pipeline.Define[md](pipeline.Info{
	Name: "md", Version: 1,
	Doc: "Samples frames by Langevin dynamics, going on from equilibrated replicas. Asking for more frames extends the trajectory.",
})

type md struct {
	Frames          int      `key:"frames" default:"10000" min:"1" max:"1000000000" length:"true" doc:"frames at each temperature, summed over the replicas"`
	Stride          *int     `key:"stride" min:"1" max:"100000000" doc:"steps from one frame to the next; by default as in the equilibration"`
	Timestep        *float64 `key:"timestep" unit:"fs" min:"0.01" max:"1000" doc:"length of a step; by default as in the equilibration"`
	Friction        *float64 `key:"friction" unit:"1/ps" above:"0" doc:"of the thermostat; by default as in the equilibration"`
	ReciprocalEvery *int     `key:"reciprocal_every" min:"1" max:"16" doc:"steps between evaluations of the reciprocal Ewald sum; by default as in the equilibration"`

	State      pipeline.In[stream.Ensemble, stream.StateRow] `port:"state" doc:"the replicas to go on from"`
	Trajectory pipeline.Out[stream.Ensemble, stream.Frame]   `port:"frames" doc:"the sampled configurations"`
}

func (s *md) override(e *stream.Ensemble) {
	if s.Stride != nil {
		e.Stride = *s.Stride
	}
	if s.Timestep != nil {
		e.Dynamics.Timestep = *s.Timestep * femtosecond
	}
	if s.Friction != nil {
		e.Dynamics.Friction = *s.Friction
	}
	if s.ReciprocalEvery != nil {
		e.Dynamics.ReciprocalEvery = *s.ReciprocalEvery
	}
}

func (s *md) Run(ctx *pipeline.Context) error {
	ensemble, states, err := s.State.All()
	if err != nil {
		return err
	}
	s.override(&ensemble)
	ensemble.Origin = fmt.Sprintf("md-%016x", ctx.Seed())
	replicas := newReplicaSet(ctx, ensemble)
	replicas.setStates(states)
	saved, resumed, err := pipeline.Restore[replicaCheckpoint](ctx)
	if err != nil {
		return err
	}
	if resumed {
		replicas.restore(saved)
	}
	if err := s.Trajectory.Start(ensemble); err != nil {
		return err
	}
	copies := ensemble.System.Molecule.Copies()
	keep := func(round []stream.Frame) error {
		ctx.Progress(min(replicas.frames()*ensemble.Replicas, s.Frames), s.Frames)
		if ensemble.System.Field != nil {
			relabel(round, copies, ctx.Seed())
		}
		return s.Trajectory.Send(slices.DeleteFunc(slices.Clone(round), func(f stream.Frame) bool {
			return f.Index*ensemble.Replicas+f.Replica >= s.Frames
		})...)
	}
	save := func() error { return pipeline.Save(ctx, replicas.checkpoint()) }
	whole := s.Frames / ensemble.Replicas
	if err := replicas.run(whole, keep, save); err != nil {
		return err
	}
	// A longer run goes on from here, since it needs all of the next round and this one only a part.
	if err := save(); err != nil || s.Frames%ensemble.Replicas == 0 {
		return err
	}
	return replicas.run(whole+1, keep, ctx.Err)
}

// relabel turns each molecule into a random one of its symmetric copies, with either sign of the quaternion.
// That leaves the energy alone, and gives equal weight to modes between which dynamics would take too long.
func relabel(round []stream.Frame, copies []geom.Quat, seed uint64) {
	for i := range round {
		rng, frame := random.New(seed, uint64(i), uint64(round[i].Index)), round[i].Unpack()
		for j := range frame {
			sign := geom.Quat{float64(2*rng.IntN(2) - 1)}
			frame[j].Orientation = frame[j].Orientation.Mul(copies[rng.IntN(len(copies))]).Mul(sign)
		}
		round[i].Poses = stream.NewPoses(frame)
	}
}
