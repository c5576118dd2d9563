package flows

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// sampling drives an [absolute.Calculation] round by round, with checkpoints, and offers it the route through a flow.
type sampling struct {
	routeChoice
	stage       *absoluteStage
	ctx         *pipeline.Context
	header      stream.Ensemble
	calculation *absolute.Calculation
	path        *absolute.PathRoute // each is nil until it is needed
	flow        *flowRoute
	// pending is the checkpoint's state of the routes, until they have been built again.
	pending         flows.State
	pendingTraining trainingProgress
	estimate        string // the latest, for the progress line
}

type routeChoice struct {
	Method      string `col:"method" doc:"the one in use"`
	PathSamples int    `col:"path_samples" doc:"of each chain at the end of this round, or at least its first; zero if there is no path"`
	FlowSamples int    `col:"flow_samples" doc:"likewise for the flow"`
	// Only auto uses these.
	FlowDropped bool    `col:"flow_dropped" doc:"whether the flow was found to be the worse"`
	PathPrice   float64 `col:"path_price" doc:"the path's evaluations times its squared error, when it was left"`
}

// samplingCheckpoint holds an [absolute.State], and the routes.
type samplingCheckpoint struct {
	routeChoice
	WantedObservations   int       `col:"wanted_looks" doc:"of the dynamics by the end of this round"`
	Observations         int       `col:"looks" doc:"of each replica so far"`
	Halvings             int       `col:"halvings" doc:"of the time step, after dynamics that blew up"`
	Displaced            []float32 `col:"displaced" doc:"molecules turned or off their sites, by observation and then replica"`
	Pilot                []float32 `col:"kept" doc:"the frames for the Gaussian, seven numbers to an entry"`
	Poses                []float32 `col:"poses" doc:"of the replicas, likewise"`
	Momenta              []float32 `col:"momenta" doc:"of the replicas"`
	Tally                string    `col:"tally" doc:"what the dynamics has shown, as JSON"`
	MilestoneError       float64   `col:"milestone_error" optional:"true" doc:"the error when it last fell notably"`
	MilestoneEvaluations int       `col:"milestone_evaluations" optional:"true" doc:"and the evaluations by then"`
	Normalisation        float64   `col:"normalisation" optional:"true" doc:"by which the chains' Gaussian is known again"`
	Revisions            int       `col:"revisions" optional:"true" doc:"pilot runs that were given up"`
	Since                int       `col:"since" optional:"true" doc:"the observations by the last of them"`
	Discarded            int       `col:"discarded" optional:"true" doc:"the evaluations of their paths"`
	Earlier              string    `col:"earlier" optional:"true" doc:"the tally by then"`
	Tethered             bool      `col:"tethered" optional:"true" doc:"whether the path ends short of the crystal, which drifts"`
	Held                 bool      `col:"held" optional:"true" doc:"whether the dynamics runs a ladder of penalties on displaced molecules"`
	Energies             []float32 `col:"energies" optional:"true" doc:"of that ladder, as displaced"`
	Refused              int       `col:"refused" optional:"true" doc:"strides that its pilot run undid"`
	trainingProgress
	tensors
}

// sampleToError finds βA to the stage's error. The dynamics begins at the last of the frames, if there are any.
func (s *absoluteStage) sampleToError(ctx *pipeline.Context, header stream.Ensemble, frames []stream.Frame) error {
	const mostReplicas = 32
	r := &sampling{stage: s, ctx: ctx, header: header, routeChoice: routeChoice{Method: pathMethod, PathSamples: 1}}
	if *s.Method == flowMethod {
		r.routeChoice = routeChoice{Method: flowMethod, FlowSamples: 1}
	}
	var err error
	r.calculation, err = absolute.NewCalculation(header.System, absolute.Options{
		Temperature: header.Temperatures[0], Error: *s.Error, OtherError: physics.Beta(header.Temperatures[0]) * header.GibbsError,
		Quick: s.Start == quickStart, MaxEvaluations: s.Cap, Seed: ctx.Seed(),
		Starts: unpackAll(frames[max(0, len(frames)-mostReplicas):]), Parallel: ctx.Parallel, Progress: r.progress,
	})
	if err != nil {
		return err
	}
	if frames == nil {
		r.header.Replicas = r.calculation.Replicas()
	}
	if err := s.startPorts(ctx, r.header); err != nil {
		return err
	}
	// A ladder's warnings may be about another rung, but a system's are about this crystal.
	if unknown := absolute.Unknown(header.TypedWarnings()); frames == nil && unknown.Lost() {
		return r.write(unknown)
	}
	result, err := r.run()
	if err != nil && ctx.Err() != nil {
		return cmp.Or(r.save(), pipeline.ErrInterrupted)
	}
	if err != nil {
		return err
	}
	// A smaller error goes on from here, and must not inherit the row or its warnings.
	if err := r.save(); err != nil {
		return err
	}
	return r.write(result)
}

func (r *sampling) run() (absolute.Result, error) {
	c := r.calculation
	if err := r.restore(); err != nil {
		return absolute.Result{}, err
	}
	for prepared := false; ; {
		if !prepared {
			if err := c.Prepare(r.ctx); err != nil || c.Lost() {
				return c.LostResult(), err
			}
			if err := r.restoreRoutes(); err != nil {
				return absolute.Result{}, err
			}
			prepared = true
		}
		result, err := r.round()
		if err != nil && r.survives(err) {
			continue
		}
		if err != nil {
			return result, err
		}
		if r.reconsider(result) {
			continue
		}
		route, samples := r.current()
		if c.Ends(route, &result) {
			return result, nil
		}
		if c.Revise(route, result) {
			prepared, r.path, r.flow, r.estimate = false, nil, nil, ""
			r.routeChoice = routeChoice{Method: pathMethod, PathSamples: 1, FlowDropped: true}
			continue
		}
		*samples = c.Plan(route, result)
	}
}

func (r *sampling) round() (absolute.Result, error) {
	if err := r.openRoutes(); err != nil {
		return absolute.Result{}, err
	}
	route, samples := r.current()
	result, err := r.calculation.Round(r.ctx, route, *samples)
	if err != nil {
		return result, err
	}
	if r.flow != nil {
		result.Evaluations += r.flow.Evaluations()
	}
	if r.Method == flowMethod {
		result.Warnings = result.Warnings.With(r.flow.check())
	}
	r.estimate = fmt.Sprintf(", %.4f ± %.4f by the %s", result.Free.Value, result.Free.Error, r.Method)
	return result, nil
}

func (r *sampling) progress(step string, done, total int) error {
	r.ctx.Progress(done, total)
	r.ctx.Notef("%s%s", step, r.estimate)
	// The pilot run is saved in any case, as the fit after it cannot be.
	if r.ctx.Due() || step == absolute.Fitting && r.pending == nil {
		return r.save()
	}
	return nil
}

func (r *sampling) restore() error {
	saved, resumed, err := pipeline.Restore[samplingCheckpoint](r.ctx)
	if err != nil || !resumed {
		return err
	}
	s := absolute.State{
		DynamicsState: absolute.DynamicsState{
			Observations: saved.Observations, Halvings: saved.Halvings, Displaced: saved.Displaced, Pilot: saved.Pilot, Poses: saved.Poses, Momenta: saved.Momenta,
			Revisions: saved.Revisions, Since: saved.Since, Tethered: saved.Tethered, Held: saved.Held, Energies: saved.Energies, Refused: saved.Refused,
		},
		Bookkeeping: absolute.Bookkeeping{
			WantedObservations: saved.WantedObservations, MilestoneError: saved.MilestoneError, MilestoneEvaluations: saved.MilestoneEvaluations, Normalisation: saved.Normalisation,
			Discarded: saved.Discarded,
		},
	}
	err = cmp.Or(json.Unmarshal([]byte(saved.Tally), &s.Tally), json.Unmarshal([]byte(cmp.Or(saved.Earlier, "{}")), &s.Earlier))
	r.calculation.Restore(s)
	r.routeChoice, r.pending, r.pendingTraining = saved.routeChoice, saved.unpack(), saved.trainingProgress
	return err
}

// restoreRoutes builds those that the checkpoint has, if there is one, and gives them their state.
func (r *sampling) restoreRoutes() error {
	sameGaussian := r.calculation.Adopt()
	if r.pending == nil {
		return nil
	}
	if err := r.openRoutes(); err != nil {
		return err
	}
	if r.flow != nil {
		r.flow.trainingProgress = r.pendingTraining
		if err := r.flow.restore(r.pending); err != nil {
			return err
		}
	}
	stored := r.pending
	if r.pending = nil; r.path == nil || !sameGaussian {
		return nil
	}
	return lattice.PathOf(r.path.Path).Restore(stored)
}

func (r *sampling) save() error {
	s := r.calculation.State()
	tally, err := json.Marshal(s.Tally)
	if err != nil {
		return err
	}
	earlier, err := json.Marshal(s.Earlier)
	if err != nil {
		return err
	}
	routes, training := r.pending, r.pendingTraining
	if r.pending == nil && r.path != nil {
		routes = lattice.PathOf(r.path.Path).State()
	}
	if r.pending == nil && r.flow != nil {
		routes, training = slices.Concat(routes, r.flow.state()), r.flow.trainingProgress
	}
	return pipeline.Save(r.ctx, samplingCheckpoint{
		r.routeChoice, s.WantedObservations, s.Observations, s.Halvings, s.Displaced, s.Pilot, s.Poses, s.Momenta, string(tally),
		s.MilestoneError, s.MilestoneEvaluations, s.Normalisation, s.Revisions, s.Since, s.Discarded, string(earlier), s.Tethered, s.Held, s.Energies, s.Refused, training, packTensors(routes),
	})
}

func (r *sampling) write(result absolute.Result) error {
	row := newAbsoluteRow(r.header, r.Method, result.Free, result.Energy)
	row.Harmonic, row.Turned, row.Evaluations, row.GeneratorESS = result.Harmonic, result.Turned, result.Evaluations, math.NaN()
	if r.Method == flowMethod && !result.Lost() {
		row.GeneratorESS = r.flow.effectiveShare()
	}
	if r.flow == nil && r.stage.Drawn.Len() == 0 && !result.Lost() {
		if err := r.stage.Drawn.Send(r.pilotFrames()...); err != nil {
			return err
		}
	}
	if math.IsNaN(row.Harmonic) && r.stage.Start != quickStart && !result.Lost() {
		stream.Remark(r.ctx, noHarmonicValue)
	}
	r.header.RaiseWarnings(r.ctx, result.Warnings)
	row.Warnings, row.Tags = r.header.TypedWarnings().Split()
	return r.stage.Absolute.Write(r.header, row)
}

// pilotFrames returns the last of them, with equal weights.
func (r *sampling) pilotFrames() []DrawnFrame {
	const most = 512
	frames := r.calculation.Frames()
	frames = frames[max(0, len(frames)-min(r.stage.Samples, most)):]
	energies, rows := make([]float64, len(frames)), make([]DrawnFrame, len(frames))
	r.header.System.NewEvaluator().Evaluate(frames, energies, nil)
	for i, frame := range frames {
		id := stream.FrameID{Index: i, Temperature: r.header.Temperatures[0]}
		rows[i] = DrawnFrame{Frame: stream.Frame{FrameID: id, Energy: energies[i], Poses: stream.NewPoses(frame)}, Weight: 1}
	}
	return rows
}
