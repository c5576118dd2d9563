package phase

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// softCrystal is G of six vibrations that soften with heat and stiffen under pressure, on Murnaghan's equation of state.
func softCrystal(t, p float64) float64 {
	const stiff = 5000
	cold := physics.Bar * 0.12 * stiff * 8 / 7 * math.Pow(1+p/stiff, 7.0/8)
	return -50 + cold + 3*physics.Boltzmann*t*math.Log(900/t*math.Pow(1+p/stiff, 0.8)*(1-t/(700+p/10)))
}

// sampleOf takes the slopes by differences, and adds noise that fits the errors.
func sampleOf(gibbs func(t, p float64) float64, t, p, bar float64, noise *rand.Rand) Sample {
	draw := func(value, bar float64) estimate.Measure {
		return estimate.Measure{Value: value + bar/2*noise.NormFloat64(), Error: bar}
	}
	enthalpy := gibbs(t, p) - t*(gibbs(t+0.01, p)-gibbs(t-0.01, p))/0.02
	return Sample{State{t, p}, draw(gibbs(t, p), bar), draw(enthalpy, 4*bar), draw((gibbs(t, p+0.5)-gibbs(t, p-0.5))/physics.Bar, bar/100)}
}

func surfaceOf(gibbs func(t, p float64) float64, temperatures, pressures []float64, bar float64, noise *rand.Rand) Surface {
	var samples []Sample
	for _, t := range temperatures {
		for _, p := range pressures {
			samples = append(samples, sampleOf(gibbs, t, p, bar, noise))
		}
	}
	return NewSurface(samples, 6)
}

func TestTheErrorCoversTheInterpolation(t *testing.T) {
	for _, c := range []struct{ temperatures, pressures []float64 }{
		{[]float64{100, 180, 270, 350}, []float64{1}},
		{[]float64{100, 350}, []float64{1}},
		{[]float64{200}, []float64{1, 3000, 8000}},
		{[]float64{100, 200, 300}, []float64{1, 3000, 8000}},
	} {
		noise := rand.New(rand.NewPCG(1, 2))
		surface := surfaceOf(softCrystal, c.temperatures, c.pressures, 0, noise)
		between := func(all []float64) float64 { return all[0] + noise.Float64()*(all[len(all)-1]-all[0]) }
		var worst, widest float64
		for range 200 {
			state := State{between(c.temperatures), between(c.pressures)}
			g, _, sources := surface.At(state)
			miss := math.Abs(g.Value - softCrystal(state.Temperature, state.Pressure))
			if sources == nil || !(miss <= g.Error+1e-7) {
				t.Fatalf("%v: at %v the miss is %g and the error %g", c, state, miss, g.Error)
			}
			worst, widest = max(worst, miss), max(widest, g.Error)
		}
		if !(widest <= 6*worst) {
			t.Errorf("%v: errors of up to %g are too wide for misses of up to %g", c, widest, worst)
		}
		for _, check := range surface.Checks() {
			if !check.Passes(0.01) {
				t.Errorf("a smooth surface fails %+v", check)
			}
		}
	}
}

func TestNoisySurfacesCoverTheTruth(t *testing.T) {
	const trials = 2000
	noise, covered, failed := rand.New(rand.NewPCG(3, 4)), 0, 0
	for range trials {
		surface := surfaceOf(softCrystal, []float64{100, 200, 300}, []float64{1, 2000, 5000}, 0.03, noise)
		state := State{100 + 200*noise.Float64(), 1 + 4999*noise.Float64()}
		if g, _, _ := surface.At(state); math.Abs(g.Value-softCrystal(state.Temperature, state.Pressure)) <= g.Error {
			covered++
		}
		for _, check := range surface.Checks() {
			if !check.Passes(0.02) {
				failed++
			}
		}
	}
	if share := float64(covered) / trials; !(share >= 0.94) || !(share <= 0.99) || failed > trials/100 {
		t.Errorf("the errors cover %.3f, and %d checks fail", share, failed)
	}
}

func TestAKinkFailsTheCheckAndNothingIsExtrapolated(t *testing.T) {
	kinked := func(t, p float64) float64 { return softCrystal(t, p) - 0.01*max(0, t-190) }
	surface := surfaceOf(kinked, []float64{100, 200, 300}, []float64{1}, 0.01, rand.New(rand.NewPCG(5, 6)))
	if checks := surface.Checks(); len(checks) != 1 || checks[0].Passes(0.05) {
		t.Errorf("the checks are %+v", checks)
	}
	for _, state := range []State{{99, 1}, {301, 1}, {200, 0}, {200, 2}} {
		if _, _, sources := surface.At(state); sources != nil {
			t.Errorf("%v has a value", state)
		}
	}
}
