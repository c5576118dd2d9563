package flows

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// These keep the random streams apart.
const (
	watchDraws = iota
	pathDraws
)

const (
	// firstRound, in samples of each chain, is enough for an error bar that is itself known to a tenth, so that stopping on it costs no coverage.
	firstRound  = 96
	roundGrowth = 1.25
	// After so many samples, more will not cure what the estimator warns of.
	patience = 3000
)

// pursuit samples in rounds until βA is known well enough. Where a round ends never depends on the error asked for.
type pursuit struct {
	pursuitProgress
	stage     *absolute
	ctx       *pipeline.Context
	header    stream.Ensemble
	watch     watch
	reference *lattice.Reference
	path      *lattice.Path
}

type pursuitProgress struct {
	WantedSamples int `col:"wanted_samples" doc:"of each chain, at the end of this round"`
	WantedLooks   int `col:"wanted_looks" doc:"at the dynamics, likewise"`
}

type pursuitCheckpoint struct {
	pursuitProgress
	watchState
	Tally string `col:"tally" doc:"what the dynamics has shown, as JSON"`
	tensors
}

// pursue finds βA to the stage's error. The dynamics begins at the starts, if there are any.
func (s *absolute) pursue(ctx *pipeline.Context, header stream.Ensemble, starts []stream.Frame) error {
	p := &pursuit{stage: s, ctx: ctx, header: header, watch: watch{ctx: ctx, system: header.System, temperature: header.Temperatures[0], starts: starts}}
	p.WantedSamples, p.WantedLooks = firstRound, p.watch.pilotLooks()
	if err := s.startPorts(ctx, header); err != nil {
		return err
	}
	if err := p.prepare(); err != nil {
		return err
	}
	for {
		if err := p.sample(); err != nil {
			return err
		}
		free, energy, err := p.path.Estimate()
		if err != nil {
			return err
		}
		correction := p.watch.correction()
		row := p.row(free, energy, correction)
		ctx.Notef("%.4f ± %.4f by the %s", row.Value, row.Error, row.Method)
		disorder := p.watch.tally.Warnings(row.Temperature)
		switch {
		case row.Error <= *s.Error && (free.Warnings == nil || p.WantedSamples > patience), disorder != nil:
			return p.finish(row, append(disorder, free.Warnings...))
		case row.Evaluations >= s.Cap:
			return p.finish(row, append(free.Warnings, fmt.Sprintf("the cap of %d evaluations was reached at an error of %.2g, where %g was asked for; "+
				"raise max_evaluations", s.Cap, row.Error, *s.Error)))
		}
		p.plan(free.Error, correction.Error)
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
	p.ctx.Notef("fitting the Gaussian")
	system, frames := p.header.System, p.watch.unflatten(p.watch.Kept)
	p.reference, err = lattice.NewReference(system, physics.Beta(p.watch.temperature), frames, func() flows.Energy { return system.NewEvaluator() }, p.ctx.Parallel)
	if disorder := p.watch.tally.Warnings(p.watch.temperature); err != nil && disorder != nil {
		return fmt.Errorf("%s (%w)", disorder[0], err)
	}
	if err != nil {
		return err
	}
	p.ctx.Notef("spacing the states")
	if p.path = p.reference.NewPath(frames[len(frames)-watchReplicas:], random.Key(p.ctx.Seed(), pathDraws)); len(saved.Names) > 0 {
		return p.path.Restore(saved.unpack())
	}
	return nil
}

func (p *pursuit) save() error {
	tally, err := json.Marshal(p.watch.tally)
	if err != nil {
		return err
	}
	c := pursuitCheckpoint{pursuitProgress: p.pursuitProgress, watchState: p.watch.state(), Tally: string(tally)}
	if p.path != nil {
		c.tensors = packTensors(p.path.State())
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

// sample completes the round.
func (p *pursuit) sample() error {
	for p.path.Samples() < p.WantedSamples {
		p.path.Move(p.ctx.Parallel)
		p.ctx.Progress(p.path.Samples(), p.WantedSamples)
		if err := p.saveIfDue(); err != nil {
			return err
		}
	}
	return p.watchUntil(p.WantedLooks)
}

// plan lengthens the chains or the dynamics, whichever takes more off the variance for its cost.
// The dynamics keeps a share of the work in any case, so that a smaller error also looks for rarer events.
func (p *pursuit) plan(chainError, watchError float64) {
	const watchShare = 0.2
	chains, watched := float64(p.path.Evaluations()), float64(p.watch.evaluations())
	if watchError*watchError/watched > chainError*chainError/chains || watched < watchShare*chains {
		p.WantedLooks = int(roundGrowth * float64(p.WantedLooks))
		return
	}
	p.WantedSamples = int(roundGrowth * float64(p.WantedSamples))
}

func (p *pursuit) row(free estimate.Estimate, energy, correction estimate.Measure) stream.AbsoluteRow {
	free.Value, free.Error = free.Value+correction.Value, math.Hypot(free.Error, correction.Error)
	row := newAbsoluteRow(p.header, pathMethod, free, energy)
	row.GeneratorESS, row.Evaluations = math.NaN(), p.path.Evaluations()+p.watch.evaluations()
	row.Turned = correction.Value / float64(row.Molecules)
	return row
}

// finish saves first, since a smaller error goes on from here and must not inherit the row or its warnings.
func (p *pursuit) finish(row stream.AbsoluteRow, warnings []string) error {
	if err := p.save(); err != nil {
		return err
	}
	row.Harmonic = harmonicOf(p.ctx, p.reference) / float64(row.Molecules)
	p.header.Raise(p.ctx, warnings...)
	row.Warnings = p.header.Warnings
	return p.stage.Absolute.Write(p.header, row)
}
