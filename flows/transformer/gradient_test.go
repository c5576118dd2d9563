package transformer

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
)

func TestLogDetMatchesTheJacobian(t *testing.T) {
	const n, h = 4, 1e-3
	for name, layer := range rotationLayers {
		f, frame := patterned(t, n, layer)
		openGates(f)
		jacobian := mat.NewDense(6*n, 6*n, nil)
		for i := range 6 * n {
			up, _ := mapOne(f, flows.Forward, nudged(frame, i, h))
			down, _ := mapOne(f, flows.Forward, nudged(frame, i, -h))
			var row []float64
			for m := range n {
				shift := up[m].Centre.Sub(down[m].Centre).Scale(0.5 / h)
				turn := up[m].Orientation.Mul(down[m].Orientation.Conj()).Vector().Scale(1 / h)
				row = slices.Concat(row, shift[:], turn[:])
			}
			jacobian.SetRow(i, row)
		}
		want, sign := mat.LogDet(jacobian)
		if _, volume := mapOne(f, flows.Forward, frame); sign != 1 || !check.Near(volume.LogDet, want, 2e-3) {
			t.Errorf("%s: log det %g, want %g", name, volume.LogDet, want)
		}
	}
}

func TestInputGradientsMatchFiniteDifferences(t *testing.T) {
	const n, h, logDetGrad = 4, 1e-3, -0.8
	for name, layer := range rotationLayers {
		for _, direction := range []flows.Direction{flows.Forward, flows.Backward} {
			f, sites := patterned(t, n, layer)
			openGates(f)
			energy := springs{sites, 0.5}
			frame, wrenches := energy.cooling(1).Frames[0], make([]geom.Wrench, n)
			loss := func(frame []geom.Pose) float64 {
				mapped, volume := mapOne(f, direction, frame)
				var u [1]float64
				energy.Evaluate([][]geom.Pose{mapped}, u[:], [][]geom.Wrench{wrenches})
				return u[0] + logDetGrad*volume.LogDet
			}
			loss(frame)
			pulled := slices.Clone(wrenches)
			f.Pull(direction, frame, pulled, logDetGrad)
			for i := range 6 * n {
				got := -[]geom.Vec{pulled[i/6].Force, pulled[i/6].Torque}[i%6/3][i%3]
				if want := (loss(nudged(frame, i, h)) - loss(nudged(frame, i, -h))) / (2 * h); !check.Near(got, want, 3e-3*(1+math.Abs(want))) {
					t.Errorf("%s, direction %d: derivative %d is %g, want %g", name, direction, i, got, want)
				}
			}
		}
	}
}

func TestWeightGradientsMatchFiniteDifferences(t *testing.T) {
	for _, c := range []struct{ n, batch int }{{5, 11}, {factorFrom + 1, 1}} {
		f, sites := patterned(t, c.n, sphere.Moebius{})
		openGates(f)
		trainer := NewTrainer(f, springs{sites, 0.1}.cooling(3), flows.Plan{Batch: c.batch})
		trainer.differentiate(0, flows.Serial)
		gradient, start := slices.Clone(trainer.gradient), slices.Clone(f.weights)
		for _, i := range []int{0, 5} {
			w := &f.conditioners[i].weights
			slots := []nn.Slot{w.decoder}
			for _, b := range w.blocks {
				slots = append(slots, b.features.keys, b.features.queries, b.features.values, b.geometry.keys, b.geometry.queries, b.geometry.values, b.uniform)
			}
			for _, norm := range w.norms {
				slots = append(slots, norm.gain, norm.bias)
			}
			for j, slot := range slots {
				// Each matrix moves along its own gradient, where the slope is that gradient's length.
				v := nn.Buffer{Values: f.weights, Grads: gradient}.Var(slot)
				rows, cols := v.Shape()
				var length float64
				for k := range rows * cols {
					length = math.Hypot(length, v.Grad(k/cols, k%cols))
				}
				loss := func(by float64) float64 {
					defer copy(f.weights, start)
					for k := range rows * cols {
						v.Set(k/cols, k%cols, v.At(k/cols, k%cols)+by*v.Grad(k/cols, k%cols)/length)
					}
					return trainer.differentiate(0, flows.Serial)
				}
				const h = 0.01
				if want := (loss(h) - loss(-h)) / (2 * h); !check.Near(length, want, 0.01*want+1e-3) {
					t.Errorf("%d molecules, conditioner %d, matrix %d: slope %g, want %g", c.n, i, j, length, want)
				}
			}
		}
	}
}

func newCooling(t testing.TB, n, batch int) *Trainer {
	f, sites := patterned(t, n, sphere.Moebius{})
	return NewTrainer(f, springs{sites, 0.1}.cooling(64), flows.Plan{Seed: 3, Batch: batch, Rate: flows.Cosine(3e-3, 1e-4, 200)})
}

func TestTrainingLowersTheWork(t *testing.T) {
	trainer := newCooling(t, 6, 16)
	before := trainer.differentiate(0, flows.Serial)
	for k := range 200 {
		if _, err := trainer.Step(k, flows.Serial); err != nil {
			t.Fatal(err)
		}
	}
	if after := trainer.differentiate(0, flows.Serial); !(after < before-2) {
		t.Errorf("the work went from %g to %g", before, after)
	}
}

func TestStepsDoNotDependOnWorkersOrRestarts(t *testing.T) {
	backwards := func(n int, body func(worker, i int)) {
		for i := n - 1; i >= 0; i-- {
			body(i%2, i)
		}
	}
	plain, disturbed := newCooling(t, 5, 70), newCooling(t, 5, 70)
	for k := range 3 {
		want, _ := plain.Step(k, flows.Serial)
		got, err := disturbed.Step(k, backwards)
		state := disturbed.State()
		disturbed = newCooling(t, 5, 70)
		if err := errors.Join(err, disturbed.Restore(state)); err != nil {
			t.Fatal(err)
		}
		if got != want || !slices.Equal(plain.flow.weights, disturbed.flow.weights) {
			t.Fatalf("step %d differs: losses %v and %v", k, want, got)
		}
	}
}

func TestAStepThatIsNotFiniteChangesNothing(t *testing.T) {
	trainer := newCooling(t, 3, 4)
	before := slices.Clone(trainer.flow.weights)
	trainer.problem.Frames = trainer.problem.Frames[:1]
	trainer.problem.Frames[0][1].Centre[0] = math.NaN()
	if _, err := trainer.Step(0, flows.Serial); !errors.Is(err, flows.ErrNotFinite) || !slices.Equal(before, trainer.flow.weights) {
		t.Errorf("got the error %v; weights unchanged: %t", err, slices.Equal(before, trainer.flow.weights))
	}
}

func BenchmarkStep(b *testing.B) {
	for _, n := range []int{16, 36, 128} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			trainer := newCooling(b, n, 32)
			step := func() {
				if _, err := trainer.Step(0, flows.Serial); err != nil {
					b.Fatal(err)
				}
			}
			step()
			b.ReportAllocs()
			for b.Loop() {
				step()
			}
		})
	}
}
