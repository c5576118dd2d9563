//go:build unix

package slurm_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

const variants = `
nodes:
  one:  {stage: walk}
  path: {stage: walk, matrix: {n: [1, 2, 3, 4]}, in: {from: one}}
  next: {stage: mix, in: {a: path, b: one}}
  fan:  {stage: mix, matrix: {n: [1, 2], batch: [1, 2, 3]}, in: {a: next}}
`

// submitVariants returns the array and the dependencies of each new call of sbatch.
func (s site) submitVariants() (calls string, jobs []slurm.Job) {
	graph, err := pipeline.Load(toy.Stages(), "p.yaml", strings.NewReader(variants), pipeline.LoadOptions{})
	check(s.t, err)
	before := s.get("sbatch.calls")
	jobs, _, err = slurm.Cluster{}.Submit(s.t.Context(), graph, s.dir, pipeline.RunOptions{})
	check(s.t, err)
	for line := range strings.Lines(strings.TrimPrefix(s.get("sbatch.calls"), before)) {
		calls += "[" + strings.Join(regexp.MustCompile(`array=\S+|after\S+`).FindAllString(line, -1), " ") + "]"
	}
	return calls, jobs
}

func TestVariantsGoAsArrays(t *testing.T) {
	s := newSite(t)
	want := func(wanted string, count int) {
		t.Helper()
		if calls, jobs := s.submitVariants(); calls != wanted || len(jobs) != count {
			t.Fatalf("%d jobs, want %d\ngot  %s\nwant %s", len(jobs), count, calls, wanted)
		}
	}
	s.put("lose", "")
	want("[][array=0-3 afterok:1][array=0-3 aftercorr:2?afterany:2][array=0-2 afterok:3_0][array=0-2 afterok:3_1][afterany:1:2:3:4:5]", 16)
	want("", 0)
	s.put("queue-", strings.NewReplacer("2_2|PENDING", "2_2|FAILED", "2_3|PENDING", "2_3|FAILED").Replace(s.get("queue-")))
	want("[array=0-1 afterok:1][array=0-1 aftercorr:7?afterany:7][afterany:1:2:3:4:5:7:8]", 5)
	if n, err := (slurm.Cluster{}).Cancel(t.Context(), s.dir); n != 16 || err != nil || strings.Contains(s.get("queue-"), "PENDING") {
		t.Errorf("cancelled %d, %v; left:\n%s", n, err, s.get("queue-"))
	}
}

func TestASiteThatRefusesArrays(t *testing.T) {
	s := newSite(t)
	s.put("no-arrays", "")
	if calls, jobs := s.submitVariants(); len(jobs) != 16 || strings.Count(calls, "array") != 1 || strings.Count(s.get("queue-"), "\n") != 16 {
		t.Errorf("%d jobs from %s", len(jobs), calls)
	}
	if calls, _ := s.submitVariants(); calls != "" {
		t.Errorf("submitted again: %s", calls)
	}
}
