package flows

import (
	"errors"
	"math"

	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// The method auto starts on the path, and compares the routes after each round. Costs are in evaluations
// of the forces, and a route's price is its cost times its squared error, which more sampling does not change.

// reconsider changes the route if the other is the cheaper way to the error, and reports whether it did.
func (r *sampling) reconsider(result absolute.Result) bool {
	// The forecast is rough, and the path is sure.
	const flowMargin = 1.5
	if *r.stage.Method != autoMethod || r.FlowDropped || r.calculation.Disordered() {
		return false
	}
	system := r.header.System
	target, variance := math.Pow(*r.stage.Error*float64(system.Molecules()), 2), math.Pow(r.calculation.RouteError(result), 2)
	onPath, c := float64(r.path.Evaluations()), r.stage.course(system)
	costs := lattice.Costs{System: system, Hidden: r.stage.Hidden, Training: c.epochs * c.steps * c.batch}
	if r.Method == flowMethod {
		spent := float64(r.flow.bar.Evaluations()) + costs.Pass()*float64(result.Free.Frames)
		warned := r.flow.check() != nil || result.Free.Warnings != nil && r.flow.Samples()/r.flow.FirstRound() > 2
		if warned || spent*(variance/target-1) > r.PathPrice/target-onPath {
			r.dropFlow()
		}
		return r.FlowDropped
	}
	if flowMargin*costs.Reaching(target, variance, result.Free.Frames, r.path.Evaluations()) > onPath*(variance/target-1) {
		return false
	}
	r.Method, r.FlowSamples, r.PathPrice = flowMethod, 1, onPath*variance
	return true
}

func (r *sampling) dropFlow() {
	if r.Method, r.FlowDropped = pathMethod, true; r.flow == nil {
		r.FlowSamples = 0
	}
}

// survives goes back to the path if auto's flow could not be built or trained, and reports whether it did.
func (r *sampling) survives(err error) bool {
	if *r.stage.Method != autoMethod || r.Method != flowMethod || errors.Is(err, pipeline.ErrInterrupted) || r.ctx.Err() != nil {
		return false
	}
	stream.Remark(r.ctx, "the flow failed, so the path goes on: "+err.Error())
	r.dropFlow()
	return true
}
