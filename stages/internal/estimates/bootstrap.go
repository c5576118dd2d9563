package estimates

import (
	"fmt"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// BootstrapStage is the stage "bootstrap".
var BootstrapStage = pipeline.Define[bootstrap](pipeline.Info{
	Name: "bootstrap", Version: 2, Cheap: true,
	Doc: "Estimates a free-energy difference from a flow's works by LFEP, and also by BAR if backward works are given. Errors come from a bootstrap over blocks of frames.",
})

type bootstrap struct {
	Resamples int `key:"resamples" default:"1000" min:"100" max:"100000" doc:"draws of the bootstrap"`

	Works     pipeline.In[stream.WorkHeader, stream.WorkRow]        `port:"works" doc:"base frames mapped forward"`
	Backward  pipeline.In[stream.WorkHeader, stream.WorkRow]        `port:"backward" optional:"true" doc:"target frames mapped backward by the same flow"`
	Estimates pipeline.Out[stream.SystemHeader, stream.EstimateRow] `port:"estimates" result:"estimates" doc:"a row for LFEP, and one for BAR"`
}

func (s *bootstrap) Run(ctx *pipeline.Context) error {
	header, forward, err := stream.ReadWorks(ctx, &s.Works, false, nil)
	if err != nil {
		return err
	}
	lfep, err := estimate.Bootstrap{Seed: ctx.Seed(), Resamples: s.Resamples}.LFEP(forward)
	if err != nil {
		return err
	}
	stream.Announce(ctx, header.SystemHeader, lfep.Warnings)
	rows := []stream.EstimateRow{stream.NewEstimateRow("lfep", header.Flow, header.SystemHeader, header.Base, header.Target, lfep)}
	if s.Backward.Connected() {
		other, backward, err := stream.ReadWorks(ctx, &s.Backward, true, nil)
		if err != nil {
			return err
		}
		if !stream.SameSystem(header.System, other.System) || header.Flow != other.Flow || header.Weights != other.Weights ||
			header.Base != other.Base || header.Target != other.Target {
			return fmt.Errorf("%s and %s come from different flows; BAR needs one flow, run both ways", s.Works.Source().Node, s.Backward.Source().Node)
		}
		bar, err := estimate.BAR(forward, backward)
		if err != nil {
			return err
		}
		stream.Announce(ctx, header.SystemHeader, bar.Warnings)
		header.AddWarnings(other.TypedWarnings())
		rows = append(rows, stream.NewEstimateRow("bar", header.Flow, header.SystemHeader, header.Base, header.Target, bar))
	}
	return s.Estimates.Write(header.SystemHeader, rows...)
}
