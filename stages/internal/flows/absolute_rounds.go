package flows

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// These keep the random streams apart.
const (
	watchDraws = iota
	pathDraws
	bridgeDraws
)

const (
	roundGrowth = 1.25
	// After this many times the first round, more samples will not cure what an estimator warns of.
	patience = 32
)

// pursuit samples in rounds until βA is known well enough. Where a round ends never depends on the error asked for.
type pursuit struct {
	pursuitProgress
	stage     *absolute
	ctx       *pipeline.Context
	header    stream.Ensemble
	watch     watch
	reference *lattice.Reference
	starts    [][]geom.Pose // of the chains
	path      *pathRoute    // each is nil until it is needed
	flow      *flowRoute
}

type pursuitProgress struct {
	Method      string `col:"method" doc:"the one in use"`
	PathSamples int    `col:"path_samples" doc:"of each chain at the end of this round; zero if there is no path"`
	FlowSamples int    `col:"flow_samples" doc:"likewise for the flow"`
	WantedLooks int    `col:"wanted_looks" doc:"at the dynamics by the end of this round"`
	// Only auto uses these.
	FlowDropped bool    `col:"flow_dropped" doc:"whether the flow was found to be the worse"`
	PathPrice   float64 `col:"path_price" doc:"the path's evaluations times its squared error, when it was left"`
}

type pursuitCheckpoint struct {
	pursuitProgress
	watchState
	trainingProgress
	Tally string `col:"tally" doc:"what the dynamics has shown, as JSON"`
	tensors
}

// pursue finds βA to the stage's error. The dynamics begins at the starts, if there are any.
func (s *absolute) pursue(ctx *pipeline.Context, header stream.Ensemble, starts []stream.Frame) error {
	p := &pursuit{stage: s, ctx: ctx, header: header, watch: watch{ctx: ctx, system: header.System, temperature: header.Temperatures[0], starts: starts}}
	p.pursuitProgress = pursuitProgress{Method: pathMethod, PathSamples: firstPathRound, WantedLooks: p.watch.pilotLooks()}
	if *s.Method == flowMethod {
		p.Method, p.PathSamples, p.FlowSamples = flowMethod, 0, firstFlowRound
	}
	if err := s.startPorts(ctx, header); err != nil {
		return err
	}
	if err := p.prepare(); err != nil {
		return err
	}
	for {
		found, err := p.round()
		if err != nil && p.survives(err) {
			continue
		}
		if err != nil {
			return err
		}
		row := p.row(found)
		ctx.Notef("%.4f ± %.4f by the %s", row.Value, row.Error, row.Method)
		if p.reconsider(found, row) {
			continue
		}
		if warnings, done := p.judge(found, row); done {
			return p.finish(row, warnings)
		}
		p.plan(found)
	}
}

// prepare runs the pilot and builds the reference, or goes back to a checkpoint. The reference is too large to store, and is built again.
func (p *pursuit) prepare() error {
	saved, resumed, err := pipeline.Restore[pursuitCheckpoint](p.ctx)
	if err == nil && resumed {
		p.pursuitProgress, p.watch.watchState = saved.pursuitProgress, saved.watchState
		err = json.Unmarshal([]byte(saved.Tally), &p.watch.tally)
	}
	if err != nil {
		return err
	}
	p.watch.begin()
	p.ctx.Notef("dynamics")
	if err := p.watchUntil(p.watch.pilotLooks()); err != nil {
		return err
	}
	if len(saved.Names) == 0 {
		if err := p.save(); err != nil {
			return err
		}
	}
	p.ctx.Notef("fitting the Gaussian")
	system, frames := p.header.System, p.watch.unflatten(p.watch.Kept)
	p.starts = slices.Clone(frames[len(frames)-watchReplicas:])
	p.reference, err = lattice.NewReference(p.ctx, system, physics.Beta(p.watch.temperature), frames, energyOf(system), p.ctx.Parallel)
	if p.ctx.Err() != nil {
		return pipeline.ErrInterrupted
	}
	if disorder := p.watch.tally.Check(p.watch.temperature); err != nil && disorder != nil {
		return fmt.Errorf("%s (%w)", disorder[0].Text, err)
	}
	if err != nil {
		return err
	}
	p.ctx.Notef("tuning the chains")
	if err := p.openRoutes(); err != nil || len(saved.Names) == 0 {
		return err
	}
	if p.flow != nil {
		p.flow.trainingProgress = saved.trainingProgress
	}
	for _, r := range p.routes() {
		if err := r.Restore(saved.unpack()); err != nil {
			return err
		}
	}
	return nil
}

func (p *pursuit) save() error {
	tally, err := json.Marshal(p.watch.tally)
	if err != nil {
		return err
	}
	var state flows.State
	for _, r := range p.routes() {
		state = append(state, r.State()...)
	}
	c := pursuitCheckpoint{pursuitProgress: p.pursuitProgress, watchState: p.watch.state(), Tally: string(tally), tensors: packTensors(state)}
	if p.flow != nil {
		c.trainingProgress = p.flow.trainingProgress
	}
	return pipeline.Save(p.ctx, c)
}

func (p *pursuit) saveIfDue() error {
	if !p.ctx.Due() {
		return nil
	}
	return p.save()
}

func (p *pursuit) watchUntil(looks int) error {
	for p.watch.Looks < looks {
		if err := p.watch.look(); err != nil {
			return err
		}
		p.ctx.Progress(p.watch.Looks, looks)
		if err := p.saveIfDue(); err != nil {
			return err
		}
	}
	return nil
}

// round samples to the end of the round, and estimates.
func (p *pursuit) round() (finding, error) {
	if err := p.openRoutes(); err != nil {
		return finding{}, err
	}
	r, wanted := p.current()
	for r.Samples() < *wanted {
		if err := r.advance(p.ctx); err != nil {
			return finding{}, err
		}
		p.ctx.Progress(r.Samples(), *wanted)
		if err := p.saveIfDue(); err != nil {
			return finding{}, err
		}
	}
	if err := p.watchUntil(p.WantedLooks); err != nil {
		return finding{}, err
	}
	return r.find()
}

// judge says whether this round is the last, and with what warnings.
func (p *pursuit) judge(found finding, row stream.AbsoluteRow) (warnings warning.List, done bool) {
	target, disorder := *p.stage.Error, p.watch.tally.Check(row.Temperature)
	warnings = disorder.With(found.free.TypedWarnings(), found.warnings)
	switch hopeless := disorder != nil || found.free.Warnings != nil && found.rounds > patience; {
	case row.Error <= target && (found.free.Warnings == nil || hopeless):
		return warnings, true
	case hopeless:
		return warnings.With(warning.New(warning.ErrorNotReached, "sampling ended at an error of %.2g, where %g was asked for, since more would not make the value trustworthy", row.Error, target)), true
	case row.Evaluations >= p.stage.Cap:
		return warnings.With(warning.New(warning.ErrorNotReached, "the cap of %d evaluations was reached at an error of %.2g, where %g was asked for; "+
			"raise max_evaluations", p.stage.Cap, row.Error, target)), true
	}
	return nil, false
}

// plan lengthens the chains or the dynamics, whichever takes more off the variance for its cost.
// The dynamics keeps a share of the work in any case, so that a smaller error also looks for rarer events.
func (p *pursuit) plan(found finding) {
	const watchShare = 0.2
	r, wanted := p.current()
	chains, watched := float64(r.Evaluations()), float64(p.watch.evaluations())
	chainError, watchError := found.free.Error, p.watch.correction().Error
	if watchError*watchError/watched > chainError*chainError/chains || watched < watchShare*chains {
		wanted = &p.WantedLooks
	} else {
		*wanted = r.Samples()
	}
	*wanted = int(roundGrowth * float64(*wanted))
}

func (p *pursuit) row(found finding) stream.AbsoluteRow {
	free, correction := found.free, p.watch.correction()
	free.Value, free.Error = free.Value+correction.Value, math.Hypot(free.Error, correction.Error)
	row := newAbsoluteRow(p.header, p.Method, free, found.energy)
	row.GeneratorESS, row.Turned, row.Evaluations = found.generatorESS, correction.Value/float64(row.Molecules), p.watch.evaluations()
	for _, r := range p.routes() {
		row.Evaluations += r.Evaluations()
	}
	return row
}

// finish saves first, since a smaller error goes on from here and must not inherit the row or its warnings.
func (p *pursuit) finish(row stream.AbsoluteRow, warnings warning.List) error {
	if err := p.save(); err != nil {
		return err
	}
	if p.flow == nil {
		if err := p.stage.Drawn.Send(p.watch.samples(p.stage.Samples)...); err != nil {
			return err
		}
	}
	row.Harmonic = harmonicOf(p.ctx, p.reference) / float64(row.Molecules)
	p.header.RaiseWarnings(p.ctx, warnings)
	row.Warnings, row.Tags = p.header.TypedWarnings().Split()
	return p.stage.Absolute.Write(p.header, row)
}
