package flows

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// AbsoluteStage is the stage "absolute".
var AbsoluteStage = pipeline.Define[absolute](pipeline.Info{
	Name: "absolute", Version: 1,
	Doc: "Finds a crystal's absolute Helmholtz free energy. It fits a Gaussian to a quarter of the replicas, trains a lattice flow " +
		"from it to the crystal, and applies BAR between the flow's independent samples and the other replicas' frames.",
})

type absolute struct {
	Temperature *float64 `key:"temperature" unit:"K" above:"0" max:"10000" doc:"the rung to use, if the frames come from a ladder"`
	Samples     int      `key:"samples" default:"4096" min:"64" max:"10000000" doc:"configurations to draw from the flow"`
	Hidden      int      `key:"hidden" min:"0" max:"1024" doc:"width of the flow's networks; 0 lets it choose"`
	Neighbours  int      `key:"neighbours" min:"0" max:"32" doc:"molecules that each network sees one by one; 0 lets it choose"`
	Epochs      int      `key:"epochs" default:"5" min:"0" max:"100000" doc:"each ends with a record; 0 leaves the plain Gaussian"`
	Steps       int      `key:"steps" default:"150" min:"1" max:"10000000" doc:"per epoch"`
	Batch       *int     `key:"batch" min:"1" max:"16384" doc:"samples per step; by default as for the lattice flow"`
	Rate        *float64 `key:"rate" above:"0" doc:"the learning rate at its highest; by default as for the lattice flow"`

	Frames   pipeline.In[stream.Ensemble, stream.Frame]        `port:"frames" doc:"frames of the crystal, from at least two replicas"`
	Absolute pipeline.Out[stream.Ensemble, stream.AbsoluteRow] `port:"absolute" result:"absolute" doc:"one row"`
	Drawn    pipeline.Out[stream.Ensemble, DrawnFrame]         `port:"samples" doc:"independent configurations from the flow, with weights"`
	Records  pipeline.Out[stream.FlowHeader, EpochRow]         `port:"epochs" doc:"one record per epoch"`
}

func (s *absolute) Run(ctx *pipeline.Context) error {
	upstream, frames, err := s.readFrames()
	if err != nil {
		return err
	}
	header, check := upstream, stream.NewOrderCheck(upstream.System)
	for _, frame := range frames {
		check.Add(frame.FrameID, frame.Poses)
	}
	header.Raise(ctx, check.Warnings()...)
	fitted, compared, err := dealReplicas(frames)
	if err != nil {
		return err
	}
	system, temperature := header.System, header.Temperatures[0]
	generator, err := lattice.NewGenerator(system, physics.Beta(temperature), unpackAll(fitted),
		func() flows.Energy { return system.NewEvaluator() }, lattice.Settings{Hidden: s.Hidden, Neighbours: s.Neighbours, Seed: ctx.Seed()})
	if err != nil {
		return err
	}
	run := s.newGeneration(ctx, generator, header)
	about := stream.FlowHeader{SystemHeader: header.SystemHeader, Format: stream.FlowFormat, Flow: latticeKind.name, Base: temperature, Target: temperature}
	drawn := stream.Ensemble{SystemHeader: header.SystemHeader, Temperatures: header.Temperatures, Replicas: 1, Origin: fmt.Sprintf("absolute-%016x", ctx.Seed())}
	if err := errors.Join(s.Records.Start(about), s.Drawn.Start(drawn)); err != nil {
		return err
	}
	if _, err := run.run(); err != nil {
		return err
	}
	if err := run.measure(s.Samples, compared); err != nil {
		return err
	}
	row, err := run.estimate(s.Samples, compared)
	if err != nil {
		return err
	}
	header.Raise(ctx, row.Warnings...)
	row.Warnings = header.Warnings
	return s.Absolute.Write(header, row)
}

// readFrames returns the frames of the chosen rung, and a header that names that rung alone.
func (s *absolute) readFrames() (stream.Ensemble, []stream.Frame, error) {
	ensemble, err := s.Frames.Header()
	switch {
	case err != nil:
		return ensemble, nil, err
	case ensemble.System.Field != nil:
		return ensemble, nil, errors.New("absolute needs a crystal")
	case s.Temperature == nil && len(ensemble.Temperatures) != 1:
		return ensemble, nil, fmt.Errorf("the frames are at %.5g K: set temperature to the one to use", ensemble.Temperatures)
	}
	rung, found := stream.RungAt(ensemble, stream.OrDefault(s.Temperature, ensemble.Temperatures[0]))
	if !found {
		return ensemble, nil, fmt.Errorf("temperature is %g K, but the frames are at %v K", *s.Temperature, ensemble.Temperatures)
	}
	ensemble.Temperatures = []float64{rung}
	frames, err := stream.FramesAt(&s.Frames, rung)
	return ensemble, frames, err
}

// dealReplicas gives every fourth replica to the fit, so that the estimate uses no frame that shaped the flow.
func dealReplicas(frames []stream.Frame) (fitted, compared []stream.Frame, err error) {
	var replicas []int
	for _, frame := range frames {
		if !slices.Contains(replicas, frame.Replica) {
			replicas = append(replicas, frame.Replica)
		}
		if slices.Index(replicas, frame.Replica)%4 == 0 {
			fitted = append(fitted, frame)
		} else {
			compared = append(compared, frame)
		}
	}
	if len(compared) == 0 {
		err = errors.New("the frames must come from at least two replicas, one to fit the flow and one to estimate from: raise replicas and frames")
	}
	return fitted, compared, err
}

func unpackAll(frames []stream.Frame) [][]geom.Pose {
	poses := make([][]geom.Pose, len(frames))
	for i, frame := range frames {
		poses[i] = frame.Unpack()
	}
	return poses
}

func (s *absolute) newGeneration(ctx *pipeline.Context, generator *lattice.Generator, header stream.Ensemble) *generation {
	c := latticeCourse(header.System)
	c.epochs, c.steps, c.batch, c.rate = s.Epochs, s.Steps, stream.OrDefault(s.Batch, c.batch), stream.OrDefault(s.Rate, c.rate)
	return &generation{
		training:  training{trainee: trainee{trainer: generator.NewTrainer(latticePlan(c, ctx.Seed()))}, ctx: ctx, records: &s.Records, course: c},
		generator: generator, header: header, drawn: &s.Drawn,
	}
}

// estimate applies BAR to what measure found.
func (g *generation) estimate(samples int, frames []stream.Frame) (stream.AbsoluteRow, error) {
	works, tally := g.works()
	forward, backward := estimate.Independent(works[:samples]), estimate.Series{}
	for i, frame := range frames {
		backward.Values, backward.Replica = append(backward.Values, -works[samples+i]), append(backward.Replica, frame.Replica)
	}
	bar, err := estimate.BAR(forward, backward)
	if err != nil {
		return stream.AbsoluteRow{}, err
	}
	n := g.header.System.Molecules()
	harmonic, stable := g.generator.Harmonic()
	if !stable {
		harmonic = math.NaN()
		g.ctx.Warnf("the crystal's sites are at no minimum of the energy, so there is no harmonic value; the absolute one does not need it")
	}
	bar = bar.Per(n)
	return stream.AbsoluteRow{
		Structure: g.header.System.Name, Molecules: n, Temperature: g.header.Temperatures[0],
		Value: bar.Value, Error: bar.Error, Harmonic: harmonic / float64(n),
		ESS: bar.ESS, GeneratorESS: estimate.ESS(forward.Values), Frames: bar.Frames, Warnings: append(bar.Warnings, tally.Warnings(n)...),
	}, nil
}
