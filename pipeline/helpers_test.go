package pipeline_test

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

var long = os.Getenv("RIGIDFLOW_TEST_LONG") == "1"

// TestMain keeps the run folders in memory where it can, as the tests sync many thousands of files.
func TestMain(m *testing.M) {
	if dir, err := os.MkdirTemp("/dev/shm", "pipeline"); err == nil && os.Setenv("TMPDIR", dir) == nil {
		defer func() { _ = os.RemoveAll(dir) }()
	}
	m.Run()
}

// diamond uses every toy stage, a matrix, and two paths from one producer.
const diamond = `
name: diamond
nodes:
  start: {stage: origin}
  path:  {stage: walk, in: {from: start}, with: {steps: 12, every: 5}}
  halves: {stage: deal, in: {points: path}}
  mixed:
    stage: mix
    matrix: {batch: [1, 2]}
    in: {a: halves.even, b: halves.odd}
    with: {batch: "${batch}", every: 4}
  sum: {stage: total, in: {of: [mixed, path]}}
`

type failer interface {
	Helper()
	Fatal(args ...any)
}

func check(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func tryLoad(yaml string, options pipeline.LoadOptions) (*pipeline.Graph, error) {
	return pipeline.Load(toy.Stages(), "p.yaml", strings.NewReader(yaml), options)
}

func load(t failer, yaml string, set ...string) *pipeline.Graph {
	t.Helper()
	graph, err := tryLoad(yaml, pipeline.LoadOptions{Set: set})
	check(t, err)
	return graph
}

// trace is what a run did.
type trace struct {
	err     error
	started []string // sorted
	events  []pipeline.Event
}

func (tr trace) texts(kind pipeline.EventKind) string {
	var texts []string
	for _, e := range tr.events {
		if e.Kind == kind {
			texts = append(texts, e.Node+": "+e.Text)
		}
	}
	return strings.Join(texts, "\n")
}

func attempt(ctx context.Context, graph *pipeline.Graph, dir string, options pipeline.RunOptions) (tr trace) {
	// No test waits this long, so the clock neither cuts a save short nor adds one.
	options.Grace, options.CheckpointEvery = cmp.Or(options.Grace, time.Hour), cmp.Or(options.CheckpointEvery, time.Hour)
	observe := options.Observe
	options.Observe = func(e pipeline.Event) {
		if tr.events = append(tr.events, e); e.Kind == pipeline.NodeStarted {
			tr.started = append(tr.started, e.Node)
		}
		if observe != nil {
			observe(e)
		}
	}
	tr.err = graph.Run(ctx, dir, options)
	slices.Sort(tr.started)
	return tr
}

func run(t failer, graph *pipeline.Graph, dir string) trace {
	t.Helper()
	tr := attempt(context.Background(), graph, dir, pipeline.RunOptions{Jobs: 2})
	check(t, tr.err)
	return tr
}

// results returns the bytes of results.json and of the tables.
func results(t failer, dir string) string {
	t.Helper()
	var all []byte
	for _, name := range []string{"results.json", "tables/totals.parquet"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		check(t, err)
		all = append(all, data...)
	}
	return string(all)
}

// undisturbed returns the results of a run in a new folder.
func undisturbed(t *testing.T, graph *pipeline.Graph) string {
	t.Helper()
	dir := t.TempDir()
	run(t, graph, dir)
	return results(t, dir)
}

func wantResults(t failer, dir, want string) {
	t.Helper()
	if got := results(t, dir); got != want {
		got, _, _ = strings.Cut(got, "PAR1")
		want, _, _ = strings.Cut(want, "PAR1")
		t.Fatal("the results differ:\n", got, "want:\n", want)
	}
	_, err := pipeline.Verify(dir)
	check(t, err)
}

func wantText(t failer, got any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(got), part) {
			t.Fatal(fmt.Sprintf("want %q in:\n%v", part, got))
		}
	}
}

func wantNames(t failer, got []string, want string) {
	t.Helper()
	if strings.Join(got, " ") != want {
		t.Fatal(fmt.Sprintf("got [%s], want [%s]", strings.Join(got, " "), want))
	}
}

// snapshot returns every file in a folder with its contents.
func snapshot(t failer, dir string) map[string]string {
	files := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			data, err = os.ReadFile(filepath.Join(dir, name))
			files[name] = string(data)
		}
		return err
	}))
	return files
}

func copyOf(t *testing.T, dir string) string {
	to := t.TempDir()
	check(t, os.CopyFS(to, os.DirFS(dir)))
	return to
}

func write(t failer, dir, name, text string) {
	check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
	check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
}

func planText(t failer, graph *pipeline.Graph, dir string) string {
	steps, err := graph.Plan(dir, nil)
	check(t, err)
	var text strings.Builder
	for _, s := range steps {
		fmt.Fprintf(&text, "%s %s: %s\n", s.Action, s.Node, s.Reason)
	}
	return text.String()
}

// interruptAfter runs until a node has made so many checkpoints.
func interruptAfter(graph *pipeline.Graph, dir, node string, saves int, options pipeline.RunOptions) trace {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	options.Observe = func(e pipeline.Event) {
		if e.Kind == pipeline.NodeSaved && e.Node == node {
			if saves--; saves == 0 {
				cancel()
			}
		}
	}
	return attempt(ctx, graph, dir, options)
}
