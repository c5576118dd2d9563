package stream

import (
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// EstimateRow is a free-energy difference between two temperatures. Its stream has a [SystemHeader].
type EstimateRow struct {
	Estimator string   `col:"estimator" seeds:"by" doc:"lfep, bar or mbar"`
	Flow      string   `col:"flow" doc:"the flow behind the works; empty for mbar"`
	Structure string   `col:"structure" doc:"name of the crystal"`
	Molecules int      `col:"molecules" doc:"number of molecules, N"`
	TBase     float64  `col:"t_base" unit:"K" doc:"temperature of the base state"`
	TTarget   float64  `col:"t_target" seeds:"by" unit:"K" doc:"temperature of the target state"`
	Value     float64  `col:"value" seeds:"mean ± error" unit:"kB T" doc:"reduced configurational free energy per molecule, target less base"`
	Error     float64  `col:"error" unit:"kB T" doc:"two standard deviations, statistical only"`
	ESS       float64  `col:"ess" seeds:"mean" doc:"effective share of the frames in the target state"`
	Frames    int      `col:"frames" doc:"frames used"`
	Warnings  []string `col:"warnings" doc:"reasons not to trust the value, with those raised upstream"`
	Overlap   float64  `col:"overlap" optional:"true" doc:"what bar and mbar are judged by: the share of their frames that the two states, or the least alike of the rungs between them, have in common, from 0 to 0.5; 0 for lfep"`
	warning.Tags
}

// NewEstimateRow returns the row of an estimate for the whole cell, with all warnings so far.
func NewEstimateRow(estimator, flow string, header SystemHeader, base, target float64, e estimate.Estimate) EstimateRow {
	header.AddWarnings(e.TypedWarnings())
	e = e.Per(header.System.Molecules())
	row := EstimateRow{
		Estimator: estimator, Flow: flow, Structure: header.System.Name, Molecules: header.System.Molecules(),
		TBase: base, TTarget: target, Value: e.Value, Error: e.Error, ESS: e.ESS, Frames: e.Frames, Overlap: e.Overlap,
	}
	row.Warnings, row.Tags = header.TypedWarnings().Split()
	return row
}

// AbsoluteRow is an absolute free energy. Its stream has an [Ensemble].
type AbsoluteRow struct {
	Structure    string   `col:"structure" doc:"name of the crystal"`
	Molecules    int      `col:"molecules" doc:"number of molecules, N"`
	Temperature  float64  `col:"temperature" unit:"K" doc:"of the crystal"`
	Value        float64  `col:"value" seeds:"mean ± error" unit:"kB T" doc:"Helmholtz free energy per molecule, with a thermal length of 0.1 nm; not a number if the crystal has melted or left its sites"`
	Error        float64  `col:"error" unit:"kB T" doc:"two standard deviations, statistical only"`
	Harmonic     float64  `col:"harmonic" unit:"kB T" doc:"the same in the harmonic approximation; not a number if the sites are at no minimum, or after a quick start"`
	ESS          float64  `col:"ess" seeds:"mean" doc:"effective share of the frames and samples in the crystal's state"`
	GeneratorESS float64  `col:"generator_ess" seeds:"mean" doc:"effective share of the flow's samples alone; not a number for the path"`
	Frames       int      `col:"frames" doc:"frames and samples used"`
	Warnings     []string `col:"warnings" doc:"reasons not to trust the value, with those raised upstream"`
	Method       string   `col:"method" optional:"true" doc:"flow or path"`
	Overlap      float64  `col:"overlap" optional:"true" doc:"the share of their samples, from 0 to 0.5, that flow and crystal, or the least alike neighbours on the path, have in common"`
	Symmetry     []int64  `col:"symmetry" optional:"true" doc:"the symmetry number s of each species, in order of appearance; the value holds −ln s for each molecule"`
	Energy       float64  `col:"energy" optional:"true" unit:"kJ/mol" doc:"mean potential energy per molecule"`
	EnergyError  float64  `col:"energy_error" optional:"true" unit:"kJ/mol" doc:"two standard deviations"`
	Turned       float64  `col:"turned" optional:"true" unit:"kB T" doc:"the part of the value that is due to turned molecules, where the stage's own dynamics measured it"`
	Evaluations  int      `col:"evaluations" optional:"true" doc:"the cost: configurations whose forces the stage computed while it sampled and trained"`
	warning.Tags
}

// DrawnFrame is a configuration that the stage absolute has drawn, from a generator or by dynamics.
type DrawnFrame struct {
	Frame
	Work   float64 `col:"work" doc:"reduced energy plus the logarithm of the flow's density, for the whole cell; infinite for weight zero"`
	Weight float64 `col:"weight" doc:"exp(-work), scaled so that the largest of the first 256 is one"`
}
