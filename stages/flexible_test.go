package stages

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// madeUp is a stage that gives a relaxed crystal of flexible molecules.
type madeUp struct {
	Kind   string                              `key:"kind"`
	System pipeline.Out[SystemHeader, SiteRow] `port:"system"`
}

func (s *madeUp) Run(*pipeline.Context) error {
	if s.Kind == "disordered" {
		system := specimen.Flagged(2, 0.6, [3]int{2, 2, 1})
		return s.System.Write(SystemHeader{System: system}, stream.SiteRows(system)...)
	}
	system, err := crystal.Relax(map[string]physics.System{
		"medley": specimen.Medley(), "dioxide": specimen.DryIce(specimen.Flexible(specimen.Dioxide(), 1, 0), [3]int{1, 1, 2}),
	}[s.Kind])
	if err != nil {
		return err
	}
	return s.System.Write(SystemHeader{System: system}, stream.SiteRows(system)...)
}

func withMadeUp() pipeline.Registry {
	return append(Registry(), pipeline.Define[madeUp](pipeline.Info{Name: "made-up", Version: 1}))
}

func TestAFlexibleRunResumesToTheSameBytes(t *testing.T) {
	const yaml = `
version: 1
nodes:
  crystal: {stage: made-up, with: {kind: medley}}
  warm: {stage: equilibrate, in: {system: crystal}, with: {temperature: 8, timestep: 2, friction: 20, stride: 40, frames: 48}}
  md: {stage: md, in: {state: warm}, with: {stride: 10, frames: 96}}
  split: {stage: split, in: {frames: md}, with: {validation: 0}}
  train: {stage: train, in: {frames: split.train}, with: {flow: lattice, temperature: 5, hidden: 2, neighbours: 1, epochs: 1, steps: 2, batch: 16}}
  works: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: works}}`
	whole, resumed := pipelinetest.Run(t, withMadeUp(), yaml), pipelinetest.RunInterrupted(t, withMadeUp(), yaml)
	works := portRows[WorkRow](t, whole, "works", "works")
	if atoms := len(specimen.Medley().Lattice()) - 6; len(works[0].Atoms) != 3*atoms || len(works[0].OriginalAtoms) != 3*atoms || len(works[0].Centres) != 3*6 {
		t.Errorf("a frame has %d centres and %d atoms", len(works[0].Centres)/3, len(works[0].Atoms)/3)
	}
	first, err := os.ReadFile(filepath.Join(whole.Dir, "results.json"))
	second, otherErr := os.ReadFile(filepath.Join(resumed.Dir, "results.json"))
	if err != nil || otherErr != nil || string(first) != string(second) || !reflect.DeepEqual(works, portRows[WorkRow](t, resumed, "works", "works")) ||
		!reflect.DeepEqual(portRows[stream.StateRow](t, whole, "warm", "state"), portRows[stream.StateRow](t, resumed, "warm", "state")) {
		t.Error("interruptions change the outputs", err, otherErr)
	}
}

// The ladder knows nothing of inner coordinates, so this checks their Jacobian: of a straight molecule, and of a torsion.
func TestFlexibleAbsoluteValuesAgreeWithALadder(t *testing.T) {
	for _, node := range []string{
		"{stage: made-up, with: {kind: dioxide}}",
		// The file's cell is too loose to hold its molecules.
		`{stage: harmonic, in: {system: loose}, with: {temperatures: 100, pressure: 1, size_error: 1}}
  loose: {stage: crystal, with: {structure: testdata/peroxide.res, model: testdata/peroxide.top, flexible: true, repeat: [2, 1, 1], cutoff: 0.6}}`,
	} {
		run := pipelinetest.Run(t, withMadeUp(), `
version: 1
nodes:
  crystal: `+node+`
  warm: {stage: equilibrate, in: {system: crystal}, with: {ladder: {from: 100, to: 70, rungs: 4}, replicas: 4, timestep: 2, friction: 10, stride: 50, frames: 80}}
  md: {stage: md, in: {state: warm}, with: {frames: 1200}}
  mbar: {stage: mbar, in: {frames: md}}
  absolute: {stage: absolute, matrix: {t: [100, 70]}, in: {system: crystal}, with: {temperature: "${t}", error: 0.01, method: path}}`)
		hot, cold := portRows[stream.AbsoluteRow](t, run, "absolute@100", "absolute")[0], portRows[stream.AbsoluteRow](t, run, "absolute@70", "absolute")[0]
		ladder := portRows[EstimateRow](t, run, "mbar", "estimates")[0]
		if len(hot.Warnings)+len(cold.Warnings)+len(ladder.Warnings) > 0 {
			t.Error(node, hot.Warnings, cold.Warnings, ladder.Warnings)
		}
		agrees(t, node, cold.Value-hot.Value, math.Hypot(ladder.Error, math.Hypot(hot.Error, cold.Error)), ladder.Value, 0.03)
	}
}
