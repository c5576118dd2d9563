//go:build unix

package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
)

// onSlurm runs a pipeline locally for reference, and returns a run folder with an
// awkward name, the command that submits to it, and the results that it must give.
func onSlurm(t *testing.T, yaml, folder string) (dir string, submit []string, want string) {
	if os.Getenv("RIGIDFLOW_TEST_SLURM") != "1" {
		t.Skip("needs a Slurm of its own, which .ci/slurm starts")
	}
	t.Setenv(asProgram, "1") // jobs inherit it
	file, reference := pipelineFile(t, yaml), t.TempDir()
	orFatal(t, os.WriteFile(filepath.Join(filepath.Dir(file), "it's $(an) input"), []byte("text"), 0o666))
	expect(t, 0, words("run", file, "--out", reference))
	dir = filepath.Join(t.TempDir(), folder)
	t.Cleanup(func() {
		if t.Failed() {
			logs, _ := exec.Command("find", dir, "-name", "*.log", "-exec", "tail", "-v", "{}", "+").CombinedOutput()
			t.Log(string(logs))
		}
		expect(t, 0, words("cancel", dir))
	})
	return dir, words("run", file, "--out", dir, "--executor", "slurm"), resultBytes(t, reference)
}

func liveJobs(t *testing.T, dir string) map[string]slurm.Job {
	jobs, err := slurm.Cluster{}.Jobs(t.Context(), dir)
	orFatal(t, err)
	live := map[string]slurm.Job{}
	for _, job := range slices.DeleteFunc(jobs, func(j slurm.Job) bool { return !j.Live() }) {
		live[job.Name] = job
	}
	return live
}

func drain(t *testing.T, dir string) {
	t.Helper()
	eventually(t, "the jobs have ended", func() bool { return len(liveJobs(t, dir)) == 0 })
}

// whileRunning gives a Slurm command the id of a node's job, once the node is at work.
func whileRunning(t *testing.T, dir, node string, command ...string) slurm.Job {
	t.Helper()
	eventually(t, node+" runs", func() bool {
		folder, err := pipeline.Open(dir)
		return err == nil && folder.Node(node).State == pipeline.Running
	})
	job := liveJobs(t, dir)[node]
	if out, err := exec.Command(command[0], append(command[1:], job.ID)...).CombinedOutput(); err != nil {
		t.Fatal(command, string(out), err)
	}
	return job
}

func logHas(t *testing.T, file, text string) {
	t.Helper()
	if log, _ := os.ReadFile(file); !strings.Contains(string(log), text) {
		t.Errorf("%s lacks %q:\n%s", file, text, log)
	}
}

func TestRealSlurmGivesTheLocalResults(t *testing.T) {
	dir, submit, want := onSlurm(t, tiny, "back\\slash")
	expect(t, 0, submit, "submitted job", "@results")
	drain(t, dir)
	sameResults(t, dir, want)
	if out := expect(t, 0, submit, "results are in"); strings.Contains(out, "submitted") {
		t.Error("a finished run was submitted again:", out)
	}
}

const slow = `
resources: {cpus: 1, memory: 500M, partition: main}
nodes:
  start: {stage: origin, with: {file: "it's $(an) input", label: "\"; $(exit 3)\n.."}}
  one:   {stage: walk, in: {from: start}, with: &slow {steps: 600, every: 1e9, pause: 10000}}
  two:   {stage: walk, in: {from: start}, with: *slow}
  three: {stage: walk, in: {from: start}, with: *slow}
  both:  {stage: mix, in: {a: one, b: two}, with: {every: 1e9}, matrix: {label: ["a b/..$(c)"]}}
  after: {stage: mix, in: {a: two, b: three}, with: {every: 1e9}}
  sum:   {stage: total, in: {of: [both, after]}}
`

func TestRealSlurmSurvivesCancellingRequeueingAndTheTimeWarning(t *testing.T) {
	dir, submit, want := onSlurm(t, slow, "a 'b' \"$(c)\" %j\nd")
	expect(t, 0, submit, "submitted job")
	whileRunning(t, dir, "one", "scancel")
	requeued := whileRunning(t, dir, "two", "scontrol", "requeue")
	warned := whileRunning(t, dir, "three", "scancel", "--batch", "--signal=INT") // as before the time limit
	expect(t, 0, words("status", dir), requeued.ID, "logs/two.log")
	expect(t, 1, submit[:4], "in use by Slurm job")

	again := expect(t, 0, submit, ": one\n", ": both@", ": @results\n")
	if strings.Count(again, "submitted") != 3 {
		t.Errorf("more was submitted than was missing:\n%s", again)
	}
	resumed := liveJobs(t, dir)["one"]
	if again = expect(t, 0, submit, "already queued"); strings.Contains(again, "submitted") {
		t.Errorf("queued jobs were submitted again:\n%s", again)
	}
	drain(t, dir)
	sameResults(t, dir, want)
	for _, job := range []slurm.Job{resumed, requeued, warned} {
		logHas(t, job.Log(dir), "from its checkpoint")
	}
}

func TestRealSlurmCancelsAndReportsFailure(t *testing.T) {
	dir, submit, want := onSlurm(t, strings.Replace(slow, "600", "200", 1), "run")
	expect(t, 0, submit)
	expect(t, 1, append(submit, "--set", "seed=2"), "earlier version")
	expect(t, 0, words("cancel", dir), "cancelled 6 jobs")
	drain(t, dir)

	expect(t, 0, append(submit, "--set", "one.fail_at=2"))
	last := liveJobs(t, dir)["@results"]
	drain(t, dir)
	expect(t, 0, words("status", dir), "row 2 went wrong", "4 of 7 nodes done")
	logHas(t, last.Log(dir), "the results lack")

	expect(t, 0, submit)
	drain(t, dir)
	sameResults(t, dir, want)
}

func TestRealSlurmOutOfTime(t *testing.T) {
	if os.Getenv("RIGIDFLOW_TEST_SLURM_TIME_LIMIT") != "1" {
		t.Skip("takes minutes; set RIGIDFLOW_TEST_SLURM_TIME_LIMIT=1")
	}
	dir, submit, want := onSlurm(t, `nodes:
  one: {stage: walk, with: {steps: 700, every: 1e9, pause: 100000}, resources: {time: 1}}
  sum: {stage: total, in: {of: one}}`, "run")
	expect(t, 0, submit)
	job := liveJobs(t, dir)["one"]
	drain(t, dir)
	sameResults(t, dir, want)
	logHas(t, job.Log(dir), "from its checkpoint")
}

func TestRealSlurmRunsVariantsAsArrays(t *testing.T) {
	dir, submit, want := onSlurm(t, `
resources: {cpus: 1, memory: 500M}
nodes:
  path: {stage: walk, matrix: {at: [-1, -2, 0, 3]}, may_fail: true, with: {steps: 800, every: 1e9, pause: 10000, fail_at: "${at}"}}
  next: {stage: mix, in: {a: path}, with: {every: 1e9}}
  sum:  {stage: total, in: {of: next}}`, "run")
	expect(t, 0, submit)
	arrays := map[string]bool{}
	for _, job := range liveJobs(t, dir) {
		id, _, _ := strings.Cut(job.ID, "_")
		arrays[id] = true
	}
	if len(arrays) != 3 {
		t.Errorf("want two arrays and the last job, not %v", arrays)
	}
	whileRunning(t, dir, "path@-1", "scancel")
	warned := whileRunning(t, dir, "path@0", "scancel", "--batch", "--signal=INT")
	drain(t, dir)
	expect(t, 0, words("status", dir), "4 of 9 nodes done, 2 passed", "row 3 went wrong")
	logHas(t, warned.Log(dir), "from its checkpoint")

	if again := expect(t, 0, submit, ": path@-1\n", ": next@-1\n"); strings.Count(again, "submitted") != 3 {
		t.Errorf("more was submitted than was missing:\n%s", again)
	}
	drain(t, dir)
	sameResults(t, dir, want)
}

// This Slurm has no accounting, so a script in front of sbatch stands for the site's limit.
func TestRealSlurmGoesOnUnderALimitAndPastAFailedSibling(t *testing.T) {
	dir, submit, _ := onSlurm(t, `
resources: {cpus: 1, memory: 500M}
nodes:
  path: {stage: walk, matrix: {at: [-1, -2, -3, -4]}, with: {fail_at: "${at}"}}
  next: {stage: mix, in: {a: path}}
  last: {stage: mix, in: {a: next, b: path}}`, "run")
	sbatch, err := exec.LookPath("sbatch")
	orFatal(t, err)
	front := t.TempDir()
	orFatal(t, os.WriteFile(filepath.Join(front, "sbatch"), []byte(`#!/bin/sh
tasks=1; for a; do case $a in --array=*) tasks=$(for r in $(echo "${a#*=}" | tr , ' '); do seq "${r%-*}" "${r#*-}"; done | wc -l);; esac; done
if [ $(($(squeue -h -r | wc -l) + tasks)) -gt 7 ]; then echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1; fi
exec `+sbatch+` "$@"
`), 0o777))
	t.Setenv("PATH", front+string(os.PathListSeparator)+os.Getenv("PATH"))
	expect(t, 0, append(submit, "--set", "path.matrix.at=[-1, 2, -3, -4]"), "keeps back")
	drain(t, dir)
	expect(t, 0, words("status", dir), "9 of 12 nodes done", "@results")
}
