package dynamics

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// takingTurns interleaves series whose consecutive values have the given correlation.
func takingTurns(rng *rand.Rand, strands, each int, correlation float64) (values []float64) {
	for i := range strands * each {
		x := rng.NormFloat64()
		if i >= strands {
			x = correlation*values[i-strands] + math.Sqrt(1-correlation*correlation)*x
		}
		values = append(values, x)
	}
	return values
}

func TestStrandsAreCounted(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		strands, each int
		correlation   float64
	}{{2, 500, 0.5}, {3, 100, 0.9}, {16, 400, 0.2}, {16, 25, 0.7}, {16, 100, 0.999}, {7, 200, 0.98}, {240, 20, 0.5}} {
		for range 5 {
			values := takingTurns(rng, c.strands, c.each, c.correlation)
			if got, after := countStrands(values), countStrands(untwist(values, c.strands)); got != c.strands || after != 1 {
				t.Errorf("%+v: %d strands, and %d once untwisted", c, got, after)
			}
		}
	}
	for i := range 600 {
		values := takingTurns(rng, 1, 1+i, []float64{0, 0, 0.3, 0.95}[i%4])
		if values[i/8] = 1e6; countStrands(values) != 1 {
			t.Errorf("one series of %d values passes for %d", len(values), countStrands(values))
		}
	}
}

func TestImportInSweepsAndAcrossInterruptions(t *testing.T) {
	const graph = `
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  md: {stage: import, in: {system: ice}, with: {trajectory: ../../testdata/openmm.dcd, temperature: 200, replicas: 5, skip: 1, interleaved: 2}}
`
	registry := pipeline.Registry{structures.CrystalStage, ImportStage}
	wantHeader, want, err := pipeline.ReadPort[stream.Ensemble, stream.Frame](pipelinetest.Run(t, registry, graph), "md", "frames")
	if err != nil || len(want) != 63 || len(wantHeader.Warnings) == 0 {
		t.Fatal(len(want), wantHeader.Warnings, err)
	}
	defer func(usual int) { sweepBytes = usual }(sweepBytes)
	sweepBytes = 13_000 // twenty frames
	for name, run := range map[string]func(testing.TB, pipeline.Registry, string) *pipeline.Folder{"whole": pipelinetest.Run, "interrupted": pipelinetest.RunInterrupted} {
		header, got, err := pipeline.ReadPort[stream.Ensemble, stream.Frame](run(t, registry, graph), "md", "frames")
		if err != nil || !reflect.DeepEqual(header, wantHeader) || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: the output differs, %v", name, err)
		}
	}
}
