package pipeline_test

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

func TestAFinishedRunIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	run(t, load(t, diamond), dir)
	moved := copyOf(t, dir) // with new modification times
	before := snapshot(t, moved)
	wantNames(t, run(t, load(t, "# a comment"+diamond), moved).started, "")
	if !maps.Equal(before, snapshot(t, moved)) {
		t.Error("the folder changed")
	}
	for name, contents := range before {
		if strings.Contains(contents, dir) {
			t.Errorf("%s holds the folder's path", name)
		}
	}
}

func TestAChangeRerunsOnlyWhatFollowsAndCanBeUndone(t *testing.T) {
	dir, changed := t.TempDir(), load(t, diamond, "mixed@2.batch=3")
	run(t, load(t, diamond), dir)
	first, before := results(t, dir), snapshot(t, dir)
	wantText(t, planText(t, changed, dir), "keep path:", "run mixed@2: batch changed from 2 to 3\n", "run sum: input of changed")
	if !maps.Equal(before, snapshot(t, dir)) {
		t.Error("plan changed the folder")
	}
	wantNames(t, run(t, changed, dir).started, "mixed@2 sum")
	wantResults(t, dir, undisturbed(t, changed))

	wantNames(t, run(t, load(t, diamond, "halves.skip=true", "sum.skip=true"), dir).started, "")
	if _, err := os.Stat(filepath.Join(dir, "nodes/sum")); err == nil || !strings.Contains(results(t, dir), `"totals": []`) {
		t.Error("a node that was left out is still current")
	}
	wantNames(t, run(t, load(t, diamond), dir).started, "")
	wantResults(t, dir, first)
}

func TestAnInputFileCountsByItsContents(t *testing.T) {
	dir := t.TempDir()
	graph := func(contents string) *pipeline.Graph {
		inputs := t.TempDir()
		write(t, inputs, "in.txt", contents)
		g, err := tryLoad(diamond, pipeline.LoadOptions{Dir: inputs, Set: []string{"start.file=in.txt"}})
		check(t, err)
		return g
	}
	run(t, graph("one"), dir)
	wantNames(t, run(t, graph("one"), dir).started, "")
	wantText(t, planText(t, graph("two"), dir), "run start: file changed: the contents of in.txt")
	wantNames(t, run(t, graph("two"), dir).started, "halves mixed@1 mixed@2 path start sum")
}

func TestAFileEditedAfterLoadingIsNoticed(t *testing.T) {
	inputs := t.TempDir()
	write(t, inputs, "in.txt", "one")
	g, err := tryLoad(diamond, pipeline.LoadOptions{Dir: inputs, Set: []string{"start.file=in.txt"}})
	check(t, err)
	write(t, inputs, "in.txt", "two")
	wantText(t, g.Run(t.Context(), t.TempDir(), pipeline.RunOptions{}), "in.txt changed during the run")
}

func TestALongerRunExtendsTheShorter(t *testing.T) {
	dir, longer := t.TempDir(), load(t, diamond, "path.steps=30")
	run(t, load(t, diamond), dir)
	short := results(t, dir)
	wantText(t, planText(t, longer, dir), "extend path: steps changed from 12 to 30")
	for _, e := range run(t, longer, dir).events {
		if e.Node == "path" && e.Kind == pipeline.NodeStarted && e.Done != 12 {
			t.Errorf("it went on from step %d, not 12", e.Done)
		}
	}
	wantResults(t, dir, undisturbed(t, longer))
	files, _ := filepath.Glob(filepath.Join(dir, "nodes/path/points/*"))
	rows := 0
	for _, file := range files {
		data, err := os.ReadFile(file)
		check(t, err)
		part, err := table.Decode(data)
		check(t, err)
		wantText(t, part.Meta, `rigidflow.format:1`, `rigidflow.header:{"length":30}`)
		rows += part.Len()
	}
	if rows != 30 {
		t.Errorf("the files hold %d rows", rows)
	}
	wantText(t, planText(t, load(t, diamond, "path.steps=40", "path.every=6"), dir), "run path:")
	wantText(t, planText(t, load(t, diamond, "path.steps=20"), dir), "extend path: steps changed from 12 to 20")
	wantNames(t, run(t, load(t, diamond), dir).started, "")
	wantResults(t, dir, short)
}

func TestAnInterruptedRunResumesWithAnotherKernel(t *testing.T) {
	dir, g := t.TempDir(), load(t, diamond)
	tr := interruptAfter(g, dir, "path", 1, pipeline.RunOptions{Program: pipeline.Program{Kernel: "avx512"}})
	if !errors.Is(tr.err, pipeline.ErrInterrupted) {
		t.Fatal(tr.err)
	}
	wantText(t, planText(t, g, dir), "keep start", "resume path: from its checkpoint at 41%")
	check(t, g.Run(t.Context(), dir, pipeline.RunOptions{Program: pipeline.Program{Kernel: "generic"}}))
	wantResults(t, dir, undisturbed(t, g))
	folder, err := pipeline.Open(dir)
	check(t, err)
	wantText(t, folder.Node("path").Programs, "avx512", "generic")
}

func TestStoppingAtManyCheckpointsChangesNothing(t *testing.T) {
	wantResults(t, pipelinetest.RunInterrupted(t, toy.Stages(), diamond).Dir, undisturbed(t, load(t, diamond)))
}

func TestANodeThatHangsIsAbandoned(t *testing.T) {
	dir, g := t.TempDir(), load(t, "nodes: {a: {stage: walk, with: {fail_at: 2, how: hang}}}")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := g.Run(ctx, dir, pipeline.RunOptions{Grace: time.Millisecond, Observe: func(e pipeline.Event) {
		if e.Done == 2 {
			cancel()
		}
	}})
	if !errors.Is(err, pipeline.ErrInterrupted) {
		t.Fatal(err)
	}
}

func TestAFailureSparesIndependentBranches(t *testing.T) {
	for how, want := range map[string]string{
		"error": "bad failed: row 12 went wrong", "panic": "internal error: as asked (in toy.pace.after, toy.go line", "parallel": "index out of range",
	} {
		dir := t.TempDir()
		g := load(t, diamond+"  bad: {stage: walk, with: {fail_at: 12}}\n  after: {stage: total, in: {of: bad}}", "bad.how="+how)
		tr := attempt(t.Context(), g, dir, pipeline.RunOptions{})
		if !errors.Is(tr.err, pipeline.ErrFailed) {
			t.Fatal(tr.err)
		}
		wantText(t, tr.err, want)
		wantText(t, tr.texts(pipeline.NodeBlocked), "after: needs bad, which failed")
		wantResults(t, dir, undisturbed(t, load(t, diamond)))
		folder, err := pipeline.Open(dir)
		check(t, err)
		_, rows, err := pipeline.ReadPort[toy.Header, toy.Point](folder, "bad", "points")
		if bad := folder.Node("bad"); bad.State != pipeline.Failed || len(rows) != 10 || err != nil {
			t.Errorf("%s: it is %s with %d rows of its last checkpoint (%v)", how, bad.State, len(rows), err)
		}
	}
}

func TestOnlyRunsWhatIsNeeded(t *testing.T) {
	dir, g := t.TempDir(), load(t, diamond)
	wantNames(t, attempt(t.Context(), g, dir, pipeline.RunOptions{Only: []string{"mixed@2"}}).started, "halves mixed@2 path start")
	wantNames(t, attempt(t.Context(), g, dir, pipeline.RunOptions{Only: []string{"mixed"}}).started, "mixed@1")
	if err := g.Run(t.Context(), dir, pipeline.RunOptions{Only: []string{"pat"}}); !errors.Is(err, pipeline.ErrRefused) {
		t.Error(err)
	}
}

func TestConsumersStartWhileProducersRun(t *testing.T) {
	g := load(t, "nodes: {a: {stage: walk, with: {steps: 1e9, pause: 100}}, b: {stage: mix, in: {a: a}}}")
	if tr := interruptAfter(g, t.TempDir(), "b", 2, pipeline.RunOptions{Jobs: 1}); !errors.Is(tr.err, pipeline.ErrInterrupted) {
		t.Fatal(tr.err)
	}
}

// drift sends other rows each time, as a stage might on another kind of CPU.
type drift struct {
	Points pipeline.Out[toy.Header, toy.Point] `port:"points"`
}

var drifted uint64

func (s *drift) Run(*pipeline.Context) error {
	drifted++
	return s.Points.Write(toy.Header{}, toy.Point{Value: drifted})
}

func TestConsumersOfARecomputedNodeStayConsistent(t *testing.T) {
	stages := append(toy.Stages(), pipeline.Define[drift](pipeline.Info{Name: "drift"}))
	for stage, want := range map[string]string{"origin": "start", "drift": "halves mixed@1 mixed@2 path start sum"} {
		g, err := pipeline.Load(stages, "p.yaml", strings.NewReader(diamond), pipeline.LoadOptions{Set: []string{"start.stage=" + stage}})
		check(t, err)
		dir := t.TempDir()
		run(t, g, dir)
		check(t, os.RemoveAll(filepath.Join(dir, "nodes/start")))
		_, err = pipeline.Verify(dir)
		wantText(t, err, filepath.FromSlash("nodes/start/manifest.json is missing"))
		wantText(t, planText(t, g, dir), "recheck path")
		wantNames(t, run(t, g, dir).started, want)
	}
}

func TestCleanRemovesOnlyOurSupersededFiles(t *testing.T) {
	dir, g := t.TempDir(), load(t, diamond, "path.every=3")
	run(t, load(t, diamond), dir)
	mine := []string{"notes.txt", "tables/mine.parquet", "nodes/mine/data.parquet", "nodes/path/points/plot.png", "superseded/README"}
	for _, name := range mine {
		write(t, dir, name, "mine")
	}
	run(t, g, dir)
	current := snapshot(t, filepath.Join(dir, "nodes"))
	freed, kept, err := pipeline.Clean(t.Context(), dir)
	check(t, err)
	survivors := 0
	for name, contents := range snapshot(t, dir) {
		if contents == "mine" {
			survivors++
		} else if strings.HasPrefix(name, "superseded/") {
			t.Errorf("%s is left", name)
		}
	}
	if survivors != len(mine) || freed == 0 || len(kept) != 1 || !reflect.DeepEqual(current, snapshot(t, filepath.Join(dir, "nodes"))) {
		t.Errorf("%d of the user's files are left; freed %d bytes, kept %v", survivors, freed, kept)
	}
	wantNames(t, run(t, g, dir).started, "")
}

func TestSomebodyElsesFolderIsRefused(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "results.json", "mine")
	if err := load(t, diamond).Run(t.Context(), dir, pipeline.RunOptions{}); !errors.Is(err, pipeline.ErrRefused) || len(snapshot(t, dir)) != 1 {
		t.Errorf("got %v and the files %v", err, snapshot(t, dir))
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	g, finished := load(t, diamond), t.TempDir()
	run(t, g, finished)
	for _, name := range []string{"run.json", "nodes/path/manifest.json"} {
		dir := copyOf(t, finished)
		write(t, dir, name, strings.Replace(snapshot(t, dir)[name], `"format": 1`, `"format": 2`, 1))
		before := snapshot(t, dir)
		_, openErr := pipeline.Open(dir)
		_, verifyErr := pipeline.Verify(dir)
		for _, err := range []error{g.Run(t.Context(), dir, pipeline.RunOptions{}), openErr, verifyErr} {
			wantText(t, err, filepath.FromSlash(name), "from a newer release")
		}
		if !maps.Equal(before, snapshot(t, dir)) {
			t.Error("the folder changed")
		}
	}
}

// testdata/format1 was left by the first release: a run of this graph, interrupted in
// node long. It must never be made again.
const stored = `
name: stored
nodes:
  start: {stage: origin, with: {label: first}}
  early: {stage: total, matrix: {t: [0.5]}, in: {of: start}}
  long:  {stage: walk, in: {from: start}, with: {steps: 6, every: 3}}
  late:  {stage: total, in: {of: long}}
`

func TestAFolderOfTheFirstFormatStillOpensAndResumes(t *testing.T) {
	dir, g := copyOf(t, "testdata/format1"), load(t, stored)
	_, err := pipeline.Verify(dir)
	check(t, err)
	folder, err := pipeline.Open(dir)
	check(t, err)
	if _, rows, err := pipeline.ReadPort[toy.Header, toy.Point](folder, "long", "points"); len(rows) != 3 || err != nil {
		t.Fatalf("read %d rows: %v", len(rows), err)
	}
	wantText(t, planText(t, g, dir), "keep start", "keep early@0p5", "resume long")
	wantNames(t, run(t, g, dir).started, "late long")
	wantResults(t, dir, undisturbed(t, g))
}
