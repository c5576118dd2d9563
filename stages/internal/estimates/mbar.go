package estimates

import (
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// MBARStage is the stage "mbar".
var MBARStage = pipeline.Define[mbar](pipeline.Info{
	Name: "mbar", Version: 1, Cheap: true,
	Doc: "Estimates free-energy differences along a ladder of temperatures by MBAR, with no flow.",
})

type mbar struct {
	Base    *float64  `key:"base" unit:"K" above:"0" doc:"temperature to measure from; by default the hottest rung"`
	Targets []float64 `key:"targets" unit:"K" above:"0" doc:"temperatures to measure to, on or between rungs; by default the end of the ladder that is farther from the base"`

	Frames    pipeline.In[stream.Ensemble, stream.Frame]            `port:"frames" doc:"frames at two or more temperatures"`
	More      pipeline.Gather[stream.Ensemble, stream.Frame]        `port:"more" optional:"true" doc:"further frames of the same system, if the rungs come from several nodes"`
	Estimates pipeline.Out[stream.SystemHeader, stream.EstimateRow] `port:"estimates" result:"estimates" doc:"one row for each target"`
	Rungs     pipeline.Out[stream.SystemHeader, RungRow]            `port:"rungs" doc:"free energy and mean energy at each rung"`
	Overlap   pipeline.Out[stream.SystemHeader, overlapRow]         `port:"overlap" doc:"the overlap matrix"`
}

// RungRow is one temperature of a ladder.
type RungRow struct {
	Temperature float64 `col:"temperature" unit:"K" doc:"of the rung"`
	Value       float64 `col:"value" unit:"kB T" doc:"reduced free energy per molecule, less the base's"`
	Error       float64 `col:"error" unit:"kB T" doc:"two standard deviations"`
	Energy      float64 `col:"energy" unit:"kJ/mol" doc:"mean potential energy per molecule"`
	EnergyError float64 `col:"energy_error" unit:"kJ/mol" doc:"two standard deviations"`
}

type overlapRow struct {
	From    float64 `col:"t_from" unit:"K" doc:"the rung that sampled a frame"`
	To      float64 `col:"t_to" unit:"K" doc:"the rung that it is taken for"`
	Overlap float64 `col:"overlap" doc:"the probability of that; it adds up to one over t_to"`
}

func (s *mbar) Run(ctx *pipeline.Context) error {
	ensemble, ladder, err := stream.SolveLadder(ctx, append([]*pipeline.In[stream.Ensemble, stream.Frame]{&s.Frames}, s.More...))
	if err != nil {
		return err
	}
	header, temperatures := ensemble.SystemHeader, ladder.Temperatures()
	base, targets := s.ends(temperatures[0], temperatures[len(temperatures)-1])
	var estimates []stream.EstimateRow
	for _, target := range targets {
		e, err := ladder.Difference(base, target)
		if err != nil {
			return err
		}
		stream.Announce(ctx, header, e.Warnings)
		estimates = append(estimates, stream.NewEstimateRow("mbar", "", header, base, target, e))
	}
	var rungs []RungRow
	var overlaps []overlapRow
	ofRungs := header
	n := float64(header.System.Molecules())
	for k, row := range ladder.Overlap() {
		e, err := ladder.Difference(base, temperatures[k])
		if err != nil {
			return err
		}
		ofRungs.AddWarnings(e.TypedWarnings())
		energy := ladder.Energy(temperatures[k])
		rungs = append(rungs, RungRow{temperatures[k], e.Value / n, e.Error / n, energy.Value / n, energy.Error / n})
		for j, overlap := range row {
			overlaps = append(overlaps, overlapRow{temperatures[k], temperatures[j], overlap})
		}
	}
	if err := s.Rungs.Write(ofRungs, rungs...); err != nil {
		return err
	}
	if err := s.Overlap.Write(header, overlaps...); err != nil {
		return err
	}
	return s.Estimates.Write(header, estimates...)
}

func (s *mbar) ends(hottest, coldest float64) (base float64, targets []float64) {
	if base = hottest; s.Base != nil {
		base = *s.Base
	}
	switch {
	case len(s.Targets) > 0:
		return base, s.Targets
	case base-coldest < hottest-base:
		return base, []float64{hottest}
	}
	return base, []float64{coldest}
}
