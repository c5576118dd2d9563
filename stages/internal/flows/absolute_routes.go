package flows

import (
	"context"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// flowRoute is the [absolute.Route] that trains a generator, and then compares it with the crystal by BAR.
type flowRoute struct {
	*generation
	bar    *lattice.Bridge
	wanted int // rows of the port samples
}

func (r *flowRoute) Advance(context.Context) error {
	if _, err := r.finish(); err != nil {
		return err
	}
	drawn, sent := r.bar.Move(r.ctx.Parallel), r.drawn.Len()
	if drawn == nil || sent == r.wanted {
		return nil
	}
	works, _ := r.bar.Works()
	return r.send(sent, drawn[:min(len(drawn), r.wanted-sent)], works)
}

func (r *flowRoute) Estimate() (estimate.Estimate, estimate.Measure, error) { return r.bar.Estimate() }

func (r *flowRoute) Samples() int { return r.bar.Samples() }

func (r *flowRoute) FirstRound() int { return lattice.FirstBridgeRound }

func (r *flowRoute) Evaluations() int { return r.Step*r.course.batch + r.bar.Evaluations() }

// check returns the warnings that more samples would not remove.
func (r *flowRoute) check() warning.List {
	_, drift := r.bar.Works()
	tally := stream.MapTally{Frames: 1, LogDetError: drift}
	return tally.Check(r.header.System.Molecules())
}

// effectiveShare is that of the generator's samples alone.
func (r *flowRoute) effectiveShare() float64 {
	works, _ := r.bar.Works()
	return estimate.ESS(works)
}

func (r *flowRoute) state() flows.State { return append(r.bar.State(), r.trainer.State()...) }

func (r *flowRoute) restore(stored flows.State) error {
	if err := r.trainer.Restore(stored); err != nil {
		return err
	}
	return r.bar.Restore(stored)
}

// openRoutes builds those that have samples to give.
func (r *sampling) openRoutes() error {
	if r.PathSamples > 0 && r.path == nil {
		path := r.calculation.Path()
		r.path = &path
	}
	if r.FlowSamples == 0 || r.flow != nil {
		return nil
	}
	g, err := r.stage.newGeneration(r.ctx, r.header, r.calculation.Frames())
	if err != nil {
		return err
	}
	r.flow = &flowRoute{g, lattice.NewBridge(g.generator, r.calculation.NewChains()), r.stage.Samples}
	r.flow.save = r.save
	return nil
}

// current returns the route in use, and its samples at the end of this round.
func (r *sampling) current() (absolute.Route, *int) {
	if r.Method == flowMethod {
		return r.flow, &r.FlowSamples
	}
	return *r.path, &r.PathSamples
}
