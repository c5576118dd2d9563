package pipeline_test

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
)

// A stage as it was released, and as it is after growing in every way that is allowed.
type (
	bead struct {
		Mass float64 `key:"mass" default:"1"`
	}
	weight struct {
		Mass float64 `col:"mass"`
	}
	releasedScale struct {
		Model pipeline.NameOr[bead]                   `key:"model" default:"light" choices:"light,heavy"`
		Out   pipeline.Out[pipeline.NoHeader, weight] `port:"weight" result:"weights"`
	}

	grownBead struct {
		bead
		Shape string `key:"shape" default:"round" since:"2"`
	}
	grownWeight struct {
		weight
		Method string `col:"method" optional:"true"`
	}
	grownScale struct {
		Model []pipeline.FileOr[grownBead]                 `key:"model" default:"light" choices:"light,heavy"`
		Tare  float64                                      `key:"tare" default:"0.5" since:"2"`
		Room  bead                                         `key:"room" since:"2"`
		In    pipeline.In[pipeline.NoHeader, grownWeight]  `port:"from" optional:"true"`
		Out   pipeline.Out[pipeline.NoHeader, grownWeight] `port:"weight" result:"weights"`
		Spare pipeline.Out[pipeline.NoHeader, grownWeight] `port:"spare" result:"weights"`

		includes []string
	}
)

func (s *releasedScale) Run(*pipeline.Context) error {
	return s.Out.Write(pipeline.NoHeader{}, weight{1})
}

// Validate takes each word of a model's file for the path of an included one.
func (s *grownScale) Validate() error {
	for _, model := range s.Model {
		text, _ := os.ReadFile(model.Path)
		for name := range strings.FieldsSeq(string(text)) {
			s.includes = append(s.includes, filepath.Join(filepath.Dir(model.Path), name))
		}
	}
	return nil
}

func (s *grownScale) Reads() []string { return s.includes }

func (s *grownScale) Revision() string {
	if s.Model[0].Builtin == "heavy" {
		return "heavy beads were too light"
	}
	return ""
}

func (s *grownScale) Run(*pipeline.Context) error {
	row := grownWeight{weight{1}, "new"}
	if s.In.Connected() {
		_, rows, err := s.In.All()
		if err != nil {
			return err
		}
		row.Mass, row.Method = row.Mass+rows[0].Mass, row.Method+rows[0].Method
	}
	return s.Out.Write(pipeline.NoHeader{}, row)
}

var (
	released = pipeline.Registry{pipeline.Define[releasedScale](pipeline.Info{Name: "scale", Version: 1})}
	grown    = pipeline.Registry{pipeline.Define[grownScale](pipeline.Info{Name: "scale", Version: 1})}
)

func loadWith(t *testing.T, stages pipeline.Registry, dir, yaml string, set ...string) *pipeline.Graph {
	t.Helper()
	graph, err := pipeline.Load(stages, "p.yaml", strings.NewReader(yaml), pipeline.LoadOptions{Dir: dir, Set: set})
	check(t, err)
	return graph
}

const scales = "nodes:\n  a: {stage: scale}\n  b: {stage: scale, with: {model: {mass: 2}}}\n"

func TestNewKeysAtTheirDefaultsChangeNothing(t *testing.T) {
	before := loadWith(t, released, "", scales)
	for set, same := range map[string]bool{
		"a.model=light": true, "a.model=[light]": true, "a.tare=5e-1": true, "a.room.mass=1": true, "b.model.shape=round": true,
		"a.model=[light, light]": false, "a.tare=0": false, "a.room.mass=0.5": false, "b.model.shape=flat": false,
	} {
		after := loadWith(t, grown, "", scales, set)
		if maps.Equal(fingerprints(before), fingerprints(after)) != same || (before.Resolved(nil) == after.Resolved(nil)) != same {
			t.Errorf("with %s, want the same as before: %v\n%s", set, same, after.Resolved(nil))
		}
	}
}

func TestAGrownStageUsesTheNodesOfItsRelease(t *testing.T) {
	dir := t.TempDir()
	run(t, loadWith(t, released, "", scales), dir)
	wantNames(t, run(t, loadWith(t, grown, "", scales), dir).started, "")
	folder, err := pipeline.Open(dir)
	check(t, err)
	tables, err := folder.Results()
	check(t, err)
	if at := tables["weights"].Index("method"); at < 0 || tables["weights"].Value(0, at) != nil {
		t.Error("the new column is not there and null")
	}

	wantNames(t, run(t, loadWith(t, grown, "", scales+"  c: {stage: scale, in: {from: a.weight}}"), dir).started, "c")
	wantText(t, snapshot(t, dir)["results.json"], `{"node": "a", "mass": 1}`, `{"node": "c", "mass": 2, "method": "new"}`)

	spare := loadWith(t, grown, "", scales+"  c: {stage: scale, in: {from: a.spare}}")
	wantText(t, attempt(t.Context(), spare, dir, pipeline.RunOptions{}).err, "a was computed by a release that had no output spare")
}

func TestARevisionRecomputesOnlyTheNodesThatWereWrong(t *testing.T) {
	dir := t.TempDir()
	run(t, loadWith(t, released, "", scales, "b.model=heavy"), dir)
	wantText(t, planText(t, loadWith(t, grown, "", scales, "b.model=heavy"), dir), "keep a", "run b: corrected in this release: heavy beads were too light")
}

func TestIncludedFilesCountByNameAndContents(t *testing.T) {
	const yaml = `nodes: {a: {stage: scale, matrix: {m: [light, [top, {mass: 3}, light]]}, with: {model: "${m}"}}}`
	home, dir := t.TempDir(), t.TempDir()
	write(t, home, "top", "sub/part sub/part")
	write(t, home, "sub/part", "one")
	graph := loadWith(t, grown, home, yaml)
	wantNames(t, graph.LinkedFiles(), filepath.Join(home, "sub", "part")+" "+filepath.Join(home, "top"))
	if moved := loadWith(t, grown, copyOf(t, home), graph.Resolved(nil)); !maps.Equal(fingerprints(moved), fingerprints(graph)) {
		t.Error("the fingerprints changed when the pipeline was written out and moved")
	}
	run(t, graph, dir)

	write(t, home, "sub/part", "two")
	wantText(t, planText(t, loadWith(t, grown, home, yaml), dir), "keep a@light", "the file part is new or changed")
	wantText(t, attempt(t.Context(), graph, t.TempDir(), pipeline.RunOptions{}).err, "part changed during the run")

	write(t, home, "top", "lost")
	for set, want := range map[string]string{"a.model=top": "lost", "a.model=[]": "cannot be an empty list", "a.model=lihgt": "light", "a.model=[[top]]": "must be a file or mapping"} {
		_, err := pipeline.Load(grown, "p.yaml", strings.NewReader(scales), pipeline.LoadOptions{Dir: home, Set: []string{set}})
		wantText(t, err, want)
	}
}

// halving halves a gap until it is below the error, and then sends one row.
type halving struct {
	Error *float64                                `key:"error" above:"0" length:"shrinks" since:"2"`
	Out   pipeline.Out[pipeline.NoHeader, weight] `port:"gap" result:"totals"`
}

func (s *halving) Run(ctx *pipeline.Context) error {
	gap, resumed, err := pipeline.Restore[weight](ctx)
	if !resumed {
		gap.Mass = 1
	}
	for err == nil && s.Error != nil && gap.Mass > *s.Error {
		gap.Mass /= 2
		err = pipeline.Save(ctx, gap)
	}
	if err != nil {
		return err
	}
	return s.Out.Write(pipeline.NoHeader{}, gap)
}

func TestASmallerErrorGoesOnFromTheNearestLargerOne(t *testing.T) {
	stages, dir := pipeline.Registry{pipeline.Define[halving](pipeline.Info{Name: "halving", Version: 1})}, t.TempDir()
	for _, step := range []struct {
		error, plan string
		saves       int
	}{
		{"null", "run a: new", 0}, {"0.2", "run a", 3}, {"0.01", "extend a: error changed from 0.2 to 0.01", 4},
		{"0.05", "extend a: error changed from 0.2 to 0.05", 2}, {"0.009", "extend a: error changed from 0.01 to 0.009", 0},
		{"0.001", "extend a: error changed from 0.009 to 0.001", 3}, {"0.3", "run a", 2}, {"0.01", "keep a", 0},
	} {
		graph := loadWith(t, stages, "", "nodes: {a: {stage: halving}}", "a.error="+step.error)
		wantText(t, planText(t, graph, dir), step.plan)
		if saves := strings.Count(run(t, graph, dir).texts(pipeline.NodeSaved), "a:"); saves != step.saves {
			t.Errorf("error %s took %d steps, want %d", step.error, saves, step.saves)
		}
		wantResults(t, dir, undisturbed(t, graph))
	}
}
