//go:build unix

package slurm_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
	"github.com/rigidflow/rigidflow/pipeline/testdata/toy"
)

// site is a stand-in for Slurm with a queue for each cluster, of which sbatch takes the last that it is offered.
type site struct {
	t          *testing.T
	state, dir string
}

func newSite(t *testing.T) site {
	const common = `#!/bin/sh
cd "$(dirname "$0")"; echo "$*" >>"$(basename "$0").calls"
list=$SLURM_CLUSTERS; case $0 in *sbatch) list=${SBATCH_CLUSTERS:-$list};; esac
for a; do case $a in --cluster*=*) list=${a#*=};; esac; done
queue=queue-${list##*,}; touch "$queue"
`
	s := site{t, t.TempDir(), t.TempDir()}
	for name, body := range map[string]string{
		"sbatch": `case "$*" in *--mem=*) if [ -e no-mem ]; then echo "sbatch: error: --mem is not allowed here" >&2; exit 1; fi;; esac
id=$(($(wc -l <sbatch.calls)))
tasks=alone; for a; do case $a in --array=*) tasks=$(for r in $(echo "${a#*=}" | tr , ' '); do seq "${r%-*}" "${r#*-}"; done);; esac; done
if [ "$tasks" != alone ] && [ -e no-arrays ]; then echo "sbatch: error: Invalid job array specification" >&2; exit 1; fi
if [ -e quota ] && [ $(($(grep -c PENDING "$queue") + $(echo $tasks | wc -w))) -gt "$(cat quota)" ]; then
  echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)" >&2; exit 1
fi
for a; do case $a in --job-name=*) for n in $tasks; do n=_$n; echo "$id${n%_alone}|PENDING|${a#*=}|None" >>"$queue"; done;; esac; done
if rm lose 2>/dev/null; then echo "sbatch: error: Socket timed out on send/recv operation" >&2; exit 1; fi
echo "$id${list:+;${list##*,}}"`,
		"squeue":  `[ -z "$list" ] || echo "CLUSTER: $list"; cat "$queue"`,
		"scancel": `for id; do grep -v "^$id|" "$queue" >rest; mv rest "$queue"; done`,
	} {
		check(t, os.WriteFile(filepath.Join(s.state, name), []byte(common+body+"\n"), 0o777))
	}
	t.Setenv("PATH", s.state+string(os.PathListSeparator)+os.Getenv("PATH"))
	return s
}

func (s site) get(name string) string {
	data, _ := os.ReadFile(filepath.Join(s.state, name))
	return string(data)
}

func (s site) put(name, text string) {
	check(s.t, os.WriteFile(filepath.Join(s.state, name), []byte(text), 0o666))
}

func (s site) submit(resources string) ([]slurm.Job, error) {
	yaml := fmt.Sprintf("resources: {%s}\nnodes: {one: {stage: walk}, two: {stage: mix, in: {a: one}}}", resources)
	graph, err := pipeline.Load(toy.Stages(), "p.yaml", strings.NewReader(yaml), pipeline.LoadOptions{})
	check(s.t, err)
	jobs, _, err := slurm.Cluster{}.Submit(s.t.Context(), graph, s.dir, pipeline.RunOptions{})
	return jobs, err
}

func TestJobsOnAnotherClusterAreFoundAgain(t *testing.T) {
	for _, c := range []struct{ resources, variable, value string }{
		{"options: --clusters=far", "", ""}, {`options: "--cluster=near,far"`, "", ""}, {"", "SBATCH_CLUSTERS", "near,far"}, {"", "SLURM_CLUSTERS", "far"},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			s := newSite(t)
			if s.put("lose", ""); c.variable != "" {
				t.Setenv(c.variable, c.value)
			}
			for _, want := range []int{3, 0} {
				if jobs, err := s.submit(c.resources); err != nil || len(jobs) != want || strings.Count(s.get("queue-far"), "\n") != 3 {
					t.Fatalf("%d jobs, want %d; %v\n%s", len(jobs), want, err, s.get("sbatch.calls"))
				}
			}
			if calls := strings.Split(s.get("sbatch.calls"), "\n"); !strings.Contains(calls[1], "--clusters=far ") {
				t.Errorf("the second job may miss the first: %s", calls[1])
			}
			t.Setenv("SBATCH_CLUSTERS", "other")
			t.Setenv("SLURM_CLUSTERS", "other")
			s.put("queue-far", strings.Replace(s.get("queue-far"), "2|PENDING", "2|CANCELLED", 1))
			if _, err := s.submit(""); !strings.Contains(fmt.Sprint(err), "queued on the cluster far") {
				t.Errorf("jobs were split over clusters: %v", err)
			}
			if n, err := (slurm.Cluster{}).Cancel(t.Context(), s.dir); n != 2 || err != nil || strings.Contains(s.get("queue-far"), "PENDING") {
				t.Errorf("cancelled %d, %v; left:\n%s", n, err, s.get("queue-far"))
			}
		})
	}
}

func TestWhatSbatchIsAskedFor(t *testing.T) {
	for _, c := range []struct{ resources, variable, want, unwanted string }{
		{"memory: none", "", "", "--mem"},
		{"memory: 8G, options: --mem-per-cpu=1G", "", "--mem-per-cpu=1G", "--mem="},
		{"options: --mem=0", "", "--mem=0", "--mem=4G"},
		{"", "SBATCH_MEM_PER_CPU", "", "--mem"},
		{"memory: 8G", "SBATCH_MEM_PER_CPU", "--mem=8G", "--mem=4G"},
		{"time: 0-01:00", "", "INT@45", "INT@10"},
		{"time: 0-2", "", "INT@45", "INT@10"},
		{"time: 0", "", "INT@45", "INT@10"},
		{`time: "1:00:00"`, "", "INT@45", "INT@10"},
		{`time: "1:30"`, "", "INT@10", "INT@45"},
		{"time: 0-0:02", "", "INT@10", "INT@45"},
		{"options: --time=00:01:00", "", "INT@10", "INT@45"},
	} {
		t.Run(c.resources, func(t *testing.T) {
			if c.variable != "" {
				t.Setenv(c.variable, "1G")
			}
			s := newSite(t)
			if _, err := s.submit(c.resources); err != nil || !strings.Contains(s.get("sbatch.calls"), c.want) || strings.Contains(strings.ReplaceAll(s.get("sbatch.calls"), s.dir, ""), c.unwanted) {
				t.Errorf("%v\n%s", err, s.get("sbatch.calls"))
			}
		})
	}
}

func TestASiteThatForbidsMem(t *testing.T) {
	s := newSite(t)
	s.put("no-mem", "")
	if _, err := s.submit("memory: 8G"); !strings.Contains(fmt.Sprint(err), "not allowed") {
		t.Errorf("the user's own request was dropped: %v", err)
	}
	if jobs, err := s.submit(""); err != nil || len(jobs) != 3 || strings.Count(s.get("sbatch.calls"), "--mem=4G") != 1 {
		t.Errorf("%d jobs, %v\n%s", len(jobs), err, s.get("sbatch.calls"))
	}
}

func TestAJobThatIsSlowToEndIsAskedAboutSeldom(t *testing.T) {
	s := newSite(t)
	_, err := s.submit("")
	check(t, err)
	s.put("queue-", strings.Replace(s.get("queue-"), "PENDING", "COMPLETING", 1))
	synctest.Test(t, func(t *testing.T) {
		s.t = t
		_, err = s.submit("")
	})
	if calls := strings.Count(s.get("squeue.calls"), "\n"); err != nil || calls != 6 {
		t.Errorf("squeue was called %d times in a minute; %v", calls, err)
	}
}
