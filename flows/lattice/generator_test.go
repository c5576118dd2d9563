package lattice

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// springs is an exactly solvable crystal of water at β = 1. Each molecule has the energy
// ½ shift·|d − mean d|² + tilt·(1 − z·z₀) + twist·(1 − (x·x₀)²), where x and z are its axes.
type springs struct {
	physics.System
	shift, tilt, twist float64
}

func (s springs) turned(q, site geom.Quat) (energy float64, torque geom.Vec) {
	x, x0 := q.Rotate(geom.Vec{1, 0, 0}), site.Rotate(geom.Vec{1, 0, 0})
	z, z0 := q.Rotate(geom.Vec{0, 0, 1}), site.Rotate(geom.Vec{0, 0, 1})
	return s.tilt*(1-z.Dot(z0)) + s.twist*(1-x.Dot(x0)*x.Dot(x0)), z.Cross(z0).Scale(s.tilt).Add(x.Cross(x0).Scale(2 * s.twist * x.Dot(x0)))
}

func (s springs) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	for n, frame := range frames {
		var mean geom.Vec
		for i, pose := range frame {
			mean = mean.Add(pose.Centre.Sub(s.Sites[i].Centre).Scale(1 / float64(len(frame))))
		}
		energies[n] = 0
		for i, pose := range frame {
			d := pose.Centre.Sub(s.Sites[i].Centre).Sub(mean)
			energy, torque := s.turned(pose.Orientation, s.Sites[i].Orientation)
			if energies[n] += energy + s.shift*d.Dot(d)/2; wrenches != nil {
				wrenches[n][i] = geom.Wrench{Force: d.Scale(-s.shift), Torque: torque}
			}
		}
	}
}

func (s springs) exact() float64 {
	return exactOf(s.System, s.shift, func(q geom.Quat) float64 {
		energy, _ := s.turned(q, geom.NoTurn())
		return energy
	})
}

// exactOf integrates over all rotations by Euler's angles: s times the integral over the domain.
func exactOf(s physics.System, shift float64, turned func(geom.Quat) float64) float64 {
	const turns = 48
	var rotation float64
	for k := range turns * turns {
		before, after := geom.Turn(geom.Vec{0, 0, 2 * math.Pi * float64(k%turns) / turns}), geom.Turn(geom.Vec{0, 0, 2 * math.Pi * float64(k/turns) / turns})
		rotation += quad.Fixed(func(theta float64) float64 {
			energy := turned(after.Mul(geom.Turn(geom.Vec{theta, 0, 0})).Mul(before))
			return math.Exp(-energy) * math.Sin(theta) / 2
		}, 0, math.Pi, 60, nil, 0) / (turns * turns)
	}
	n := float64(s.Molecules())
	positions := 1.5*math.Log(n) + 1.5*(n-1)*math.Log(2*math.Pi/shift)
	return -(math.Log(s.Cell.Volume()/n) - 3*n*math.Log(0.1) + positions + n*math.Log(rotation))
}

// draw samples exactly, by rejection.
func (s springs) draw(count int, stream *rand.Rand) [][]geom.Pose {
	frames := table[geom.Pose](count, s.Molecules())
	for _, frame := range frames {
		for i, site := range s.Sites {
			frame[i].Centre = site.Centre.Add(geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(1 / math.Sqrt(s.shift)))
			for energy := math.Inf(1); energy > stream.ExpFloat64(); {
				frame[i].Orientation = geom.Quat{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Unit()
				energy, _ = s.turned(frame[i].Orientation, site.Orientation)
			}
		}
	}
	return frames
}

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
	system := ice("ice-Ic", [3]int{1, 1, 1})
	// With the weak twist, molecules often reach the edge of their domain.
	for _, twist := range []float64{12, 1.5} {
		s := springs{system, 5000, 15, twist}
		frames := s.draw(3000, random.New(1))
		sampler := trainGenerator(must(NewGenerator(system, 1, frames[:1000], func() flows.Energy { return s }, Settings{Hidden: 16})), 200)
		forward := worksOf(sampler.Draw(4000, random.New(2)), 1)
		bar, want := must(estimate.BAR(forward, worksOf(sampler.Weigh(frames[1000:]), -1))), s.exact()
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
	k := newTask(ice("ice-II", [3]int{2, 1, 1}), 100, 100, 256)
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
