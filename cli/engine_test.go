//go:build unix

package cli_test

import (
	"os"
	"strings"
	"testing"
)

func TestTheLifeOfARun(t *testing.T) {
	t.Chdir(t.TempDir())
	const dir = "runs/demo-quick"
	expect(t, 0, words("plan", "--profile", "quick"), "2 of 2 nodes to run in "+dir)
	if _, err := os.Stat("runs"); err == nil {
		t.Error("plan made a folder")
	}
	if stdout := expect(t, 0, words("run", "--profile", "quick"), "a: done"); !strings.Contains(stdout, "totals") || strings.Contains(stdout, "done") {
		t.Errorf("standard output should hold the results and no progress: %q", stdout)
	}
	expect(t, 0, words("run", "--profile", "quick"), "2 nodes already up to date")
	expect(t, 0, words("status", dir), "2 of 2 nodes done")
	expect(t, 0, words("plan", "-p", "quick", "--set", "a.every=2"), "every changed from 10 to 2")
	expect(t, 1, words("run", "-p", "quick", "--set", "a.fail_at=2", "--set", "a.how=panic"), "a failed: internal error", "sum: not run")
	expect(t, 0, words("status", dir), "1 failed")
	expect(t, 0, words("run", "--profile", "quick"), "2 nodes already up to date")
	expect(t, 0, words("clean", dir), "freed")
	expect(t, 0, words("cancel", dir), "cancelled 0 jobs")

	const part = dir + "/nodes/a/points/part-000000.parquet"
	orFatal(t, os.Truncate(part, 100))
	expect(t, 1, words("verify", dir), part+" has 100 bytes")
	expect(t, 0, words("run", "--profile", "quick"), part, "set aside")
	expect(t, 0, words("verify", dir), "match their checksums")

	orFatal(t, os.WriteFile("pipeline.yaml", []byte("nodes: {own: {stage: walk}}"), 0o666))
	expect(t, 0, words("plan"), "own", "runs/pipeline")
}

func TestBadCallsExitWithTwo(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("PATH", t.TempDir())
	for want, args := range map[string][]string{
		"unknown command":             {"rnu"},
		"unknown flag":                {"run", "--nope"},
		"there is no file gone.yaml":  {"run", "gone.yaml"},
		"is a folder":                 {"run", "."},
		"p.yaml:1:20: there is no":    {"run", pipelineFile(t, "nodes: {a: {stage: wlak}}")},
		"there is no profile":         {"run", "--profile", "slow"},
		"there is no node":            {"run", "--only", "z"},
		"--jobs must be":              {"run", "--jobs", "0"},
		"--executor must be":          {"plan", "--executor", "pbs"},
		"sbatch was not found":        {"run", "--executor", "slurm"},
		"is not a run folder":         {"status", "."},
		"nowhere is not a run folder": {"clean", "nowhere"},
		"accepts 1 arg":               {"verify"},
		"there is no stage":           {"stages", "wlak"},
		"--format must be":            {"graph", "--format", "png"},
	} {
		expect(t, 2, args, want)
	}
	if entries, _ := os.ReadDir("."); len(entries) > 0 {
		t.Errorf("a refused call left %v", entries)
	}
}

func TestDescribingCommands(t *testing.T) {
	t.Chdir(t.TempDir())
	expect(t, 0, words("graph"), "flowchart TD", `n0 -->|"points"| n1`)
	expect(t, 0, words("graph", "--format", "dot"), `n0 -> n1 [label="points"];`)
	expect(t, 0, words("graph", "--format", "yaml", "-p", "quick"), "steps: 3")
	expect(t, 0, words("stages", "walk"), "steps", "25", "µs", "list<float32>")
	expect(t, 0, words("version"), "rigidflow")
	expect(t, 0, words("completion", "bash"), "__rigidflow")
	expect(t, 0, words("__complete", "run", "--only", ""), "sum")
}
