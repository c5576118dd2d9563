package stages

import (
	"reflect"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/dynamics"
)

// 18 replicas fill one group of lanes and part of a second, and 20 frames are not a whole number of rounds.
const shortLadder = `
version: 1
name: short
nodes:
  ice: {stage: crystal, with: {structure: ice-XI}}
  warm:
    stage: equilibrate
    in: {system: ice}
    with: {ladder: {from: 250, to: 90, rungs: 3}, replicas: 6, frames: 12, stride: 5}
  md: {stage: md, in: {state: warm}, with: {frames: 20, timestep: 2}}
  split: {stage: split, in: {frames: md}}
`

func sampledFrames(t *testing.T, run *pipeline.Folder, node, port string) (Ensemble, []Frame) {
	t.Helper()
	ensemble, frames, err := pipeline.ReadPort[Ensemble, Frame](run, node, port)
	if err != nil {
		t.Fatal(err)
	}
	return ensemble, frames
}

func TestFramesAreOrderedCentredAndCarryTheirEnergy(t *testing.T) {
	ensemble, frames := sampledFrames(t, pipelinetest.Run(t, Registry(), shortLadder), "md", "frames")
	if rungs := ensemble.Temperatures; rungs[0] != 250 || !check.Near(rungs[1], 150, 1e-9) || rungs[2] != 90 || ensemble.Dynamics.Timestep != 0.002 {
		t.Errorf("the header has %v K and %+v", rungs, ensemble.Dynamics)
	}
	var want []FrameID
	for index := range 4 {
		for _, temperature := range ensemble.Temperatures {
			for replica := range min(6, 20-6*index) {
				want = append(want, FrameID{Index: index, Replica: replica, Temperature: temperature})
			}
		}
	}
	if len(frames) != len(want) {
		t.Fatalf("%d frames, want %d", len(frames), len(want))
	}
	seen := map[float64]bool{}
	for i, frame := range frames {
		var drift geom.Vec
		for j, pose := range frame.Unpack() {
			drift = drift.Add(pose.Centre.Sub(ensemble.System.Sites[j].Centre))
		}
		if frame.FrameID != want[i] || !(drift.Norm() <= 1e-5) || seen[frame.Energy] {
			t.Fatalf("row %d is %+v, displaced by %v; want %+v, centred and unlike the others", i, frame.FrameID, drift, want[i])
		}
		seen[frame.Energy] = true
	}
	last := frames[len(frames)-1]
	if energy, _ := ensemble.System.Energy(last.Unpack()); !check.Near(energy.Total(), last.Energy, 16e-3) {
		t.Errorf("the stored energy is %g, the oracle's %g", last.Energy, energy.Total())
	}
}

func TestSamplingSurvivesInterruptions(t *testing.T) {
	whole, broken := pipelinetest.Run(t, Registry(), shortLadder), pipelinetest.RunInterrupted(t, Registry(), shortLadder)
	for _, port := range []string{"train", "validation", "eval"} {
		_, want := sampledFrames(t, whole, "split", port)
		if _, got := sampledFrames(t, broken, "split", port); len(want) == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("the frames of %s differ", port)
		}
	}
}

func TestSplitDealsWholeReplicas(t *testing.T) {
	run, owner, total := pipelinetest.Run(t, Registry(), shortLadder), map[int]string{}, 0
	for _, port := range []string{"train", "validation", "eval"} {
		_, frames := sampledFrames(t, run, "split", port)
		total += len(frames)
		for _, frame := range frames {
			if other := owner[frame.Replica]; other != "" && other != port {
				t.Fatalf("replica %d is in %s and %s", frame.Replica, other, port)
			}
			owner[frame.Replica] = port
		}
	}
	if total != 60 {
		t.Errorf("the parts hold %d of 60 frames", total)
	}
	if counts, err := dynamics.Apportion(48, [3]float64{20, 8, 20}); err != nil || counts != [3]int{20, 8, 20} {
		t.Errorf("got %v, %v", counts, err)
	}
}

func TestSamplingExplainsItsFailures(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"timestep: 2", "timestep: 80", "try a timestep below 80 fs"},
		{"replicas: 6", "replicas: 2", "raise replicas to at least 3"},
		{"from: 250", "from: -250", ":9:"},
		{"replicas: 6", "temperature: 100", "not both"},
	} {
		_, err := pipelinetest.Try(t, Registry(), strings.Replace(shortLadder, c.old, c.new, 1))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s, want an error with %q, got %v", c.new, c.want, err)
		}
	}
}
