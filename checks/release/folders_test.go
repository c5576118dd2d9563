package release

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages"
)

func pipelineFile(t *testing.T) string { return filepath.Join(runs.unpack(t, "inputs"), "run.yaml") }

func open(t *testing.T, dir string) *pipeline.Folder {
	t.Helper()
	folder, err := pipeline.Open(dir)
	noError(t, err)
	return folder
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	noError(t, err)
	return string(data)
}

// column returns all cells of a port's column, or none if it has no such column.
func column(t *testing.T, folder *pipeline.Folder, node, port, name string) (cells []any) {
	for rows, err := range folder.Tables(node, port) {
		noError(t, err)
		for row, at := 0, rows.Index(name); at >= 0 && row < rows.Len(); row++ {
			cells = append(cells, rows.Value(row, at))
		}
	}
	return cells
}

// tolerances allow for another CPU's rounding. The runs are too short for chaos to magnify it.
var tolerances = map[string]float64{
	"value": 2e-3, "harmonic": 2e-3, "energy": 0.02, "work": 0.02, "loss": 0.02, "volume": 1e-4, "kl_bound": 2e-3, "gibbs": 2e-3,
}

// sameNumbers compares what the nodes sent with what they sent in the release's finished run.
func sameNumbers(t *testing.T, dir string, nodes ...string) {
	t.Helper()
	old, now := open(t, runs.unpack(t, "finished")), open(t, dir)
	for _, node := range nodes {
		for _, port := range old.Node(node).Outputs {
			for name, tolerance := range tolerances {
				want, got := column(t, old, node, port, name), column(t, now, node, port, name)
				for i := range min(len(want), len(got)) {
					x, _ := want[i].(float64)
					y, _ := got[i].(float64)
					if !check.Near(x, y, tolerance) && (!math.IsNaN(x) || !math.IsNaN(y)) {
						t.Errorf("%s.%s has the %s %v in row %d, and had %v", node, port, name, y, i, x)
						break
					}
				}
				if want != nil && len(got) != len(want) {
					t.Errorf("%s.%s has %d rows, and had %d", node, port, len(got), len(want))
				}
			}
		}
	}
}

func TestAFinishedRunIsKeptWhole(t *testing.T) {
	file, dir := pipelineFile(t), runs.unpack(t, "finished")
	command(t, "verify", dir)
	steps, err := load(t, file, "").Plan(dir, nil)
	noError(t, err)
	for _, step := range steps {
		if step.Action != pipeline.Keep {
			t.Fatalf("the plan is to %s %s: %s", step.Action, step.Node, step.Reason)
		}
	}
	results := func() (tables map[string]json.RawMessage) {
		noError(t, json.Unmarshal([]byte(read(t, dir, "results.json")), &tables))
		delete(tables, "format")
		return tables
	}
	before, resolved := results(), read(t, dir, "resolved.yaml")
	command(t, "report", dir)
	if page := read(t, dir, "report.html"); !strings.Contains(page, "absolute@ice-II") || strings.Contains(page, "could not be read") {
		t.Error("the report is not whole")
	}

	noError(t, load(t, file, "").Run(t.Context(), dir, pipeline.RunOptions{}))
	command(t, "verify", dir)
	after := results()
	for name, rows := range before {
		var old, now []map[string]any
		noError(t, json.Unmarshal(rows, &old))
		noError(t, json.Unmarshal(after[name], &now))
		if !reflect.DeepEqual(old, now) {
			t.Errorf("the table %s was\n%s\nand is\n%s", name, rows, after[name])
		}
	}
	if now := read(t, dir, "resolved.yaml"); now != resolved {
		t.Errorf("resolved.yaml is now\n%s", now)
	}
}

func TestAFinishedRunExports(t *testing.T) {
	dir, out := runs.unpack(t, "finished"), t.TempDir()
	for _, c := range []struct {
		node, file string
		frames     int
	}{{"ice", "a.pdb", 1}, {"pair", "b.gro", 1}, {"md", "c.xyz", 256}, {"sample.configurations", "d.pdb", 48}, {"absolute@ice-XI.samples", "e.xyz", 64}} {
		command(t, "export", dir, c.node, "-o", filepath.Join(out, c.file))
		frames := 0
		for _, err := range structure.Read(filepath.Join(out, c.file)) {
			noError(t, err)
			frames++
		}
		if frames != c.frames {
			t.Errorf("%s has %d frames, want %d", c.node, frames, c.frames)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(command(t, "export", dir, "estimates"))).ReadAll()
	if err != nil || len(rows) != 5 || !slices.Contains(rows[0], "value") {
		t.Errorf("the estimates are %q: %v", rows, err)
	}
}

func TestAStoredFlowExportsAndComesBack(t *testing.T) {
	dir, out, yaml := runs.unpack(t, "finished"), t.TempDir(), "nodes:\n"
	flows := []string{"train@identity", "train@harmonic", "train@lattice", "pair-train", "toy-train"}
	for i, node := range flows {
		file := filepath.Join(out, node+".safetensors")
		command(t, "export", dir, node, "-o", file)
		yaml += fmt.Sprintf("  flow%d: {stage: import_flow, with: {file: %q}}\n", i, file)
	}
	old, now := open(t, dir), pipelinetest.Run(t, stages.Registry(), yaml)
	for i, node := range flows {
		for _, name := range []string{"name", "singles", "doubles"} {
			if !reflect.DeepEqual(column(t, old, node, "flow", name), column(t, now, fmt.Sprint("flow", i), "flow", name)) {
				t.Errorf("%s comes back with other %s", node, name)
			}
		}
	}
}

func TestAFinishedRunExtends(t *testing.T) {
	file, dir := pipelineFile(t), runs.unpack(t, "finished")
	before := column(t, open(t, dir), "md", "frames", "energy")
	longer := []string{file, "--out", dir, "--set", "md.frames=144", "--only", "md"}
	if plan := command(t, append([]string{"plan"}, longer...)...); !strings.Contains(plan, "extend") {
		t.Fatalf("the plan is\n%s", plan)
	}
	command(t, append([]string{"run"}, longer...)...)
	if after := column(t, open(t, dir), "md", "frames", "energy"); len(after) != 288 || !slices.Equal(after[:len(before)], before) {
		t.Errorf("%d frames do not start with the %d that there were", len(after), len(before))
	}
}

func TestStoredFlowsAndRowsServeNewNodes(t *testing.T) {
	nodes := []string{"works@identity", "works@harmonic", "works@lattice", "pair-works", "toy-score", "mbar", "table", "curve@ice-II", "rank"}
	dir := runs.unpack(t, "finished")
	for _, node := range nodes {
		noError(t, os.RemoveAll(filepath.Join(dir, "nodes", node)))
	}
	noError(t, load(t, pipelineFile(t), "").Run(t.Context(), dir, pipeline.RunOptions{Only: nodes}))
	sameNumbers(t, dir, nodes...)
}

func TestAKilledRunResumes(t *testing.T) {
	graph := load(t, pipelineFile(t), "")
	for node := range killedAt {
		t.Run(node, func(t *testing.T) {
			dir := runs.unpack(t, "killed/"+node)
			command(t, "verify", dir)
			if node == "train@lattice" {
				command(t, "report", dir)
			}
			steps, err := graph.Plan(dir, []string{node})
			noError(t, err)
			for _, step := range steps {
				if step.Node == node && step.Action != pipeline.Resume || step.Action == pipeline.Compute {
					t.Fatalf("the plan is to %s %s: %s", step.Action, step.Node, step.Reason)
				}
			}
			noError(t, graph.Run(t.Context(), dir, pipeline.RunOptions{Only: []string{node}, Observe: func(e pipeline.Event) {
				if e.Kind == pipeline.NodeStarted && !strings.Contains(e.Text, "from its checkpoint") {
					t.Errorf("%s started again: %s", e.Node, e.Text)
				}
			}}))
			sameNumbers(t, dir, node)
		})
	}
}

// Equal fingerprints promise equal numbers, or a folder would mix two releases' answers.
func TestANewRunGivesTheReleasesNumbers(t *testing.T) {
	graph, dir := load(t, pipelineFile(t), ""), t.TempDir()
	noError(t, graph.Run(t.Context(), dir, pipeline.RunOptions{}))
	var nodes []string
	for _, n := range graph.Nodes() {
		nodes = append(nodes, n.Name)
	}
	sameNumbers(t, dir, nodes...)
}
