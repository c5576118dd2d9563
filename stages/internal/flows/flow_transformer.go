package flows

import (
	"fmt"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/transformer"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

var transformerKind = flowKind{
	name: "transformer", framesAtOnce: 32, checkSize: checkTransformerSize, finalShare: 0.01,
	course: func(int) course {
		return course{epochs: 10, steps: 1000, batch: 32, schedule: cosine, rate: 1e-3}
	},
	build: func(s flowSetup) (trainee, error) {
		flow, err := newTransformer(s.system, s.settings, s.plan.Seed, s.start)
		if err != nil {
			return trainee{}, err
		}
		return s.mapping(flow, transformer.NewTrainer(flow, s.problem, s.plan)), nil
	},
	load: func(h stream.FlowHeader, state flows.State) (flows.Flow, error) {
		return newTransformer(h.System, h.Settings, 0, state)
	},
	onlyWeights: true,
	layOut: func(h stream.FlowHeader, _ flows.State) (flows.State, []flows.Array, error) {
		return laidOut(newTransformer(h.System, h.Settings, 0, nil))
	},
}

func newTransformer(system physics.System, settings stream.FlowSettings, seed uint64, stored flows.State) (*transformer.Flow, error) {
	layer, err := settings.Layer()
	if err != nil {
		return nil, err
	}
	flow, err := transformer.New(system, layer, seed)
	if err != nil || stored == nil {
		return flow, err
	}
	if err := flow.Load(stored); err != nil {
		return nil, fmt.Errorf("a transformer's weights serve one number of molecules and one rotation layer: %w", err)
	}
	return flow, nil
}
