package pipeline_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rigidflow/rigidflow/pipeline"
)

// randomGraph draws a pipeline with diamonds, slow consumers and failing nodes. It
// returns the nodes that fail if they run.
func randomGraph(t *rapid.T) (yaml string, failing []string) {
	yaml = "nodes:\n"
	var ports []string
	port := func() string { return rapid.SampledFrom(ports).Draw(t, "port") }
	for i := range rapid.IntRange(1, 9).Draw(t, "nodes") {
		name := fmt.Sprint("n", i)
		pace := fmt.Sprintf("pause: %d, every: %d", rapid.SampledFrom([]int{0, 0, 300}).Draw(t, "pause"), rapid.IntRange(3, 20).Draw(t, "every"))
		kind := 0
		if i > 0 {
			kind = rapid.IntRange(0, 4).Draw(t, "kind")
		}
		switch kind {
		case 0, 1:
			steps, in := rapid.IntRange(1, 15).Draw(t, "steps"), ""
			if kind == 1 {
				in = "from: " + port()
			}
			if rapid.IntRange(0, 5).Draw(t, "fails") == 3 {
				how := rapid.SampledFrom([]string{"error", "panic", "parallel"}).Draw(t, "how")
				pace, failing = fmt.Sprintf("%s, how: %s, fail_at: %d", pace, how, rapid.IntRange(1, steps).Draw(t, "at")), append(failing, name)
			}
			yaml += fmt.Sprintf("  %s: {stage: walk, in: {%s}, with: {steps: %d, %s}}\n", name, in, steps, pace)
		case 2, 3:
			yaml += fmt.Sprintf("  %s: {stage: mix, in: {a: %s, b: %s}, with: {batch: %d, %s}}\n", name, port(), port(), rapid.IntRange(1, 4).Draw(t, "batch"), pace)
		default:
			yaml += fmt.Sprintf("  %s: {stage: deal, in: {points: %s}}\n", name, port())
			ports, name = append(ports, name+".even"), name+".odd"
		}
		ports = append(ports, name)
	}
	return yaml + fmt.Sprintf("  sum: {stage: total, matrix: {p: [%s]}, in: {of: \"${p}\"}}\n", strings.Join(ports, ", ")), failing
}

func TestRandomGraphsEndAlikeAndLeakNothing(t *testing.T) {
	checks := map[bool]string{false: "25", true: "100"}[long]
	for name, value := range map[string]string{"rapid.checks": checks, "rapid.seed": "1"} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			check(t, flag.Set(name, value))
		}
	}
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		yaml, failing := randomGraph(t)
		graph, before := load(t, yaml), runtime.NumGoroutine()
		ctx := context.Background() // a deadlock or a leak waits for go test's own time limit, which shows the goroutines

		var outcomes []map[string]string
		for _, jobs := range []int{1, rapid.IntRange(1, 8).Draw(t, "jobs")} {
			dir, err := os.MkdirTemp(root, "")
			check(t, err)
			options := pipeline.RunOptions{Jobs: jobs, Grace: time.Hour}
			if outcomes != nil {
				interruptAtEvent(ctx, graph, dir, options, rapid.IntRange(1, 30).Draw(t, "event"))
			}
			if err := graph.Run(ctx, dir, options); (len(failing) == 0) != (err == nil) || err != nil && !errors.Is(err, pipeline.ErrFailed) {
				t.Fatalf("%s\nended with %v", yaml, err)
			}
			outcomes = append(outcomes, validResults(t, dir, failing))
		}
		if fmt.Sprint(outcomes[0]) != fmt.Sprint(outcomes[1]) {
			t.Fatalf("%s\ngave %v\nand %v", yaml, outcomes[0], outcomes[1])
		}
		for runtime.NumGoroutine() > before {
			time.Sleep(time.Millisecond)
		}
	})
}

func interruptAtEvent(ctx context.Context, graph *pipeline.Graph, dir string, options pipeline.RunOptions, event int) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	options.Observe = func(pipeline.Event) {
		if event--; event == 0 {
			cancel()
		}
	}
	_ = graph.Run(ctx, dir, options) // any outcome will do
}

// validResults checks that every node with no failing one above it is done, and returns their results.
func validResults(t *rapid.T, dir string, failing []string) map[string]string {
	folder, err := pipeline.Open(dir)
	check(t, err)
	valid, found := map[string]bool{}, map[string]string{}
	for _, n := range folder.Nodes {
		fails := slices.Contains(failing, n.Name)
		valid[n.Name] = !fails && !slices.ContainsFunc(n.Inputs, func(e pipeline.Edge) bool { return !valid[e.Node] })
		if valid[n.Name] && n.State != pipeline.Done || fails && n.State == pipeline.Done {
			t.Fatalf("%s is %s", n.Name, n.State)
		}
	}
	for line := range strings.Lines(snapshot(t, dir)["results.json"]) {
		if fields := strings.Split(line, `"`); len(fields) > 3 && valid[fields[3]] {
			found[fields[3]] = strings.TrimRight(line, ",\n")
		}
	}
	return found
}
