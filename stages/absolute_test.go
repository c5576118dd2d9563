package stages

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/flows"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// cooling simulates a crystal on a ladder, in steps of 4 fs.
func cooling(crystal, ladder, frames string) string {
	return `
version: 1
name: cooling
nodes:
  ice: {stage: crystal, with: {` + crystal + `}}
  warm: {stage: equilibrate, in: {system: ice}, with: {` + ladder + `, timestep: 4, friction: 4, stride: 25, frames: 160}}
  md: {stage: md, in: {state: warm}, with: {stride: 40, frames: ` + frames + `}}
`
}

const paperIce = "structure: ice-XI, tail: openmm"

func TestAbsoluteGivesTheReferenceValueWhateverInterruptsIt(t *testing.T) {
	const reference, referenceError = -60.9278, 0.0018
	yaml := cooling(paperIce, "temperature: 100", "400") +
		"  absolute: {stage: absolute, in: {frames: md}, with: {samples: 600, hidden: 8, epochs: 2, steps: 3, batch: 16}}"
	whole, resumed := pipelinetest.Run(t, Registry(), yaml), pipelinetest.RunInterrupted(t, Registry(), yaml)
	rows, samples := portRows[stream.AbsoluteRow](t, whole, "absolute", "absolute"), portRows[flows.DrawnFrame](t, whole, "absolute", "samples")
	if !reflect.DeepEqual(rows, portRows[stream.AbsoluteRow](t, resumed, "absolute", "absolute")) || !reflect.DeepEqual(samples, portRows[flows.DrawnFrame](t, resumed, "absolute", "samples")) {
		t.Error("interruptions change the outputs")
	}
	row := rows[0]
	if !check.Near(row.Value, reference, 1.5*math.Hypot(row.Error, referenceError)) || !(row.Error <= 0.01) || len(row.Warnings) > 0 || row.Frames != 900 {
		t.Errorf("%+v", row)
	}
	var weight, energy float64
	for _, sample := range samples {
		weight, energy = weight+sample.Weight, energy+sample.Weight*sample.Energy/16
	}
	if len(samples) != 600 || !check.Near(energy/weight, -59.42, 0.15) {
		t.Errorf("%d samples give U/N = %g", len(samples), energy/weight)
	}
}

func TestAbsoluteExplainsWhatItNeeds(t *testing.T) {
	for _, c := range []struct{ ladder, with, want string }{
		{"temperature: [90, 100], replicas: 8", "", "set temperature"},
		{"temperature: 100", "temperature: 120", "the frames are at [100] K"},
		{"temperature: 100, replicas: 1", "", "at least two replicas"},
	} {
		yaml := cooling(paperIce, c.ladder, "16") + "  absolute: {stage: absolute, in: {frames: md}, with: {" + c.with + "}}"
		if _, err := pipelinetest.Try(t, Registry(), yaml); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// At 250 K a turned molecule can last for all of so short a replica, and the errors would be too wide to test anything.
func TestThreeRoutesCloseTheCycle(t *testing.T) {
	check.Long(t)
	for _, crystal := range []string{paperIce, "structure: ice-II, cutoff: 0.6"} {
		run := pipelinetest.Run(t, Registry(), cooling(crystal, "ladder: {from: 200, to: 100, rungs: 6}, replicas: 8", "2400")+`
  mbar: {stage: mbar, in: {frames: md}}
  absolute:
    stage: absolute
    matrix: {t: [200, 100]}
    in: {frames: md}
    with: {temperature: "${t}", samples: 2048, hidden: 32, epochs: 1, steps: 400, batch: 16}
  split: {stage: split, in: {frames: md}, with: {validation: 0}}
  train: {stage: train, in: {frames: split.train}, with: {flow: lattice, base: 200, temperature: 100, epochs: 1, steps: 300, batch: 16}}
  works: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: works}}`)
		hot, cold := portRows[stream.AbsoluteRow](t, run, "absolute@200", "absolute")[0], portRows[stream.AbsoluteRow](t, run, "absolute@100", "absolute")[0]
		value, bar := cold.Value-hot.Value, math.Hypot(cold.Error, hot.Error)
		for _, node := range []string{"mbar", "lfep"} {
			other := portRows[EstimateRow](t, run, node, "estimates")[0]
			t.Logf("%s: %.4f ± %.4f from absolute values, %.4f ± %.4f by %s", hot.Structure, value, bar, other.Value, other.Error, node)
			if !check.Near(value, other.Value, 1.5*math.Hypot(bar, other.Error)) || !(bar <= 0.01) || !(other.Error <= 0.02) {
				t.Errorf("%s and %s disagree", hot.Structure, node)
			}
		}
	}
}

func TestASaddleHasAnAbsoluteValueButNoHarmonicOne(t *testing.T) {
	// With so short a cutoff, ice II is unstable against a wave of twice its cell.
	run := pipelinetest.Run(t, Registry(), cooling("structure: ice-II, repeat: [2, 1, 1], cutoff: 0.36678", "temperature: 100", "128")+
		"  absolute: {stage: absolute, in: {frames: md}, with: {samples: 128, hidden: 1, epochs: 0}}")
	if row := portRows[stream.AbsoluteRow](t, run, "absolute", "absolute")[0]; !math.IsNaN(row.Harmonic) || !stream.IsFinite(row.Value) {
		t.Errorf("%+v", row)
	}
	if results, err := os.ReadFile(filepath.Join(run.Dir, "results.json")); err != nil || !json.Valid(results) {
		t.Errorf("results.json is %s: %v", results, err)
	}
}
