package dynamics

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

const femtosecond = 0.001 // ps

// EquilibrateStage is the stage "equilibrate".
var EquilibrateStage = pipeline.Define[equilibrate](pipeline.Info{
	Name: "equilibrate", Version: 1,
	Doc: "Starts independent replicas from the lattice and brings them to one temperature, or to each of a ladder, by Langevin dynamics at fixed volume.",
})

type equilibrate struct {
	Temperature     []float64 `key:"temperature" unit:"K" above:"0" max:"10000" doc:"one temperature or a list; give this or ladder"`
	Ladder          *ladder   `key:"ladder" doc:"temperatures in geometric progression"`
	Replicas        int       `key:"replicas" default:"16" min:"1" max:"4096" doc:"independent trajectories at each temperature; 16 in all cost as much as one, and each further 16 can use another core"`
	Frames          int       `key:"frames" default:"1000" min:"1" max:"100000000" doc:"length, in frames at each temperature, summed over the replicas"`
	Stride          int       `key:"stride" default:"500" min:"1" max:"100000000" doc:"steps from one frame to the next"`
	Timestep        float64   `key:"timestep" unit:"fs" default:"1" min:"0.01" max:"1000" doc:"length of a step"`
	Friction        float64   `key:"friction" unit:"1/ps" default:"1" above:"0" doc:"of the thermostat"`
	ReciprocalEvery int       `key:"reciprocal_every" default:"1" min:"1" max:"16" doc:"steps between evaluations of the reciprocal Ewald sum"`

	System   pipeline.In[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"what to simulate"`
	State    pipeline.Out[stream.Ensemble, stream.StateRow]   `port:"state" doc:"each replica at the end"`
	Energies pipeline.Out[stream.Ensemble, energyRow]         `port:"energies" doc:"the energy along the way"`
}

// mostRungs is also in the tag of Rungs.
const mostRungs = 256

type ladder struct {
	From  float64 `key:"from" unit:"K" required:"true" above:"0" max:"10000" doc:"the first temperature"`
	To    float64 `key:"to" unit:"K" required:"true" above:"0" max:"10000" doc:"the last temperature"`
	Rungs int     `key:"rungs" required:"true" min:"2" max:"256" doc:"number of temperatures, both ends included"`
}

type energyRow struct {
	stream.FrameID
	Energy float64 `col:"energy" unit:"kJ/mol" doc:"potential energy of the whole cell"`
}

type equilibrateCheckpoint struct {
	replicaCheckpoint
	Energies []float64 `col:"energies" unit:"kJ/mol" doc:"by frame, then replica"`
}

func (s *equilibrate) Validate() error {
	switch sorted := slices.Sorted(slices.Values(s.Temperature)); {
	case s.Ladder == nil && len(sorted) == 0:
		return pipeline.Invalid("temperature", "give a temperature or a ladder")
	case s.Ladder != nil && len(sorted) > 0:
		return pipeline.Invalid("ladder", "give a temperature or a ladder, not both")
	case s.Ladder != nil && s.Ladder.From == s.Ladder.To:
		return pipeline.Invalid("ladder.to", "must differ from the first temperature")
	case len(sorted) > mostRungs:
		return pipeline.Invalid("temperature", "lists %d temperatures, and the limit is %d, as for a ladder", len(sorted), mostRungs)
	case len(slices.Compact(sorted)) != len(s.Temperature):
		return pipeline.Invalid("temperature", "lists a temperature twice; raise replicas instead")
	}
	return nil
}

func (s *equilibrate) temperatures() []float64 {
	l := s.Ladder
	if l == nil {
		return s.Temperature
	}
	rungs := []float64{l.From}
	for i := 1; i < l.Rungs-1; i++ {
		rungs = append(rungs, l.From*math.Pow(l.To/l.From, float64(i)/float64(l.Rungs-1)))
	}
	return append(rungs, l.To)
}

func (s *equilibrate) Run(ctx *pipeline.Context) error {
	system, err := s.System.Header()
	if err != nil {
		return err
	}
	ensemble := stream.Ensemble{
		SystemHeader: system, Temperatures: s.temperatures(), Replicas: s.Replicas, Stride: s.Stride,
		Dynamics: dynamics.Settings{Timestep: s.Timestep * femtosecond, Friction: s.Friction, ReciprocalEvery: s.ReciprocalEvery},
	}
	replicas := newReplicaSet(ctx, ensemble)
	saved, resumed, err := pipeline.Restore[equilibrateCheckpoint](ctx)
	if err != nil {
		return err
	}
	if resumed {
		replicas.restore(saved.replicaCheckpoint)
	}
	if err := s.Energies.Start(ensemble); err != nil {
		return err
	}
	each, energies := (s.Frames+s.Replicas-1)/s.Replicas, saved.Energies
	err = replicas.run(each, func(round []stream.Frame) error {
		ctx.Progress(replicas.frames(), each)
		rows := make([]energyRow, len(round))
		for i, frame := range round {
			rows[i], energies = energyRow{frame.FrameID, frame.Energy}, append(energies, frame.Energy)
		}
		return s.Energies.Send(rows...)
	}, func() error {
		return pipeline.Save(ctx, equilibrateCheckpoint{replicas.checkpoint(), energies})
	})
	if err != nil {
		return err
	}
	time := float64(each) * float64(s.Stride) * ensemble.Dynamics.Timestep
	ensemble.RaiseWarnings(ctx, driftWarnings(ensemble, energies), observe.CheckEquilibrationTime(system.System, replicas.count(), time, s.Friction))
	return s.State.Write(ensemble, replicas.states()...)
}

// driftWarnings tests each rung's energies, which come in the order of frames.
func driftWarnings(e stream.Ensemble, energies []float64) (warnings warning.List) {
	series := make([][]float64, len(e.Temperatures)*e.Replicas)
	for i, energy := range energies {
		series[i%len(series)] = append(series[i%len(series)], energy)
	}
	for rung, temperature := range e.Temperatures {
		warnings = warnings.With(observe.CheckDrift(series[rung*e.Replicas:][:e.Replicas], temperature))
	}
	return warnings
}
