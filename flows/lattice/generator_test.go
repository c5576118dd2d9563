package lattice

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
)

func trainGenerator(g *Generator, steps int) *Sampler {
	trainer := g.NewTrainer(flows.Plan{Seed: 1, Batch: 16, Rate: flows.Trapezoid(0.007, 30, steps, 0.7)})
	for step := range steps {
		must(trainer.Step(step, flows.Serial))
	}
	return g.NewSampler()
}

func worksOf(samples []Sample, sign float64) estimate.Series {
	works := make([]float64, len(samples))
	for i, sample := range samples {
		works[i] = sign * sample.Work
	}
	return estimate.Independent(works)
}

func TestSpringsHaveTheirExactFreeEnergy(t *testing.T) {
	needsVectors(t)
	system := solvable.Ice("ice-Ic", [3]int{1, 1, 1})
	// With the weak twist, molecules often reach the wall of their domain.
	for _, twist := range []float64{12, 1.5} {
		s := solvable.NewSprings(system, 5000, 15, twist)
		frames := s.Draw(3000, random.New(1))
		sampler := trainGenerator(must(NewGenerator(system, 1, frames[:1000], func() flows.Energy { return s }, Settings{Hidden: 16})), 200)
		forward := worksOf(sampler.Draw(4000, random.New(2)), 1)
		bar, want := must(estimate.BAR(forward, worksOf(sampler.Weigh(frames[1000:]), -1))), s.Exact()
		t.Logf("twist %g: βA = %.3f ± %.3f, exactly %.3f", twist, bar.Value, bar.Error, want)
		if !check.Near(bar.Value, want, 1.5*bar.Error) || !(bar.Error <= 0.1) {
			t.Errorf("twist %g: BAR is off", twist)
		}
		if twist < 5 {
			continue
		}
		if alone := must(estimate.Bootstrap{}.LFEP(forward)); !check.Near(alone.Value, want, 1.5*alone.Error) {
			t.Errorf("the samples alone give %+v", alone)
		}
	}
}

func TestColdIceTendsToTheHarmonicCrystal(t *testing.T) {
	needsVectors(t)
	system := smallIce().system
	var excess []float64
	for _, temperature := range []float64{50, 10} {
		g := must(NewGenerator(system, physics.Beta(temperature), nil, energyOf(system), Settings{Hidden: 16}))
		harmonic, stable := g.Harmonic()
		e := must(estimate.Bootstrap{}.LFEP(worksOf(trainGenerator(g, 200).Draw(2048, random.New(1)), 1))).Per(16)
		t.Logf("%g K: βA/N = %.4f ± %.4f, harmonic %.4f", temperature, e.Value, e.Error, harmonic/16)
		// The stored errors leave out the truncation of the Ewald sum, so the values are promised to 0.005.
		if temperature == 50 && (!stable || !check.Near(harmonic/16, -133.297, 0.002) || !check.Near(e.Value, -133.3323, 0.005)) {
			t.Error("these are not the reference values")
		}
		excess = append(excess, (e.Value-harmonic/16)/temperature)
	}
	// The leading anharmonic term is linear in the temperature.
	if !check.Near(excess[1]/excess[0], 1, 0.25) {
		t.Errorf("anharmonic parts over the temperature: %g", excess)
	}
}

func TestFreeEnergyDoesNotDependOnTheDescription(t *testing.T) {
	k := newTask(solvable.Ice("ice-II", [3]int{2, 1, 1}), 100, 100, 256)
	var harmonic []float64
	var works [][]float64
	for _, k := range []task{k, k.redescribed(random.New(5))} {
		g := must(NewGenerator(k.system, k.BaseBeta, k.Frames, k.NewEnergy, Settings{Hidden: 1}))
		value, _ := g.Harmonic()
		harmonic, works = append(harmonic, value), append(works, worksOf(g.NewSampler().Weigh(k.heldOut), 1).Values)
	}
	if apart := largestDifference(works[0], works[1]); !check.Near(harmonic[0], harmonic[1], 0.02) || !(apart <= 0.02) {
		t.Errorf("harmonic values %g; works differ by up to %g", harmonic, apart)
	}
}

func TestBARAgainstChainsGivesTheExactFreeEnergyOfSprings(t *testing.T) {
	// These are stiff enough that one frame in a thousand has a turned molecule.
	s := solvable.NewSprings(solvable.Ice("ice-Ic", [3]int{1, 1, 1}), 5000, 20, 14)
	frames, energy := solvable.Simulate(s.System, 100, 32), func() flows.Energy { return s }
	reference := must(NewReference(t.Context(), s.System, 1, frames, energy, flows.Serial))
	bar := reference.NewBridge(must(NewGenerator(s.System, 1, nil, energy, Settings{Hidden: 1})), frames, 3)
	for bar.Samples() < 64 {
		bar.Move(flows.Serial)
	}
	harmonic, _ := reference.Harmonic()
	want := s.Exact()
	if free, _, err := bar.Estimate(); err != nil || !(math.Abs(free.Value-want) <= 1.5*free.Error && free.Error <= math.Abs(harmonic-want)/3) {
		t.Errorf("%+v, %v; want %.3f, where the harmonic value is %.3f", free, err, want, harmonic)
	}
}
