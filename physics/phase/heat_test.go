package phase

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// softSolid has six vibrations, anharmonic terms in T² and T³, and a volume that grows with T.
func softSolid(s State) (gibbs, enthalpy, capacity, volume float64) {
	const c, a, b = 3 * physics.Boltzmann, 1e-5, 2e-8
	t, work := s.Temperature, physics.Bar*s.Pressure
	volume = 0.11 + 4e-5*t
	return -50 + 0.2*t - c*t*math.Log(t) - a*t*t - b*t*t*t + work*volume, -50 + c*t + a*t*t + 2*b*t*t*t + work*0.11, c + 2*a*t + 6*b*t*t, volume
}

func TestHeatIsTheSlopeOfGAndItsErrorsCoverTheTruth(t *testing.T) {
	random, missed, tried := rand.New(rand.NewPCG(3, 3)), 0, 0
	for _, temperatures := range [][]float64{{100, 180}, {100, 140, 180}, {100, 120, 150, 180}} {
		for range 40 {
			var samples []Sample
			for _, kelvin := range temperatures {
				for _, bar := range []float64{1, 500} {
					state := State{kelvin, bar}
					g, h, _, v := softSolid(state)
					noisy := func(x, sigma float64) estimate.Measure {
						return estimate.Measure{Value: x + sigma*random.NormFloat64(), Error: 2 * sigma}
					}
					samples = append(samples, Sample{state, noisy(g, 0.005), noisy(h, 0.015), estimate.Measure{Value: v}})
				}
			}
			surface := NewSurface(samples, 6)
			for _, state := range []State{{100, 1}, {113, 1}, {140, 1}, {166, 200}, {180, 500}} {
				heat := surface.Heat(state)
				_, h, capacity, _ := softSolid(state)
				for _, covered := range []bool{check.Near(heat.Enthalpy.Value, h, heat.Enthalpy.Error), check.Near(heat.Capacity.Value, capacity, heat.Capacity.Error)} {
					if tried++; !covered {
						missed++
					}
				}
				if !(heat.Enthalpy.Error < 0.25 && heat.Capacity.Error < 0.2*capacity) {
					t.Fatalf("at %v the errors are %+v", state, heat)
				}
			}
			at := func(kelvin float64) float64 { g, _, _ := surface.At(State{kelvin, 1}); return g.Value }
			if got, want := surface.Heat(State{113, 1}).Enthalpy.Value, at(113)-113*(at(113.01)-at(112.99))/0.02; !check.Near(got, want, 1e-6) {
				t.Fatalf("H is %g, but the slope of G gives %g", got, want)
			}
		}
	}
	if missed > tried/20 {
		t.Errorf("%d of %d error bars miss", missed, tried)
	}
}

func TestOneTemperatureHasAHeatCapacityFromTheStaticCrystal(t *testing.T) {
	state := State{Temperature: 150}
	_, h, capacity, _ := softSolid(state)
	got := Static{State: state, Energy: -50}.CapacityAt(estimate.Measure{Value: h, Error: 0.01}, 6)
	if !check.Near(got.Value, capacity, got.Error) || !(got.Error < 0.1*capacity) {
		t.Errorf("got %v, want %g", got, capacity)
	}
}

func TestTransitionsHaveTheirHeatAndPairsTheirRelation(t *testing.T) {
	var crystals []Crystal
	for name, hs := range map[string][2]float64{"low": {-50, 0}, "high": {-49, 0.005}, "never": {-45, 0.001}, "twin": {-45.001, 0.001}} {
		for _, kelvin := range []float64{100, 180, 260} {
			c := Crystal{State: State{kelvin, 1}, Structure: name, Molecules: 32, Correction: &estimate.Measure{}, Heat: &Heat{Enthalpy: estimate.Measure{Value: hs[0], Error: 0.03}}}
			c.SetGibbs(estimate.Measure{Value: hs[0] - kelvin*hs[1], Error: 0.01})
			crystals = append(crystals, c)
		}
	}
	standings, err := Rank(crystals)
	crossings := Crossings(standings)
	if err != nil || len(crossings) != 1 || !check.Near(crossings[0].Temperature, 200, 1e-6) || !check.Near(crossings[0].Enthalpy.Value, 1, 1e-9) {
		t.Fatalf("the crossings are %+v: %v", crossings, err)
	}
	if s := standings[1]; s.Structure != "high" || !check.Near(s.TotalEntropy().Value, 0.005, 1e-12) {
		t.Errorf("%s has the entropy %v", s.Structure, s.TotalEntropy())
	}
	relations := map[string]Relation{}
	for _, p := range Pairs(standings) {
		relations[p.First+" "+p.Second] = p.Relation
	}
	if len(relations) != 6 || relations["low high"] != Enantiotropic || relations["high never"] != Monotropic || relations["twin never"] != Unresolved {
		t.Errorf("the relations are %v", relations)
	}
}
