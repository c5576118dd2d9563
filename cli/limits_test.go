//go:build unix

package cli_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

const smallFlow = `
nodes:
  ice:   {stage: crystal, with: {structure: ice-XI}}
  warm:  {stage: equilibrate, in: {system: ice}, with: {temperature: 250, frames: 16, stride: 1}}
  base:  {stage: md, in: {state: warm}, with: {frames: 3200}}
  split: {stage: split, in: {frames: base}}
  train: {stage: train, in: {frames: split.train}, with: {flow: lattice, temperature: 200}}
  cell:  {stage: cell, in: {system: ice}, with: {temperature: 200}}
  free:  {stage: absolute, in: {system: cell}, with: {temperature: 200}}
`

func withSettings(command, file, dir string, settings ...string) []string {
	args := words(command, file, "--out", dir)
	for _, s := range settings {
		if !strings.HasPrefix(s, "--") {
			args = append(args, "--set")
		}
		args = append(args, s)
	}
	return args
}

func TestWhatCannotWorkIsRefusedBeforeAnyWork(t *testing.T) {
	file, dir := pipelineFile(t, smallFlow), filepath.Join(t.TempDir(), "run")
	var list []string
	for k := range 257 {
		list = append(list, strconv.Itoa(k+1))
	}
	const ih, crowd = "ice.structure=ice-Ih", "warm.replicas=4096"
	for _, c := range []struct {
		settings []string
		refusal  string
	}{
		{words("ice.repeat=[3,3,3]", "train.flow=transformer"), "train cannot run: the transformer flow takes at most 256 molecules, not 432"},
		{words("ice.repeat=[2,2,4]", "train.flow=transformer"), ""},
		{words(ih, "ice.repeat=[4,4,4]"), "train cannot run: the crystal has 512 molecules with 512 in its primitive cell"},
		{words(ih, "ice.repeat=[4,4,4]", "train.flow=identity"), ""},
		{words(ih, "ice.repeat=[4,4,4]", "--only=free", "free.method=flow"), "free cannot run: the crystal has 512 molecules"},
		{words(ih, "ice.repeat=[7,7,7]", "--only=free"), "free cannot run: the crystal has 16464 coordinates"},
		{words(ih, "ice.repeat=[7,7,7]", "--only=warm"), ""},
		{words("ice.repeat=[10,10,10]", "--only=train"), ""}, // its cell of 16 molecules holds two primitive ones
		{words("warm.replicas=2"), "split cannot run"},
		{words("warm.temperature=[" + strings.Join(list, ",") + "]"), "the limit is 256"},
		{words("ice.repeat=[10,10,10]", crowd, "warm.temperature=["+strings.Join(list[:256], ",")+"]"), "TB of memory"},
		{words("ice.repeat=[4,4,4]", crowd, "--executor=slurm"), "that of its job, which the key resources sets, is 4.29 GB"},
		{words("ice.repeat=[4,4,4]", crowd, "--executor=slurm", "resources.memory=none"), ""},
		{words("ice.repeat=[4,4,4]", crowd, "--executor=slurm", "resources.options=[--mem-per-cpu=1000]"), "is 2.1 GB"},
		{words("ice.repeat=[4,4,4]", crowd, "--executor=slurm", "resources.memory=1T"), ""},
	} {
		if c.refusal == "" {
			expect(t, 0, withSettings("plan", file, dir, c.settings...))
			continue
		}
		expect(t, 2, withSettings("plan", file, dir, c.settings...), c.refusal)
	}
	expect(t, 2, withSettings("run", file, dir, "warm.replicas=2"), "split cannot run")
	if _, err := os.Stat(dir); err == nil {
		t.Error("a refused run made its folder")
	}
}

func TestMemoryIsJudgedByUlimit(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux enforces ulimit -v")
	}
	self, err := os.Executable()
	orFatal(t, err)
	args := withSettings("plan", pipelineFile(t, smallFlow), t.TempDir(), "--only=warm", "ice.repeat=[5,5,4]", "warm.replicas=4096")
	cmd := exec.CommandContext(t.Context(), "sh", append(words("-c", `ulimit -v 3000000 && exec "$0" "$@"`, self), args...)...)
	cmd.Env = append(os.Environ(), asProgram+"=1")
	out, _ := cmd.CombinedOutput()
	if strings.Contains(string(out), "ThreadSanitizer") {
		t.Skip("the race detector needs more address space")
	}
	if cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), "of memory") {
		t.Errorf("exit code %d:\n%s", cmd.ProcessState.ExitCode(), out)
	}
}

func TestAFinishedNodeIsNotRefusedAndItsFramesWereForeseen(t *testing.T) {
	file, dir := pipelineFile(t, smallFlow), t.TempDir()
	plan := expect(t, 0, withSettings("plan", file, dir, "--only=split"))
	found := regexp.MustCompile(`about (\S+) MB of disk`).FindStringSubmatch(plan)
	if found == nil {
		t.Fatalf("the plan is\n%s", plan)
	}
	expect(t, 0, withSettings("run", file, dir, "--only=split"))
	var stored float64
	orFatal(t, filepath.Walk(filepath.Join(dir, "nodes"), func(name string, info fs.FileInfo, err error) error {
		if err == nil && strings.HasPrefix(filepath.Base(name), "part-") {
			stored += float64(info.Size()) / 1e6
		}
		return err
	}))
	if foreseen, _ := strconv.ParseFloat(found[1], 64); !check.Near(stored/foreseen, 1, 0.2) {
		t.Errorf("%g MB were foreseen, and %g stored", foreseen, stored)
	}
	tiny := words("--only=split", "--executor=slurm", "resources.memory=1K")
	expect(t, 0, withSettings("plan", file, dir, tiny...))
	expect(t, 2, withSettings("plan", file, dir, append(tiny, "base.frames=6400")...), "base cannot run")
}
