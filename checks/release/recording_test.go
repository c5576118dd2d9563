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

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

const fingerprintsName = "fingerprints.json"

var record = flag.Bool("record", false, "write the test data; only the script record should ask for this")

// A recording collects the files of an archive.
type recording struct {
	t     *testing.T
	files fstest.MapFS
}

func newRecording(t *testing.T) recording {
	if !*record {
		t.Skip("only the script record runs this")
	}
	return recording{t, fstest.MapFS{}}
}

func (r recording) copyFile(from, to string) {
	data, err := os.ReadFile(from)
	noError(r.t, err)
	if strings.HasSuffix(to, ".lock") { // one that is held names the host
		data = nil
	}
	r.files[to] = &fstest.MapFile{Data: data}
}

// copyFolder leaves out the figures, which are drawn again, and the nodes' progress, which names the host.
func (r recording) copyFolder(dir, to string) {
	noError(r.t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !strings.HasPrefix(name, "figures/") && name != "report.html" && !strings.HasPrefix(entry.Name(), "progress.json") {
			r.copyFile(filepath.Join(dir, name), path.Join(to, name))
		}
		return err
	}))
}

// finish adds the release's pipelines and their fingerprints, and writes the archive.
func (r recording) finish(a archive) {
	r.copyFolder("../../runs", "pipelines")
	r.copyFile("../../pipeline.yaml", "pipelines/paper.yaml")
	pipelines, err := fs.Sub(r.files, "pipelines")
	noError(r.t, err)
	dir := r.t.TempDir()
	noError(r.t, os.CopyFS(dir, pipelines))
	text, err := json.Marshal(fingerprints(r.t, dir))
	noError(r.t, err)
	r.files["pipelines/"+fingerprintsName] = &fstest.MapFile{Data: text}
	a.pack(r.t, r.files)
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
