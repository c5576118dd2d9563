package report_test

import (
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages"
)

const assorted = `version: 1
name: assorted
nodes:
  ice:
    stage: crystal
    matrix: {form: [{name: Ic, repeat: 1}, {name: wide, repeat: 2}]}
    with: {structure: ice-Ic, repeat: ["${form.repeat}", 1, 1], cutoff: 0.4}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: [100, 80], replicas: 8, frames: 64, stride: 20, timestep: 4}}
  md: {stage: md, in: {state: warm}, with: {frames: 640, stride: 10}}
  absolute: {stage: absolute, in: {frames: md}, with: {temperature: 100, epochs: 0, samples: 256}}
  curve: {stage: curve, in: {anchor: absolute, frames: md}, with: {points: 3}}
  rank: {stage: rank, in: {curves: curve}}
  split: {stage: split, in: {frames: md}}
  train: {stage: train, in: {frames: split.train}, with: {flow: identity, base: 100, temperature: 80}}
  evaluate: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: evaluate}}

  methane: {stage: tetrahedron}
  start: {stage: equilibrate, in: {system: methane}, with: {temperature: 100, frames: 160, stride: 50}}
  turns: {stage: md, in: {state: start}, with: {frames: 800}}
  parts: {stage: split, in: {frames: turns}}
  density:
    stage: train
    matrix: {h: [2, 4]}
    in: {frames: parts.train, validation: parts.validation}
    with: {flow: augmented, rotation_layer: convex, hidden: "${h}", epochs: 2, steps: 5}
  score: {stage: score, in: {flow: density, frames: parts.eval}, with: {points: 1000, samples: 1000}}
`

type plotted struct {
	X float64 `col:"x"`
	Y float64 `col:"y"`
}

func rowsOf[R any](t *testing.T, path ...string) []R {
	t.Helper()
	numbers, err := table.Decode(read(t, path...))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := table.Rows[R](numbers)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestFiguresHoldTheResults(t *testing.T) {
	folder := pipelinetest.Run(t, stages.Registry(), assorted)
	terminal, page := afterRun(t, folder)
	holds(t, terminal, true, "Which crystal is stable", "Absolute free energies", "KL bound", "cell not relaxed")
	holds(t, page, true, "figure-rank-0bar", "figure-loss-densities", "figure-quaternions-score-4")
	holds(t, page, false, "could not be read")

	want := map[string][]plotted{}
	for _, r := range rowsOf[struct {
		T float64 `col:"temperature"`
		A float64 `col:"helmholtz"`
	}](t, folder.Dir, "tables", "curves.parquet") {
		want["curves"] = append(want["curves"], plotted{r.T, r.A})
	}
	for _, r := range rowsOf[struct {
		N   int     `col:"molecules"`
		ESS float64 `col:"ess"`
	}](t, folder.Dir, "tables", "estimates.parquet") {
		want["ess-against-size"] = append(want["ess-against-size"], plotted{float64(r.N), 100 * r.ESS})
	}
	for _, r := range rowsOf[struct {
		H  int     `col:"hidden"`
		KL float64 `col:"kl_bound"`
	}](t, folder.Dir, "tables", "densities.parquet") {
		want["kl-against-hidden"] = append(want["kl-against-hidden"], plotted{float64(r.H), r.KL})
	}
	for _, name := range []string{"curves", "ess-against-size", "kl-against-hidden"} {
		if got := rowsOf[plotted](t, folder.Dir, "figures", name+".parquet"); len(got) < 2 || !slices.Equal(got, want[name]) {
			t.Errorf("%s plots %v, want %v", name, got, want[name])
		}
	}

	var mass float64
	cells := rowsOf[struct {
		plotted
		Z float64 `col:"z"`
	}](t, folder.Dir, "figures", "quaternions-data.parquet")
	for _, cell := range cells {
		mass += cell.Z * (cells[1].X - cells[0].X) * (cells[1].X - cells[0].X)
	}
	if !(mass >= 0.999) || !(mass <= 1.001) {
		t.Errorf("the density of the data integrates to %g", mass)
	}
}
