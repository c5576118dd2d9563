//go:build unix

package cli_test

import (
	"encoding/json"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// fewFrames has frames of ice and of the tetrahedron, to which a test adds its nodes.
const fewFrames = `
nodes:
  ice: {stage: crystal, with: {structure: ice-XI}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 110, replicas: 8, frames: 32, stride: 10, timestep: 2}}
  md: {stage: md, in: {state: warm}, with: {frames: 128, stride: 5}}
  split: {stage: split, in: {frames: md}}
  toy: {stage: tetrahedron}
  toy-warm: {stage: equilibrate, in: {system: toy}, with: {temperature: 100, replicas: 4, frames: 16, stride: 10}}
  toy-md: {stage: md, in: {state: toy-warm}, with: {frames: 64}}
  toy-split: {stage: split, in: {frames: toy-md}}
`

func portOf[R any](t *testing.T, dir, node, port string) []R {
	t.Helper()
	folder, err := pipeline.Open(dir)
	orFatal(t, err)
	_, rows, err := pipeline.ReadPort[pipeline.NoHeader, R](folder, node, port)
	orFatal(t, err)
	return rows
}

func TestKeysThatChangeNothingAreNamed(t *testing.T) {
	file := pipelineFile(t, smallFlow+`  toy: {stage: tetrahedron}
  toy-warm: {stage: equilibrate, in: {system: toy}, with: {temperature: 100}}
  static: {stage: harmonic, in: {system: ice}, with: {temperatures: 100}}
  curve: {stage: curve, in: {anchor: free, frames: base}}
`)
	for settings, want := range map[string]string{
		"train.flow=transformer train.hidden=8":       "train: hidden changes nothing with rotation_layer: moebius; it counts with rotation_layer: convex",
		"train.flow=transformer train.couplings=8":    "couplings changes nothing with flow: transformer; it counts with flow: augmented",
		"train.flow=harmonic train.rate=0.1":          "rate changes nothing with flow: harmonic",
		"train.final_rate=0":                          "final_rate changes nothing with schedule: trapezoid",
		"train.held_out=16":                           "held_out changes nothing without the input validation",
		"free.method=path free.epochs=2":              "free: epochs changes nothing with method: path",
		"ice.geometry=file":                           "geometry changes nothing for a built-in crystal",
		"toy-warm.reciprocal_every=2":                 "toy-warm: reciprocal_every changes nothing",
		"static.vibrations=false static.size_error=1": "size_error changes nothing",
		"curve.temperatures=200 curve.points=3":       "points changes nothing",
		"train.hidden=8 train.couplings=2 train.schedule=cosines train.decay=2 base.reciprocal_every=2 free.epochs=2 curve.points=3": "",
	} {
		_, notes := rigidflow(t, 0, withSettings("plan", file, t.TempDir(), strings.Fields(settings)...)...)
		if !strings.Contains(notes, want) || strings.Count(notes, "note:") != min(1, len(want)) {
			t.Errorf("%s: got %q, want %q", settings, notes, want)
		}
	}
	for _, path := range words("../runs/ablation.yaml", "../pipeline.yaml") {
		if _, notes := rigidflow(t, 0, "plan", path, "--out", t.TempDir()); strings.Contains(notes, "changes nothing") {
			t.Errorf("%s: %s", path, notes)
		}
	}
}

func TestMoreEpochsExtendATraining(t *testing.T) {
	file := pipelineFile(t, fewFrames+`  train:
    stage: train
    matrix: {flow: [lattice, transformer]}
    in: {frames: split.train, validation: split.validation}
    with: {flow: "${flow}", temperature: 100, schedule: cosines, epochs: 3, steps: 2, batch: 16}
  toy-train: {stage: train, in: {frames: toy-split.train, validation: toy-split.validation}, with: {flow: augmented, epochs: 3, steps: 50}}
`)
	grown, whole, five := t.TempDir(), t.TempDir(), words("train.epochs=5", "toy-train.epochs=5")
	expect(t, 0, withSettings("run", file, grown))
	if plan := expect(t, 0, withSettings("plan", file, grown, five...)); strings.Count(plan, " extend ") != 3 {
		t.Fatalf("the plan is\n%s", plan)
	}
	expect(t, 0, withSettings("run", file, grown, five...), "so it is extended")
	expect(t, 0, withSettings("run", file, whole, five...))
	for _, node := range words("train@lattice", "train@transformer", "toy-train") {
		flow := filepath.Join("nodes", node, "flow", "part-000000.parquet")
		epochs := portOf[stages.EpochRow](t, grown, node, "epochs")
		if contentOf(t, filepath.Join(grown, flow)) != contentOf(t, filepath.Join(whole, flow)) || !reflect.DeepEqual(epochs, portOf[stages.EpochRow](t, whole, node, "epochs")) {
			t.Errorf("%s differs when it is extended", node)
		}
		last, sum := epochs[4], 0.0
		for i, step := range last.CurveSteps {
			sum += last.CurveLosses[i] * float64(step-append([]int64{int64(epochs[3].Step)}, last.CurveSteps...)[i])
		}
		if steps := last.Step / 5; len(last.CurveSteps) != min(20, steps) || !check.Near(sum/float64(steps), last.Loss, 1e-9) {
			t.Errorf("%s: the parts of the epoch %+v do not make up its loss", node, last)
		}
	}
	expect(t, 0, withSettings("run", file, grown, "toy-train.final_rate=0"))
	expect(t, 0, withSettings("plan", file, grown, "toy-train.final_rate=0", "toy-train.epochs=5"), "the cosine schedule depends on the length", "as start")
}

func TestRecomputeTakesANodeAndWhatFollows(t *testing.T) {
	file, dir := pipelineFile(t, "nodes: {a: {stage: walk}, b: {stage: walk}, sum: {stage: total, in: {of: a}}}"), t.TempDir()
	expect(t, 0, withSettings("run", file, dir, "a.steps=3"))
	expect(t, 0, withSettings("run", file, dir))
	before := resultBytes(t, dir)
	expect(t, 0, withSettings("plan", file, dir, "--recompute=a"), "2 of 3 nodes to run")
	expect(t, 2, withSettings("run", file, dir, "--recompute=c"), `there is no node "c"`)
	sameResults(t, dir, before)
	expect(t, 0, withSettings("run", file, dir, "--recompute=a"), "a: started (new)", "sum: started (new)", "1 node already up to date")
	sameResults(t, dir, before)
	if plan := expect(t, 0, withSettings("plan", file, dir, "a.steps=3")); strings.Contains(plan, "returns") {
		t.Errorf("a result of the old code would return:\n%s", plan)
	}
	expect(t, 0, words("clean", dir), "freed")
}

const seededSweep = fewFrames + `  sweep:
    stage: train
    matrix: {H: [4, 32], seed: [1, 2, 3]}
    in: {frames: toy-split.train}
    with: {flow: augmented, rotation_layer: convex, hidden: "${H}", neighbours: 3, couplings: 1, epochs: 1, steps: 4}
  score: {stage: score, in: {flow: sweep, frames: toy-split.eval}, with: {points: 1000, samples: 1000}}
`

type resultRow struct {
	Node, Table, Column    string
	H, Runs                int
	Mean, Deviation, Error float64
	KL                     float64 `json:"kl_bound"`
	KLError                float64 `json:"kl_error"`
	Warnings               []string
}

func resultsOf(t *testing.T, dir string) (results struct{ Summary, Densities []resultRow }) {
	orFatal(t, json.Unmarshal([]byte(contentOf(t, filepath.Join(dir, "results.json"))), &results))
	return results
}

func TestSeedsAreSummarisedDrawnAndCompared(t *testing.T) {
	file, dir, other := pipelineFile(t, seededSweep), t.TempDir(), t.TempDir()
	const note = "sweep@4@1 and 5 more: neighbours changes nothing"
	expect(t, 0, withSettings("run", file, dir, "--only=score"), "Mean and spread over seeds", "Note on "+note)
	results := resultsOf(t, dir)
	plotted, err := table.Decode([]byte(contentOf(t, filepath.Join(dir, "figures", "kl-against-hidden.parquet"))))
	orFatal(t, err)
	for i, h := range []int{4, 32} {
		var values []float64
		var warnings []string
		for _, row := range results.Densities {
			if row.H == h {
				values, warnings = append(values, row.KL), append(warnings, row.Warnings...)
			}
		}
		mean, deviation := stat.MeanStdDev(values, nil)
		row := results.Summary[slices.IndexFunc(results.Summary, func(r resultRow) bool { return r.H == h && r.Column == "kl_bound" })]
		if len(results.Summary) != 4 || row.Table != "densities" || row.Runs != 3 || !check.Near(row.Mean, mean, 1e-12) || !check.Near(row.Deviation, deviation, 1e-12) ||
			!check.Near(row.Error, 2*deviation/math.Sqrt(3), 1e-12) || len(row.Warnings) != len(slices.Compact(slices.Sorted(slices.Values(warnings)))) {
			t.Errorf("%v are summarised as %+v", values, row)
		}
		if y, _ := plotted.Value(i, plotted.Index("y")).(float64); !check.Near(y, mean, 1e-12) {
			t.Errorf("H = %d is drawn at %g, not %g", h, y, mean)
		}
	}
	if page := contentOf(t, filepath.Join(dir, "report.html")); !strings.Contains(page, note) || !strings.Contains(page, "Mean and spread") || !strings.Contains(page, "As Figure 6") {
		t.Error("the report lacks the note, the summary or the paper's figure")
	}

	folder, err := pipeline.Open(dir)
	orFatal(t, err)
	summary, err := table.Decode([]byte(contentOf(t, filepath.Join(dir, "tables", "summary.parquet"))))
	orFatal(t, err)
	var fingerprints map[string]string
	orFatal(t, json.Unmarshal([]byte(summary.Meta["rigidflow.fingerprints"]), &fingerprints))
	if len(fingerprints) != 16 || fingerprints["toy"] != folder.Node("toy").Fingerprint || summary.Meta["rigidflow.seed"] != "1" || summary.Meta["rigidflow.version"] != folder.Program.Version {
		t.Errorf("the table's metadata is %v", summary.Meta)
	}

	expect(t, 0, withSettings("run", file, other, "--only=score@4", "sweep.rate=0.01"))
	expect(t, 0, words("compare", dir, other), "rate", "0.01", "B − A", "is unfinished")
	expect(t, 2, words("compare", dir, t.TempDir()), "not a run folder")
	var comparison struct {
		Parameters []struct{ Node, Key string }
		Results    []struct {
			Nodes       []string
			Column      string
			Differences []float64
			Errors      []float64 `json:"difference_errors"`
		}
	}
	orFatal(t, json.Unmarshal([]byte(expect(t, 0, words("compare", dir, other, "--json"))), &comparison))
	b, first := resultsOf(t, other).Densities[0], comparison.Results[0]
	a := results.Densities[slices.IndexFunc(results.Densities, func(r resultRow) bool { return r.Node == b.Node })]
	if len(comparison.Parameters) != 6 || first.Column != "kl_bound" || !slices.Equal(first.Nodes, words(a.Node, b.Node)) ||
		!check.Near(first.Differences[1], b.KL-a.KL, 1e-12) || !check.Near(first.Errors[1], math.Hypot(a.KLError, b.KLError), 1e-12) {
		t.Errorf("%+v and %+v are compared as %+v", a, b, comparison)
	}
}
