package stages

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
)

// importOpenMM reads the 64 frames of peers/trajectory.py, which have virtual sites and are wrapped into the cell.
func importOpenMM(t *testing.T, crystal, with string) (Ensemble, []Frame, error) {
	folder, err := pipelinetest.Try(t, Registry(), fmt.Sprintf(`
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm, %s}}
  frames: {stage: import, in: {system: ice}, with: {trajectory: testdata/openmm.dcd, %s}}
  split: {stage: split, in: {frames: frames}}
`, crystal, with))
	if err != nil {
		return Ensemble{}, nil, err
	}
	return pipeline.ReadPort[Ensemble, Frame](folder, "frames", "frames")
}

func TestImportedFramesHaveOpenMMsEnergies(t *testing.T) {
	want := readJSON[[]float64](t, "testdata/openmm_dcd_energies.json")
	header, frames, err := importOpenMM(t, "model: tip4p-ew", "temperature: 250, skip: 4, every: 2, replicas: 4")
	if err != nil || len(frames) != 30 || header.Replicas != 4 || header.Warnings != nil {
		t.Fatal(len(frames), header.Warnings, err)
	}
	if frames[5].FrameID != (FrameID{Index: 1, Replica: 1, Temperature: 250}) {
		t.Errorf("the sixth row is %+v", frames[5].FrameID)
	}
	slices.SortStableFunc(frames, func(a, b Frame) int { return cmp.Compare(a.Replica, b.Replica) })
	for i, frame := range frames {
		// The limit allows for OpenMM's Ewald tolerance of 1e-5.
		if off := (frame.Energy - want[4+2*i]) / 16; !check.Near(off, 0, 0.005) {
			t.Errorf("frame %d is off by %.4f kJ/mol per molecule", i, off)
		}
	}
}

func TestImportWarnsOfFramesThatDoNotFit(t *testing.T) {
	for _, c := range []struct{ crystal, with, want string }{
		{"model: tip4p-ew", "temperature: 200", "K, not 200 K"},
		{"model: spce", "temperature: 250", "rigid geometry of spce"},
		{"repeat: [1, 1, 2]", "temperature: 250", "frame 1: the count does not match"},
		{"model: tip4p-ew", "temperature: 250, skip: 60", "cannot be cut into 16"},
		{"model: tip4p-ew", "temperature: [250, 200]", "2 values for 1 files"},
	} {
		header, _, err := importOpenMM(t, c.crystal, c.with)
		if got := fmt.Sprint(header.Warnings, err); !strings.Contains(got, c.want) {
			t.Errorf("%s, %s: got %s, want %s", c.crystal, c.with, got, c.want)
		}
	}
}

func TestTwoImportsOfOneFileShareFrames(t *testing.T) {
	const graph = `
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  first: {stage: import, in: {system: ice}, with: {trajectory: testdata/openmm.dcd, temperature: 250, replicas: 4}}
  second: {stage: import, in: {system: ice}, with: {temperature: 250, %s}}
  a: {stage: split, in: {frames: first}, with: {train: 2, validation: 1, eval: 1}}
  b: {stage: split, in: {frames: second}, with: {train: 2, validation: 1, eval: 1}}
  train: {stage: train, in: {frames: a.train}, with: {flow: transformer, temperature: 100, epochs: 1, steps: 1}}
  works: {stage: evaluate, in: {flow: train, frames: b.eval}}
`
	for with, want := range map[string]string{
		"trajectory: testdata/openmm.dcd, replicas: 4":                        "<nil>", // the same cut, so the split holds
		"trajectory: testdata/openmm.dcd, replicas: 8":                        "was trained on some",
		"trajectory: testdata/openmm.dcd, replicas: 4, skip: 9":               "was trained on some",
		"trajectory: testdata/openmm.dcd, replicas: 4, every: 2":              "was trained on some",
		"trajectory: [testdata/openmm.dcd, testdata/openmm.dcd], replicas: 4": "would count twice",
	} {
		if _, err := pipelinetest.Try(t, Registry(), fmt.Sprintf(graph, with)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got the error %v, want %q", with, err, want)
		}
	}
}
