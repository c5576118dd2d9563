package lattice

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// trainingSteps is enough Runge-Kutta steps to train with, though not to estimate with.
const trainingSteps = 2

// Trainer minimises a flow's mean work by path gradients: it differentiates the work only
// through the mapped point, so the gradient of every single frame vanishes for a perfect map.
type Trainer struct {
	flow      *Flow
	plan      flows.Plan
	beta      float64 // of the target
	newEnergy func() flows.Energy
	// draw sets a worker's ξ and gradient to 16 samples of the base state, and returns their reduced energies in ξ.
	draw func(*worker, *rand.Rand) [lanes]float64

	optimiser *optimiser
	schedule  schedule
	workers   []*worker
	shards    []shard
}

// shard is the result of 16 frames of a batch.
type shard struct {
	gradient []float32
	work     float64
	frames   int // that have a finite work
}

// worker holds the memory that one shard at a time is computed in.
type worker struct {
	*integrator
	*modes.Surface
	tapes                []tape
	wide, slope, scratch []float32
}

// NewTrainer returns a trainer for the problem that the flow was made for. The batch is rounded
// up to a multiple of 16 frames, and each 16 can go to a core of their own.
func (f *Flow) NewTrainer(problem flows.Problem, plan flows.Plan) *Trainer {
	t := f.newTrainer(problem.TargetBeta, problem.NewEnergy, plan)
	t.draw = source{&f.base, problem.BaseBeta, f.chart.Ordinary(problem.Frames)}.draw
	return t
}

func (f *Flow) newTrainer(beta float64, newEnergy func() flows.Energy, plan flows.Plan) *Trainer {
	shards := max(1, (plan.Batch+lanes-1)/lanes)
	t := &Trainer{
		flow: f, plan: plan, beta: beta, newEnergy: newEnergy, optimiser: newOptimiser(f.network),
		schedule: f.network.newSchedule(trainingSteps), workers: make([]*worker, shards), shards: make([]shard, shards),
	}
	for i := range t.shards {
		t.shards[i].gradient = kernels.Floats(f.Parameters())
	}
	return t
}

func (f *Flow) newWorker(energy flows.Energy) *worker {
	c := f.chart
	w := &worker{f.newIntegrator(true), c.NewSurface(energy), make([]tape, len(rungeKutta)*trainingSteps),
		kernels.Floats(c.Size() * lanes), kernels.Floats(c.Modes() * lanes), kernels.Floats(f.Parameters() / 2)}
	for i := range w.tapes {
		w.tapes[i] = w.newTape()
	}
	return w
}

// locate sets the worker's points to those that ξ stands for in a Gaussian.
func (w *worker) locate(g *modes.Gaussian) {
	w.Apply(w.wide, &g.Root, w.xi())
	lanewise.FromLanes(w.X, w.wide, g.Mean)
}

// reduced returns the reduced energies of the worker's points in a Gaussian's modes, and sets their gradient there.
func (w *worker) reduced(g *modes.Gaussian, beta float64, gradient []float32) (u [lanes]float64) {
	w.Evaluate(lanes, beta, 1)
	lanewise.ToLanes(w.wide, w.Gradient, nil)
	w.ApplyTransposed(gradient, &g.Root, w.wide)
	for lane := range u {
		u[lane] = w.U[lane] - g.LogDet[0]
	}
	return u
}

// Step implements [flows.Trainer].
func (t *Trainer) Step(k int, parallel flows.Parallel) (float64, error) {
	n := t.flow.network
	parallel(len(t.schedule), func(_, i int) { t.schedule[i].load(n) })
	parallel(len(t.shards), func(w, i int) {
		if t.workers[w] == nil {
			t.workers[w] = t.flow.newWorker(t.newEnergy())
		}
		t.compute(t.workers[w], &t.shards[i], random.New(t.plan.Seed, uint64(k), uint64(i)))
	})
	total := t.shards[0]
	for _, s := range t.shards[1:] {
		lanewise.AddScaled(total.gradient, total.gradient, s.gradient, 1)
		total.work, total.frames = total.work+s.work, total.frames+s.frames
	}
	if total.frames == 0 {
		return math.NaN(), flows.ErrNotFinite
	}
	n.applyGains(total.gradient)
	return total.work / float64(total.frames), t.optimiser.update(k, total.gradient, t.plan.Rate(k), parallel)
}

func (t *Trainer) compute(w *worker, s *shard, stream *rand.Rand) {
	before := t.draw(w, stream)
	after := t.push(w)
	*s = shard{gradient: s.gradient}
	for lane, u := range after {
		if work := u - before[lane]; !math.IsNaN(work - work) {
			s.work, s.frames = s.work+work, s.frames+1
		}
	}
	limit(w.slope)
	clear(s.gradient)
	w.adjoint(t.schedule, w.tapes, w.slope, s.gradient, w.scratch)
}

// push maps the worker's samples. It returns their reduced energies less the
// log-determinants, and sets slope to the gradient of the work at the mapped points.
func (t *Trainer) push(w *worker) [lanes]float64 {
	target := &t.flow.target
	w.run(t.schedule, flows.Forward, w.tapes)
	w.locate(target)
	u := w.reduced(target, t.beta, w.slope)
	lanewise.AddScaled(w.slope, w.slope, w.gradient(), -1)
	for lane := range u {
		u[lane] -= float64(w.logDet()[lane])
	}
	return u
}

// limit cuts each lane's vector to three times the median length, and zeroes those that are not
// finite. Otherwise a rare frame far from the lattice, which has no weight, would steer the training.
func limit(slope []float32) {
	sizes := lanewise.Squares(slope)
	sorted := sizes
	slices.Sort(sorted[:])
	for lane, size := range sizes {
		scale := float32(3 * math.Sqrt(sorted[lanes/2]/size))
		for i := lane; i < len(slope) && !(scale >= 1); i += lanes {
			if slope[i] *= scale; !(scale > 0) {
				slope[i] = 0
			}
		}
	}
}

// State implements [flows.Trainer].
func (t *Trainer) State() flows.State { return append(t.flow.network.state(), t.optimiser.state()...) }

// Restore implements [flows.Trainer].
func (t *Trainer) Restore(s flows.State) error { return s.CopyTo(t.State()) }
