// Package pytorch_test runs the manual's page on PyTorch.
package pytorch_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

var (
	testedCommands = regexp.MustCompile("(?s)<!-- tested -->\n```sh\n(.*?)```")
	difference     = regexp.MustCompile(`largest difference: (\S+)`)
)

func TestTheManualsFlowsGiveTheFreeEnergy(t *testing.T) {
	check.Long(t)
	torch := os.Getenv("RIGIDFLOW_TEST_TORCH")
	if torch == "" {
		t.Skip("it needs RIGIDFLOW_TEST_TORCH to name an environment with PyTorch")
	}
	dir := t.TempDir()
	page, err := os.ReadFile("../../docs/tasks/pytorch.md")
	if err := errors.Join(err, os.CopyFS(filepath.Join(dir, "examples", "pytorch"), os.DirFS(".")), os.CopyFS(filepath.Join(dir, "peers"), os.DirFS("../../peers"))); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", filepath.Join(dir, "rigidflow"), "../..").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	var script string
	for _, block := range testedCommands.FindAllSubmatch(page, -1) {
		script += string(block[1])
	}
	shell := exec.CommandContext(t.Context(), "bash", "-ec", script)
	shell.Dir, shell.Env = dir, append(os.Environ(), "OMP_NUM_THREADS=1", "PATH="+dir+":"+filepath.Join(torch, "bin")+":"+os.Getenv("PATH"))
	out, err := shell.CombinedOutput()
	found := difference.FindSubmatch(out)
	if t.Logf("%s", out); err != nil || found == nil {
		t.Fatal(err)
	}
	if largest, err := strconv.ParseFloat(string(found[1]), 64); err != nil || !(largest < 1e-3) {
		t.Errorf("the log-determinants differ by %s", found[1])
	}

	var results struct {
		Estimates []struct {
			Flow         string
			Value, Error float64
			Warnings     []string
		}
	}
	data, err := os.ReadFile(filepath.Join(dir, "examples", "pytorch", "run", "results.json"))
	if err := errors.Join(err, json.Unmarshal(data, &results)); err != nil || len(results.Estimates) != 2 {
		t.Fatalf("%v: %s", err, data)
	}
	const reference, referenceError = -41.865, 0.0015 // with converged Ewald sums, allowing for the time step
	for _, e := range results.Estimates {
		if e.Flow == "transformer" && len(e.Warnings) > 0 { // its training is short
			continue
		}
		if !(e.Error < 0.02) || !check.Near(e.Value, reference, 1.5*math.Hypot(e.Error, referenceError)) {
			t.Errorf("the %s flow gives %.4f ± %.4f", e.Flow, e.Value, e.Error)
		}
	}
}
