package pipeline_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

const sweep = `
nodes:
  data:
    stage: walk
    matrix: {size: [{name: small, steps: 4}, {name: large, steps: 8}]}
    with: {steps: "${size.steps}"}
  fit:
    stage: mix
    matrix: {rate: [0.5, 100, 20]}
    exclude: [{size: large, rate: [100, 20]}]
    in: {a: data}
  check: {stage: mix, in: {a: fit, b: data}}
  pinned: {stage: mix, in: {a: fit@0p5}}
  each: {stage: total, matrix: {size: [small, large]}, in: {of: check}}
  all: {stage: total, in: {of: fit}}
profiles:
  quick: {data@large.skip: true, fit@20.batch: 3, fit.batch: 2}
`

// wires describes the nodes of a family with their producers.
func wires(graph *pipeline.Graph, base string) []string {
	var all []string
	for _, n := range graph.Nodes() {
		if strings.HasPrefix(n.Name, base) {
			var from []string
			for _, e := range n.Inputs {
				from = append(from, e.Node)
			}
			all = append(all, fmt.Sprintf("%s<%s", n.Name, strings.Join(from, ",")))
		}
	}
	slices.Sort(all)
	return all
}

func param(graph *pipeline.Graph, node, key string) any {
	nodes := graph.Nodes()
	return nodes[slices.IndexFunc(nodes, func(n pipeline.NodeInfo) bool { return n.Name == node })].Params[key]
}

func TestConsumersFollowJoinPinAndGather(t *testing.T) {
	g := load(t, sweep)
	wantNames(t, wires(g, "fit"), "fit@0p5@large<data@large fit@0p5@small<data@small fit@100@small<data@small fit@20@small<data@small")
	wantNames(t, wires(g, "check@0p5"), "check@0p5@large<fit@0p5@large,data@large check@0p5@small<fit@0p5@small,data@small")
	wantNames(t, wires(g, "pinned"), "pinned@large<fit@0p5@large pinned@small<fit@0p5@small")
	wantNames(t, wires(g, "each"), "each@large<check@0p5@large each@small<check@0p5@small,check@20@small,check@100@small")
	wantNames(t, wires(g, "all"), "all<fit@0p5@large,fit@0p5@small,fit@20@small,fit@100@small")
	if steps := param(g, "data@large", "steps"); steps != int64(8) {
		t.Errorf("steps = %v", steps)
	}
	if again := load(t, g.Resolved(nil)); !maps.Equal(fingerprints(again), fingerprints(g)) {
		t.Error("the resolved pipeline has other fingerprints")
	}
}

func TestProfilesAndOverrides(t *testing.T) {
	g, err := tryLoad(sweep, pipeline.LoadOptions{Profile: "quick"})
	check(t, err)
	wantNames(t, wires(g, "each"), "each@small<check@0p5@small,check@20@small,check@100@small")
	wantNames(t, wires(g, "all"), "all<fit@0p5@small,fit@20@small,fit@100@small")
	wantText(t, []any{param(g, "fit@20@small", "batch"), param(g, "fit@100@small", "batch")}, "[3 2]")

	// --set comes after the profile, even where the profile is more specific.
	g, err = tryLoad(sweep, pipeline.LoadOptions{Profile: "quick", Set: []string{"fit.batch=7", "fit@rate=100.batch=9", "data@large.skip=false"}})
	check(t, err)
	wantText(t, []any{param(g, "fit@20@small", "batch"), param(g, "fit@100@small", "batch"), param(g, "fit@0p5@large", "batch")}, "[7 9 7]")

	// The profile may name a variant that --set has taken away.
	g, err = tryLoad(sweep, pipeline.LoadOptions{Profile: "quick", Set: []string{"fit.matrix.rate=[0.5]"}})
	check(t, err)
	wantNames(t, wires(g, "fit"), "fit@0p5@small<data@small")
}

func TestTheStageCanVary(t *testing.T) {
	const yaml = `nodes:
  a: {stage: "${kind}", matrix: {kind: [walk, origin]}}
  b: {stage: walk}
  c: {stage: total, in: {of: "*"}}`
	var stages []string
	for _, n := range load(t, yaml, "b.stage=origin").Nodes() {
		stages = append(stages, n.Name+"="+n.Stage)
	}
	wantNames(t, stages, "a@walk=walk a@origin=origin b=origin c=total")
	wantNames(t, wires(load(t, yaml), "c"), "c<a@origin,a@walk,b")
}

func TestANewValueComputesOnlyItsVariant(t *testing.T) {
	const yaml = `nodes:
  a: {stage: walk, matrix: {seed: [1, 2]}}
  b: {stage: mix, in: {a: a}}
  c: {stage: total, matrix: {seed: [1, 2]}, in: {of: b}}`
	dir := t.TempDir()
	run(t, load(t, yaml), dir)
	tr := run(t, load(t, yaml+"\n  new: {stage: walk}", "a.matrix.seed=[0, 1, 2]", "c.matrix.seed=[0, 1, 2]"), dir)
	wantNames(t, tr.started, "a@0 b@0 c@0 new")

	var parsed struct{ Totals []struct{ Hash, Seed uint64 } }
	data, err := os.ReadFile(filepath.Join(dir, "results.json"))
	check(t, err)
	check(t, json.Unmarshal(data, &parsed))
	if rows := parsed.Totals; len(rows) != 3 || rows[2].Seed != 2 || rows[0].Hash == rows[1].Hash || rows[1].Hash == rows[2].Hash {
		t.Errorf("want three seeds with different numbers, got %v", rows)
	}
}

func TestAnyTextIsASafeAxisValue(t *testing.T) {
	const yaml = `nodes:
  a: {stage: origin, with: {label: "${text}"}, matrix: {text: ["../up", "a b", "a'b", "$(x)", "two\nlines", "", "é", "${x}", "C:\\x"]}}`
	g := load(t, yaml)
	for _, n := range g.Nodes() {
		if strings.ContainsAny(n.Name, "./\\ '$()\n:é") || cmp.Or[any](n.Params["label"], "") != n.Axes[0].Value {
			t.Errorf("%q has the label %q for %q", n.Name, n.Params["label"], n.Axes[0].Value)
		}
	}
	if again := load(t, g.Resolved(nil)); !maps.Equal(fingerprints(again), fingerprints(g)) {
		t.Error("the resolved pipeline has other fingerprints")
	}
}

type summary struct {
	Results pipeline.GatherTables `port:"results"`
	Table   pipeline.OutTable     `port:"table"`
}

func (s *summary) Run(*pipeline.Context) error {
	merged, err := s.Results.Merge()
	if err != nil {
		return err
	}
	return s.Table.Write(merged)
}

func TestResultsHaveAColumnForEachAxis(t *testing.T) {
	stages := append(toy.Stages(), pipeline.Define[summary](pipeline.Info{Name: "summary"}))
	folder := pipelinetest.Run(t, stages, `nodes:
  a: {stage: walk, with: {steps: 3}}
  plain: {stage: total, in: {of: a}}
  swept: {stage: total, in: {of: a}, matrix: {rows: [3], hash: [x], t: [100, 0.5], row: {name: cold, rungs: 5}}}
  summary: {stage: summary, in: {results: "*"}}`)
	tables, err := folder.Results()
	check(t, err)
	for gathered, err := range folder.Tables("summary", "table") {
		check(t, err)
		for _, got := range []*table.Table{tables["totals"], gathered} {
			var names []string
			for _, c := range got.Columns() {
				names = append(names, c.Name)
			}
			wantNames(t, names, "node rows hash axis_hash row row_rungs t")
			wantText(t, fmt.Sprintf("%#v", []any{got.Value(0, 6), got.Value(1, 6), got.Value(2, 4), got.Value(2, 5)}), `(nil), 0.5, "cold", 5}`)
		}
	}
}
