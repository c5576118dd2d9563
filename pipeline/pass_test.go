package pipeline_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

// Of the three paths, one is valid, one fails after a checkpoint, and one is refused when loaded.
const risky = `
nodes:
  path:
    stage: walk
    matrix: {at: [0, 7, 99]}
    may_fail: true
    with: {steps: 12, every: 5, fail_at: "${at}"}
  mixed: {stage: mix, in: {a: path}}
  sum: {stage: total, in: {of: mixed}}
  lost: {stage: total, in: {of: mixed@7}}
`

func states(t *testing.T, dir string) string {
	folder, err := pipeline.Open(dir)
	check(t, err)
	var text strings.Builder
	for _, n := range folder.Nodes {
		fmt.Fprintf(&text, "%s %s %s%v\n", n.Name, n.State, n.Reason, n.Warnings)
	}
	return text.String()
}

func TestANodeThatMayFailIsPassedOverWithAllThatFollowsIt(t *testing.T) {
	dir, graph := t.TempDir(), load(t, risky)
	wantText(t, planText(t, graph, dir), "run path@99: it will be passed over: path@99 failed: ")
	wantNames(t, run(t, graph, dir).started, "mixed@0 path@0 path@7 sum")
	wantText(t, states(t, dir), "mixed@0 done", "mixed@7 passed path@7 failed: row 7 went wrong", "lost passed path@7 failed",
		"mixed@99 passed path@99 failed: ", "is past the last of 12 steps", "sum done [2 of its inputs were passed over")
	want := results(t, dir)
	wantText(t, want, `"rows": 12`)

	wantText(t, planText(t, graph, dir), "keep mixed@7: passed over: path@7 failed")
	wantNames(t, run(t, load(t, graph.Resolved(nil)), dir).started, "")
	wantResults(t, dir, want)
	wantResults(t, pipelinetest.RunInterrupted(t, toy.Stages(), risky).Dir, want)
}

func TestAFailureIsExcusedOnlyWhileTheNodeMayFail(t *testing.T) {
	dir, lenient, strict := t.TempDir(), load(t, risky), load(t, risky, "path@7.may_fail=false", "path@0.may_fail=false")
	run(t, lenient, dir)
	want := results(t, dir)
	wantText(t, planText(t, strict, dir), "keep path@0", "run path@7: it failed last time", "recheck mixed@7")
	tr := attempt(t.Context(), strict, dir, pipeline.RunOptions{})
	if wantText(t, tr.texts(pipeline.NodeBlocked), "mixed@7: needs path@7"); !errors.Is(tr.err, pipeline.ErrFailed) {
		t.Fatal(tr.err)
	}
	wantText(t, run(t, lenient, dir).texts(pipeline.NodePassed), "mixed@7: path@7 failed")
	wantResults(t, dir, want)

	for set, message := range map[string]string{"path.may_fail=false": "is past the last", "path.every=0": "must be at least 1", "path.may_fail=7": "true or false"} {
		_, err := tryLoad(risky, pipeline.LoadOptions{Set: []string{set}})
		wantText(t, err, message)
	}
}

type chooser struct {
	Late   bool                                   `key:"late" doc:"start the output first"`
	Of     pipeline.Gather[toy.Header, toy.Point] `port:"of" optional:"true" doc:"the streams"`
	Points pipeline.Out[toy.Header, toy.Point]    `port:"points" doc:"nothing"`
}

func (s *chooser) Run(ctx *pipeline.Context) error {
	reason := fmt.Sprint(len(s.Of), " left")
	for _, absent := range ctx.Absent() {
		reason += fmt.Sprintf("; %s lacks %s (%s)", absent.Input, absent.Node, absent.Reason)
	}
	if s.Late {
		return errors.Join(s.Points.Start(toy.Header{}), pipeline.PassOver("%s", reason))
	}
	return pipeline.PassOver("%s", reason)
}

func TestAStagePassesItselfOverAndAGatherLearnsWhy(t *testing.T) {
	stages := append(toy.Stages(), pipeline.Define[chooser](pipeline.Info{Name: "choose", Version: 1}))
	folder, err := pipelinetest.Try(t, stages, `
nodes:
  first: {stage: choose}
  second: {stage: choose, in: {of: first}}
  late: {stage: choose, with: {late: true}}`)
	wantText(t, err, "late failed")
	wantText(t, states(t, folder.Dir), "first passed 0 left", "second passed 0 left; of lacks first (0 left)[]")
	_, err = pipeline.ReadHeader[toy.Header](folder, "first", "points")
	wantText(t, err, "first was passed over")
}

func TestAThousandNodesRun(t *testing.T) {
	if !long {
		t.Skip("set RIGIDFLOW_TEST_LONG=1")
	}
	values := make([]string, 500)
	for i := range values {
		values[i] = fmt.Sprint(i)
	}
	dir, graph := t.TempDir(), load(t, risky, "path.matrix.at=["+strings.Join(values, ",")+"]", "path.steps=250", "path.every=1000", "mixed.every=1000")
	run(t, graph, dir)
	wantText(t, results(t, dir), `"rows": 250`)
	wantNames(t, run(t, graph, dir).started, "")
}
