package flows

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/flows/augmented"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/tetrahedron"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// ScoreStage is the stage "score".
var ScoreStage = pipeline.Define[score](pipeline.Info{
	Name: "score", Version: 1, Cheap: true,
	Doc: "Compares an augmented flow with the tetrahedron's exact density, and draws samples from it.",
})

type score struct {
	Points  int `key:"points" default:"100000" min:"1000" max:"100000000" doc:"for the mass; a quarter as many look for folds"`
	Samples int `key:"samples" default:"20000" min:"1000" max:"10000000" doc:"drawn from the flow"`

	Flow    pipeline.In[stream.FlowHeader, stream.TensorRow] `port:"flow" doc:"a trained augmented flow"`
	Frames  pipeline.In[stream.Ensemble, stream.Frame]       `port:"frames" doc:"frames that the flow has not seen"`
	Density pipeline.Out[stream.FlowHeader, DensityRow]      `port:"density" result:"densities" doc:"the scores"`
	Drawn   pipeline.Out[stream.FlowHeader, turnRow]         `port:"samples" doc:"the flow's samples, and up to as many frames"`
}

// DensityRow holds the scores of an augmented flow.
type DensityRow struct {
	RotationLayer string    `col:"rotation_layer" doc:"affine, moebius, convex or homogeneous"`
	Hidden        int       `col:"hidden" doc:"H, or 0 for a layer without hidden terms"`
	Couplings     int       `col:"couplings" doc:"of the flow"`
	KLBound       float64   `col:"kl_bound" seeds:"mean ± kl_error" doc:"held-out mean of ln exact(q) + ln N(z) - ln model(q, z); zero for a perfect model"`
	KLError       float64   `col:"kl_error" doc:"two standard deviations"`
	Mass          float64   `col:"mass" doc:"integral of the model's density with |det|; above one if it folds"`
	MassError     float64   `col:"mass_error" doc:"two standard deviations"`
	Folded        float64   `col:"folded" doc:"share of uniform points with a negative determinant in any layer"`
	ESS           float64   `col:"ess" seeds:"mean" doc:"effective share of the flow's samples when reweighted to the exact density"`
	ModeWeights   []float64 `col:"mode_weights" doc:"share of the flow's samples nearest to each mode; the exact shares are equal"`
	Frames        int       `col:"frames" doc:"behind kl_bound"`
	Samples       int       `col:"samples" doc:"behind ess and mode_weights"`
	Warnings      []string  `col:"warnings" doc:"why the row cannot be trusted"`
	warning.Tags
}

type turnRow struct {
	Source string  `col:"source" doc:"data or model"`
	QW     float32 `col:"qw" doc:"quaternion"`
	QX     float32 `col:"qx" doc:"quaternion"`
	QY     float32 `col:"qy" doc:"quaternion"`
	QZ     float32 `col:"qz" doc:"quaternion"`
	Weight float64 `col:"weight" doc:"towards the exact density, with mean one over a source"`
}

func newTurnRow(source string, q geom.Quat, weight float64) turnRow {
	return turnRow{source, float32(q[0]), float32(q[1]), float32(q[2]), float32(q[3]), weight}
}

// scoring is what the parts of a score share.
type scoring struct {
	ctx   *pipeline.Context
	flow  *augmented.Flow
	exact *tetrahedron.Density
	row   DensityRow
}

func (s *score) Run(ctx *pipeline.Context) error {
	header, kind, state, err := readFlow(&s.Flow)
	if err != nil {
		return err
	}
	if kind.name != augmentedKind.name {
		return fmt.Errorf("only an augmented flow has a density to score; give a %s flow to the evaluate stage", kind.name)
	}
	frames, err := s.readFrames(&header)
	if err != nil {
		return err
	}
	settings := header.Settings
	c := scoring{ctx: ctx, row: DensityRow{RotationLayer: settings.RotationLayer, Hidden: settings.Terms(), Couplings: settings.Couplings}}
	if c.flow, err = newAugmented(header.System, settings, 0, state); err != nil {
		return err
	}
	if c.exact, err = tetrahedron.Solve(header.System, physics.Beta(header.Base)); err != nil {
		return err
	}
	if err := c.divergence(frames, physics.Beta(header.Base)); err != nil {
		return err
	}
	c.volume(s.Points)
	turns := c.sample(s.Samples)
	if err := ctx.Err(); err != nil {
		return pipeline.ErrInterrupted
	}
	header.RaiseWarnings(ctx, warning.Join(c.row.Warnings, c.row.Tags))
	c.row.Warnings, c.row.Tags = header.TypedWarnings().Split()
	for _, frame := range stream.Thinned(frames, s.Samples) {
		turns = append(turns, newTurnRow("data", frame.Unpack()[0].Orientation, 1))
	}
	return errors.Join(s.Density.Write(header, c.row), s.Drawn.Write(header, turns...))
}

func (s *score) readFrames(h *stream.FlowHeader) ([]stream.Frame, error) {
	ensemble, err := s.Frames.Header()
	if err != nil {
		return nil, err
	}
	rung, err := h.UnseenRung(ensemble, h.Base)
	if err != nil {
		return nil, err
	}
	h.AddWarnings(ensemble.TypedWarnings())
	return stream.FramesAt(&s.Frames, rung)
}

const pointsPerCall = 512

func scoreCalls(count int) int { return (count + pointsPerCall - 1) / pointsPerCall }

// share splits count items into calls of a fixed size, on all free cores. It stops early if the run does.
func (c *scoring) share(count int, body func(model augmented.Model, call, first, end int)) {
	models := make([]*augmented.Model, c.ctx.Workers())
	c.ctx.Parallel(scoreCalls(count), func(worker, call int) {
		if models[worker] == nil {
			models[worker] = new(c.flow.NewModel())
		}
		if c.ctx.Err() == nil {
			body(*models[worker], call, call*pointsPerCall, min(count, (call+1)*pointsPerCall))
		}
	})
}

func (c *scoring) warnf(kind warning.Kind, format string, args ...any) {
	warning.Append(&c.row.Warnings, &c.row.Tags, warning.New(kind, format, args...))
}

// divergence finds kl_bound, and checks the frames against the exact mean energy.
func (c *scoring) divergence(frames []stream.Frame, beta float64) error {
	losses := estimate.Series{Values: make([]float64, len(frames))}
	c.share(len(frames), func(model augmented.Model, _, first, end int) {
		likelihoodLosses(model, beta, c.ctx.Seed(), frames[first:end], losses.Values[first:end])
	})
	var energies []float64
	for _, frame := range frames {
		losses.Replica, energies = append(losses.Replica, frame.Replica), append(energies, beta*frame.Energy)
	}
	loss, lossErr := estimate.Mean(losses)
	energy, energyErr := estimate.Mean(estimate.Series{Values: energies, Replica: losses.Replica})
	if err := errors.Join(lossErr, energyErr); err != nil {
		return fmt.Errorf("the %d frames give no held-out likelihood: %w", len(frames), err)
	}
	c.row.KLBound, c.row.KLError, c.row.Frames = loss.Value-c.exact.LogZ, loss.Error, len(frames)
	if math.Abs(energy.Value-c.exact.MeanEnergy) > 2*energy.Error {
		c.warnf(warning.Equilibration, "the frames' mean reduced energy is %.3f ± %.3f but the exact one is %.3f, so kl_bound is biased: equilibrate longer, or shorten the timestep",
			energy.Value, energy.Error, c.exact.MeanEnergy)
	}
	return nil
}

// volume finds the mass and the folded share.
func (c *scoring) volume(points int) {
	const tolerance = 0.03
	calls := scoreCalls(points)
	masses, folds, sizes := make([]float64, calls), make([]float64, calls), make([]float64, calls)
	c.share(points, func(model augmented.Model, call, first, end int) {
		r := random.New(c.ctx.Seed(), 2, uint64(call))
		masses[call], folds[call], sizes[call] = model.Mass(end-first, c.exact.Log, r), model.Folded((end-first+3)/4, r), float64(end-first)
	})
	c.row.Mass, c.row.Folded = stat.Mean(masses, sizes), stat.Mean(folds, sizes)
	c.row.MassError = 2 * math.Sqrt(stat.PopVariance(masses, sizes)/float64(calls-1))
	if c.row.Folded > 0 {
		c.warnf(warning.FlowFolds, "the flow folds at %.2g%% of uniform points, so it is no density there: use rotation_layer homogeneous, which cannot fold", 100*c.row.Folded)
	}
	if !(math.Abs(c.row.Mass-1) <= tolerance) {
		c.warnf(warning.FlowFolds, "the density integrates to %.3f ± %.3f, not to one: it folds, or points is too small to measure it", c.row.Mass, c.row.MassError)
	}
}

// sample draws from the flow, and finds the samples' ESS and the modes' weights.
func (c *scoring) sample(count int) []turnRow {
	samples, works := make([]augmented.Density, count), make([]float64, count)
	c.share(count, func(model augmented.Model, call, first, end int) {
		copy(samples[first:], model.Sample(end-first, random.New(c.ctx.Seed(), 3, uint64(call))))
	})
	c.row.ModeWeights = make([]float64, len(c.exact.Modes()))
	for i, s := range samples {
		works[i] = s.Log - s.LogNoise() - c.exact.Log(s.Turn)
		c.row.ModeWeights[c.exact.Mode(s.Turn)]++
	}
	for mode := range c.row.ModeWeights {
		c.row.ModeWeights[mode] /= float64(count)
	}
	c.row.ESS, c.row.Samples = estimate.ESS(works), count
	if least := slices.Min(c.row.ModeWeights) * float64(len(c.row.ModeWeights)); least < 0.5 {
		c.warnf(warning.MissedMode, "one mode gets only %.0f%% of its share of the flow's samples: train by likelihood, for longer, or with more hidden terms", 100*least)
	}
	rows := make([]turnRow, count)
	for i, weight := range estimate.Weights(works) {
		rows[i] = newTurnRow("model", samples[i].Turn, weight*float64(count))
	}
	return rows
}
