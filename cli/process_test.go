//go:build unix

package cli_test

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
	"github.com/rigidflow/rigidflow/stages"
)

const asProgram = "RIGIDFLOW_TEST_AS_PROGRAM"

// TestMain lets the tests start this executable as the program, to kill it or to
// have Slurm run it.
func TestMain(m *testing.M) {
	if slices.Contains(os.Args, asCalculator) {
		serveArgon()
	}
	if os.Getenv(asProgram) != "" {
		os.Exit(cli.Main(toyApp(), os.Args[1:]))
	}
	m.Run()
}

func toyApp() cli.App {
	const builtin = "name: demo\nnodes: {a: {stage: walk}, sum: {stage: total, in: {of: a}}}\nprofiles: {quick: {a.steps: 3}}"
	return cli.App{
		Stages:    append(stages.Registry(), toy.Stages()...),
		Pipelines: fstest.MapFS{"pipeline.yaml": {Data: []byte(builtin)}},
	}
}

// child is the program in a process of its own.
type child struct {
	*exec.Cmd
	output bytes.Buffer
}

func spawn(t *testing.T, args ...string) *child {
	t.Helper()
	self, err := os.Executable()
	orFatal(t, err)
	c := &child{Cmd: exec.CommandContext(t.Context(), self, args...)}
	c.Env, c.Stdout, c.Stderr = append(os.Environ(), asProgram+"=1"), &c.output, &c.output
	orFatal(t, c.Start())
	return c
}

// exit waits for the process and returns its exit code, which is -1 if it was killed.
func (c *child) exit() int {
	_ = c.Wait()
	return c.ProcessState.ExitCode()
}

// expect runs the program in this process, checks its exit code and that it said
// each of the texts, and returns its standard output.
func expect(t *testing.T, code int, args []string, texts ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	app := toyApp()
	app.Stdout, app.Stderr = &stdout, &stderr
	got := cli.Main(app, args)
	said := stdout.String() + stderr.String()
	for _, text := range append(texts, "") {
		if got != code || !strings.Contains(said, text) {
			t.Fatalf("%q exited with %d and said:\n%s\nwant %d and %q", args, got, said, code, text)
		}
	}
	return stdout.String()
}

func words(args ...string) []string { return args }

func orFatal(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func pipelineFile(t *testing.T, yaml string) string {
	file := filepath.Join(t.TempDir(), "p.yaml")
	orFatal(t, os.WriteFile(file, []byte(yaml), 0o666))
	return file
}

// resultBytes returns results.json and all the tables.
func resultBytes(t *testing.T, dir string) string {
	t.Helper()
	tables, _ := fs.Glob(os.DirFS(dir), "tables/*")
	var all []byte
	for _, name := range append([]string{"results.json"}, tables...) {
		data, err := os.ReadFile(filepath.Join(dir, name))
		orFatal(t, err)
		all = append(all, data...)
	}
	return string(all)
}

func sameResults(t *testing.T, dir, want string) {
	t.Helper()
	if got := resultBytes(t, dir); got != want {
		got, _, _ = strings.Cut(got, "PAR1")
		want, _, _ = strings.Cut(want, "PAR1")
		t.Fatalf("the results differ:\n%s\nwant:\n%s", got, want)
	}
	expect(t, 0, words("verify", dir))
}

func eventually(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline, pause := time.Now().Add(5*time.Minute), 5*time.Millisecond; !happened(); pause = min(2*pause, 300*time.Millisecond) {
		if time.Sleep(pause); time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func hasCheckpoint(dir, node string) bool {
	manifest, _ := os.ReadFile(filepath.Join(dir, "nodes", node, "manifest.json"))
	return bytes.Contains(manifest, []byte(`"checkpoint"`))
}
