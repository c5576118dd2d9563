package pipeline_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

// The key every changes the fingerprint of first, and none of its rows.
const relay = `
nodes:
  first: {stage: walk, with: {steps: 6, every: 2}}
  second: {stage: walk, in: {from: first}, with: {steps: 12, every: 5}}
  third: {stage: mix, in: {a: second}}
  sum: {stage: total, in: {of: third}}
`

func fresh(t *testing.T, graph *pipeline.Graph) string {
	dir := t.TempDir()
	run(t, graph, dir)
	return results(t, dir)
}

func TestANodeIsKeptIfAChangedProducerSendsTheSameRows(t *testing.T) {
	dir := t.TempDir()
	run(t, load(t, relay), dir)
	same := load(t, relay, "first.every=3")
	wantText(t, planText(t, same, dir), "run first", "recheck second: input from changed", "recheck third", "run sum")
	wantNames(t, run(t, same, dir).started, "first sum")
	wantResults(t, dir, fresh(t, same))
	wantText(t, planText(t, same, dir), "keep second", "keep third")

	other := load(t, relay, "first.steps=7")
	wantNames(t, run(t, other, dir).started, "first second sum third")
	wantResults(t, dir, fresh(t, other))
	wantNames(t, run(t, load(t, relay), dir).started, "")

	longer := load(t, relay, "first.every=4", "second.steps=20")
	wantText(t, run(t, longer, dir).texts(pipeline.NodeStarted), "second: steps changed from 12 to 20; input from changed, so it is extended")
	wantResults(t, dir, fresh(t, longer))
	_, err := pipeline.Verify(dir)
	check(t, err)
}

func TestANodeThatAwaitsItsRecheckIsNotShownAsDone(t *testing.T) {
	dir := t.TempDir()
	run(t, load(t, relay), dir)
	check(t, load(t, relay, "first.steps=7").Run(t.Context(), dir, pipeline.RunOptions{Only: []string{"first"}}))
	wantText(t, states(t, dir), "first done", "second pending")
}

func TestAnotherBuildTriesAFailedNodeAgain(t *testing.T) {
	dir, graph := t.TempDir(), load(t, risky)
	restore := pipeline.AsBuild("faulty")
	run(t, graph, dir)
	restore()
	wantText(t, planText(t, graph, dir), "keep path@0", "run path@7: it failed in another build", "recheck mixed@7")
	wantNames(t, run(t, graph, dir).started, "path@7")
	wantNames(t, run(t, graph, dir).started, "")
}

// moody saves, and then fails with trouble unless it has been resumed. It ends its series from the value limit on.
type moody struct {
	At     int                                 `key:"at"`
	Limit  int                                 `key:"limit" default:"1000"`
	Points pipeline.Out[toy.Header, toy.Point] `port:"points"`
}

var trouble error

func (s *moody) Run(ctx *pipeline.Context) error {
	if s.At >= s.Limit {
		ctx.EndSeries()
	}
	if _, resumed, _ := pipeline.Restore[toy.Point](ctx); !resumed && trouble != nil {
		return errors.Join(pipeline.Save(ctx, toy.Point{}), trouble)
	}
	return s.Points.Write(toy.Header{}, toy.Point{Index: s.At})
}

func loadMoody(yaml string, set ...string) (*pipeline.Graph, error) {
	stages := append(toy.Stages(), pipeline.Define[moody](pipeline.Info{Name: "moody", Version: 1}))
	return pipeline.Load(stages, "p.yaml", strings.NewReader(yaml), pipeline.LoadOptions{Set: set})
}

func TestATransientErrorIsNeverExcused(t *testing.T) {
	defer func() { trouble = nil }()
	graph, err := loadMoody("nodes: {a: {stage: moody, may_fail: true}}")
	check(t, err)
	for _, trouble = range []error{pipeline.Transient(errors.New("killed")), fmt.Errorf("scratch: %w", syscall.ENOSPC)} {
		dir := t.TempDir()
		if err := graph.Run(t.Context(), dir, pipeline.RunOptions{}); !errors.Is(err, pipeline.ErrFailed) {
			t.Fatalf("%v gives %v", trouble, err)
		}
		wantText(t, planText(t, graph, dir), "resume a")
		run(t, graph, dir)
		wantText(t, states(t, dir), "a done")
	}
}

// The series b never begins, and so does not end either.
const heating = `
nodes:
  state:
    stage: moody
    matrix: {form: [{name: a, limit: 100}, {name: b, limit: 0}], t: [300, 50, 100, 200]}
    may_fail: true
    in_order: t
    with: {at: "${t}", limit: "${form.limit}"}
  sum: {stage: total, in: {of: state}}
`

func TestTheRestOfAnEndedSeriesIsLeftOutOnAnyNumberOfSlots(t *testing.T) {
	graph, err := loadMoody(heating)
	check(t, err)
	dir, wide := t.TempDir(), t.TempDir()
	narrow := attempt(t.Context(), graph, dir, pipeline.RunOptions{Jobs: 2})
	wantNames(t, narrow.started, "state@a@100 state@a@50 state@b@100 state@b@200 state@b@300 state@b@50 sum")
	wantText(t, states(t, dir), "state@a@100 done", "state@a@300 passed the states beyond state@a@100 are left out")
	resolved, err := loadMoody(graph.Resolved(nil))
	check(t, errors.Join(err, narrow.err))
	check(t, resolved.Run(t.Context(), wide, pipeline.RunOptions{Jobs: 8}))
	wantResults(t, wide, results(t, dir))
	wantNames(t, run(t, graph, dir).started, "")

	graph, err = loadMoody(heating, "state@a@t=100.limit=101")
	check(t, err)
	wantText(t, planText(t, graph, dir), "recheck state@a@200")
	wantNames(t, attempt(t.Context(), graph, dir, pipeline.RunOptions{Jobs: 1}).started, "state@a@100 state@a@200 sum")

	for set, message := range map[string]string{"state.in_order=p": "must name an axis", "state.may_fail=false": "needs may_fail"} {
		_, err = loadMoody(heating, set)
		wantText(t, err, message)
	}
}

func TestFilesAreWrittenWholeAndOnlyUnderTheLock(t *testing.T) {
	dir, graph := t.TempDir(), load(t, relay)
	with := func(text string) pipeline.RunOptions {
		return pipeline.RunOptions{Files: map[string][]byte{"p.yaml": []byte(text)}}
	}
	first := with("first")
	var refusal error
	first.Observe = func(e pipeline.Event) {
		if e.Kind == pipeline.NodeStarted && refusal == nil {
			refusal = graph.Run(t.Context(), dir, with("second"))
		}
	}
	check(t, graph.Run(t.Context(), dir, first))
	wantText(t, refusal, "in use")
	full := pipeline.WithFault(with("third"), func(op, name string) error {
		if op == "sync" && name == "p.yaml" {
			return syscall.ENOSPC
		}
		return nil
	})
	wantText(t, graph.Run(t.Context(), dir, full), "no space")
	if text, err := os.ReadFile(filepath.Join(dir, "p.yaml")); string(text) != "first" {
		t.Errorf("the file holds %q (%v)", text, err)
	}
}
