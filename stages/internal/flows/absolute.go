package flows

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// AbsoluteStage is the stage "absolute".
var AbsoluteStage = pipeline.Define[absoluteStage](pipeline.Info{
	Name: "absolute", Version: 1,
	Doc: "Finds a crystal's absolute Helmholtz free energy to a given error, along a path of states from a Gaussian or through a trained lattice flow. " +
		"Given frames and neither error nor method, it trains the flow for a fixed time and applies BAR between its samples and the frames.",
})

const (
	autoMethod = "auto"
	flowMethod = "flow"
	pathMethod = "path"

	quickStart = "quick"

	defaultError = 0.005
)

type absoluteStage struct {
	Temperature *float64 `key:"temperature" unit:"K" above:"0" max:"10000" doc:"of the crystal; with frames, the rung to use if they come from a ladder"`
	Error       *float64 `key:"error" unit:"kB T" above:"0" length:"shrinks" since:"2" doc:"go on until βA/N is known this well (two standard deviations); 0.005 if only system or method is given. A smaller value later goes on from what exists"`
	Method      *string  `key:"method" choices:"auto,flow,path" since:"2" doc:"how to reach the error; auto if only system or error is given"`
	Start       string   `key:"start" default:"thorough" choices:"thorough,quick" since:"3" doc:"how much comes before the first estimate. quick takes a fifth of the work, which is all that a loose error needs; it needs no static minimum, and leaves harmonic empty"`
	Cap         int      `key:"max_evaluations" default:"10000000" min:"1" since:"2" doc:"no round is begun after so many evaluations of the forces, and the row then has a warning"`
	Samples     int      `key:"samples" default:"4096" min:"64" max:"10000000" doc:"configurations to draw from the flow; with error, the most that the port samples gets"`
	Hidden      int      `key:"hidden" min:"0" max:"1024" doc:"width of the flow's networks; 0 lets it choose"`
	Neighbours  int      `key:"neighbours" min:"0" max:"32" doc:"molecules that each network sees one by one; 0 lets it choose"`
	Epochs      int      `key:"epochs" default:"5" min:"0" max:"100000" doc:"each ends with a record; 0 leaves the plain Gaussian"`
	Steps       int      `key:"steps" default:"150" min:"1" max:"10000000" doc:"per epoch"`
	Batch       *int     `key:"batch" min:"1" max:"16384" doc:"samples per step; by default as for the lattice flow"`
	Rate        *float64 `key:"rate" above:"0" doc:"the learning rate at its highest; by default as for the lattice flow"`

	Frames   pipeline.In[stream.Ensemble, stream.Frame]        `port:"frames" optional:"true" doc:"frames of the crystal, from at least two replicas; give this or system"`
	System   pipeline.In[stream.SystemHeader, stream.SiteRow]  `port:"system" optional:"true" doc:"the crystal, which the stage then samples for itself"`
	Absolute pipeline.Out[stream.Ensemble, stream.AbsoluteRow] `port:"absolute" result:"absolute" doc:"one row"`
	Drawn    pipeline.Out[stream.Ensemble, DrawnFrame]         `port:"samples" doc:"independent configurations from the flow, with weights; without a flow, up to 512 frames of dynamics, of weight one"`
	Records  pipeline.Out[stream.FlowHeader, EpochRow]         `port:"epochs" doc:"one record per epoch"`
}

func (s *absoluteStage) Validate() error {
	switch system := s.System.Connected(); {
	case system == s.Frames.Connected():
		return errors.New("connect either system or frames")
	case system && s.Temperature == nil:
		return pipeline.Invalid("temperature", "is needed with the port system")
	case system || s.Error != nil || s.Method != nil || s.Start == quickStart:
		target, method := stream.OrDefault(s.Error, defaultError), stream.OrDefault(s.Method, autoMethod)
		s.Error, s.Method = &target, &method
	}
	return nil
}

var errNoCrystal = errors.New("absolute needs a crystal")

func (s *absoluteStage) Run(ctx *pipeline.Context) error {
	if s.System.Connected() {
		header, err := s.System.Header()
		if err != nil {
			return err
		}
		if header.System.Field != nil {
			return errNoCrystal
		}
		origin := fmt.Sprintf("pursuit-%016x", ctx.Seed())
		return s.sampleToError(ctx, stream.Ensemble{SystemHeader: header, Temperatures: []float64{*s.Temperature}, Origin: origin}, nil)
	}
	upstream, frames, err := s.readFrames()
	if err != nil {
		return err
	}
	header, check := upstream, stream.NewOrderCheck(upstream.System)
	for _, frame := range frames {
		check.Add(frame)
	}
	header.RaiseWarnings(ctx, check.Check())
	if s.Error != nil {
		return s.sampleToError(ctx, header, frames)
	}
	return s.fromFrames(ctx, header, frames)
}

// fromFrames trains for a fixed time, and compares the flow's samples with the frames.
func (s *absoluteStage) fromFrames(ctx *pipeline.Context, header stream.Ensemble, frames []stream.Frame) error {
	fitted, compared, err := dealReplicas(frames)
	if err != nil {
		return err
	}
	run, err := s.newGeneration(ctx, header, unpackAll(fitted))
	if err != nil {
		return err
	}
	if err := s.startPorts(ctx, header); err != nil {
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
	header.RaiseWarnings(ctx, warning.Join(row.Warnings, row.Tags))
	row.Warnings, row.Tags = header.TypedWarnings().Split()
	return s.Absolute.Write(header, row)
}

func (s *absoluteStage) startPorts(ctx *pipeline.Context, header stream.Ensemble) error {
	temperature := header.Temperatures[0]
	about := stream.FlowHeader{SystemHeader: header.SystemHeader, Format: stream.FlowFormat, Flow: latticeKind.name, Base: temperature, Target: temperature}
	drawn := stream.Ensemble{SystemHeader: header.SystemHeader, Temperatures: header.Temperatures, Replicas: 1, Origin: fmt.Sprintf("absolute-%016x", ctx.Seed())}
	return errors.Join(s.Records.Start(about), s.Drawn.Start(drawn))
}

// readFrames returns the frames of the chosen rung, and a header that names that rung alone.
func (s *absoluteStage) readFrames() (stream.Ensemble, []stream.Frame, error) {
	ensemble, err := s.Frames.Header()
	switch {
	case err != nil:
		return ensemble, nil, err
	case ensemble.System.Field != nil:
		return ensemble, nil, errNoCrystal
	}
	rung, err := stream.ChooseRung(ensemble, "temperature", s.Temperature)
	if err != nil {
		return ensemble, nil, err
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

func (s *absoluteStage) newGeneration(ctx *pipeline.Context, header stream.Ensemble, fitted [][]geom.Pose) (*generation, error) {
	generator, err := lattice.NewGenerator(header.System, physics.Beta(header.Temperatures[0]), fitted,
		energyOf(header.System), lattice.Settings{Hidden: s.Hidden, Neighbours: s.Neighbours, Seed: ctx.Seed()})
	if err != nil {
		return nil, err
	}
	c := s.course(header.System)
	return &generation{
		training:  training{trainee: trainee{trainer: generator.NewTrainer(c.plan(ctx.Seed()))}, ctx: ctx, records: &s.Records, course: c, evaluatesBatches: true},
		generator: generator, header: header, drawn: &s.Drawn,
	}, nil
}

func (s *absoluteStage) course(system physics.System) course {
	c := latticeCourse(system.Molecules())
	c.epochs, c.steps, c.batch, c.rate = s.Epochs, s.Steps, stream.OrDefault(s.Batch, c.batch), stream.OrDefault(s.Rate, c.rate)
	return c
}

func energyOf(system physics.System) func() flows.Energy {
	return func() flows.Energy { return system.NewEvaluator() }
}

// estimate applies BAR to what measure found.
func (g *generation) estimate(samples int, frames []stream.Frame) (stream.AbsoluteRow, error) {
	works, tally := g.works()
	forward, backward := estimate.Independent(works[:samples]), estimate.Series{}
	var energies []float64
	for i, frame := range frames {
		energies = append(energies, frame.Energy)
		backward.Values, backward.Replica = append(backward.Values, -works[samples+i]), append(backward.Replica, frame.Replica)
	}
	bar, err := estimate.BAR(forward, backward)
	if err != nil {
		return stream.AbsoluteRow{}, err
	}
	energy, err := estimate.Mean(estimate.Series{Values: energies, Replica: backward.Replica})
	if err != nil {
		return stream.AbsoluteRow{}, fmt.Errorf("the frames' energies: %w", err)
	}
	n := g.header.System.Molecules()
	row := newAbsoluteRow(g.header, flowMethod, bar.Per(n), estimate.Measure{Value: energy.Value / float64(n), Error: energy.Error / float64(n)})
	row.Harmonic, row.GeneratorESS = math.NaN(), estimate.ESS(forward.Values)
	if harmonic, stable := g.generator.Harmonic(); stable {
		row.Harmonic = harmonic / float64(n)
	} else {
		stream.Remark(g.ctx, noHarmonicValue)
	}
	row.Evaluations = g.Step*g.course.batch + len(works)
	row.Warnings, row.Tags = bar.TypedWarnings().With(tally.Check(row.Molecules)).Split()
	return row, nil
}

const noHarmonicValue = "the crystal's sites are at no minimum of the energy, so there is no harmonic value; the absolute one does not need it"

// newAbsoluteRow takes the free energy and the mean energy per molecule.
func newAbsoluteRow(header stream.Ensemble, method string, free estimate.Estimate, energy estimate.Measure) stream.AbsoluteRow {
	row := stream.AbsoluteRow{
		Structure: header.System.Name, Molecules: header.System.Molecules(), Temperature: header.Temperatures[0], Method: method,
		Value: free.Value, Error: free.Error, ESS: free.ESS, Overlap: free.Overlap, Frames: free.Frames, Energy: energy.Value, EnergyError: energy.Error,
	}
	for _, s := range absolute.SymmetryNumbers(header.System) {
		row.Symmetry = append(row.Symmetry, int64(s))
	}
	return row
}
