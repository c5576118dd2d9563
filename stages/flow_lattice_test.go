package stages

import (
	"math"
	"reflect"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

func TestCrystalFlowsRunThroughTheStages(t *testing.T) {
	yaml := cooling(paperIce, "temperature: 250", "1024") + `
  split: {stage: split, in: {frames: md}, with: {validation: 0}}
  train:
    stage: train
    matrix: {flow: [identity, harmonic, lattice]}
    in: {frames: split.train}
    with: {flow: "${flow}", temperature: 100, hidden: 16, neighbours: 4, epochs: 1, steps: 120, batch: 16}
  works: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: works}}
  served: {stage: train, in: {frames: split.train, start: train@lattice}, with: {flow: lattice, temperature: 100, epochs: 0}}
  again: {stage: evaluate, in: {flow: served, frames: split.eval}}`
	run := pipelinetest.Run(t, Registry(), yaml)
	row := func(flow string) EstimateRow { return portRows[EstimateRow](t, run, "lfep@"+flow, "estimates")[0] }
	identity, harmonic, learned := row("identity"), row("harmonic"), row("lattice")
	if len(identity.Warnings) == 0 || !(harmonic.ESS >= 10*identity.ESS) || !(learned.ESS >= 1.5*harmonic.ESS) {
		t.Errorf("identity %+v\nharmonic %+v\nlattice %+v", identity, harmonic, learned)
	}
	if !check.Near(learned.Value, -41.865, 1.5*math.Hypot(learned.Error, 0.0015)) {
		t.Errorf("%+v", learned)
	}
	served := portRows[WorkRow](t, run, "again", "works")
	for i, first := range portRows[WorkRow](t, run, "works@lattice", "works") {
		if !check.Near(first.Work, served[i].Work, 0.01) {
			t.Fatalf("frame %d has work %g, and %g through the flow that started from that one", i, first.Work, served[i].Work)
		}
	}
}

func TestLatticeTrainingSurvivesInterruptions(t *testing.T) {
	yaml := cooling(paperIce, "temperature: 250", "64") +
		"  train: {stage: train, in: {frames: md}, with: {flow: lattice, temperature: 100, hidden: 4, epochs: 2, steps: 3, batch: 32}}"
	whole, resumed := pipelinetest.Run(t, Registry(), yaml), pipelinetest.RunInterrupted(t, Registry(), yaml)
	if !reflect.DeepEqual(portRows[stream.TensorRow](t, whole, "train", "flow"), portRows[stream.TensorRow](t, resumed, "train", "flow")) {
		t.Error("interruptions change the flow")
	}
}
