package stages

import (
	"fmt"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/pipeline"
)

var bootstrapStage = pipeline.Define[bootstrap](pipeline.Info{
	Name: "bootstrap", Version: 2, Cheap: true,
	Doc: "Estimates a free-energy difference from a flow's works by LFEP, and also by BAR if backward works are given. Errors come from a bootstrap over blocks of frames.",
})

type bootstrap struct {
	Resamples int `key:"resamples" default:"1000" min:"100" max:"100000" doc:"draws of the bootstrap"`

	Works     pipeline.In[WorkHeader, WorkRow]        `port:"works" doc:"base frames mapped forward"`
	Backward  pipeline.In[WorkHeader, WorkRow]        `port:"backward" optional:"true" doc:"target frames mapped backward by the same flow"`
	Estimates pipeline.Out[SystemHeader, EstimateRow] `port:"estimates" result:"estimates" doc:"a row for LFEP, and one for BAR"`
}

func (s *bootstrap) Run(ctx *pipeline.Context) error {
	header, forward, err := readWorks(ctx, &s.Works, false, nil)
	if err != nil {
		return err
	}
	lfep, err := estimate.Bootstrap{Seed: ctx.Seed(), Resamples: s.Resamples}.LFEP(forward)
	if err != nil {
		return err
	}
	announce(ctx, header.SystemHeader, lfep.Warnings)
	rows := []EstimateRow{newEstimateRow("lfep", header.Flow, header.SystemHeader, header.Base, header.Target, lfep)}
	if s.Backward.Connected() {
		other, backward, err := readWorks(ctx, &s.Backward, true, nil)
		if err != nil {
			return err
		}
		if !sameSystem(header.System, other.System) || header.Flow != other.Flow || header.Weights != other.Weights ||
			header.Base != other.Base || header.Target != other.Target {
			return fmt.Errorf("%s and %s come from different flows; BAR needs one flow, run both ways", s.Works.Source().Node, s.Backward.Source().Node)
		}
		bar, err := estimate.BAR(forward, backward)
		if err != nil {
			return err
		}
		announce(ctx, header.SystemHeader, bar.Warnings)
		header.warn(other.Warnings...)
		rows = append(rows, newEstimateRow("bar", header.Flow, header.SystemHeader, header.Base, header.Target, bar))
	}
	return s.Estimates.Write(header.SystemHeader, rows...)
}
