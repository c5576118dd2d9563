//go:build unix

package slurm_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

const yaml = `
resources: {account: lab, time: 30}
nodes:
  start:  {stage: origin}
  path:   {stage: walk, in: {from: start}, resources: {cpus: 8, memory: 16gb, options: --qos=long}}
  halves: {stage: deal, in: {points: path}}
  left:   {stage: mix, in: {a: halves.even}}
  right:  {stage: mix, in: {a: halves.odd}}
  sum:    {stage: total, in: {of: [left, right]}}
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T) *pipeline.Graph {
	graph, err := pipeline.Load(toy.Stages(), "p.yaml", strings.NewReader(yaml), pipeline.LoadOptions{})
	check(t, err)
	return graph
}

func wantJobs(t *testing.T, jobs []slurm.Job, want string) {
	t.Helper()
	var got []string
	for _, job := range jobs {
		got = append(got, fmt.Sprint(job.Nodes, "<", job.After))
	}
	if strings.Join(got, " ") != want {
		t.Errorf("got  %s\nwant %s", strings.Join(got, " "), want)
	}
}

func TestCheapNodesRideAlong(t *testing.T) {
	graph, dir := load(t), t.TempDir()
	steps, err := graph.Plan(dir, nil)
	check(t, err)
	wantJobs(t, slurm.Group(graph, steps), "[path start]<[] [halves left]<[path] [halves right]<[path] [sum]<[path left right]")

	check(t, graph.Run(t.Context(), dir, pipeline.RunOptions{Only: []string{"left"}}))
	steps, err = graph.Plan(dir, nil)
	check(t, err)
	wantJobs(t, slurm.Group(graph, steps), "[right]<[] [sum]<[right]")
}

// fakeSlurm stands in for Slurm's commands. Its queue is the file "queue". While a
// file "lose" or "down" exists, the next sbatch loses its answer or squeue fails.
func fakeSlurm(t *testing.T) (state string) {
	state = t.TempDir()
	for name, body := range map[string]string{
		"sbatch": `echo "$*" >>calls; id=$(($(wc -l <calls)))
for a; do case $a in --job-name=*) echo "$id|PENDING|${a#*=}|None" >>queue;; esac; done
if rm lose 2>/dev/null; then echo "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation" >&2; exit 1; fi
echo "$id;cluster"`,
		"squeue":  `if rm down 2>/dev/null; then echo "slurm_load_jobs error: Unable to contact slurm controller (connect failure)" >&2; exit 1; fi; cat queue`,
		"scancel": `for id; do grep -v "^$id|" queue >rest; mv rest queue; done`,
	} {
		check(t, os.WriteFile(filepath.Join(state, name), []byte("#!/bin/sh\ncd \"$(dirname \"$0\")\"\n"+body+"\n"), 0o777))
	}
	t.Setenv("PATH", state+string(os.PathListSeparator)+os.Getenv("PATH"))
	return state
}

func TestEachJobIsSubmittedOnceThoughTheControllerFalters(t *testing.T) {
	state, dir, graph := fakeSlurm(t), t.TempDir(), load(t)
	put := func(name, text string) { check(t, os.WriteFile(filepath.Join(state, name), []byte(text), 0o666)) }
	get := func(name string) string {
		data, _ := os.ReadFile(filepath.Join(state, name))
		return string(data)
	}
	notes := 0
	cluster := slurm.Cluster{Notify: func(string) { notes++ }}
	submit := func(want string) {
		t.Helper()
		jobs, _, err := cluster.Submit(t.Context(), graph, dir, pipeline.RunOptions{})
		check(t, err)
		wantJobs(t, jobs, want)
	}
	put("lose", "")
	put("down", "")
	submit("[path start]<[] [halves left]<[path] [halves right]<[path] [sum]<[path left right]")
	calls := strings.Split(strings.TrimSpace(get("calls")), "\n")
	if len(calls) != 4 || notes != 2 {
		t.Fatalf("%d notes and these calls: %q", notes, calls)
	}
	for i, wants := range []string{
		"--qos=long --cpus-per-task=8 --mem=16G --time=30 --account=lab", "--cpus-per-task=2 --mem=4G --dependency=afterok:1", "afterok:1", "afterany:1:2:3",
	} {
		for want := range strings.FieldsSeq(wants) {
			if !strings.Contains(calls[i], want) {
				t.Errorf("sbatch %s\nlacks %s", calls[i], want)
			}
		}
	}
	put("down", "")
	submit("")

	put("queue", strings.Replace(get("queue"), "2|PENDING", "2|CANCELLED", 1))
	submit("[halves left]<[path] [sum]<[path right left]")
	// The jobs that wait for a cancelled one can never start, so they are replaced.
	put("queue", strings.Replace(get("queue"), "1|PENDING", "1|CANCELLED", 1))
	submit("[path start]<[] [halves left]<[path] [halves right]<[path] [sum]<[path left right]")

	copied := t.TempDir()
	check(t, os.CopyFS(copied, os.DirFS(dir)))
	for _, c := range []struct {
		dir  string
		want int
	}{{copied, 0}, {dir, 4}} {
		if n, err := cluster.Cancel(t.Context(), c.dir); n != c.want || err != nil {
			t.Errorf("cancelled %d jobs, want %d (%v)", n, c.want, err)
		}
	}
	if strings.Contains(get("queue"), "PENDING") {
		t.Errorf("jobs are left:\n%s", get("queue"))
	}

	put("down", "")
	if _, _, err := (slurm.Cluster{Patience: time.Nanosecond}).Submit(t.Context(), graph, dir, pipeline.RunOptions{}); err == nil {
		t.Error("jobs were submitted without knowing the queue")
	}
}
