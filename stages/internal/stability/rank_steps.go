package stability

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/phase"
)

// Origin says whose energies a difference in G rests on, and what it was on the way there from the force field.
type Origin struct {
	Calculator       string  `col:"calculator" optional:"true" doc:"its name; empty without one"`
	Correction       string  `col:"correction" optional:"true" doc:"how far it replaces the force field: static or harmonic"`
	Calls            int     `col:"calls" optional:"true" doc:"of the calculator that this structure's G rests on, at all pressures"`
	DifferenceModel  float64 `col:"difference_model" optional:"true" unit:"kJ/mol" doc:"with a calculator, the difference from the same lowest structure in the force field alone"`
	DifferenceStatic float64 `col:"difference_static" optional:"true" unit:"kJ/mol" doc:"the same with the correction static"`
}

// stepsKey is a structure at a state.
type stepsKey struct {
	name  string
	state phase.State
}

// meanSteps averages over a structure's arrangements, and adds up their calls.
func (f *comparison) meanSteps(s phase.Standing) (mean Steps) {
	all := f.steps[stepsKey{s.Structure, s.State}]
	for _, own := range all {
		n := float64(len(all))
		mean = Steps{mean.Model + own.Model/n, mean.StaticCorrected + own.StaticCorrected/n, mean.Calls + own.Calls}
	}
	return mean
}

func (f *comparison) origin(s, lowest phase.Standing) Origin {
	if f.calculator == "" {
		return Origin{DifferenceModel: math.NaN(), DifferenceStatic: math.NaN()}
	}
	a, b := f.meanSteps(s), f.meanSteps(lowest)
	_, disorder := s.Beside(lowest.Crystal)
	return Origin{f.calculator, f.correction, a.Calls, a.Model - b.Model + disorder, a.StaticCorrected - b.StaticCorrected + disorder}
}
