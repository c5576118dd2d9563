package augmented

import (
	"math"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

var layers = map[string]sphere.Layer{
	"affine": sphere.Affine{}, "moebius": sphere.Moebius{}, "convex": sphere.Convex(32), "homogeneous": sphere.Homogeneous(8, 0.01, 1),
}

func uniform(geom.Quat) float64 { return 0 }

// well has the energy -4 q₁², so that its density is a Watson distribution.
type well struct{}

func (well) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	for i, frame := range frames {
		q := frame[0].Orientation
		energies[i] = -4 * q[1] * q[1]
		if wrenches != nil {
			wrenches[i][0].Torque = geom.Quat{0, 4 * q[1]}.Mul(q.Conj()).Vector()
		}
	}
}

// problem draws frames by rejection, and returns ln Z from the share accepted.
func (w well) problem(frames int) (p flows.Problem, logZ float64) {
	p = flows.Problem{Energies: make([]float64, frames), TargetBeta: 1, NewEnergy: func() flows.Energy { return w }}
	r, tries := random.New(1), 0
	for ; len(p.Frames) < frames; tries++ {
		if q := uniformTurn(r); r.Float64() < math.Exp(4*q[1]*q[1]-4) {
			p.Frames = append(p.Frames, []geom.Pose{{Orientation: q}})
		}
	}
	w.Evaluate(p.Frames, p.Energies, nil)
	return p, 4 + math.Log(float64(frames)/float64(tries))
}

func TestDensityIsNormalisedFlipInvariantAndThatOfItsSamples(t *testing.T) {
	for name, layer := range layers {
		model, r := New(layer, 2, 1).NewModel(), random.New(2)
		if mass := model.Mass(10_000, uniform, r); !check.Near(mass, 1, 0.04) {
			t.Errorf("%s: mass %g", name, mass)
		}
		samples := model.Sample(70, r)
		var flipped []Point
		for _, s := range samples {
			flipped = append(flipped, Point{s.Turn.Mul(geom.Quat{-1}), s.Noise})
		}
		for i, d := range model.Densities(flipped) {
			if !check.Near(d.Log, samples[i].Log, 1e-4) {
				t.Errorf("%s: a sample has the log-density %g, and its flip %g", name, samples[i].Log, d.Log)
			}
		}
	}
}

func TestFoldsAddMassButNoLikelihood(t *testing.T) {
	f := New(sphere.Convex(4), 1, 1)
	last := nn.Buffer{Values: f.weights}.Var(f.networks[1].last)
	parameters := []float64{0, 8, -2, 8, 0, 0, 7, 1, 3, 0, 0, 0, -5, -1, 1, 6, 0, 0, 1, 1, -3, -2, 0, 0, -20}
	for i := range (width + 1) * len(parameters) {
		last.Set(i/len(parameters), i%len(parameters), parameters[i%len(parameters)]*float64(i/len(parameters)/width))
	}
	model, r := f.NewModel(), random.New(3)
	var points []Point
	for range 2000 {
		points = append(points, Augment(uniformTurn(r), r))
	}
	gain := func(d Density) bool {
		return d.Folded && d.Likelihood > logBase(Point{Turn: geom.NoTurn()})+8+math.Log(sphere.MinDet)
	}
	if folded := model.Folded(2000, r); !(folded >= 0.005) || slices.ContainsFunc(model.Densities(points), gain) {
		t.Errorf("folded share %g, or a fold has earned likelihood", folded)
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	problem, _ := well{}.problem(20)
	for name, layer := range layers {
		for _, objective := range []Objective{Likelihood, Energy} {
			f := New(layer, 2, 1)
			trainer := NewTrainer(f, objective, problem, flows.Plan{Batch: 5})
			trainer.differentiate(0)
			gradient, start := slices.Clone(trainer.pass.weights.Grads), slices.Clone(f.weights)
			for i, n := range f.networks {
				for j, slot := range []nn.Slot{n.first, n.second, n.last, n.score, n.features}[:n.inputs()+1] {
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
						return trainer.differentiate(0)
					}
					const h = 1e-3
					if want := (loss(h) - loss(-h)) / (2 * h); !check.Near(length, want, 0.005*want+5e-4) {
						t.Errorf("%s, objective %d, network %d, matrix %d: slope %g, want %g", name, objective, i, j, length, want)
					}
				}
			}
		}
	}
}

func TestBothObjectivesReachTheirBounds(t *testing.T) {
	const steps = 500
	problem, logZ := well{}.problem(20_000)
	for objective, bound := range map[Objective]float64{Likelihood: logZ, Energy: -logZ} {
		trainer := NewTrainer(New(sphere.Affine{}, 2, 1), objective, problem, flows.Plan{Batch: 80, Rate: flows.Cosine(1e-3, 0, steps)})
		var mean float64
		for k := range steps {
			loss, err := trainer.Step(k, flows.Serial)
			if err != nil {
				t.Fatal(err)
			}
			if k >= steps-100 {
				mean += loss / 100
			}
		}
		if !(mean > bound-0.03 && mean < bound+0.1) {
			t.Errorf("objective %d: loss %g, bound %g", objective, mean, bound)
		}
	}
}
