package flows

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// TrainStage is the stage "train".
var TrainStage = pipeline.Define[train](pipeline.Info{
	Name: "train", Version: 1,
	Doc: "Fits a flow to frames: by energies alone, to map them to another temperature, or by maximum likelihood, to model their density. " +
		"The length, batch and rates default to the flow's own.",
})

// The objectives of training.
const (
	byEnergy     = "energy"
	byLikelihood = "likelihood"
)

type train struct {
	Kind        string   `key:"flow" required:"true" doc:"the kind of flow"`
	Objective   *string  `key:"objective" choices:"energy,likelihood" doc:"by default likelihood for the augmented flow and energy for the others"`
	Temperature *float64 `key:"temperature" unit:"K" above:"0" max:"10000" doc:"the target, which every flow but augmented needs"`
	Base        *float64 `key:"base" unit:"K" above:"0" max:"10000" doc:"the rung to train on, if the frames come from a ladder"`
	stream.FlowSettings
	Epochs    *int     `key:"epochs" min:"0" max:"100000" length:"true" doc:"each ends with a record; 0 leaves the flow as it starts. More of them extend a training whose schedule does not depend on its length"`
	Steps     *int     `key:"steps" min:"1" max:"10000000" doc:"per epoch"`
	Batch     *int     `key:"batch" min:"1" max:"16384" doc:"frames per step"`
	Rate      *float64 `key:"rate" above:"0" doc:"Adam's learning rate at its highest"`
	FinalRate *float64 `key:"final_rate" min:"0" doc:"where the schedule cosine ends"`
	Schedule  *string  `key:"schedule" choices:"cosine,cosines,constant,trapezoid" since:"3" doc:"of the rate: one cosine over the whole training, one in each epoch, no fall, or a plateau and then a line to zero; by default trapezoid for the lattice flow and cosine for the others"`
	Decay     float64  `key:"decay" default:"1.5848932" min:"1" max:"1000" since:"3" doc:"the factor by which each of the cosines lowers the rate; the default is a hundredfold in ten epochs"`
	HeldOut   int      `key:"held_out" default:"2048" min:"16" max:"10000000" doc:"the most validation frames that a record uses"`

	Frames     pipeline.In[stream.Ensemble, stream.Frame]        `port:"frames" doc:"frames to train on"`
	Validation pipeline.In[stream.Ensemble, stream.Frame]        `port:"validation" optional:"true" doc:"other frames, for the held-out loss"`
	Start      pipeline.In[stream.FlowHeader, stream.TensorRow]  `port:"start" optional:"true" doc:"a flow of the same kind to start from; a lattice flow may come from another supercell"`
	Flow       pipeline.Out[stream.FlowHeader, stream.TensorRow] `port:"flow" doc:"the flow after its last step"`
	Records    pipeline.Out[stream.FlowHeader, EpochRow]         `port:"epochs" doc:"one record per epoch"`
}

func (*train) Choices(key string) (names []string) {
	if key != "flow" {
		return nil
	}
	for _, kind := range flowKinds() {
		names = append(names, kind.name)
	}
	return names
}

func (s *train) Validate() error {
	kind, err := flowKindOf(s.Kind)
	switch {
	case err != nil:
		return pipeline.Invalid("flow", "%v", err)
	case s.objective(kind) != byEnergy && !slices.Contains(kind.objectives, s.objective(kind)):
		return pipeline.Invalid("objective", "the %s flow starts from frames whose density is not normalised, so it is trained by energy", s.Kind)
	case kind.load != nil && s.Temperature == nil:
		return pipeline.Invalid("temperature", "the %s flow needs the temperature to map the frames to", s.Kind)
	case kind.load == nil && s.Temperature != nil:
		return pipeline.Invalid("temperature", "the %s flow models the frames at their own temperature; leave this out", s.Kind)
	}
	s.Epochs = new(s.course(kind, 0).epochs) // so that the default can be extended too
	return nil
}

func (s *train) objective(kind flowKind) string {
	if len(kind.objectives) == 0 {
		return stream.OrDefault(s.Objective, byEnergy)
	}
	return stream.OrDefault(s.Objective, kind.objectives[0])
}

func (s *train) Run(ctx *pipeline.Context) error {
	kind, err := flowKindOf(s.Kind)
	if err != nil {
		return err
	}
	run := training{ctx: ctx, records: &s.Records, framesAtOnce: kind.framesAtOnce}
	header, frames, err := s.readFrames()
	if err != nil {
		return err
	}
	if run.heldOut, err = s.readValidation(&header); err != nil {
		return err
	}
	setup := s.setup(ctx, kind, header, frames)
	if setup.start, err = s.readStart(&header); err != nil {
		return err
	}
	if run.trainee, err = kind.build(setup); err != nil {
		return err
	}
	if kind.check != nil {
		header.RaiseWarnings(ctx, kind.check(setup))
	}
	if len(run.state()) == 0 {
		header.Seen = nil // nothing was fitted
	}
	if err := s.Records.Start(header); err != nil {
		return err
	}
	if run.trainer != nil {
		run.course, run.seen = setup.course, stream.Thinned(frames, len(run.heldOut))
		run.extensible, run.evaluatesBatches = setup.course.extensible(), setup.objective == byEnergy
		warnings, err := run.run()
		if err != nil {
			return err
		}
		header.RaiseWarnings(ctx, warnings)
	}
	return s.Flow.Write(header, stream.TensorRows(run.state())...)
}

// readFrames returns the training frames, and the header of a flow that has seen them.
func (s *train) readFrames() (stream.FlowHeader, []stream.Frame, error) {
	ensemble, err := s.Frames.Header()
	if err != nil {
		return stream.FlowHeader{}, nil, err
	}
	base, err := stream.ChooseRung(ensemble, "base", s.Base)
	if err != nil {
		return stream.FlowHeader{}, nil, err
	}
	frames, err := stream.FramesAt(&s.Frames, base)
	if err == nil && len(frames) == 0 {
		err = errors.New("there are no frames to train on: raise the number of frames, or the split's share for training")
	}
	return stream.FlowHeader{
		SystemHeader: ensemble.SystemHeader, Format: stream.FlowFormat, Flow: s.Kind, Settings: s.FlowSettings,
		Base: base, Target: stream.OrDefault(s.Temperature, base), Seen: []stream.FrameSet{stream.SetOf(ensemble, base)},
	}, frames, err
}

func (s *train) readValidation(h *stream.FlowHeader) ([]stream.Frame, error) {
	if !s.Validation.Connected() {
		return nil, nil
	}
	ensemble, err := s.Validation.Header()
	if err != nil {
		return nil, err
	}
	rung, found := stream.RungAt(ensemble, h.Base)
	switch {
	case !found || !stream.SameSystem(ensemble.System, h.System):
		return nil, fmt.Errorf("the validation frames must be of the training frames' system, at %g K", h.Base)
	case stream.SetOf(ensemble, rung).Overlaps(h.Seen[0]):
		return nil, errors.New("the validation frames overlap the training frames: take them from the ports train and validation of a split node")
	}
	h.AddWarnings(ensemble.TypedWarnings())
	frames, err := stream.FramesAt(&s.Validation, rung)
	return stream.Thinned(frames, s.HeldOut), err
}

func (s *train) readStart(h *stream.FlowHeader) (flows.State, error) {
	if !s.Start.Connected() {
		return nil, nil
	}
	start, _, state, err := readFlow(&s.Start)
	if err == nil && start.Flow != s.Kind {
		err = fmt.Errorf("a %s flow cannot start from a %s flow", s.Kind, start.Flow)
	}
	h.Seen = append(h.Seen, start.Seen...)
	h.AddWarnings(start.TypedWarnings())
	return state, err
}

func (s *train) setup(ctx *pipeline.Context, kind flowKind, h stream.FlowHeader, frames []stream.Frame) flowSetup {
	setup := flowSetup{system: h.System, settings: s.FlowSettings, objective: s.objective(kind), problem: flows.Problem{
		BaseBeta: physics.Beta(h.Base), TargetBeta: physics.Beta(h.Target), NewEnergy: func() flows.Energy { return h.System.NewEvaluator() },
	}}
	for _, frame := range frames {
		setup.problem.Frames, setup.problem.Energies = append(setup.problem.Frames, frame.Unpack()), append(setup.problem.Energies, frame.Energy)
	}
	setup.course = s.course(kind, h.System.Molecules())
	setup.plan = setup.course.plan(ctx.Seed())
	return setup
}
