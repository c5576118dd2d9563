package flows

import (
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// The first rounds, in samples of each chain, give an error bar that is itself known to about
// a tenth. So a run seldom stops because its error bar happens to be small.
const firstPathRound, firstFlowRound = 80, 32

// route is one method of getting from the Gaussian to the crystal.
type route interface {
	advance(*pipeline.Context) error
	find() (finding, error)
	Samples() int
	Evaluations() int
	State() flows.State
	Restore(flows.State) error
}

// finding is what a route has found so far, for the whole cell.
type finding struct {
	free         estimate.Estimate
	energy       estimate.Measure
	generatorESS float64
	rounds       int          // its samples, in first rounds
	warnings     warning.List // that more samples would not remove
}

type pathRoute struct{ *lattice.Path }

func (r *pathRoute) advance(ctx *pipeline.Context) error {
	r.Move(ctx.Parallel)
	return nil
}

func (r *pathRoute) find() (finding, error) {
	free, energy, err := r.Estimate()
	return finding{free: free, energy: energy, generatorESS: math.NaN(), rounds: r.Samples() / firstPathRound}, err
}

// flowRoute trains a generator, and then compares it with the crystal.
type flowRoute struct {
	*generation
	bridge *lattice.Bridge
	wanted int // rows of the port samples
}

func (r *flowRoute) advance(ctx *pipeline.Context) error {
	if _, err := r.finish(); err != nil {
		return err
	}
	drawn, sent := r.bridge.Move(ctx.Parallel), r.drawn.Len()
	if drawn == nil || sent == r.wanted {
		return nil
	}
	works, _ := r.bridge.Works()
	return r.send(sent, drawn[:min(len(drawn), r.wanted-sent)], works)
}

func (r *flowRoute) find() (finding, error) {
	free, energy, err := r.bridge.Estimate()
	works, drift := r.bridge.Works()
	tally := stream.MapTally{Frames: 1, LogDetError: drift}
	return finding{free, energy, estimate.ESS(works), r.Samples() / firstFlowRound, tally.Check(r.header.System.Molecules())}, err
}

func (r *flowRoute) Samples() int { return r.bridge.Samples() }

func (r *flowRoute) Evaluations() int { return r.Step*r.course.batch + r.bridge.Evaluations() }

func (r *flowRoute) State() flows.State { return append(r.bridge.State(), r.trainer.State()...) }

func (r *flowRoute) Restore(stored flows.State) error {
	if err := r.trainer.Restore(stored); err != nil {
		return err
	}
	return r.bridge.Restore(stored)
}

// openRoutes builds those that have samples to give.
func (p *pursuit) openRoutes() error {
	s, seed := p.stage, p.ctx.Seed()
	if p.PathSamples > 0 && p.path == nil {
		p.path = &pathRoute{p.reference.NewPath(p.starts, random.Key(seed, pathDraws))}
	}
	if p.FlowSamples == 0 || p.flow != nil {
		return nil
	}
	g, err := s.newGeneration(p.ctx, p.header, p.watch.unflatten(p.watch.Kept))
	if err != nil {
		return err
	}
	p.flow = &flowRoute{g, p.reference.NewBridge(g.generator, p.starts, random.Key(seed, bridgeDraws)), s.Samples}
	p.flow.save = p.save
	return nil
}

func (p *pursuit) routes() (all []route) {
	if p.path != nil {
		all = append(all, p.path)
	}
	if p.flow != nil {
		all = append(all, p.flow)
	}
	return all
}

// current returns the route in use, and its samples at the end of this round.
func (p *pursuit) current() (route, *int) {
	if p.Method == flowMethod {
		return p.flow, &p.FlowSamples
	}
	return p.path, &p.PathSamples
}
