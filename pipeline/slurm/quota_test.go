//go:build unix

package slurm_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

const failingSibling = `
nodes:
  path: {stage: walk, matrix: {at: [-1, -2, 3, -4, -5]}, with: {steps: 4, fail_at: "${at}"}}
  next: {stage: mix, in: {a: path}}
  last: {stage: mix, in: {a: next, b: path}}
`

func (s site) submitText(yaml string) ([]slurm.Job, error) {
	graph, err := pipeline.Load(toy.Stages(), "p.yaml", strings.NewReader(yaml), pipeline.LoadOptions{})
	check(s.t, err)
	jobs, _, err := slurm.Cluster{}.Submit(s.t.Context(), graph, s.dir, pipeline.RunOptions{})
	return jobs, err
}

// drain does the queued jobs in the order of their ids, whether or not those before have succeeded, and returns how many failed.
func (s site) drain() (failed int) {
	for {
		next := regexp.MustCompile(`(?m)^(\d+)(_\d+)?\|PENDING`).FindStringSubmatch(s.get("queue-"))
		if next == nil {
			return failed
		}
		var id int
		_, _ = fmt.Sscan(next[1], &id)
		args := strings.Fields(strings.Split(s.get("sbatch.calls"), "\n")[id-1])
		args = args[slices.IndexFunc(args, func(a string) bool { return strings.HasSuffix(a, "job.sh") }):]
		_, err := slurm.Cluster{}.Work(s.t.Context(), toy.Stages(), s.dir, args[2], args[3]+next[2], pipeline.RunOptions{}, func() bool { return false })
		if err != nil {
			failed++
		}
		s.put("queue-", strings.Replace(s.get("queue-"), next[0], next[1]+next[2]+"|COMPLETED", 1))
	}
}

func (s site) requireAllButTheFailedChain() {
	folder, err := pipeline.Open(s.dir)
	check(s.t, err)
	for _, n := range folder.Nodes {
		if (n.State == pipeline.Done) == strings.HasSuffix(n.Name, "@3") || n.State == pipeline.Failed && n.Name != "path@3" {
			s.t.Errorf("%s is %s after\n%s", n.Name, n.State, s.get("sbatch.calls"))
		}
	}
	if !strings.Contains(s.get("queue-"), "COMPLETED|@results") {
		s.t.Errorf("the last job has not run:\n%s", s.get("queue-"))
	}
}

func TestAFailedSiblingCancelsNoTask(t *testing.T) {
	s := newSite(t)
	_, err := s.submitText(failingSibling)
	check(t, err)
	if got := fmt.Sprint(regexp.MustCompile(`after\S+`).FindAllString(s.get("sbatch.calls"), -1)); got != "[aftercorr:1?afterany:1 aftercorr:2?afterany:2 afterany:1:2:3]" {
		t.Errorf("the dependencies are %s", got)
	}
	if failed := s.drain(); failed != 4 {
		t.Errorf("%d jobs failed, want the three of one chain and the last", failed)
	}
	s.requireAllButTheFailedChain()

	s = newSite(t)
	_, err = s.submitText("nodes: {one: {stage: walk}, path: {stage: walk, matrix: {n: [1, 2]}}, next: {stage: mix, in: {a: path, b: one}}}")
	if calls := s.get("sbatch.calls"); err != nil || !strings.Contains(calls, "=afterok:1,afterany:2 ") {
		t.Errorf("%v:\n%s", err, calls)
	}
}

func TestWhatFitsUnderTheSitesLimitIsSubmittedAndTheRestFollows(t *testing.T) {
	for _, quota := range []int{2, 7} {
		s := newSite(t)
		s.put("quota", "0")
		if _, err := s.submitText(failingSibling); err == nil {
			t.Error("nothing was submitted, and that is no error")
		}
		s.put("quota", fmt.Sprint(quota))
		for _, want := range []int{quota, 0} {
			if jobs, err := s.submitText(failingSibling); err != nil || len(jobs) != want {
				t.Fatalf("%d jobs under a limit of %d, want %d: %v", len(jobs), quota, want, err)
			}
		}
		s.drain()
		s.requireAllButTheFailedChain()
		if jobs := strings.Count(s.get("queue-"), "\n"); jobs > 16 {
			t.Errorf("%d jobs for 15 nodes:\n%s", jobs, s.get("queue-"))
		}
	}
}
