package flows

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// DrawnFrame is a configuration drawn from a generator.
type DrawnFrame = stream.DrawnFrame

// generation trains a generator and then measures with it. It goes on using the training's
// checkpoints, in which Losses then holds the work and the integration error of each sample and frame.
type generation struct {
	training
	generator *lattice.Generator
	header    stream.Ensemble
	drawn     *pipeline.Out[stream.Ensemble, DrawnFrame]
}

func (g *generation) measured() int { return len(g.Losses) / 2 }

func (g *generation) works() (works []float64, tally stream.MapTally) {
	for pair := range slices.Chunk(g.Losses, 2) {
		works = append(works, pair[0])
		tally.Add(stream.WorkRow{LogDetError: pair[1]})
	}
	return works, tally
}

// measure draws the samples, and then weighs the frames.
func (g *generation) measure(samples int, frames []stream.Frame) error {
	samplers := make([]*lattice.Sampler, g.ctx.Workers())
	for g.measured() < samples+len(frames) {
		first, end := g.measured(), samples
		if first >= samples {
			end += len(frames)
		}
		calls := make([][]lattice.Sample, min(len(samplers), callsPerRound, (end-first+latticeFrames-1)/latticeFrames))
		g.ctx.Parallel(len(calls), func(worker, i int) {
			if samplers[worker] == nil {
				samplers[worker] = g.generator.NewSampler()
			}
			from := first + i*latticeFrames
			if count := min(latticeFrames, end-from); from < samples {
				calls[i] = samplers[worker].Draw(count, random.New(g.ctx.Seed(), uint64(from)))
			} else {
				calls[i] = samplers[worker].Weigh(unpackAll(frames[from-samples:][:count]))
			}
		})
		round := slices.Concat(calls...)
		for _, sample := range round {
			g.Losses = append(g.Losses, sample.Work, sample.Error)
		}
		if first < samples {
			if err := g.send(first, round, g.firstWorks()); err != nil {
				return err
			}
		}
		g.ctx.Progress(g.measured(), samples+len(frames))
		if err := g.saveIfDue(); err != nil {
			return err
		}
	}
	return nil
}

func (g *generation) firstWorks() (works []float64) {
	for i := range min(latticeFrames, g.measured()) {
		works = append(works, g.Losses[2*i])
	}
	return works
}

// send takes the works of the first samples, which set the scale of the weights.
func (g *generation) send(first int, samples []lattice.Sample, works []float64) error {
	least := min(math.MaxFloat64, slices.Min(works[:min(latticeFrames, len(works))]))
	rows := make([]DrawnFrame, len(samples))
	for i, s := range samples {
		frame := stream.Frame{FrameID: stream.FrameID{Index: first + i, Temperature: g.header.Temperatures[0]}, Energy: s.Energy, Poses: stream.NewPoses(s.Frame)}
		rows[i] = DrawnFrame{Frame: frame, Work: s.Work, Weight: math.Exp(least - s.Work)}
	}
	return g.drawn.Send(rows...)
}
