package nn

import (
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
)

// Adam is the optimiser of Kingma and Ba, with decoupled weight decay (AdamW).
type Adam struct {
	Beta1, Beta2 float64 // how slowly the two moments forget
	Epsilon      float64
	Decay        float64 // each step shrinks the weights by rate times Decay
	Clip         float64 // if positive, longer gradients are cut to this length

	first, second []float32
	steps         [1]float64
}

// NewAdam returns an optimiser for size weights with the usual settings:
// 0.9, 0.999, 1e-8, no decay and no clipping.
func NewAdam(size int) *Adam {
	return &Adam{Beta1: 0.9, Beta2: 0.999, Epsilon: 1e-8, first: kernels.Floats(size), second: kernels.Floats(size)}
}

// Update moves the weights against the gradient. If the gradient is not finite
// it changes nothing and returns flows.ErrNotFinite.
func (a *Adam) Update(weights, gradient []float32, rate float64) error {
	length, scale := math.Sqrt(dense.SumSquares(gradient)), 1.0
	if math.IsNaN(length) || math.IsInf(length, 0) {
		return flows.ErrNotFinite
	}
	if a.Clip > 0 && length > a.Clip {
		scale = a.Clip / length
	}
	a.steps[0]++
	unbias1, unbias2 := 1-math.Pow(a.Beta1, a.steps[0]), math.Sqrt(1-math.Pow(a.Beta2, a.steps[0]))
	dense.AdamStep{
		Scale: float32(scale), Forget1: float32(1 - a.Beta1), Forget2: float32(1 - a.Beta2),
		Rate: float32(rate * unbias2 / unbias1), Epsilon: float32(a.Epsilon * unbias2), Decay: float32(rate * a.Decay),
	}.Apply(weights, a.first, a.second, gradient)
	return nil
}

// State returns the moments and the step count. It shares their memory, so
// State.CopyTo restores them.
func (a *Adam) State() flows.State {
	return flows.State{
		{Name: "adam.first", Singles: a.first},
		{Name: "adam.second", Singles: a.second},
		{Name: "adam.steps", Doubles: a.steps[:]},
	}
}
