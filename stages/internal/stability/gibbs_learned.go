package stability

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/calculators"
)

func (f *form) unseenAt(state phase.State) *calculators.UnseenRow {
	if k := slices.IndexFunc(f.unseen, func(r calculators.UnseenRow) bool {
		return r.Temperature == state.Temperature && r.Pressure == state.Pressure
	}); k >= 0 {
		return &f.unseen[k]
	}
	return nil
}

// takeToCalculator drops the states at which a learned potential cannot be trusted, and corrects the others by their unseen frames.
func (s *gibbs) takeToCalculator(f *form) {
	if len(f.points) == 0 || f.points[0].header.System.Interactions.Learned.IsZero() {
		return
	}
	system := f.points[0].header.System
	s.calculator, f.shift = system.Interactions.Learned.Potential().Origin.Calculator, learned.Zero(system)
	f.dropWhere(func(p point) string {
		c, checked := f.corrections[p.State]
		for _, w := range p.header.TypedWarnings().With(warning.Join(c.Warnings, c.Tags)) {
			if w.Kind == warning.Extrapolation {
				return w.Text
			}
		}
		switch {
		case s.Level == verdict.Full && !checked && f.uncorrected != "":
			return "its frames could not be held against what the potential was fitted to: " + f.uncorrected
		case s.Correction == verdict.Learned && f.unseenAt(p.State) == nil:
			return "it has no unseen frames: " + cmp.Or(f.uncalculated, "none were drawn")
		}
		return ""
	})
	for i := range f.points {
		if p, r := &f.points[i], f.unseenAt(f.points[i].State); r != nil {
			p.Sample = p.Perturbed(estimate.Measure{Value: r.Gibbs, Error: r.GibbsError}, estimate.Measure{Value: r.Enthalpy, Error: r.EnthalpyError})
			p.warnings = p.warnings.With(warning.Join(r.Warnings, r.Tags))
		}
	}
}

// addModelError says how much of a row's error is a learned potential's. Without unseen frames it adds that, by what the fit itself showed.
func (s *gibbs) addModelError(f *form, surface phase.Surface, row *SurfaceRow) {
	system, state := f.points[0].header.System, phase.State{Temperature: row.Temperature, Pressure: row.Pressure}
	if system.Interactions.Learned.IsZero() {
		return
	}
	row.Model, row.StaticCorrected = row.Gibbs+row.Size, math.NaN()
	if s.Correction != verdict.Learned {
		warning.Append(&row.Warnings, &row.Tags, learned.CheckState(system, state.Temperature, state.Pressure).About(f.name))
		row.ModelError = learned.UncorrectedError(system, state.Temperature, warning.Join(row.Warnings, row.Tags))
		row.GibbsError, row.EnthalpyError = math.Hypot(row.GibbsError, row.ModelError), math.Hypot(row.EnthalpyError, 2*row.ModelError)
		return
	}
	_, _, sources := surface.At(state)
	correction := phase.Thermal(state, sources, func(source phase.State) estimate.Measure {
		return estimate.Measure{Value: f.unseenAt(source).Gibbs, Error: f.unseenAt(source).GibbsError}
	})
	// The interpolation takes the states' errors for independent, but they share one model.
	row.Model, row.ModelError, row.GibbsError, row.Calls = row.Model-correction.Value, correction.Error, max(row.GibbsError, correction.Error), f.unseen[0].Learning
	for _, r := range f.unseen {
		row.Calls += r.Frames
	}
}
