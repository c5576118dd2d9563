package flows

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// EpochRow is the record of one epoch.
type EpochRow struct {
	Epoch       int       `col:"epoch" doc:"counted from 1"`
	Step        int       `col:"step" doc:"steps taken so far"`
	Loss        float64   `col:"loss" doc:"mean over the epoch's batches, for the whole cell: of the work if the flow is trained by energy, which bounds the free-energy difference from above; else of the negative log-likelihood, less the reduced energy"`
	HeldOutLoss float64   `col:"held_out_loss" doc:"mean of the finite losses of the validation frames at the epoch's end: their works, or for the augmented flow their negative log-likelihoods less their reduced energies; NaN without any"`
	ESS         float64   `col:"ess" doc:"effective share of those frames under the weights exp(-loss); NaN without any"`
	Frames      int       `col:"frames" doc:"validation frames used"`
	Evaluations int       `col:"evaluations" optional:"true" doc:"batches so far times their size, if they are trained by energy"`
	CurveSteps  []int64   `col:"curve_steps" optional:"true" doc:"the last step of each of up to 20 parts of the epoch"`
	CurveLosses []float64 `col:"curve_losses" optional:"true" doc:"loss, as the mean over each of those parts"`
}

// training is the loop of the train stage.
type training struct {
	trainee
	trainingProgress
	ctx          *pipeline.Context
	records      *pipeline.Out[stream.FlowHeader, EpochRow]
	course       course
	framesAtOnce int
	heldOut      []stream.Frame
	seen         []stream.Frame // as many training frames, to compare with them at the end
	// extensible makes the training end with a checkpoint from which more epochs can go on.
	extensible       bool
	evaluatesBatches bool
	// save, if it is set, writes a checkpoint that holds more than the training.
	save func() error
}

type trainingProgress struct {
	Step       int       `col:"step" doc:"steps taken"`
	LossSum    float64   `col:"loss_sum" doc:"over this epoch's steps"`
	Losses     []float64 `col:"losses" doc:"of the frames judged so far at this epoch's end"`
	CurveSteps []int64   `col:"curve_steps" optional:"true" doc:"where the parts of this epoch ended"`
	CurveSums  []float64 `col:"curve_sums" optional:"true" doc:"loss_sum at those steps"`
}

type trainingCheckpoint struct {
	trainingProgress
	tensors
}

// tensors holds a state's tensors end to end.
type tensors struct {
	Names   []string  `col:"names" doc:"of the tensors, such as weights and optimiser"`
	Counts  []int64   `col:"counts" doc:"for each tensor, its numbers of singles and of doubles"`
	Singles []float32 `col:"singles" doc:"all values in single precision"`
	Doubles []float64 `col:"doubles" doc:"all values in double precision"`
}

func packTensors(state flows.State) (c tensors) {
	var singles [][]float32
	for _, tensor := range state {
		c.Names, c.Counts = append(c.Names, tensor.Name), append(c.Counts, int64(len(tensor.Singles)), int64(len(tensor.Doubles)))
		singles, c.Doubles = append(singles, tensor.Singles), append(c.Doubles, tensor.Doubles...)
	}
	c.Singles = slices.Concat(singles...)
	return c
}

func (c tensors) unpack() (state flows.State) {
	singles, doubles := c.Singles, c.Doubles
	for i, name := range c.Names {
		s, d := c.Counts[2*i], c.Counts[2*i+1]
		state = append(state, flows.Tensor{Name: name, Singles: singles[:s:s], Doubles: doubles[:d:d]})
		singles, doubles = singles[s:], doubles[d:]
	}
	return state
}

func (t *training) saveIfDue() error {
	if !t.ctx.Due() {
		return nil
	}
	return t.checkpoint()
}

func (t *training) checkpoint() error {
	if t.save != nil {
		return t.save()
	}
	return pipeline.Save(t.ctx, trainingCheckpoint{t.trainingProgress, packTensors(t.trainer.State())})
}

func (t *training) restore() error {
	c, resumed, err := pipeline.Restore[trainingCheckpoint](t.ctx)
	if err != nil || !resumed {
		return err
	}
	t.trainingProgress = c.trainingProgress
	return t.trainer.Restore(c.unpack())
}

// run goes back to the last checkpoint, and then finishes.
func (t *training) run() (warnings warning.List, err error) {
	if err := t.restore(); err != nil {
		return nil, err
	}
	return t.finish()
}

// finish trains to the end of the course, and returns warnings about the result.
func (t *training) finish() (warnings warning.List, err error) {
	for epoch := t.records.Len() + 1; epoch <= t.course.epochs; epoch++ {
		if err := t.stepTo(epoch); err != nil {
			return nil, err
		}
		if err := t.judge(t.heldOut); err != nil {
			return nil, err
		}
		if epoch == t.course.epochs {
			if warnings, err = t.conclude(); err != nil {
				return nil, err
			}
		}
		if err := t.record(epoch); err != nil {
			return nil, err
		}
	}
	return warnings, nil
}

// conclude looks for overfitting. Its checkpoint comes before the last record and the warnings, which a longer training must not inherit.
func (t *training) conclude() (warning.List, error) {
	judged := slices.Concat(t.heldOut, t.seen)
	err := t.judge(judged)
	if err == nil && t.extensible {
		err = t.checkpoint()
	}
	if err != nil {
		return nil, err
	}
	return gapWarnings(judged, t.Losses, len(t.heldOut)), nil
}

func (t *training) stepTo(epoch int) error {
	const parts = 20
	for t.Step < epoch*t.course.steps {
		loss, err := t.trainer.Step(t.Step, t.ctx.Parallel)
		if errors.Is(err, flows.ErrNotFinite) {
			return fmt.Errorf("training met NaN or infinity at step %d of epoch %d (loss %g), and its last checkpoint is kept: "+
				"try a rate below %g, a larger batch or a nearer temperature", t.Step%t.course.steps+1, epoch, loss, t.course.rate)
		}
		if err != nil {
			return err
		}
		t.Step, t.LossSum = t.Step+1, t.LossSum+loss
		if t.Step*parts/t.course.steps > (t.Step-1)*parts/t.course.steps {
			t.CurveSteps, t.CurveSums = append(t.CurveSteps, int64(t.Step)), append(t.CurveSums, t.LossSum)
		}
		t.ctx.Progress(t.Step, t.course.epochs*t.course.steps)
		if err := t.saveIfDue(); err != nil {
			return err
		}
	}
	return nil
}

// judge extends t.Losses to all the frames.
func (t *training) judge(frames []stream.Frame) error {
	judges := make([]judge, t.ctx.Workers())
	for len(t.Losses) < len(frames) {
		round := frames[len(t.Losses):]
		round = round[:min(len(round), t.framesAtOnce*min(len(judges), callsPerRound))]
		losses, calls := make([]float64, len(round)), slices.Collect(slices.Chunk(round, t.framesAtOnce))
		t.ctx.Parallel(len(calls), func(worker, i int) {
			if judges[worker] == nil {
				judges[worker] = t.newJudge()
			}
			judges[worker](calls[i], losses[i*t.framesAtOnce:][:len(calls[i])])
		})
		t.Losses = append(t.Losses, losses...)
		if err := t.saveIfDue(); err != nil {
			return err
		}
	}
	return nil
}

func (t *training) record(epoch int) error {
	losses := t.Losses[:len(t.heldOut)]
	row := EpochRow{
		Epoch: epoch, Step: t.Step, Loss: t.LossSum / float64(t.course.steps), HeldOutLoss: math.NaN(), ESS: math.NaN(), Frames: len(losses), CurveSteps: t.CurveSteps,
	}
	if t.evaluatesBatches {
		row.Evaluations = t.Step * t.course.batch
	}
	lastStep, lastSum := int64(t.Step-t.course.steps), 0.0
	for i, step := range t.CurveSteps {
		row.CurveLosses = append(row.CurveLosses, (t.CurveSums[i]-lastSum)/float64(step-lastStep))
		lastStep, lastSum = step, t.CurveSums[i]
	}
	t.ctx.Notef("loss %.3f", row.Loss)
	var sum, count float64
	for _, loss := range losses {
		if !math.IsInf(loss, 0) {
			sum, count = sum+loss, count+1
		}
	}
	if count > 0 {
		row.HeldOutLoss, row.ESS = sum/count, estimate.ESS(losses)
		t.ctx.Notef("loss %.3f, held out %.3f, ESS %.1f%%", row.Loss, row.HeldOutLoss, 100*row.ESS)
	}
	t.trainingProgress = trainingProgress{Step: t.Step}
	return t.records.Send(row)
}

// gapWarnings compares the losses of held-out frames, which come first, with those of training frames.
func gapWarnings(frames []stream.Frame, losses []float64, heldOut int) warning.List {
	// Smaller gaps cost little of the effective sample size, however significant they are.
	const harmless = 0.25
	if min(heldOut, len(frames)-heldOut) < 16 {
		return nil
	}
	// A molecule that has turned over has a large loss for a long time, in whichever part it falls.
	ceiling := slices.Sorted(slices.Values(losses))[len(losses)*95/100]
	mean := func(frames []stream.Frame, losses []float64) (estimate.Measure, error) {
		var series estimate.Series
		for i, frame := range frames {
			series.Values, series.Replica = append(series.Values, min(losses[i], ceiling)), append(series.Replica, frame.Replica)
		}
		return estimate.Mean(series)
	}
	unseen, unseenErr := mean(frames[:heldOut], losses)
	seen, seenErr := mean(frames[heldOut:], losses[heldOut:])
	if err := errors.Join(unseenErr, seenErr); err != nil {
		return warning.New(warning.Overfitted, "the held-out loss cannot be compared with the training loss (%v): train with a lower rate, or on more frames", err)
	}
	gap, noise := unseen.Value-seen.Value, math.Hypot(unseen.Error, seen.Error)
	if !(gap > max(harmless, 1.5*noise)) {
		return nil
	}
	return warning.New(warning.Overfitted, "the flow has overfitted: its held-out loss is %.2f ± %.2f above its training loss; train on more frames or for fewer steps", gap, noise)
}
