package stages

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/flows"
	"github.com/rigidflow/rigidflow/stages/internal/stability"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// alone gives absolute nothing but the crystal.
func alone(t *testing.T, crystal, with string) string {
	if kernels.Active() == kernels.Go {
		t.Skip("this takes too long without vector instructions")
	}
	return `
version: 1
name: alone
nodes:
  ice: {stage: crystal, with: {` + crystal + `}}
  absolute: {stage: absolute, in: {system: ice}, with: {` + with + `}}
`
}

func absoluteRow(t *testing.T, run *pipeline.Folder) stream.AbsoluteRow {
	return portRows[stream.AbsoluteRow](t, run, "absolute", "absolute")[0]
}

// sameAbsolute compares all outputs. NaN, which stands for no value, differs from itself.
func sameAbsolute(t *testing.T, a, b *pipeline.Folder) bool {
	first, second := absoluteRow(t, a), absoluteRow(t, b)
	if math.IsNaN(first.GeneratorESS) && math.IsNaN(second.GeneratorESS) {
		first.GeneratorESS, second.GeneratorESS = 0, 0
	}
	if math.IsNaN(first.Harmonic) && math.IsNaN(second.Harmonic) {
		first.Harmonic, second.Harmonic = 0, 0
	}
	return reflect.DeepEqual(first, second) &&
		reflect.DeepEqual(portRows[flows.DrawnFrame](t, a, "absolute", "samples"), portRows[flows.DrawnFrame](t, b, "absolute", "samples"))
}

func checkIceAt100K(t *testing.T, row stream.AbsoluteRow, method string, target float64) {
	t.Helper()
	const reference, referenceError, energy = -60.9278, 0.0018, -59.42
	if !check.Near(row.Value, reference, 1.5*math.Hypot(row.Error, referenceError)) || !(row.Error <= target) || !check.Near(row.Energy, energy, 0.02+1.5*row.EnergyError) ||
		len(row.Warnings) > 0 || row.Method != method || !slices.Equal(row.Symmetry, []int64{2}) || !(row.Overlap >= 0.2) || row.Evaluations == 0 {
		t.Errorf("%+v", row)
	}
}

func TestThePathGoesOnToASmallerError(t *testing.T) {
	dir := t.TempDir()
	var started int
	for _, target := range []string{"0.01", "0.002"} {
		graph, err := pipeline.Load(Registry(), "test.yaml", strings.NewReader(alone(t, paperIce, "temperature: 100, error: "+target)), pipeline.LoadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		// A pilot ends with a checkpoint, and so does a run.
		if err := graph.Run(t.Context(), dir, pipeline.RunOptions{Jobs: 1, CheckpointEvery: math.MaxInt64, Observe: func(e pipeline.Event) {
			if e.Kind == pipeline.NodeSaved && e.Node == "absolute" {
				started++
			}
		}}); err != nil {
			t.Fatal(err)
		}
	}
	extended, err := pipeline.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	fresh := pipelinetest.Run(t, Registry(), alone(t, paperIce, "temperature: 100, error: 0.002")+"  rank: {stage: rank, in: {crystals: absolute}}")
	if checkIceAt100K(t, absoluteRow(t, fresh), "path", 0.002); !sameAbsolute(t, extended, fresh) || started != 3 {
		t.Errorf("after %d checkpoints the extended run has %+v, and the fresh one %+v", started, absoluteRow(t, extended), absoluteRow(t, fresh))
	}
}

func TestAQuickStartIsThePackagesAndGoesOn(t *testing.T) {
	yaml := func(target string) string {
		return alone(t, paperIce, "temperature: 100, start: quick, error: "+target)
	}
	dir := t.TempDir()
	for _, target := range []string{"0.05", "0.008"} {
		graph, err := pipeline.Load(Registry(), "test.yaml", strings.NewReader(yaml(target)), pipeline.LoadOptions{})
		if err == nil {
			err = graph.Run(t.Context(), dir, pipeline.RunOptions{Jobs: 1})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	extended, err := pipeline.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	row := absoluteRow(t, extended)
	if checkIceAt100K(t, row, "path", 0.008); !sameAbsolute(t, extended, pipelinetest.RunInterrupted(t, Registry(), yaml("0.008"))) {
		t.Error("an extended run and an interrupted one differ")
	}
	header, err := pipeline.ReadHeader[Ensemble](extended, "absolute", "absolute")
	options := absolute.Options{Temperature: 100, Error: 0.008, Quick: true}
	if err == nil {
		_, err = fmt.Sscanf(header.Origin, "pursuit-%x", &options.Seed)
	}
	if err != nil {
		t.Fatal(err)
	}
	if r, err := absolute.FreeEnergy(t.Context(), header.System, options); err != nil || r.Free.Value != row.Value || r.Free.Error != row.Error || r.Evaluations != row.Evaluations {
		t.Errorf("the package gives %+v, %v, and the stage %+v", r, err, row)
	}
}

func TestADisorderedCrystalResumesToTheSameBytes(t *testing.T) {
	onlyWhenLong(t)
	const yaml = `
version: 1
nodes:
  crystal: {stage: made-up, with: {kind: disordered}}
  absolute: {stage: absolute, in: {system: crystal}, with: {temperature: 60, start: quick, error: 0.5}}`
	whole := pipelinetest.Run(t, withMadeUp(), yaml)
	if row := absoluteRow(t, whole); !check.Near(row.Turned, -math.Ln2, 0.2) || !sameAbsolute(t, whole, pipelinetest.RunInterrupted(t, withMadeUp(), yaml)) {
		t.Errorf("interruptions change the outputs, or the disorder is not counted: %+v", row)
	}
}

func TestAMeltedCellIsNotSampledOrRanked(t *testing.T) {
	run := pipelinetest.Run(t, Registry(), `
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-XI}}
  cell: {stage: cell, matrix: {kelvin: [100, 900]}, in: {system: ice}, with: {temperature: "${kelvin}", barostat: true, frames: 128, tolerance: 0.01}}
  absolute: {stage: absolute, in: {system: cell}, with: {temperature: "${kelvin}", start: quick, error: 0.1}}
  rank: {stage: rank, in: {crystals: absolute}}`)
	row := portRows[stream.AbsoluteRow](t, run, "absolute@900", "absolute")[0]
	if !math.IsNaN(row.Value) || row.Evaluations > 0 || !warning.Join(row.Warnings, row.Tags).Has(warning.Melted, warning.LeftSites) {
		t.Errorf("%+v", row)
	}
	ranking := portRows[stability.RankingRow](t, run, "rank", "ranking")
	if len(ranking) != 1 || ranking[0].Temperature != 100 || !warning.Join(ranking[0].Warnings, ranking[0].Tags).Has(warning.FormMissing) {
		t.Errorf("%+v", ranking)
	}
}

func TestAutoTakesACheapFlowWhateverInterruptsIt(t *testing.T) {
	onlyWhenLong(t)
	yaml := alone(t, paperIce, "temperature: 100, error: 0.001, hidden: 8, epochs: 2, steps: 100, batch: 16, samples: 300")
	whole := pipelinetest.Run(t, Registry(), yaml)
	if checkIceAt100K(t, absoluteRow(t, whole), "flow", 0.001); !sameAbsolute(t, whole, pipelinetest.RunInterrupted(t, Registry(), yaml)) {
		t.Error("interruptions change the outputs")
	}
}

func TestAutoLeavesAFlowThatFails(t *testing.T) {
	onlyWhenLong(t)
	run := pipelinetest.Run(t, Registry(), alone(t, paperIce, "temperature: 100, error: 0.001, hidden: 4, epochs: 1, steps: 20, batch: 16, rate: 1e6"))
	checkIceAt100K(t, absoluteRow(t, run), "path", 0.001)
}

func TestFramesStartAFlowThatGoesOnToAnError(t *testing.T) {
	alone(t, "", "")
	run := pipelinetest.Run(t, Registry(), cooling(paperIce, "temperature: 100", "16")+
		"  absolute: {stage: absolute, in: {frames: md}, with: {method: flow, hidden: 4, epochs: 1, steps: 5, batch: 16, samples: 300}}")
	checkIceAt100K(t, absoluteRow(t, run), "flow", 0.005)
	if samples := portRows[flows.DrawnFrame](t, run, "absolute", "samples"); len(samples) != 300 {
		t.Errorf("there are %d samples", len(samples))
	}
}

func TestThePathSaysWhyItStoppedShort(t *testing.T) {
	for with, want := range map[string]string{
		"temperature: 100, max_evaluations: 1": "the cap of 1 evaluations",
		"temperature: 900":                     "the crystal has melted",
	} {
		run, err := pipelinetest.Try(t, Registry(), alone(t, paperIce, "error: 0.0001, method: path, "+with))
		var said string
		if err != nil {
			said = err.Error()
		} else {
			said = strings.Join(absoluteRow(t, run).Warnings, "\n")
		}
		if !strings.Contains(said, want) {
			t.Errorf("%s: got %q, want %q", with, said, want)
		}
	}
}

func TestThePathReachesASaddleAtTemperature(t *testing.T) {
	onlyWhenLong(t)
	const saddle = "structure: ice-II, repeat: [2, 1, 1], cutoff: 0.36678"
	run := pipelinetest.Run(t, Registry(), cooling(saddle, "temperature: 100", "1600")+`
  absolute: {stage: absolute, in: {system: ice}, with: {temperature: 100, method: path}}
  other: {stage: absolute, in: {frames: md}, with: {hidden: 1, epochs: 0}}`)
	row, other := absoluteRow(t, run), portRows[stream.AbsoluteRow](t, run, "other", "absolute")[0]
	if !math.IsNaN(row.Harmonic) || !(row.Error <= 0.005) || !check.Near(row.Value, other.Value, 1.5*math.Hypot(row.Error, other.Error)) {
		t.Errorf("the path has %+v, and dynamics %+v", row, other)
	}
}

func TestTheLennardJonesCrystalHasItsPublishedValue(t *testing.T) {
	onlyWhenLong(t)
	run := pipelinetest.Run(t, Registry(), alone(t, "structure: ../runs/lennard-jones.cif, repeat: [4, 4, 4], cutoff: 0.918, switch: 1, shift: true, tail: none, "+
		"model: {sites: [{name: Ar, position: [0, 0, 0], mass: 40, sigma: 0.34, epsilon: 1}]}", "temperature: 240.54471"))
	if row := absoluteRow(t, run); !check.Near(row.Value+3*math.Log(3.4), 3.10798, 1.5*row.Error) || !(row.Error <= 0.003) {
		t.Errorf("%+v", row)
	}
}

func TestAbsoluteNeedsOneSourceAndATemperature(t *testing.T) {
	for node, want := range map[string]string{
		"{stage: absolute}": "either system or frames",
		"{stage: absolute, in: {system: ice, frames: md}}":                                        "either system or frames",
		"{stage: absolute, in: {system: ice}}":                                                    "is needed with the port system",
		"{stage: absolute, in: {frames: md}, with: {method: fast}}":                               "auto",
		"{stage: absolute, in: {frames: md}}\n  count: {stage: coverage, in: {anchor: absolute}}": "absolutes and anchor",
	} {
		if _, err := pipelinetest.Try(t, Registry(), cooling(paperIce, "temperature: 100", "16")+"  absolute: "+node); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", node, err, want)
		}
	}
}

func onlyWhenLong(t *testing.T) {
	check.Long(t)
}
