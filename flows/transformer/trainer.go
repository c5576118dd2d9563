package transformer

import (
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// maxShards bounds the memory for gradients, and so also the cores that one step can use.
const maxShards = 8

// Trainer lowers a flow's mean work with Adam.
type Trainer struct {
	flow      *Flow
	optimiser *nn.Adam
	problem   flows.Problem
	plan      flows.Plan
	picks     []int
	gradient  []float32
	shards    []shard
	workers   []*worker
	tapes     [couplings]nn.Tape // how the derived values came from the present weights
	recorded  bool
}

// shard sums over a fixed part of the batch, whichever worker takes it.
type shard struct {
	grads []float32 // of the derived values
	work  float64
}

type worker struct {
	*pass
	energy         flows.Energy
	frames, mapped [][]geom.Pose
	wrenches       [][]geom.Wrench
	energies       []float64
	volumes        []flows.Volume
}

// NewTrainer returns a trainer that changes f in place.
func NewTrainer(f *Flow, problem flows.Problem, plan flows.Plan) *Trainer {
	shards := min(maxShards, (plan.Batch+f.groupSize()-1)/f.groupSize())
	t := &Trainer{
		optimiser: nn.NewAdam(len(f.weights)), flow: f, problem: problem, plan: plan, picks: make([]int, plan.Batch),
		gradient: f.weightLayout.Zeros(), shards: make([]shard, shards), workers: make([]*worker, shards),
	}
	for i := range t.shards {
		t.shards[i].grads = f.derivedLayout.Zeros()
	}
	return t
}

func (t *Trainer) newWorker() *worker {
	size, n := t.flow.groupSize(), t.flow.conditioners[0].n
	w := &worker{pass: t.flow.newPass(), energy: t.problem.NewEnergy(),
		frames: make([][]geom.Pose, size), energies: make([]float64, size), volumes: make([]flows.Volume, size)}
	for range size {
		w.mapped, w.wrenches = append(w.mapped, make([]geom.Pose, n)), append(w.wrenches, make([]geom.Wrench, n))
	}
	return w
}

// Step implements [flows.Trainer].
func (t *Trainer) Step(k int, parallel flows.Parallel) (float64, error) {
	loss := t.differentiate(k, parallel)
	if math.IsNaN(loss) || math.IsInf(loss, 0) {
		return loss, flows.ErrNotFinite
	}
	if err := t.optimiser.Update(t.flow.weights, t.gradient, t.plan.Rate(k)); err != nil {
		return loss, err
	}
	t.derive(parallel)
	return loss, nil
}

// differentiate returns the mean work of batch k and leaves its gradient in t.gradient.
func (t *Trainer) differentiate(k int, parallel flows.Parallel) (loss float64) {
	if !t.recorded {
		t.derive(parallel)
	}
	t.plan.Draw(k, len(t.problem.Frames), t.picks)
	parallel(len(t.shards), t.runShard)
	parallel(couplings, func(_, i int) {
		c := &t.flow.conditioners[i]
		for _, s := range t.shards[1:] {
			dense.Add(t.shards[0].grads[c.derivedSpan[0]:c.derivedSpan[1]], s.grads[c.derivedSpan[0]:])
		}
		clear(t.gradient[c.weightSpan[0]:c.weightSpan[1]])
		t.tapes[i].Backward()
	})
	t.recorded = false
	for _, s := range t.shards {
		loss += s.work / float64(len(t.picks))
	}
	return loss
}

func (t *Trainer) derive(parallel flows.Parallel) {
	weights, derived := nn.Buffer{Values: t.flow.weights, Grads: t.gradient}, nn.Buffer{Values: t.flow.derived, Grads: t.shards[0].grads}
	parallel(couplings, func(_, i int) {
		t.tapes[i].Reset(true)
		t.flow.conditioners[i].derive(&t.tapes[i], weights, derived)
	})
	t.recorded = true
}

func (t *Trainer) runShard(index, i int) {
	if t.workers[index] == nil {
		t.workers[index] = t.newWorker()
	}
	w, s, size, share := t.workers[index], &t.shards[i], t.flow.groupSize(), 1/float64(len(t.picks))
	clear(s.grads)
	s.work, w.derived.Grads = 0, s.grads
	for first := i * size; first < len(t.picks); first += len(t.shards) * size {
		picks := t.picks[first:min(first+size, len(t.picks))]
		for j, pick := range picks {
			w.frames[j] = t.problem.Frames[pick]
		}
		count := len(picks)
		w.tape.Reset(true)
		w.run(flows.Forward, w.frames[:count], w.mapped, w.volumes)
		w.energy.Evaluate(w.mapped[:count], w.energies[:count], w.wrenches[:count])
		for j, pick := range picks {
			s.work += t.problem.TargetBeta*w.energies[j] - t.problem.BaseBeta*t.problem.Energies[pick] - w.trails[j].clamped
		}
		w.pull(w.wrenches[:count], t.problem.TargetBeta*share, -share)
	}
}

// State implements [flows.Trainer].
func (t *Trainer) State() flows.State { return append(t.flow.State(), t.optimiser.State()...) }

// Restore implements [flows.Trainer].
func (t *Trainer) Restore(state flows.State) error {
	if err := state.CopyTo(t.State()); err != nil {
		return err
	}
	t.derive(flows.Serial)
	return nil
}
