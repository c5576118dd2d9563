package flows

import (
	"strings"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// latticeFrames is enough frames to a call that checking 16 of them again costs little.
const latticeFrames = 256

var identityKind = flowKind{
	name: "identity", framesAtOnce: latticeFrames,
	build:  func(s flowSetup) (trainee, error) { return s.mapping(lattice.Identity{}, nil), nil },
	load:   func(stream.FlowHeader, flows.State) (flows.Flow, error) { return lattice.Identity{}, nil },
	layOut: func(stream.FlowHeader, flows.State) (flows.State, []flows.Array, error) { return nil, nil, nil },
}

var harmonicKind = flowKind{
	name: "harmonic", framesAtOnce: latticeFrames, check: freeRotationWarnings, checkSize: stream.Outlook.CheckFlowSize,
	build: func(s flowSetup) (trainee, error) {
		flow, err := lattice.NewHarmonic(s.system, s.problem)
		if err != nil {
			return trainee{}, err
		}
		return s.mapping(flow, nil), nil
	},
	load: func(h stream.FlowHeader, state flows.State) (flows.Flow, error) {
		return lattice.LoadHarmonic(h.System, state)
	},
	layOut: func(h stream.FlowHeader, state flows.State) (flows.State, []flows.Array, error) {
		flow, err := lattice.LoadHarmonic(h.System, state)
		if err != nil {
			return nil, nil, err
		}
		return flow.State(), nil, nil
	},
}

var latticeKind = flowKind{
	name: "lattice", framesAtOnce: latticeFrames, check: freeRotationWarnings, checkSize: stream.Outlook.CheckFlowSize,
	course: latticeCourse,
	build: func(s flowSetup) (trainee, error) {
		flow, err := lattice.New(s.system, s.problem, lattice.Settings{
			Hidden: s.settings.Hidden, Neighbours: s.settings.Neighbours, Seed: s.plan.Seed, Start: s.start,
		})
		if err != nil {
			return trainee{}, err
		}
		return s.mapping(flow, flow.NewTrainer(s.problem, s.plan)), nil
	},
	load: func(h stream.FlowHeader, state flows.State) (flows.Flow, error) { return lattice.Load(h.System, state) },
	layOut: func(h stream.FlowHeader, state flows.State) (flows.State, []flows.Array, error) {
		count := 0 // the width of the networks follows from the number of weights
		for _, t := range state {
			if strings.HasSuffix(t.Name, weightsName) {
				count += len(t.Singles) + len(t.Doubles)
			}
		}
		return laidOut(lattice.Load(h.System, append(flows.State{{Name: weightsName, Singles: make([]float32, count)}}, state...)))
	},
}

// freeRotationWarnings tells whether molecules turn so freely that cooling would cut off a part of the target.
func freeRotationWarnings(s flowSetup) warning.List {
	const harmless = 0.005 // behind a sinusoidal barrier, the part cut off is then about 1e-4 per molecule
	share := lattice.EdgeShare(s.system, s.problem.Frames)
	if share <= harmless || s.problem.TargetBeta <= s.problem.BaseBeta {
		return nil
	}
	return warning.New(warning.FreeRotation, "molecules turn almost freely: %.1f%% are about half way to a symmetric copy, so LFEP may be too high; "+
		"trust BAR or MBAR, or lower the base temperature", 100*share)
}

// latticeCourse gives a step about a thousand molecules, and at least two shards of 16 frames.
func latticeCourse(molecules int) course {
	shards := min(4, max(2, 64/max(1, molecules)))
	c := course{epochs: 5, steps: 400, batch: shards * physics.Lanes, schedule: trapezoid, rate: 0.01, warmup: 30}
	// Errors add up over the molecules, so a larger crystal needs a better network for the same ESS.
	if molecules >= 100 {
		c.steps = 800
	}
	return c
}
