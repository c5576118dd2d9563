package stages

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/flows"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// iceLadder is a few frames of ice at two temperatures, to which a test adds its nodes.
const iceLadder = `version: 1
name: test
nodes:
  ice: {stage: crystal, with: {structure: ice-XI}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: [250, 200], replicas: 8, frames: 8, stride: 40, timestep: 4}}
  md: {stage: md, in: {state: warm}, with: {frames: 72, stride: 5}}
  other: {stage: md, in: {state: warm}, with: {frames: 16, stride: 5}}
`

func transformerNode(inputs, with string) string {
	return fmt.Sprintf("  train: {stage: train, in: {%s}, with: {flow: transformer, batch: 9, %s}}\n", inputs, with)
}

func TestTrainingAndEvaluationSurviveInterruptions(t *testing.T) {
	yaml := iceLadder + transformerNode("frames: other, validation: md", "held_out: 40, base: 250, temperature: 200, epochs: 2, steps: 2") +
		"  there: {stage: evaluate, in: {flow: train, frames: md}}\n" +
		"  back: {stage: evaluate, in: {flow: train, frames: md}, with: {direction: backward}}\n"
	plain, resumed := pipelinetest.Run(t, Registry(), yaml), pipelinetest.RunInterrupted(t, Registry(), yaml)
	epochs := portRows[flows.EpochRow](t, plain, "train", "epochs")
	if len(epochs) != 2 || epochs[1].Step != 4 || epochs[1].Frames != 40 || !reflect.DeepEqual(epochs, portRows[flows.EpochRow](t, resumed, "train", "epochs")) {
		t.Errorf("epochs: %+v, and when resumed %+v", epochs, portRows[flows.EpochRow](t, resumed, "train", "epochs"))
	}
	for node, want := range map[string]struct {
		frames   int
		from, to float64
	}{"there": {72, 250, 200}, "back": {72, 200, 250}} {
		header, rows, err := pipeline.ReadPort[WorkHeader, WorkRow](plain, node, "works")
		if err != nil || len(rows) != want.frames || !reflect.DeepEqual(rows, portRows[WorkRow](t, resumed, node, "works")) {
			t.Fatalf("%s: %d rows, or they differ when resumed; error %v", node, len(rows), err)
		}
		row := rows[len(rows)-1]
		before, _ := header.System.Energy(row.Original().Unpack())
		after, _ := header.System.Energy(row.Unpack())
		if work := physics.Beta(want.to)*after.Total() - physics.Beta(want.from)*before.Total() - row.LogDet; row.Temperature != want.from || !check.Near(row.Work, work, 0.01) {
			t.Errorf("%s: a frame at %g K has the work %g, want %g", node, row.Temperature, row.Work, work)
		}
	}
}

func TestMisuseOfFlowsIsExplained(t *testing.T) {
	untrained := transformerNode("frames: other", "base: 250, temperature: 100, epochs: 0")
	for want, nodes := range map[string]string{
		"needs the temperature":      transformerNode("frames: md", "base: 250"),
		"so it is trained by energy": transformerNode("frames: md", "temperature: 100, objective: likelihood"),
		"set base":                   transformerNode("frames: md", "temperature: 100"),
		"overlap the training":       transformerNode("frames: md, validation: split.validation", "base: 250, temperature: 100") + "  split: {stage: split, in: {frames: md}}\n",
		"NaN or infinity at step":    transformerNode("frames: md", "base: 250, temperature: 100, rate: 1e30"),
		"models one molecule":        "  train: {stage: train, in: {frames: md}, with: {flow: augmented, base: 250}}\n",
		"was trained on some":        untrained + "  x: {stage: evaluate, in: {flow: train, frames: other}}\n",
		"needs frames at 100 K":      untrained + "  x: {stage: evaluate, in: {flow: train, frames: md}, with: {direction: backward}}\n",
		"only an augmented flow":     untrained + "  x: {stage: score, in: {flow: train, frames: md}}\n",
		"one rotation layer": untrained +
			"  x: {stage: train, in: {frames: md, start: train}, with: {flow: transformer, base: 250, temperature: 100, rotation_layer: affine}}\n",
	} {
		if _, err := pipelinetest.Try(t, Registry(), iceLadder+nodes); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

func TestFoldsAndUnconvergedVolumesAreWarnedOf(t *testing.T) {
	var tally stream.MapTally
	if tally.Add(WorkRow{LogDetError: 1e-4}); len(tally.Check(16).Texts()) != 0 {
		t.Errorf("a valid frame gave %q", tally.Check(16))
	}
	if tally.Add(WorkRow{LogDetError: -0.1, Folded: true}); len(tally.Check(16)) != 2 {
		t.Errorf("got %q", tally.Check(16))
	}
}

func TestTetrahedronIsSampledModelledAndScored(t *testing.T) {
	folder := pipelinetest.Run(t, Registry(), `version: 1
name: test
nodes:
  methane: {stage: tetrahedron}
  warm: {stage: equilibrate, in: {system: methane}, with: {temperature: 100, frames: 320, stride: 50, timestep: 4, friction: 10}}
  md: {stage: md, in: {state: warm}, with: {frames: 12000}}
  split: {stage: split, in: {frames: md}}
  train: {stage: train, in: {frames: split.train}, with: {flow: augmented, rotation_layer: convex, epochs: 1, steps: 800, rate: 0.003, final_rate: 0}}
  score: {stage: score, in: {flow: train, frames: split.eval}, with: {points: 10000, samples: 3000}}
`)
	// No warning also means that the frames' mean energy is the exact one.
	row := portRows[flows.DensityRow](t, folder, "score", "density")[0]
	if !(row.KLBound > 0 && row.KLBound < 0.4 && math.Abs(row.Mass-1) < 0.03 && row.ESS > 0.4) || row.Hidden != 32 || len(row.Warnings) > 0 {
		t.Errorf("got %+v", row)
	}
	for mode, weight := range row.ModeWeights {
		if !check.Near(weight, 1.0/12, 0.025) {
			t.Errorf("mode %d has the weight %g", mode, weight)
		}
	}
}

func TestFramesOfOtherSplitsAreRefusedOnlyIfTheyWereSeen(t *testing.T) {
	const graph = `
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  md: {stage: import, in: {system: ice}, with: {trajectory: testdata/openmm.dcd, temperature: 250, replicas: 8}}
  split: {stage: split, in: {frames: md}, with: {train: 4, validation: 0, eval: 4}}
  train: {stage: train, in: {frames: split.train}, with: {flow: transformer, temperature: 100, epochs: 0}}
  other: {stage: split, in: {frames: %s}, with: {train: %d, validation: 0, eval: %d}}
  works: {stage: evaluate, in: {flow: train, frames: other.%s}}
`
	for _, c := range []struct {
		frames      string
		train, eval int
		port        string
		seen        bool // the flow has had the replicas 0 to 3
	}{
		{"md", 3, 5, "eval", true},
		{"md", 4, 4, "eval", false},
		{"md", 6, 2, "eval", false},
		{"md", 1, 7, "train", true},
		{"split.eval", 2, 2, "train", false},
		{"split.train", 3, 1, "eval", true},
	} {
		_, err := pipelinetest.Try(t, Registry(), fmt.Sprintf(graph, c.frames, c.train, c.eval, c.port))
		if (err != nil) != c.seen || c.seen && !strings.Contains(err.Error(), "was trained on some") {
			t.Errorf("%+v: got the error %v", c, err)
		}
	}
}
