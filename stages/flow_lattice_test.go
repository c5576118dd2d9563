package stages

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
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
	if len(identity.Warnings) == 0 || harmonic.ESS < 10*identity.ESS || learned.ESS < 1.5*harmonic.ESS {
		t.Errorf("identity %+v\nharmonic %+v\nlattice %+v", identity, harmonic, learned)
	}
	if math.Abs(learned.Value+41.865) > 1.5*math.Hypot(learned.Error, 0.0015) {
		t.Errorf("%+v", learned)
	}
	served := portRows[WorkRow](t, run, "again", "works")
	for i, first := range portRows[WorkRow](t, run, "works@lattice", "works") {
		if math.Abs(first.Work-served[i].Work) > 0.01 {
			t.Fatalf("frame %d has work %g, and %g through the flow that started from that one", i, first.Work, served[i].Work)
		}
	}
}

func TestLatticeTrainingSurvivesInterruptions(t *testing.T) {
	yaml := cooling(paperIce, "temperature: 250", "64") +
		"  train: {stage: train, in: {frames: md}, with: {flow: lattice, temperature: 100, hidden: 4, epochs: 2, steps: 3, batch: 32}}"
	whole, resumed := pipelinetest.Run(t, Registry(), yaml), pipelinetest.RunInterrupted(t, Registry(), yaml)
	if !reflect.DeepEqual(portRows[tensorRow](t, whole, "train", "flow"), portRows[tensorRow](t, resumed, "train", "flow")) {
		t.Error("interruptions change the flow")
	}
}

func TestFreelyTurningMoleculesAreWarnedOf(t *testing.T) {
	header, err := buildCrystal(t, "structure: ice-XI")
	if err != nil {
		t.Fatal(err)
	}
	frame := slices.Clone(header.System.Sites)
	frame[0].Orientation = frame[0].Orientation.Mul(geom.Turn(geom.Vec{0, 0, 1.5}))
	warnings := func(frame []geom.Pose, target float64) int {
		problem := flows.Problem{Frames: [][]geom.Pose{frame}, BaseBeta: physics.Beta(200), TargetBeta: physics.Beta(target)}
		return len(latticeKind.doubts(flowSetup{system: header.System, problem: problem}))
	}
	if warnings(frame, 100) != 1 || warnings(frame, 250) != 0 || warnings(header.System.Sites, 100) != 0 {
		t.Error("only cooling a crystal with molecules at the edge of their domain deserves a warning")
	}
}
