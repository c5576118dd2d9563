package flows

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// ErrNotFinite is returned by a training step whose loss or gradient is NaN or
// infinite. Such a step leaves the weights and the optimiser as they were.
var ErrNotFinite = errors.New("the loss or its gradient is not finite")

// Trainer improves one flow in place.
type Trainer interface {
	// Step does step k, counted from zero, and returns the batch's mean loss. The
	// outcome depends only on the state and on k, however parallel shares the work.
	Step(k int, parallel Parallel) (loss float64, err error)
	// State returns the weights and the optimiser. It may share memory with them.
	State() State
	// Restore goes back to a state that State returned.
	Restore(State) error
}

// Problem is the task of mapping a base state to a target by energies alone.
// The loss is the mean work, u_target(f(x)) - u_base(x) - log|det f'(x)|.
type Problem struct {
	Frames     [][]geom.Pose // training frames, drawn from the base state
	Energies   []float64     // of Frames, in kJ/mol
	BaseBeta   float64       // 1/(kB T), in mol/kJ
	TargetBeta float64
	NewEnergy  func() Energy
}

// Plan holds the settings that every trainer has.
type Plan struct {
	Seed  uint64
	Batch int      // frames per step
	Rate  Schedule // the learning rate
}

// Draw fills picks with the indices, below frames, of the batch of step k. It
// returns the step's random stream for whatever else the step needs.
func (p Plan) Draw(k, frames int, picks []int) *rand.Rand {
	stream := random.New(p.Seed, uint64(k))
	for i := range picks {
		picks[i] = stream.IntN(frames)
	}
	return stream
}

// Schedule gives the learning rate of each step.
type Schedule func(step int) float64

// Cosine falls from first to last over the steps, along half a period.
func Cosine(first, last float64, steps int) Schedule {
	return func(k int) float64 {
		return last + (first-last)*(1+math.Cos(math.Pi*min(float64(k)/float64(steps), 1)))/2
	}
}

// Cosines falls from first along one [Cosine] after another, each of so many steps and each by the factor.
// It has no end, so a longer training begins as a shorter one does.
func Cosines(first, factor float64, steps int) Schedule {
	return func(k int) float64 {
		top := first * math.Pow(factor, -float64(k/steps))
		return Cosine(top, top/factor, steps)(k % steps)
	}
}

// Trapezoid rises to peak over warmup steps, stays there, and falls linearly to
// zero over the share of the steps that decay gives.
func Trapezoid(peak float64, warmup, steps int, decay float64) Schedule {
	return func(k int) float64 {
		return peak * max(0, min(float64(k+1)/float64(warmup), 1, (1-float64(k)/float64(steps))/decay))
	}
}
