package release

import (
	"bytes"
	"encoding/json"
	"flag"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

var record = flag.Bool("record", false, "write the test data; only the script record should ask for this")

// killedAt has a node of each stage and each trained flow that makes checkpoints, and the one at which its run ends.
var killedAt = map[string]int{
	"warm": 2, "md": 2, "split": 1, "train@lattice": 3, "pair-train": 1, "toy-train": 1, "pair-works": 1, "cell@ice-XI": 2, "absolute@ice-II": 3,
}

func TestRecord(t *testing.T) {
	if !*record {
		t.Skip("only the script record runs this")
	}
	noError(t, os.WriteFile(surfaceName, []byte(strings.Join(surface(t), "\n")+"\n"), 0o666))

	files, inputs, finished := fstest.MapFS{}, t.TempDir(), t.TempDir()
	copyFile := func(from, to string) {
		data, err := os.ReadFile(from)
		noError(t, err)
		files[to] = &fstest.MapFile{Data: data}
	}
	// Figures are drawn again, and a node's progress names the host.
	copyFolder := func(dir, to string) {
		noError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && !strings.HasPrefix(name, "figures/") && name != "report.html" && !strings.HasPrefix(entry.Name(), "progress.json") {
				copyFile(filepath.Join(dir, name), path.Join(to, name))
			}
			if strings.HasSuffix(name, ".lock") { // as does a lock that is held
				files[path.Join(to, name)].Data = nil
			}
			return err
		}))
	}
	for _, from := range []string{"testdata/run.yaml", "testdata/pair.xyz", "../../stages/testdata/openmm.dcd"} {
		copyFile(from, path.Base(from))
	}
	noError(t, os.CopyFS(inputs, files))
	clear(files)
	copyFolder(inputs, "inputs")
	command(t, "run", filepath.Join(inputs, "run.yaml"), "--out", finished)
	copyFolder(finished, "finished")

	// A copy taken in the middle of a Save is what a kill at that moment leaves.
	for node, saves := range killedAt {
		dir := t.TempDir()
		options := pipeline.RunOptions{Only: []string{node}, Jobs: 1, CheckpointEvery: time.Nanosecond}
		options.Observe = func(e pipeline.Event) {
			if e.Kind == pipeline.NodeSaved && e.Node == node {
				if saves--; saves == 0 {
					copyFolder(dir, "killed/"+node)
				}
			}
		}
		noError(t, load(t, filepath.Join(inputs, "run.yaml"), "").Run(t.Context(), dir, options))
		if saves > 0 {
			t.Fatalf("%s made too few checkpoints", node)
		}
	}

	copyFolder("../../runs", "pipelines")
	copyFile("../../pipeline.yaml", "pipelines/paper.yaml")
	pipelines, err := fs.Sub(files, "pipelines")
	noError(t, err)
	dir := t.TempDir()
	noError(t, os.CopyFS(dir, pipelines))
	text, err := json.Marshal(fingerprints(t, dir))
	noError(t, err)
	files["pipelines/"+fingerprintsName] = &fstest.MapFile{Data: text}
	pack(t, files)
}

func load(t *testing.T, file, profile string) *pipeline.Graph {
	t.Helper()
	text, err := os.ReadFile(file)
	noError(t, err)
	graph, err := pipeline.Load(stages.Registry(), file, bytes.NewReader(text), pipeline.LoadOptions{Dir: filepath.Dir(file), Profile: profile})
	noError(t, err)
	return graph
}

// fingerprints lists "NODE FINGERPRINT", producers first, for each pipeline in dir and its quick profile.
func fingerprints(t *testing.T, dir string) map[string][]string {
	files, err := filepath.Glob(filepath.Join(dir, "*.yaml"))
	noError(t, err)
	all := map[string][]string{}
	for _, file := range files {
		text, err := os.ReadFile(file)
		noError(t, err)
		for _, profile := range []string{"", "quick"} {
			if !bytes.Contains(text, []byte(profile+":")) {
				continue
			}
			name := strings.TrimSpace(filepath.Base(file) + " " + profile)
			for _, n := range load(t, file, profile).Nodes() {
				all[name] = append(all[name], n.Name+" "+n.Fingerprint)
			}
		}
	}
	return all
}
