package stream

import (
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/pipeline"
)

// HarmonicOptions lets the harmonic crystal use a node's cores and show its progress.
func HarmonicOptions(ctx *pipeline.Context) harmonic.Options {
	return harmonic.Options{Parallel: ctx.Parallel, Progress: func(step string, done, total int) {
		ctx.Notef("%s", step)
		ctx.Progress(done, total)
	}}
}
