package flows

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// flowKinds lists what `flow:` can name. The stages know nothing else about any flow.
func flowKinds() []flowKind {
	return []flowKind{
		latticeKind,
		harmonicKind,
		identityKind,
		transformerKind,
		augmentedKind,
	}
}

// flowKind connects one kind of flow to the stages.
type flowKind struct {
	name string
	// objectives lists those that it can be trained by, the default first. Nil means energy alone.
	objectives []string
	// course gives the defaults of training. It is nil for a flow that is not trained.
	course func(molecules int) course
	// finalShare is the share of its rate at which a cosine ends by default.
	finalShare float64
	// build returns the flow before its first step.
	build func(flowSetup) (trainee, error)
	// check, unless it is nil, returns warnings about using the flow on the training frames.
	check func(flowSetup) warning.List
	// checkSize, unless it is nil, refuses before the run a crystal that build would refuse.
	checkSize func(stream.Outlook) error
	// load rebuilds a flow for evaluate. It is nil for a density, which maps no frames.
	load func(stream.FlowHeader, flows.State) (flows.Flow, error)
	// layOut returns a state of the stored flow's sizes, and the named parts of its weights. Only those need still be filled in.
	layOut func(stream.FlowHeader, flows.State) (flows.State, []flows.Array, error)
	// onlyWeights is set if the state holds nothing else.
	onlyWeights bool
	// framesAtOnce is how many frames one call maps: a multiple of 16 that takes under a second.
	framesAtOnce int
}

func flowKindOf(name string) (flowKind, error) {
	kinds := flowKinds()
	if i := slices.IndexFunc(kinds, func(k flowKind) bool { return k.name == name }); i >= 0 {
		return kinds[i], nil
	}
	return flowKind{}, fmt.Errorf("this program has no flow %q", name)
}

// flowSetup is what a flow is built from.
type flowSetup struct {
	system    physics.System
	settings  stream.FlowSettings
	objective string
	problem   flows.Problem
	course    course
	plan      flows.Plan  // with the course's batch and rates
	start     flows.State // of a flow of the same kind, perhaps for another system; or nil
}

// trainee is a flow in training.
type trainee struct {
	state    func() flows.State
	trainer  flows.Trainer // nil if there is nothing to train
	newJudge func() judge
}

// judge gives each frame's loss. It serves one goroutine, until the weights next change.
type judge func(frames []stream.Frame, losses []float64)

// mapping returns the trainee for a flow that maps frames from the base to the target.
func (s flowSetup) mapping(flow flows.Flow, trainer flows.Trainer) trainee {
	return trainee{flow.State, trainer, func() judge {
		mapper, energy := flow.NewMapper(), s.problem.NewEnergy()
		return func(frames []stream.Frame, losses []float64) {
			for i, row := range mapFrames(mapper, energy, flows.Forward, s.problem.BaseBeta, s.problem.TargetBeta, frames) {
				losses[i] = row.Work
			}
		}
	}}
}

// readFlow reads a flow port.
func readFlow(in *pipeline.In[stream.FlowHeader, stream.TensorRow]) (stream.FlowHeader, flowKind, flows.State, error) {
	header, rows, err := in.All()
	if err != nil {
		return header, flowKind{}, nil, err
	}
	kind, err := storedKind(header)
	return header, kind, stream.StateOf(rows), err
}

func storedKind(header stream.FlowHeader) (flowKind, error) {
	if header.Format > stream.FlowFormat {
		return flowKind{}, fmt.Errorf("the flow is stored in format %d, from a newer release; this one reads up to %d", header.Format, stream.FlowFormat)
	}
	return flowKindOf(header.Flow)
}

// laidOut is the result of layOut for a flow that has just been built.
func laidOut[F interface {
	State() flows.State
	Arrays() []flows.Array
}](flow F, err error) (flows.State, []flows.Array, error) {
	if err != nil {
		return nil, nil, err
	}
	return flow.State(), flow.Arrays(), nil
}
