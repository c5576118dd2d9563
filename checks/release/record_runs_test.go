package release

import (
	"os"
	"path"
	"path/filepath"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

// killedAt has a node of each stage and each trained flow that makes checkpoints, and the one at which its run ends.
var killedAt = map[string]int{
	"warm": 2, "md": 2, "split": 1, "train@lattice": 3, "pair-train": 1, "toy-train": 1, "pair-works": 1, "cell@ice-XI": 2, "absolute@ice-II": 3,
}

func TestRecordRuns(t *testing.T) {
	r, inputs, finished := newRecording(t), t.TempDir(), t.TempDir()
	for _, from := range []string{"testdata/run.yaml", "testdata/pair.xyz", "../../stages/testdata/openmm.dcd"} {
		r.copyFile(from, path.Base(from))
	}
	noError(t, os.CopyFS(inputs, r.files))
	clear(r.files)
	r.copyFolder(inputs, "inputs")
	command(t, "run", filepath.Join(inputs, "run.yaml"), "--out", finished)
	r.copyFolder(finished, "finished")

	// A copy taken in the middle of a Save is what a kill at that moment leaves.
	for node, saves := range killedAt {
		dir := t.TempDir()
		options := pipeline.RunOptions{Only: []string{node}, Jobs: 1, CheckpointEvery: time.Nanosecond}
		options.Observe = func(e pipeline.Event) {
			if e.Kind == pipeline.NodeSaved && e.Node == node {
				if saves--; saves == 0 {
					r.copyFolder(dir, "killed/"+node)
				}
			}
		}
		noError(t, load(t, filepath.Join(inputs, "run.yaml"), "").Run(t.Context(), dir, options))
		if saves > 0 {
			t.Fatalf("%s made too few checkpoints", node)
		}
	}

	r.finish(runs)
}
