package laboratory

import (
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/reaction"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// WaterStage is the stage "water".
var WaterStage = pipeline.Define[waterStage](pipeline.Info{
	Name: "water", Version: 1,
	Doc: "Gives the chemical potential of liquid water that a hydrate is compared with: G of ice Ih in the hydrate's own model of water, plus the measured difference between liquid and ice.",
})

type waterStage struct {
	Temperatures []float64 `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"each gives a row"`
	Level        string    `key:"level" default:"full" choices:"static,harmonic,full" doc:"of the ice; as for the stage gibbs, and it should be the same"`
	Cutoff       bool      `key:"correct_cutoff" doc:"as for the stage gibbs, and it should be the same"`

	Systems pipeline.Gather[stream.SystemHeader, stream.SiteRow] `port:"systems" doc:"the crystals; the first that holds water gives its model and the cutoff"`
	Rows    pipeline.Out[pipeline.NoHeader, stream.WaterRow]     `port:"water" result:"water" doc:"one row for each temperature"`
}

func (s *waterStage) Run(ctx *pipeline.Context) error {
	headers, err := headersOf(ctx, s.Systems)
	if err != nil {
		return err
	}
	for _, hydrate := range headers {
		shapes := hydrate.System.Table().Shapes
		k := slices.IndexFunc(shapes, reaction.IsWater)
		if k < 0 {
			continue
		}
		anchors, warnings, err := reaction.Anchor(ctx, shapes[k], reaction.WaterOptions{
			Temperatures: s.Temperatures, Interactions: hydrate.System.Interactions, CorrectCutoff: s.Cutoff,
			Sampled: s.Level == verdict.Full, Static: s.Level == verdict.Static, Seed: ctx.Seed(), Parallel: ctx.Parallel,
		})
		if ctx.Err() != nil {
			return pipeline.ErrInterrupted
		} else if err != nil {
			return err
		}
		for i, w := range warnings {
			warnings[i].Text = "in the ice that anchors water, " + w.Text
		}
		stream.Announce(ctx, hydrate, warnings.Texts())
		texts, tags := hydrate.TypedWarnings().With(warnings.About("ice-Ih")).Split()
		var rows []stream.WaterRow
		for _, w := range anchors {
			rows = append(rows, stream.WaterRow{
				Temperature: w.Temperature, Liquid: w.Liquid.Value, LiquidError: w.Liquid.Error, Ice: w.Ice, Quantum: w.Quantum, ByVapour: w.ByVapour, Warnings: texts, Tags: tags,
			})
		}
		return s.Rows.Write(pipeline.NoHeader{}, rows...)
	}
	return pipeline.PassOver("no crystal holds water")
}
