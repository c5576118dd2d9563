package stability

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/phase"
)

// Origin says whose energies a difference in G rests on, and what it was on the way there from the force field.
type Origin struct {
	Calculator       string  `col:"calculator" optional:"true" doc:"its name; empty without one"`
	Correction       string  `col:"correction" optional:"true" doc:"how far it replaces the force field: static, harmonic or learned; none for a learned potential that no unseen frames correct"`
	Calls            int     `col:"calls" optional:"true" doc:"of the calculator that this structure's G rests on, at all pressures"`
	DifferenceModel  float64 `col:"difference_model" optional:"true" unit:"kJ/mol" doc:"with a calculator, the difference from the same lowest structure in the force field or the learned potential alone"`
	DifferenceStatic float64 `col:"difference_static" optional:"true" unit:"kJ/mol" doc:"the same with the correction static"`
	ModelError       float64 `col:"model_error" optional:"true" unit:"kJ/mol" doc:"a learned potential's part of difference_error, from both structures"`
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
		mean = Steps{mean.Model + own.Model/n, mean.StaticCorrected + own.StaticCorrected/n, mean.Calls + own.Calls, mean.ModelError + own.ModelError/n}
	}
	return mean
}

func (f *comparison) origin(s, lowest phase.Standing) Origin {
	if f.calculator == "" {
		return Origin{DifferenceModel: math.NaN(), DifferenceStatic: math.NaN()}
	}
	a, b := f.meanSteps(s), f.meanSteps(lowest)
	_, disorder := s.Beside(lowest.Crystal)
	modelError := min(math.Hypot(a.ModelError, b.ModelError), s.Difference.Error)
	return Origin{f.calculator, f.correction, a.Calls, a.Model - b.Model + disorder, a.StaticCorrected - b.StaticCorrected + disorder, modelError}
}
