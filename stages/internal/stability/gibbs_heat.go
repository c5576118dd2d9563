package stability

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics"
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
	vibrations := phase.Vibrations(f.points[0].header.System.Table()) + 3/float64(f.molecules)
	switch s.Level {
	case verdict.Static:
		heat = phase.UnknownHeat()
		heat.Enthalpy = estimate.Measure{Value: row.Gibbs, Error: row.GibbsError}
		return heat
	case verdict.Harmonic:
		heat = h.HarmonicHeat(vibrations)
	default:
		heat = surface.Heat(state).Plus(phase.SizeHeat(state.Temperature, f.molecules, math.Log(row.Volume/h.Volume), f.sizeSlope(surface, state), row.SizeError))
		if !warnings.Has(warning.OtherBasin) {
			heat.Capacity = phase.Sharpened(heat.Capacity, h.CapacityAt(heat.Enthalpy, vibrations))
		}
	}
	if shift := row.Static - h.Energy; !math.IsNaN(shift) {
		heat.Enthalpy.Value += shift
	}
	return s.withNuclei(heat, h, vibrations)
}

// withNuclei adds the kinetic part and the quantum correction of a harmonic crystal to where they belong.
func (s *gibbs) withNuclei(heat phase.Heat, h phase.Static, vibrations float64) phase.Heat {
	if h.QuantumCapacity == 0 { // it is not known
		h.QuantumEnthalpy, h.QuantumCapacity = math.NaN(), math.NaN()
	}
	if heat.Calorimetric = physics.Boltzmann * vibrations / 2; s.Quantum {
		heat.Enthalpy.Value, heat.Capacity.Value = heat.Enthalpy.Value+h.QuantumEnthalpy, heat.Capacity.Value+h.QuantumCapacity
	} else {
		heat.Calorimetric += h.QuantumCapacity
	}
	return heat
}

// harmonicHeat returns the slopes of a harmonic crystal's G.
func (s *gibbs) harmonicHeat(h phase.Static, table molecule.Table) phase.Heat {
	vibrations := phase.Vibrations(table) + 3/float64(len(table.Of))
	return s.withNuclei(h.HarmonicHeat(vibrations), h, vibrations)
}

// sizeSlope returns d(size effect/T)/dT between the sampled temperatures, or NaN if there is only one.
func (f *form) sizeSlope(surface phase.Surface, state phase.State) float64 {
	const step = 1e-3 // K
	var temperatures, ratios []float64
	for _, t := range []float64{state.Temperature - step, state.Temperature, state.Temperature + step} {
		near := phase.State{Temperature: t, Pressure: state.Pressure}
		if _, _, sources := surface.At(near); sources != nil {
			size := phase.Thermal(near, sources, func(source phase.State) estimate.Measure { return f.at(source).size })
			temperatures, ratios = append(temperatures, t), append(ratios, size.Value/t)
		}
	}
	last := len(ratios) - 1
	return (ratios[last] - ratios[0]) / (temperatures[last] - temperatures[0])
}
