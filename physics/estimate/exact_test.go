package estimate

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
)

// springs is a harmonic crystal: f = −(d/2) ln T, ⟨U⟩ = (d/2) kB T and var U = (d/2) (kB T)².
// Each coordinate keeps the share memory of itself from frame to frame, so g = (1 + memory²)/(1 − memory²).
type springs struct {
	dimensions, replicas, frames int
	memory                       float64
}

const groundEnergy = -8000 // kJ/mol: e^−u overflows unless it is handled with care

func (s springs) sample(rng *rand.Rand, temperature float64) Rung {
	r := Rung{Temperature: temperature}
	x := make([]float64, s.replicas*s.dimensions)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	for n := range s.frames {
		replica, energy := n%s.replicas, 0.0
		for i := replica * s.dimensions; i < (replica+1)*s.dimensions; i++ {
			x[i] = s.memory*x[i] + math.Sqrt(1-s.memory*s.memory)*rng.NormFloat64()
			energy += x[i] * x[i] / 2
		}
		r.Energies.Values = append(r.Energies.Values, groundEnergy+energy/physics.Beta(temperature))
		r.Energies.Replica = append(r.Energies.Replica, replica)
	}
	return r
}

func (s springs) exact(from, to float64) float64 {
	return groundEnergy*(physics.Beta(to)-physics.Beta(from)) - float64(s.dimensions)/2*math.Log(to/from)
}

func (s springs) energy(temperature float64) float64 {
	return groundEnergy + float64(s.dimensions)/2/physics.Beta(temperature)
}

// identityWork is the work of moving a rung's frames, unchanged, to another temperature.
func identityWork(r Rung, to float64) Series {
	work := slices.Clone(r.Energies.Values)
	for i := range work {
		work[i] *= physics.Beta(to) - physics.Beta(r.Temperature)
	}
	return r.Energies.with(work)
}

func TestErrorBarsAreCalibrated(t *testing.T) {
	const seeds = 200
	for name, system := range map[string]springs{
		"sixteen replicas": {dimensions: 12, replicas: 16, frames: 1600, memory: 0.8},
		"one trajectory":   {dimensions: 12, replicas: 1, frames: 1000, memory: 0.8},
	} {
		trusted, covered, widely := map[string]float64{}, map[string]float64{}, map[string]float64{}
		judge := func(what string, value, bar, exact float64, warnings []string) {
			if len(warnings) > 0 {
				return
			}
			trusted[what]++
			if math.Abs(value-exact) <= bar {
				covered[what]++
			}
			if math.Abs(value-exact) <= bar/2 {
				widely[what]++
			}
		}
		for seed := range uint64(seeds) {
			rng, bootstrap := random.New(seed), Bootstrap{Seed: seed, Resamples: 200}
			hot, middle, cold := system.sample(rng, 250), system.sample(rng, 170), system.sample(rng, 100)
			e := must(bootstrap.LFEP(identityWork(hot, 170)))
			judge("LFEP", e.Value, e.Error, system.exact(250, 170), e.Warnings)
			e = must(BAR(identityWork(hot, 170), identityWork(middle, 250)))
			judge("BAR", e.Value, e.Error, system.exact(250, 170), e.Warnings)
			ladder := must(MBAR([]Rung{cold, hot, middle}))
			e = must(ladder.Difference(250, 100))
			judge("MBAR", e.Value, e.Error, system.exact(250, 100), e.Warnings)
			e = must(ladder.Difference(130, 210))
			judge("MBAR between rungs", e.Value, e.Error, system.exact(130, 210), e.Warnings)
			m := ladder.Energy(130)
			judge("MBAR's energy", m.Value, m.Error, system.energy(130), nil)
			ensemble := must(bootstrap.Reweight(identityWork(hot, 200), hot.Energies.Values))
			m = ensemble.Mean(hot.Energies.Values)
			judge("reweighted energy", m.Value, m.Error, system.energy(200), ensemble.Warnings)
			m = ensemble.Variance(hot.Energies.Values)
			judge("reweighted variance", m.Value, m.Error, 6/(physics.Beta(200)*physics.Beta(200)), ensemble.Warnings)
		}
		if len(trusted) != 7 {
			t.Errorf("%s: some estimator always warns: %v", name, trusted)
		}
		// Honest bars cover 95% and their halves 68%; the second test catches bars that are too wide.
		for what, n := range trusted {
			t.Logf("%s, %s: %.0f trusted, %.0f%% covered, %.0f%% by half the bar", name, what, n, 100*covered[what]/n, 100*widely[what]/n)
			if !(n >= 0.75*seeds) || !(covered[what] >= 0.89*n) || !(widely[what] <= 0.82*n) {
				t.Errorf("%s: %s is not calibrated", name, what)
			}
		}
	}
}

// As the work widens, runs must start to warn before those that do not lose their coverage.
func TestRunsWithoutAWarningCoverAtTheEdge(t *testing.T) {
	var trusted, covered float64
	for seed := range uint64(600) {
		rng, sigma, work := random.New(seed), 1.4+0.002*float64(seed), make([]float64, 2000)
		for i := range work {
			work[i] = sigma*rng.NormFloat64() + sigma*sigma/2 // so that ΔF is zero
		}
		if e := must(Bootstrap{Resamples: 100}.LFEP(Independent(work))); len(e.Warnings) == 0 {
			if trusted++; math.Abs(e.Value) <= e.Error {
				covered++
			}
		}
	}
	t.Logf("%.0f of %.0f trusted runs cover", covered, trusted)
	if !(trusted >= 150) || !(covered >= 0.85*trusted) {
		t.Error("the warnings come too early or too late")
	}
}

func warns(t *testing.T, warnings []string, about string) {
	t.Helper()
	if !strings.Contains(strings.Join(warnings, "\n"), about) {
		t.Errorf("no warning of %q among %q", about, warnings)
	}
}

func TestStatesFarApartGiveAWarningAndAWideError(t *testing.T) {
	for _, dimensions := range []int{93, 765, 6000} {
		system, rng := springs{dimensions: dimensions, replicas: 16, frames: 640}, random.New(1)
		hot, cold, exact := system.sample(rng, 250), system.sample(rng, 50), system.exact(250, 50)
		lfep := must(Bootstrap{}.LFEP(identityWork(hot, 50)))
		warns(t, lfep.Warnings, "too few effective samples")
		near(t, "LFEP", lfep.Value, exact, lfep.Error)
		for _, e := range []Estimate{
			must(BAR(identityWork(hot, 50), identityWork(cold, 250))),
			must(must(MBAR([]Rung{hot, cold})).Difference(250, 50)),
			must(must(MBAR([]Rung{hot, system.sample(rng, 245), cold, system.sample(rng, 51)})).Difference(250, 50)),
		} {
			warns(t, e.Warnings, "poor overlap")
			near(t, "two-sided estimate", e.Value, exact, e.Error)
		}
	}
}

func TestOnlyTheRungsBetweenTheEndsMatter(t *testing.T) {
	system, rng := springs{dimensions: 765, replicas: 16, frames: 1600}, random.New(2)
	ladder := must(MBAR([]Rung{system.sample(rng, 250), system.sample(rng, 52), system.sample(rng, 50)}))
	e := must(ladder.Difference(52, 50))
	near(t, "difference", e.Value, system.exact(52, 50), 1.5*e.Error)
	if !(e.Error <= 0.05) || len(e.Warnings) > 0 {
		t.Errorf("a distant rung spoils the estimate: %+v", e)
	}
	warns(t, must(ladder.Difference(52, 35)).Warnings, "beyond the ladder")
}

func TestShortTrajectoryWarns(t *testing.T) {
	hot := springs{dimensions: 12, replicas: 1, frames: 200, memory: 0.98}.sample(random.New(3), 250)
	warns(t, must(Bootstrap{}.LFEP(identityWork(hot, 240))).Warnings, "short trajectory")
}

func TestParetoShapeOfParetoWeights(t *testing.T) {
	for _, shape := range []float64{0.2, 0.5, 1} {
		work := make([]float64, 40000)
		for i := range work {
			work[i] = shape * math.Log((float64(i*7919%len(work))+0.5)/float64(len(work)))
		}
		near(t, "shape", paretoShape(work), shape, 0.02)
		if shape > heaviestTail {
			warns(t, must(Bootstrap{}.LFEP(Independent(work))).Warnings, "heavy tail")
		}
	}
}

// Two uniform densities on (0, 4) and (3, 5) have ΔF = ln 2, and each has frames that the other forbids.
func TestInfiniteWorkHasWeightZero(t *testing.T) {
	forward, backward := make([]float64, 400), make([]float64, 200)
	for i := range 300 {
		forward[i*7%400], backward[i*7%100] = math.Inf(1), math.Inf(1)
	}
	near(t, "BAR", must(BAR(Independent(forward), Independent(backward))).Value, math.Ln2, 1e-9)
	lfep := must(Bootstrap{}.LFEP(Independent(forward)))
	near(t, "LFEP", lfep.Value, math.Log(4), 1e-12)
	near(t, "ESS", lfep.ESS, 0.25, 1e-12)
	near(t, "mean", must(Bootstrap{}.Reweight(Independent(forward), forward)).Mean(forward).Value, 0, 0)
}

func TestBadInputIsAnError(t *testing.T) {
	good := Series{Values: []float64{1, 2, 3}}
	for _, bad := range []Series{
		{}, {Values: []float64{1}}, {Values: []float64{1, math.NaN()}}, {Values: []float64{1, math.Inf(-1)}},
		{Values: []float64{math.Inf(1), math.Inf(1)}}, {Values: []float64{1, 2}, Replica: []int{0}},
	} {
		_, lfep := Bootstrap{}.LFEP(bad)
		_, bar := BAR(good, bad)
		_, mbar := MBAR([]Rung{{250, good}, {100, bad}})
		_, mean := Mean(bad)
		if slices.Contains([]error{lfep, bar, mbar, mean}, nil) {
			t.Errorf("%v was accepted: %v, %v, %v, %v", bad, lfep, bar, mbar, mean)
		}
	}
	for _, rungs := range [][]Rung{{{250, good}}, {{250, good}, {250, good}}, {{250, good}, {-1, good}}} {
		if _, err := MBAR(rungs); err == nil {
			t.Errorf("the ladder %v was accepted", rungs)
		}
	}
}

func TestEstimatesAreFiniteAndSymmetric(t *testing.T) {
	works := rapid.SliceOfN(rapid.Float64Range(-1e4, 1e4), 2, 60)
	rapid.Check(t, func(t *rapid.T) {
		a, b := Series{Values: works.Draw(t, "a")}, Series{Values: works.Draw(t, "b")}
		lfep, there, back := must(Bootstrap{Resamples: 20}.LFEP(a)), must(BAR(a, b)), must(BAR(b, a))
		ladder := must(must(MBAR([]Rung{{250, a}, {100, b}})).Difference(250, 100))
		for _, e := range []Estimate{lfep, there, back, ladder} {
			if sum := e.Value + e.Error; math.IsNaN(sum) || math.IsInf(sum, 0) || !(e.ESS > 0 && e.ESS <= 1+1e-9) {
				t.Fatalf("%+v", e)
			}
		}
		if !(lfep.Value <= finiteMean(a.Values)+1e-9) {
			t.Fatalf("LFEP %g exceeds the mean work", lfep.Value)
		}
		if !check.Near(there.Value+back.Value, 0, 1e-6) && len(there.Warnings) == 0 {
			t.Fatalf("BAR gives %g one way and %g the other", there.Value, back.Value)
		}
	})
}

func TestFewBlocksWidenTheError(t *testing.T) {
	// Four replicas of one frame each: the textbook interval, with t = 3.3068 for 3 degrees of freedom.
	m := must(Mean(Series{[]float64{1, 2, 3, 6}, []int{0, 1, 2, 3}}))
	near(t, "error", m.Error, 3.3068*math.Sqrt(14.0/3/4), 1e-3)
}

func BenchmarkMBAR(b *testing.B) {
	var rungs []Rung
	for k := range 10 {
		temperature := 250 * math.Pow(0.4, float64(k)/9)
		gamma := distuv.Gamma{Alpha: 382.5, Beta: physics.Beta(temperature), Src: random.New(uint64(k))}
		energies := make([]float64, 10000)
		for i := range energies {
			energies[i] = gamma.Rand()
		}
		rungs = append(rungs, Rung{temperature, Independent(energies)})
	}
	for b.Loop() {
		must(must(MBAR(rungs)).Difference(250, 100))
	}
}
