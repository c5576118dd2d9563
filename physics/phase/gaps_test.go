package phase

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
)

func TestAGapIsLeastWhereTheBestChanges(t *testing.T) {
	line := func(enthalpy, slope float64) Candidate {
		return Candidate{Enthalpies: []float64{enthalpy}, Vibrations: []float64{slope / physics.Boltzmann}}
	}
	gaps := Gaps([]Candidate{line(0, 0), line(4, -0.02), line(2.1, -0.01), line(1, math.NaN())}, 100, 300) // the first two cross at 200 K
	for i, want := range []float64{0, 0, 0.1} {
		if !check.Near(gaps[i].Gibbs, want, 1e-5) {
			t.Errorf("candidate %d has the gap %g, want %g", i, gaps[i].Gibbs, want)
		}
	}
	if saddle := gaps[3]; !math.IsNaN(saddle.Gibbs) || saddle.Enthalpy != 1 {
		t.Errorf("the saddle has %v", saddle)
	}
}
