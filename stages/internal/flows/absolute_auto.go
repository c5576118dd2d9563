package flows

import (
	"errors"
	"math"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// The method auto starts on the path, and weighs the routes after each round. Costs are in evaluations
// of the forces, and a route's price is its cost times its squared error, which more sampling does not change.

const (
	// Training leaves about this share of the path's squared thermodynamic length as the variance of the flow's work.
	flowLeaves = 0.02
	// Beyond this variance, the flow's samples and the crystal's have little in common.
	widestWork = 2
	// A chain's samples are correlated over about so many moves.
	movesPerSample = 2
	// The forecast is rough, and the path is sure.
	flowMargin = 1.5
)

// passCost returns what one pass through the flow costs. A network's work grows with its width,
// and a molecule's forces with its sites and slowly with the cell. The factors are fitted to ice.
func (p *pursuit) passCost() float64 {
	system := p.header.System
	n, table, sites, width := float64(system.Molecules()), system.Table(), 0.0, float64(p.stage.Hidden)
	for i := range system.Molecules() {
		sites += float64(len(table.Shape(i).Sites)) / n
	}
	if width == 0 {
		width = min(128, max(64, 4*n))
	}
	return 1 + 10*width/(sites*(1+sites/4)*math.Cbrt(n))
}

// reconsider changes the route if the other is the cheaper way to the error, and reports whether it did.
func (p *pursuit) reconsider(found finding, row stream.AbsoluteRow) bool {
	if *p.stage.Method != autoMethod || p.FlowDropped || p.watch.tally.Check(row.Temperature) != nil {
		return false
	}
	target, variance := math.Pow(*p.stage.Error*float64(row.Molecules), 2), found.free.Error*found.free.Error
	onPath, pass := float64(p.path.Evaluations()), p.passCost()
	if p.Method == flowMethod {
		spent := float64(p.flow.bridge.Evaluations()) + pass*float64(found.free.Frames)
		doubtful := found.warnings != nil || found.free.Warnings != nil && found.rounds > 2
		if doubtful || spent*(variance/target-1) > p.PathPrice/target-onPath {
			p.dropFlow()
		}
		return p.FlowDropped
	}
	// An error is two standard deviations, and BAR's variance is that of the work over the number of frames.
	frames := float64(found.free.Frames)
	work := flowLeaves * variance / 4 * frames / movesPerSample
	needed := max(2*firstFlowRound*watchReplicas, 4*work*movesPerSample/target)
	c := p.stage.course(p.header.System)
	byFlow := float64(c.epochs*c.steps*c.batch)*pass + needed*(pass+onPath/frames/2)
	if c.epochs == 0 || work > widestWork || flowMargin*byFlow > onPath*(variance/target-1) {
		return false
	}
	p.Method, p.FlowSamples, p.PathPrice = flowMethod, firstFlowRound, onPath*variance
	return true
}

func (p *pursuit) dropFlow() {
	if p.Method, p.FlowDropped = pathMethod, true; p.flow == nil {
		p.FlowSamples = 0
	}
}

// survives goes back to the path if auto's flow could not be built or trained, and reports whether it did.
func (p *pursuit) survives(err error) bool {
	if *p.stage.Method != autoMethod || p.Method != flowMethod || errors.Is(err, pipeline.ErrInterrupted) {
		return false
	}
	stream.Remark(p.ctx, "the flow failed, so the path goes on: "+err.Error())
	p.dropFlow()
	return true
}
