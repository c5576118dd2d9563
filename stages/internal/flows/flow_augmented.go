package flows

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/augmented"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

var augmentedKind = flowKind{
	name: "augmented", objectives: []string{byLikelihood, byEnergy}, framesAtOnce: 256, finalShare: 1,
	course: func(int) course {
		return course{epochs: 10, steps: 5000, batch: 32, schedule: cosine, rate: 5e-4}
	},
	build: func(s flowSetup) (trainee, error) {
		flow, err := newAugmented(s.system, s.settings, s.plan.Seed, s.start)
		if err != nil {
			return trainee{}, err
		}
		objective := augmented.Likelihood
		if s.objective == byEnergy {
			objective = augmented.Energy
		}
		return trainee{flow.State, augmented.NewTrainer(flow, objective, s.problem, s.plan), func() judge {
			model := flow.NewModel()
			return func(frames []stream.Frame, losses []float64) {
				likelihoodLosses(model, s.problem.TargetBeta, s.plan.Seed, frames, losses)
			}
		}}, nil
	},
	onlyWeights: true,
	layOut: func(h stream.FlowHeader, _ flows.State) (flows.State, []flows.Array, error) {
		return laidOut(newAugmented(h.System, h.Settings, 0, nil))
	},
}

func newAugmented(system physics.System, settings stream.FlowSettings, seed uint64, stored flows.State) (*augmented.Flow, error) {
	if system.Field == nil || system.Molecules() != 1 {
		return nil, errors.New("the augmented flow models one molecule that only rotates, such as the tetrahedron; for a crystal use lattice or transformer")
	}
	layer, err := settings.Layer()
	if err != nil {
		return nil, err
	}
	flow := augmented.New(layer, settings.Couplings, seed)
	if stored == nil {
		return flow, nil
	}
	if err := stored.CopyTo(flow.State()); err != nil {
		return nil, fmt.Errorf("an augmented flow's weights serve one rotation layer and one number of couplings: %w", err)
	}
	return flow, nil
}

// likelihoodLosses gives ln N(z) - u(q) - ln model(q, z), with each frame's own draw of z.
func likelihoodLosses(model augmented.Model, beta float64, seed uint64, frames []stream.Frame, losses []float64) {
	points := make([]augmented.Point, len(frames))
	for i, frame := range frames {
		points[i] = augmented.Augment(frame.Unpack()[0].Orientation, random.New(seed, 1, uint64(frame.Replica), uint64(frame.Index)))
	}
	for i, d := range model.Densities(points) {
		losses[i] = d.LogNoise() - beta*frames[i].Energy - d.Likelihood
	}
}
