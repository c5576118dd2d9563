package flows

import (
	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// The schedules of the learning rate.
const (
	cosine    = "cosine"
	cosines   = "cosines"
	constant  = "constant"
	trapezoid = "trapezoid"
)

// course says how long and how fast to train.
type course struct {
	epochs, steps, batch int
	schedule             string
	rate                 float64
	finalRate            float64 // where a cosine ends
	decay                float64 // of each of the cosines
	warmup               int     // steps over which the rate rises at first
}

// extensible reports whether the rate of each step is the same for any number of epochs.
func (c course) extensible() bool {
	return c.schedule == cosines || c.schedule == constant || c.schedule == cosine && c.finalRate == c.rate
}

func (c course) plan(seed uint64) flows.Plan {
	const trapezoidWarmup, trapezoidDecay = 30, 0.7
	rate := flows.Cosine(c.rate, c.finalRate, c.epochs*c.steps)
	switch c.schedule {
	case trapezoid:
		return flows.Plan{Seed: seed, Batch: c.batch, Rate: flows.Trapezoid(c.rate, trapezoidWarmup, c.epochs*c.steps, trapezoidDecay)}
	case cosines:
		rate = flows.Cosines(c.rate, c.decay, c.steps)
	case constant:
		rate = func(int) float64 { return c.rate }
	}
	return flows.Plan{Seed: seed, Batch: c.batch, Rate: func(k int) float64 { return rate(k) * min(1, float64(k+1)/float64(max(1, c.warmup))) }}
}

// course returns the flow's own, for a crystal of so many molecules, with what the keys change. It is zero for a flow that is not trained.
func (s *train) course(kind flowKind, molecules int) course {
	if kind.course == nil {
		return course{}
	}
	c := kind.course(molecules)
	c.epochs, c.steps, c.batch = stream.OrDefault(s.Epochs, c.epochs), stream.OrDefault(s.Steps, c.steps), stream.OrDefault(s.Batch, c.batch)
	c.schedule, c.rate, c.decay = stream.OrDefault(s.Schedule, c.schedule), stream.OrDefault(s.Rate, c.rate), s.Decay
	c.finalRate = stream.OrDefault(s.FinalRate, kind.finalShare*c.rate)
	return c
}

// NoExtension is for the engine's plan.
func (s *train) NoExtension() string {
	kind, _ := flowKindOf(s.Kind) // Validate has found it
	switch c := s.course(kind, 0); {
	case kind.course == nil:
		return "the " + s.Kind + " flow is not trained"
	case c.extensible():
		return ""
	default:
		return "the " + c.schedule + " schedule depends on the length, so training begins anew; to go on from this flow, " +
			"give it as start to another train node, or train with schedule: cosines or constant, which more epochs extend"
	}
}
