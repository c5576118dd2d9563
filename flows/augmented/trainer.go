package augmented

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Objective says what training lowers. Both losses are mean works, for u = βU at the
// problem's target, and both are a Kullback-Leibler divergence up to a constant.
type Objective int

const (
	// Likelihood is the mean over the frames of ln N(z) - u(q) - ln model(q, z), which is at least ln Z.
	Likelihood Objective = iota
	// Energy is minus that, over the model's own samples, and is at least -ln Z.
	// It needs no frames, but is content with some of the modes.
	Energy
)

// Trainer trains a flow with Adam, on one core. Each frame of its problem is one molecule.
type Trainer struct {
	pass      *pass
	objective Objective
	problem   flows.Problem
	plan      flows.Plan
	optimiser *nn.Adam
	picks     []int

	points, grads [groupSize]Point
	energy        flows.Energy
	frames        [][]geom.Pose
	wrenches      [][]geom.Wrench
	energies      [groupSize]float64
}

// NewTrainer returns a trainer that changes f in place.
func NewTrainer(f *Flow, objective Objective, problem flows.Problem, plan flows.Plan) *Trainer {
	t := &Trainer{pass: f.newPass(), objective: objective, problem: problem, plan: plan,
		optimiser: nn.NewAdam(len(f.weights)), picks: make([]int, plan.Batch)}
	t.pass.weights.Grads = f.layout.Zeros()
	if objective == Energy {
		t.energy = problem.NewEnergy()
		for range groupSize {
			t.frames, t.wrenches = append(t.frames, slices.Clone(problem.Frames[0])), append(t.wrenches, make([]geom.Wrench, 1))
		}
	}
	return t
}

// Step implements [flows.Trainer].
func (t *Trainer) Step(k int, _ flows.Parallel) (float64, error) {
	loss := t.differentiate(k)
	if math.IsNaN(loss) || math.IsInf(loss, 0) {
		return loss, flows.ErrNotFinite
	}
	return loss, t.optimiser.Update(t.pass.weights.Values, t.pass.weights.Grads, t.plan.Rate(k))
}

// differentiate returns the loss of batch k and leaves its gradient with the weights.
func (t *Trainer) differentiate(k int) (loss float64) {
	clear(t.pass.weights.Grads)
	r, share := t.plan.Draw(k, len(t.problem.Frames), t.picks), 1/float64(len(t.picks))
	for picks := range slices.Chunk(t.picks, groupSize) {
		t.pass.tape.Reset(true)
		if t.objective == Likelihood {
			loss += share * t.byLikelihood(picks, r, share)
		} else {
			loss += share * t.byEnergy(len(picks), r, share)
		}
	}
	return loss
}

func (t *Trainer) byLikelihood(picks []int, r *rand.Rand, share float64) (sum float64) {
	for j, pick := range picks {
		t.points[j] = Augment(t.problem.Frames[pick][0].Orientation, r)
	}
	for j, image := range t.pass.run(t.points[:len(picks)], false) {
		sum += t.points[j].LogNoise() - t.problem.TargetBeta*t.problem.Energies[picks[j]] - logBase(image) - t.pass.volumes[j].clamped
		t.grads[j] = Point{
			geom.Quat{-share * concentration * math.Tanh(concentration*image.Turn[0])},
			[2]float64{share * image.Noise[0], share * image.Noise[1]},
		}
	}
	t.pass.pull(t.grads[:len(picks)], -share)
	return sum
}

func (t *Trainer) byEnergy(count int, r *rand.Rand, share float64) (sum float64) {
	for j := range count {
		t.points[j] = drawBase(r)
	}
	samples := t.pass.run(t.points[:count], true)
	for j, sample := range samples {
		t.frames[j][0].Orientation = sample.Turn
	}
	t.energy.Evaluate(t.frames[:count], t.energies[:count], t.wrenches[:count])
	for j, sample := range samples {
		sum += t.problem.TargetBeta*t.energies[j] - sample.LogNoise() + logBase(t.points[j]) + t.pass.volumes[j].clamped
		g := t.wrenches[j][0].Torque.Scale(-2 * share * t.problem.TargetBeta)
		t.grads[j] = Point{geom.Quat{0, g[0], g[1], g[2]}.Mul(sample.Turn), [2]float64{share * sample.Noise[0], share * sample.Noise[1]}}
	}
	t.pass.pull(t.grads[:count], share)
	return sum
}

// State implements [flows.Trainer].
func (t *Trainer) State() flows.State { return append(t.pass.flow.State(), t.optimiser.State()...) }

// Restore implements [flows.Trainer].
func (t *Trainer) Restore(state flows.State) error { return state.CopyTo(t.State()) }
