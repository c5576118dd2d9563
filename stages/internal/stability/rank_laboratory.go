package stability

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// laboratoryPorts are those of rank for what a laboratory measures. The inputs gather, so that the failure of one costs no crystal its G.
type laboratoryPorts struct {
	Structures pipeline.Gather[pipeline.NoHeader, stream.StructureRow] `port:"structures" optional:"true" doc:"the computed crystals, so that the verdict names one that has moved far"`
	Pairs      pipeline.Out[pipeline.NoHeader, PairRow]                `port:"pairs" result:"pairs" doc:"whether two structures are enantiotropic or monotropic, at each pressure"`
}

// Calorimetry holds the slopes of gibbs plus size_effect, per molecule. Without surfaces they are not numbers.
type Calorimetry struct {
	Enthalpy        float64 `col:"enthalpy" optional:"true" unit:"kJ/mol" doc:"H = ∂(βG)/∂β of the infinite crystal; configurational, as G is"`
	EnthalpyError   float64 `col:"enthalpy_error" optional:"true" unit:"kJ/mol" doc:"two standard deviations"`
	Entropy         float64 `col:"entropy" optional:"true" unit:"J/mol/K" doc:"(H − G)/T, with any residual entropy; only its differences compare with experiment"`
	EntropyError    float64 `col:"entropy_error" optional:"true" unit:"J/mol/K" doc:"two standard deviations"`
	Capacity        float64 `col:"heat_capacity" optional:"true" unit:"J/mol/K" doc:"the slope of H at constant pressure; configurational"`
	CapacityError   float64 `col:"heat_capacity_error" optional:"true" unit:"J/mol/K" doc:"two standard deviations, with the error of the slope between few states"`
	Calorimetric    float64 `col:"calorimetric_heat_capacity" optional:"true" unit:"J/mol/K" doc:"with the kinetic part and the harmonic quantum correction, for comparison with experiment; a rigid molecule's own vibrations are missing"`
	Solubility      float64 `col:"solubility_ratio" optional:"true" doc:"exp(difference/kB T): the ideal solubility over that of the lowest structure"`
	SolubilityError float64 `col:"solubility_ratio_error" optional:"true" doc:"two standard deviations"`
}

func calorimetry(s phase.Standing) Calorimetry {
	var h SurfaceHeat
	h.setHeat(s.KnownHeat())
	entropy, beta := s.TotalEntropy(), physics.Beta(s.Temperature)
	ratio := math.Exp(beta * s.Difference.Value)
	if math.IsInf(ratio, 0) {
		ratio = math.NaN()
	}
	return Calorimetry{
		h.Enthalpy, h.EnthalpyError, joules * entropy.Value, joules * entropy.Error, h.Capacity, h.CapacityError, h.Calorimetric,
		ratio, ratio * beta * (s.Difference.Error + s.Allowance),
	}
}

// Transition says what the change from one structure to the other takes up, per molecule.
type Transition struct {
	Enthalpy      float64 `col:"delta_enthalpy" optional:"true" unit:"kJ/mol" doc:"H of above less that of below: the heat of the transition"`
	EnthalpyError float64 `col:"delta_enthalpy_error" optional:"true" unit:"kJ/mol" doc:"two standard deviations"`
	Entropy       float64 `col:"delta_entropy" optional:"true" unit:"J/mol/K" doc:"that over the temperature"`
	EntropyError  float64 `col:"delta_entropy_error" optional:"true" unit:"J/mol/K" doc:"two standard deviations"`
}

func transition(c phase.Crossing) Transition {
	h := c.Enthalpy
	return Transition{h.Value, h.Error, joules * h.Value / c.Temperature, joules * h.Error / c.Temperature}
}

// PairRow is two structures along one isobar.
type PairRow struct {
	First    string   `col:"first" doc:"the structure with the lower G at temperature_low"`
	Second   string   `col:"second" doc:"the other"`
	Pressure float64  `col:"pressure" unit:"bar" doc:"of the isobar"`
	Low      float64  `col:"temperature_low" unit:"K" doc:"the coldest state that both have"`
	High     float64  `col:"temperature_high" unit:"K" doc:"the hottest"`
	Relation string   `col:"relation" doc:"within that range: enantiotropic if each is the lower somewhere, monotropic if one is throughout, or undecided within the errors"`
	T        float64  `col:"transition" unit:"K" doc:"their first crossing; empty if there is none"`
	TError   float64  `col:"transition_error" unit:"K" doc:"two standard deviations"`
	Warnings []string `col:"warnings" doc:"those of the two structures' rows"`
	warning.Tags
}

func pairs(standings []phase.Standing, crossings []CrossingRow) (rows []PairRow) {
	for _, p := range phase.Pairs(standings) {
		row := PairRow{First: p.First, Second: p.Second, Pressure: p.Pressure, Low: p.Cold, High: p.Hot, Relation: string(p.Relation), T: math.NaN(), TError: math.NaN()}
		if i := slices.IndexFunc(crossings, func(x CrossingRow) bool {
			return x.Along == string(phase.Temperature) && x.P == p.Pressure && x.Below == p.First && x.Above == p.Second
		}); i >= 0 {
			row.T, row.TError = crossings[i].T, crossings[i].TError
		}
		for _, s := range standings {
			if s.Pressure == p.Pressure && (s.Structure == p.First || s.Structure == p.Second) {
				warning.Append(&row.Warnings, &row.Tags, s.TypedWarnings())
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// addMoves warns of each crystal at the sampled states at which it is far from its input. A static one stands for all temperatures.
func (s *rank) addMoves(ctx *pipeline.Context, field *comparison) error {
	for _, absent := range ctx.Absent() {
		raised := warning.New(warning.FormMissing, "%s is left out: %s", absent.Node, absent.Reason)
		if absent.Input == "structures" {
			raised = warning.New(warning.NotDescribed, "it is not known how far the crystals have moved from their inputs: %s", absent.Reason)
		}
		stream.Announce(ctx, stream.SystemHeader{}, raised.Texts())
		for i := range field.crystals {
			field.crystals[i].AddWarnings(raised)
		}
	}
	return each(s.Structures, func(_ pipeline.NoHeader, rows []stream.StructureRow) error {
		for _, row := range rows {
			moved := slices.DeleteFunc(warning.Join(row.Warnings, row.Tags), func(w warning.Warning) bool { return w.Kind != warning.MovedFar })
			for i, c := range field.crystals {
				if c.Structure == row.Structure && c.Pressure == row.Pressure && (row.Temperature == 0 || c.Temperature == row.Temperature) {
					field.crystals[i].AddWarnings(moved)
				}
			}
		}
		return nil
	})
}
