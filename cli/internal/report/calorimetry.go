package report

import (
	"math"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/internal/verdict"
)

// measurables are the columns of the ranking that a laboratory can measure. Older runs have zeros.
type measurables struct {
	Enthalpy         float64 `col:"enthalpy" optional:"true"`
	EnthalpyError    float64 `col:"enthalpy_error" optional:"true"`
	Entropy          float64 `col:"entropy" optional:"true"`
	EntropyError     float64 `col:"entropy_error" optional:"true"`
	Capacity         float64 `col:"calorimetric_heat_capacity" optional:"true"`
	CapacityError    float64 `col:"heat_capacity_error" optional:"true"`
	Solubility       float64 `col:"solubility_ratio" optional:"true"`
	SolubilityError  float64 `col:"solubility_ratio_error" optional:"true"`
	Vapour           float64 `col:"sublimation_pressure" optional:"true"`
	VapourError      float64 `col:"sublimation_pressure_error" optional:"true"`
	Sublimation      float64 `col:"sublimation_enthalpy" optional:"true"`
	SublimationError float64 `col:"sublimation_enthalpy_error" optional:"true"`
}

func known(x float64) bool { return x != 0 && !math.IsNaN(x) }

// measured is blank for a value that is not known.
func measured(value, bar float64) string {
	if !known(value) {
		return ""
	}
	return verdict.WithError(value, bar)
}

func (r *run) calorimetrySheet() sheet {
	s := sheet{Title: "What a laboratory measures", leads: true, Note: "Per molecule. ΔH, ΔS and the ideal solubility are against the lowest crystal at that state. " +
		"Cp has the kinetic part and the harmonic quantum correction, but not the vibrations within a rigid molecule."}
	c, found := r.comparison()
	if !found || !r.surfaced() || c.states[0][0].Level == verdict.Static {
		return s
	}
	s.Note += c.states[0][0].heatSource()
	for _, text := range []string{"structure", "ΔH (kJ/mol)", "ΔS (J/mol/K)", "solubility", "Cp (J/mol/K)", "ΔHsub (kJ/mol)", "vapour (Pa)"} {
		s.Columns = append(s.Columns, heading{text, len(s.Columns) > 0})
	}
	for _, state := range r.tabulated(c) {
		for i, row := range state {
			if !known(row.Enthalpy) {
				continue
			}
			lowest := state[0]
			cells := []string{
				row.Structure, measured(row.Enthalpy-lowest.Enthalpy, math.Hypot(row.EnthalpyError, lowest.EnthalpyError)),
				measured(row.Entropy-lowest.Entropy, math.Hypot(row.EntropyError, lowest.EntropyError)), "", measured(row.Capacity, row.CapacityError),
				measured(row.Sublimation, row.SublimationError), wide(row.Vapour, row.VapourError),
			}
			if i > 0 {
				cells[3] = wide(row.Solubility, row.SolubilityError)
			}
			if s.add(nil, cells...); i == 0 {
				s.Rows[len(s.Rows)-1].Group = row.heading()
			}
		}
	}
	s.dropEmptyColumns()
	return s
}

// heatSource says how much of the calorimetry is still the force field's, if there is a calculator.
func (s standing) heatSource() string {
	const noVapour = " There is no sublimation, since the calculator has no gas."
	switch {
	case s.Calculator == "":
		return ""
	case s.Correction == verdict.Static:
		return " The entropy, Cp and the thermal part of the enthalpy are the force field's." + noVapour
	case s.Correction == verdict.Harmonic && s.Level == verdict.Full:
		return " The anharmonic part of each is the force field's." + noVapour
	}
	return noVapour
}

// wide formats a positive value that may have any size.
func wide(value, bar float64) string {
	if !known(value) {
		return ""
	}
	return verdict.WithScale(value, bar)
}

// calorimetry draws the heat capacities and the sublimation pressures along the lowest isobar.
func (r *run) calorimetry() section {
	s := section{ID: "calorimetry", Title: "Calorimetry", Lead: "Per molecule, at the lowest pressure. Bands are two standard deviations."}
	c, found := r.comparison()
	if !found || !r.surfaced() || len(c.temperatures) < 2 {
		return s
	}
	capacity := figure.Figure{
		Name: "heat-capacity", Title: "Heat capacity", X: temperatureAxis, Y: figure.Axis{Name: "Cp", Unit: "J/mol/K"}, Series: c.series(figure.Line),
		Caption: "With the kinetic part and the harmonic quantum correction. Rigid molecules lack their own vibrations." + c.states[0][0].heatSource(),
	}
	vapour := figure.Figure{
		Name: "sublimation", Title: "Sublimation pressure", X: temperatureAxis, Y: figure.Axis{Name: "log₁₀ of the pressure in Pa"}, Series: c.series(figure.Line),
		Caption: "Of the ideal gas, with all its conformers.",
	}
	for _, state := range c.states {
		for _, row := range state {
			if row.Pressure == c.pressures[0] && known(row.Vapour) {
				addTo(vapour.Series, row.Structure, figure.Point{X: row.Temperature, Y: math.Log10(row.Vapour), Error: row.VapourError / row.Vapour / math.Ln10})
			}
			if row.Pressure == c.pressures[0] && known(row.Capacity) {
				addTo(capacity.Series, row.Structure, figure.Point{X: row.Temperature, Y: row.Capacity, Error: row.CapacityError})
			}
		}
	}
	s.add("", capacity, vapour)
	return s
}
