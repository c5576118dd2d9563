package estimate

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
)

const pathDimensions, pathStiffening, pathWall = 10, 3.0, 0.5

// stiffened samples the path from a unit Gaussian to a stiffer one, which also has a wall in a further coordinate. It observes z².
func stiffened(rng *rand.Rand, couplings []float64, memory float64) (states []Coupled) {
	for _, coupling := range couplings {
		s := Coupled{Coupling: coupling}
		for n, square := range (springs{pathDimensions, 2, 200, memory}).sample(rng, 100).Energies.Values {
			square = pathDimensions * (square - groundEnergy) / (springs{dimensions: pathDimensions}.energy(100) - groundEnergy) / (1 + coupling*pathStiffening)
			w := pathStiffening * square / 2
			if coupling == 0 && rng.NormFloat64() > pathWall {
				w, square = math.Inf(1), math.NaN()
			}
			s.Excess.Values, s.Excess.Replica, s.Observed = append(s.Excess.Values, w), append(s.Excess.Replica, n%2), append(s.Observed, square)
		}
		states = append(states, s)
	}
	return states
}

func TestAPathCoversItsExactValues(t *testing.T) {
	const seeds = 100
	free, square := pathDimensions*math.Log(1+pathStiffening)/2-math.Log(distuv.UnitNormal.CDF(pathWall)), pathDimensions/(1+pathStiffening)
	var covered [2]int
	var scatter, bars float64
	for seed := range uint64(seeds) {
		e, mean, err := AlongPath(stiffened(random.New(seed), []float64{0, 0.1, 0.25, 0.45, 0.7, 1}, 0.5))
		if err != nil {
			t.Fatal(err)
		}
		for i, inside := range []bool{math.Abs(e.Value-free) <= e.Error, math.Abs(mean.Value-square) <= mean.Error} {
			if inside {
				covered[i]++
			}
		}
		scatter, bars = math.Hypot(scatter, 2*(e.Value-free)), math.Hypot(bars, e.Error)
	}
	if min(covered[0], covered[1]) < 89 || !check.Near(bars/scatter, 1, 0.2) {
		t.Errorf("%v of %d are covered, and the error bars are %.2f of the scatter", covered, seeds, bars/scatter)
	}
}

func TestAPathWarnsOfGapsAndSlowChains(t *testing.T) {
	for want, states := range map[string][]Coupled{
		"poor overlap": stiffened(random.New(1), []float64{0, 20}, 0),
		"slow motion":  stiffened(random.New(1), []float64{0, 0.1, 0.2}, 0.99),
	} {
		if e, _, err := AlongPath(states); err != nil || !strings.Contains(strings.Join(e.Warnings, "\n"), want) {
			t.Errorf("%+v, %v: want %q", e, err, want)
		}
	}
	for _, couplings := range [][]float64{{0}, {0, 1, 0.5}} {
		if _, _, err := AlongPath(stiffened(random.New(1), couplings, 0)); err == nil {
			t.Errorf("the couplings %v are accepted", couplings)
		}
	}
}
