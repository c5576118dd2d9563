package stability

import (
	"errors"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/vapour"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// laboratory holds the keys and ports of rank for what a laboratory measures. The inputs gather, so that the failure of one costs no crystal its G.
type laboratory struct {
	Reactions  bool      `key:"reactions" since:"3" doc:"take surfaces of several compositions: rank each on its own, and give the reactions that join them"`
	Humidities []float64 `key:"humidities" unit:"%" above:"0" max:"100" since:"3" doc:"at which the table hydration ranks the crystals that differ only in their water"`

	Structures   pipeline.Gather[pipeline.NoHeader, stream.StructureRow] `port:"structures" optional:"true" doc:"the computed crystals, so that the verdict names one that has moved far"`
	Vapour       pipeline.Gather[pipeline.NoHeader, stream.VapourRow]    `port:"vapour" optional:"true" doc:"the isolated molecules at every temperature, for the sublimation"`
	Water        pipeline.Gather[pipeline.NoHeader, stream.WaterRow]     `port:"water" optional:"true" doc:"liquid water at every temperature, for hydrates"`
	Pairs        pipeline.Out[pipeline.NoHeader, PairRow]                `port:"pairs" result:"pairs" doc:"whether two structures are enantiotropic or monotropic, at each pressure"`
	ReactionRows pipeline.Out[pipeline.NoHeader, ReactionRow]            `port:"reactions" result:"reactions" doc:"each co-crystal from its components and each hydrate from a drier form, at each state"`
	Hydration    pipeline.Out[pipeline.NoHeader, HydrationRow]           `port:"hydration" result:"hydration" doc:"the crystals that differ only in their water, at each state and humidity"`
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
	Sublimation
	Composition string `col:"composition" optional:"true" doc:"if there are several: a structure is ranked against those of its own"`
}

// Sublimation is the vapour over a crystal of one species.
type Sublimation struct {
	VapourPressure      float64 `col:"sublimation_pressure" optional:"true" unit:"Pa" doc:"of the ideal gas, with all conformers and with both hands of a racemate"`
	VapourPressureError float64 `col:"sublimation_pressure_error" optional:"true" unit:"Pa" doc:"two standard deviations"`
	Heat                float64 `col:"sublimation_enthalpy" optional:"true" unit:"kJ/mol" doc:"H of the gas less that of the crystal"`
	HeatError           float64 `col:"sublimation_enthalpy_error" optional:"true" unit:"kJ/mol" doc:"two standard deviations"`
}

func calorimetry(s phase.Standing) Calorimetry {
	var h SurfaceHeat
	h.setHeat(s.KnownHeat())
	entropy, solubility := s.TotalEntropy(), s.Solubility()
	return Calorimetry{
		h.Enthalpy, h.EnthalpyError, joules * entropy.Value, joules * entropy.Error, h.Capacity, h.CapacityError, h.Calorimetric,
		solubility.Value, solubility.Error, Sublimation{math.NaN(), math.NaN(), math.NaN(), math.NaN()}, "",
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
	h, entropy := c.Enthalpy, c.Entropy()
	return Transition{h.Value, h.Error, joules * entropy.Value, joules * entropy.Error}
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

// readLaboratory reads those inputs. A crystal is warned of at the sampled states at which it is far from its input; a static one stands for all temperatures.
func (s *rank) readLaboratory(ctx *pipeline.Context, all *compositions) error {
	warn := func(applies func(phase.Crystal) bool, raised warning.List) {
		for _, f := range all.parts {
			for i, c := range f.crystals {
				if applies(c) {
					f.crystals[i].AddWarnings(raised)
				}
			}
		}
	}
	all.noWater = "the input water has none at that temperature"
	for _, absent := range ctx.Absent() {
		raised := warning.New(warning.FormMissing, "%s is left out: %s", absent.Node, absent.Reason)
		switch absent.Input {
		case "structures":
			raised = warning.New(warning.NotDescribed, "it is not known how far the crystals have moved from their inputs: %s", absent.Reason)
		case "vapour":
			raised = warning.New(warning.Vapour, "there are no sublimation pressures: %s", absent.Reason)
		case "water":
			all.noWater = absent.Reason
			continue
		}
		stream.Announce(ctx, stream.SystemHeader{}, raised.Texts())
		warn(func(phase.Crystal) bool { return true }, raised)
	}
	return errors.Join(
		each(s.Structures, func(_ pipeline.NoHeader, rows []stream.StructureRow) error {
			for _, row := range rows {
				warn(func(c phase.Crystal) bool {
					return c.Structure == row.Structure && c.Pressure == row.Pressure && (row.Temperature == 0 || c.Temperature == row.Temperature)
				}, slices.DeleteFunc(warning.Join(row.Warnings, row.Tags), func(w warning.Warning) bool { return w.Kind != warning.MovedFar }))
			}
			return nil
		}),
		each(s.Vapour, func(_ pipeline.NoHeader, rows []stream.VapourRow) error {
			all.gases = append(all.gases, rows...)
			return nil
		}),
		each(s.Water, func(_ pipeline.NoHeader, rows []stream.WaterRow) error {
			all.water = append(all.water, rows...)
			return nil
		}),
	)
}

// addVapour fills in the sublimation, where G and the gas have one zero. Other energies than the force field's have none, and nor has a flexible gas a quantum correction.
func (all *compositions) addVapour(f *composition) {
	if all.header.OwnEnergies || f.level == verdict.Static || all.header.Quantum && f.first.System.Molecule.Flexible() {
		return
	}
	for i, s := range f.standings {
		k := slices.IndexFunc(all.gases, func(g stream.VapourRow) bool { return g.Structure == s.Structure && g.Temperature == s.Temperature })
		if k < 0 {
			continue
		}
		g, row, enthalpy := all.gases[k], &f.ranking[i], s.KnownHeat().Enthalpy
		gas := vapour.State{Temperature: g.Temperature, Free: estimate.Measure{Value: g.Free, Error: g.FreeError}, Energy: estimate.Measure{Value: g.Energy, Error: g.EnergyError}}
		enthalpy.Value += f.zero.Energy
		pressure, heat := gas.Pressure(s.Whole(f.zero)), gas.Sublimation(enthalpy)
		if row.Sublimation = (Sublimation{pressure.Value, pressure.Error, heat.Value, heat.Error}); math.IsInf(pressure.Value+pressure.Error, 0) {
			row.VapourPressure, row.VapourPressureError = math.NaN(), math.NaN()
		}
		warning.Append(&row.Warnings, &row.Tags, warning.Join(g.Warnings, g.Tags))
	}
}
