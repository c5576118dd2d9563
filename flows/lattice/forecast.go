package lattice

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
)

// FirstBridgeRound is the number of samples of each chain that give a [Bridge] an error bar which is itself known to about a tenth.
const FirstBridgeRound = 32

// Costs forecasts what a [Generator] and its [Bridge] would cost, in evaluations of the forces.
type Costs struct {
	System physics.System
	// Hidden is as in [Settings], and Training is the number of samples that the generator would be trained on.
	Hidden, Training int
}

// Pass returns the cost of one pass through the flow. A network's work grows with its width,
// and a molecule's forces with its sites and slowly with the cell. The factors are fitted to ice.
func (c Costs) Pass() float64 {
	n, table, sites, width := float64(c.System.Molecules()), c.System.Table(), 0.0, float64(c.Hidden)
	for i := range c.System.Molecules() {
		sites += float64(len(table.Shape(i).Sites)) / n
	}
	if width == 0 {
		width = min(128, max(64, 4*n))
	}
	return 1 + 10*width/(sites*(1+sites/4)*math.Cbrt(n))
}

// Reaching returns the cost of a target for the squared error of βA, given the squared error that a path has from so many
// frames and evaluations. It is infinite if the flow and the crystal would overlap too little.
func (c Costs) Reaching(target, pathVariance float64, pathFrames, pathEvaluations int) float64 {
	const (
		// Training leaves about this share of the path's squared thermodynamic length as the variance of the flow's work.
		flowLeaves = 0.02
		// Beyond this variance, the flow's samples and the crystal's have little in common.
		widestWork = 2
		// A chain's samples are correlated over about so many moves.
		movesPerSample = 2
	)
	// An error is two standard deviations, and BAR's variance is that of the work over the number of frames.
	frames := float64(pathFrames)
	work := flowLeaves * pathVariance / 4 * frames / movesPerSample
	if c.Training == 0 || work > widestWork {
		return math.Inf(1)
	}
	needed := max(2*FirstBridgeRound*chainGroups*lanes, 4*work*movesPerSample/target)
	return float64(c.Training)*c.Pass() + needed*(c.Pass()+float64(pathEvaluations)/frames/2)
}
