//go:build unix

package cli_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

// tiny goes from a crystal to free energies by a flow and by MBAR in about a second.
const tiny = `
nodes:
  ice:    {stage: crystal, with: {structure: ice-XI}}
  warm:   {stage: equilibrate, in: {system: ice}, with: {temperature: [250, 200], frames: 160, stride: 50}}
  base:   {stage: md, in: {state: warm}, with: {frames: 640}}
  split:  {stage: split, in: {frames: base}}
  train:
    stage: train
    in: {frames: split.train, validation: split.validation}
    with: {flow: transformer, base: 250, temperature: 200, epochs: 2, steps: 10, batch: 16}
  works:  {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep:   {stage: bootstrap, in: {works: works}}
  mbar:   {stage: mbar, in: {frames: base}}
`

func TestKilledAtRandomMomentsTheResultsAreTheSame(t *testing.T) {
	wanted := 9
	if os.Getenv("RIGIDFLOW_TEST_LONG") == "1" {
		wanted = 100
	}
	file, reference := pipelineFile(t, tiny), t.TempDir()
	start := func(dir string, jobs int) *child {
		return spawn(t, "run", file, "--out", dir, "--jobs", fmt.Sprint(jobs), "--checkpoint-every", "40ms")
	}
	began := time.Now()
	if c := start(reference, 2); c.exit() != 0 {
		t.Fatal(c.output.String())
	}
	took, want := time.Since(began), resultBytes(t, reference)
	if !strings.Contains(want, `"lfep"`) || !strings.Contains(want, `"mbar"`) {
		t.Fatal("the results lack an estimate")
	}

	random := rand.New(rand.NewPCG(1, 2))
	kills, resumed, runs := 0, 0, 0
	// The clock chooses the moments, and so how many runs it takes. It does not decide the outcome.
	for ; kills < wanted || runs < 3 || resumed == 0 && kills < 50*wanted; runs++ {
		dir, jobs := t.TempDir(), []int{1, 2, 8}[runs%3]
		for attempt, code := 0, -1; code != 0; attempt++ {
			// The moments grow later, so that a run ends even if the machine has slowed down.
			c, began := start(dir, jobs), time.Now()
			timer := time.AfterFunc(time.Duration(random.Float64()*float64(took)*(0.3+0.03*float64(attempt))), func() { _ = c.Process.Kill() })
			code = c.exit()
			if timer.Stop(); attempt == 0 && code == 0 { // the machine has sped up
				took = min(took, time.Since(began))
			}
			if code > 0 || strings.Contains(c.output.String(), "note:") {
				t.Fatalf("after a kill, the run exited with %d and said:\n%s", code, &c.output)
			}
			kills, resumed = kills-code, resumed+strings.Count(c.output.String(), "from its checkpoint")
		}
		sameResults(t, dir, want)
	}
	if t.Logf("%d kills in %d runs of %s; nodes went on from a checkpoint %d times", kills, runs, took, resumed); resumed == 0 {
		t.Error("no kill fell after a checkpoint")
	}
}

func TestASignalSavesAndALiveRunKeepsOthersOut(t *testing.T) {
	file := pipelineFile(t, "nodes: {a: {stage: walk, with: {steps: 1e9, every: 1e9, pause: 1000}}, b: {stage: total, in: {of: a}}}")
	host, _ := os.Hostname()
	const grace = 4 * time.Second // after which the program stops without saving
	for signals, stalls := []syscall.Signal{syscall.SIGINT, syscall.SIGTERM}, 0; len(signals) > 0; {
		signal, dir := signals[0], t.TempDir()
		c := spawn(t, "run", file, "--out", dir)
		eventually(t, "the node runs", func() bool {
			folder, err := pipeline.Open(dir)
			return err == nil && folder.Node("a").State == pipeline.Running
		})
		expect(t, 0, words("status", dir), "running")
		expect(t, 1, words("run", file, "--out", dir), fmt.Sprintf("in use by process %d on %s", c.Process.Pid, host))
		sent := time.Now()
		orFatal(t, c.Process.Signal(signal))
		code := c.exit()
		if time.Since(sent) >= grace && stalls < 5 { // a machine that stalls says nothing of the program
			stalls++
			continue
		}
		if signals = signals[1:]; code != 130 || !hasCheckpoint(dir, "a") {
			t.Errorf("after %s it exited with %d and said:\n%s", signal, code, &c.output)
		}
		expect(t, 0, words("status", dir), "partial")
	}
}
