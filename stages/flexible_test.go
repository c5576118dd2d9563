package stages

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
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
	ring, above := specimen.Flexible(specimen.Tolunitrile(), 1, 0.1), geom.Pose{Centre: geom.Vec{0.05, 0.08, 0.17}, Orientation: geom.NoTurn()}
	system, err := crystal.Relax(map[string]physics.System{
		"medley": specimen.Medley(),
		"rotors": specimen.Crystal(geom.CellOf(geom.Vec{0.76, 0.62, 0.7}, geom.Vec{100, 105, 80}), [3]int{1, 1, 1},
			specimen.Placed(ring, above, 1), specimen.Placed(ring, above, -1)),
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
