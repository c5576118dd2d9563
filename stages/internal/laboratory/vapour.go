package laboratory

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/vapour"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// VapourStage is the stage "vapour".
var VapourStage = pipeline.Define[vapourStage](pipeline.Info{
	Name: "vapour", Version: 1, Cheap: true,
	Doc: "Gives the free energy of the isolated molecule of each crystal of one species, with every conformer counted, for its sublimation pressure and enthalpy.",
})

type vapourStage struct {
	Temperatures []float64 `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"each gives a row for each crystal"`
	Error        float64   `key:"error" unit:"kB T" default:"0.1" above:"0" doc:"to reach for a flexible molecule: two standard deviations, and so the relative error of the pressure"`

	Systems pipeline.Gather[stream.SystemHeader, stream.SiteRow] `port:"systems" doc:"the crystals; one of several species gets no rows"`
	Rows    pipeline.Out[pipeline.NoHeader, stream.VapourRow]    `port:"vapour" result:"vapour" doc:"one row for each crystal and temperature"`
}

func (s *vapourStage) Run(ctx *pipeline.Context) error {
	headers, err := headersOf(ctx, s.Systems)
	if err != nil {
		return err
	}
	var compounds [][]stream.SystemHeader
	for i, h := range headers {
		if len(crystal.Composition(h.System.Table())) > 1 || slices.ContainsFunc(headers[:i], func(other stream.SystemHeader) bool { return other.System.Name == h.System.Name }) {
			continue
		}
		k := slices.IndexFunc(compounds, func(known []stream.SystemHeader) bool {
			return crystal.SameSpecies(known[0].System.Molecule, h.System.Molecule)
		})
		if k < 0 {
			k, compounds = len(compounds), append(compounds, nil)
		}
		compounds[k] = append(compounds[k], h)
	}
	var rows []stream.VapourRow
	for _, forms := range compounds {
		var systems []physics.System
		for _, h := range forms {
			systems = append(systems, h.System)
		}
		gases, err := vapour.Over(ctx, systems, vapour.Options{Temperatures: s.Temperatures, Error: s.Error, Seed: ctx.Seed(), Parallel: ctx.Parallel, Progress: ctx.Progress})
		if ctx.Err() != nil {
			return pipeline.ErrInterrupted
		}
		for i, h := range forms {
			if err != nil {
				h.RaiseWarnings(ctx, warning.New(warning.Vapour, "%s has no sublimation pressure: %v", h.System.Name, err))
			} else {
				h.RaiseWarnings(ctx, gases[i].Warnings)
			}
			for k, t := range s.Temperatures {
				none := math.NaN()
				row := stream.VapourRow{Structure: h.System.Name, Temperature: t, Free: none, FreeError: none, Energy: none, EnergyError: none}
				if row.Warnings, row.Tags = h.TypedWarnings().Split(); err == nil {
					state := gases[i].States[k]
					row.Free, row.FreeError, row.Energy, row.EnergyError = state.Free.Value, state.Free.Error, state.Energy.Value, state.Energy.Error
				}
				rows = append(rows, row)
			}
		}
	}
	return s.Rows.Write(pipeline.NoHeader{}, rows...)
}

// headersOf returns those of the crystals that were built. The stage gibbs accounts for the others.
func headersOf(ctx *pipeline.Context, systems pipeline.Gather[stream.SystemHeader, stream.SiteRow]) (headers []stream.SystemHeader, _ error) {
	for _, in := range systems {
		header, err := in.Header()
		if err != nil {
			return nil, err
		}
		headers = append(headers, header)
	}
	ctx.Absent()
	return headers, nil
}
