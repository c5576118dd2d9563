package stability

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// SurfaceHeat holds the slopes in temperature of a surface's G, with its size effect. Rows of an earlier release have zeros.
type SurfaceHeat struct {
	Enthalpy      float64 `col:"enthalpy" optional:"true" unit:"kJ/mol" doc:"∂(βG)/∂β of the infinite crystal"`
	EnthalpyError float64 `col:"enthalpy_error" optional:"true" unit:"kJ/mol" doc:"two standard deviations"`
	Capacity      float64 `col:"heat_capacity" optional:"true" unit:"J/mol/K" doc:"its slope at constant pressure"`
	CapacityError float64 `col:"heat_capacity_error" optional:"true" unit:"J/mol/K" doc:"two standard deviations"`
	Calorimetric  float64 `col:"calorimetric_heat_capacity" optional:"true" unit:"J/mol/K" doc:"with the kinetic part and the harmonic quantum correction"`
}

// joules converts from kJ.
const joules = 1000

func (r *SurfaceHeat) setHeat(h phase.Heat) {
	*r = SurfaceHeat{h.Enthalpy.Value, h.Enthalpy.Error, joules * h.Capacity.Value, joules * h.Capacity.Error, joules * (h.Capacity.Value + h.Calorimetric)}
}

func (r SurfaceHeat) heat() *phase.Heat {
	if r == (SurfaceHeat{}) {
		return nil
	}
	return &phase.Heat{
		Enthalpy: estimate.Measure{Value: r.Enthalpy, Error: r.EnthalpyError}, Capacity: estimate.Measure{Value: r.Capacity / joules, Error: r.CapacityError / joules},
		Calorimetric: (r.Calorimetric - r.Capacity) / joules,
	}
}

// heat returns the slopes of a row's G: those of its level, of the size effect, of any other static energy than h has, and of the quantum correction.
func (s *gibbs) heat(f *form, surface phase.Surface, h phase.Static, row SurfaceRow, warnings warning.List) (heat phase.Heat) {
	state := phase.State{Temperature: row.Temperature, Pressure: row.Pressure}
	vibrations := phase.InfiniteVibrations(f.points[0].header.System.Table())
	switch s.Level {
	case verdict.Static:
		heat = phase.UnknownHeat()
		heat.Enthalpy = estimate.Measure{Value: row.Gibbs, Error: row.GibbsError}
		return heat
	case verdict.Harmonic:
		heat = h.HarmonicHeat(vibrations)
	default:
		heat = surface.InfiniteHeat(state, h, f.molecules, func(source phase.State) estimate.Measure { return f.at(source).size }, row.SizeError)
		if !warnings.Has(warning.OtherBasin) {
			heat.Capacity = phase.Sharpened(heat.Capacity, h.CapacityAt(heat.Enthalpy, vibrations))
		}
	}
	if shift := row.Static - h.Energy; !math.IsNaN(shift) {
		heat.Enthalpy.Value += shift
	}
	return h.WithNuclei(heat, vibrations, s.Quantum)
}

// harmonicHeat returns the slopes of a harmonic crystal's G.
func (s *gibbs) harmonicHeat(h phase.Static, table molecule.Table) phase.Heat {
	vibrations := phase.InfiniteVibrations(table)
	return h.WithNuclei(h.HarmonicHeat(vibrations), vibrations, s.Quantum)
}
