package stages

import "github.com/rigidflow/rigidflow/physics/estimate"

// EstimateRow is a free-energy difference between two temperatures. Its stream has a [SystemHeader].
type EstimateRow struct {
	Estimator string   `col:"estimator" doc:"lfep, bar or mbar"`
	Flow      string   `col:"flow" doc:"the flow behind the works; empty for mbar"`
	Structure string   `col:"structure" doc:"name of the crystal"`
	Molecules int      `col:"molecules" doc:"number of molecules, N"`
	TBase     float64  `col:"t_base" unit:"K" doc:"temperature of the base state"`
	TTarget   float64  `col:"t_target" unit:"K" doc:"temperature of the target state"`
	Value     float64  `col:"value" unit:"kB T" doc:"reduced configurational free energy per molecule, target less base"`
	Error     float64  `col:"error" unit:"kB T" doc:"two standard deviations, statistical only"`
	ESS       float64  `col:"ess" doc:"effective share of the frames in the target state"`
	Frames    int      `col:"frames" doc:"frames used"`
	Warnings  []string `col:"warnings" doc:"reasons not to trust the value, with those raised upstream"`
}

func newEstimateRow(estimator, flow string, header SystemHeader, base, target float64, e estimate.Estimate) EstimateRow {
	header.warn(e.Warnings...)
	e = e.Per(header.System.Molecules())
	return EstimateRow{
		Estimator: estimator, Flow: flow, Structure: header.System.Name, Molecules: header.System.Molecules(),
		TBase: base, TTarget: target, Value: e.Value, Error: e.Error, ESS: e.ESS, Frames: e.Frames, Warnings: header.Warnings,
	}
}
