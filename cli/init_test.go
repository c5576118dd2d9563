package cli_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

func TestEveryExampleIsAValidPipelineAnywhere(t *testing.T) {
	paths, _ := filepath.Glob("../runs/*.yaml")
	for _, path := range append(paths, "paper", "ice-II") {
		output := filepath.Join(t.TempDir(), "mine.yaml")
		rigidflow(t, 0, "init", strings.TrimSuffix(filepath.Base(path), ".yaml"), "-o", output)
		rigidflow(t, 0, "plan", output)
	}
}

func TestInitKeepsWhatIsThere(t *testing.T) {
	output := saved(t, "pipeline.yaml", "mine")
	if rigidflow(t, 2, "init", "-o", output); contentOf(t, output) != "mine" {
		t.Error("the file was replaced")
	}
	if rigidflow(t, 0, "init", "-o", output, "--force"); contentOf(t, output) != contentOf(t, "../pipeline.yaml") {
		t.Error("--force did not write the paper")
	}
}

func TestInitWritesAPipelineWhoseTwoEstimatesAgree(t *testing.T) {
	output, out := filepath.Join(t.TempDir(), "pipeline.yaml"), filepath.Join(t.TempDir(), "run")
	rigidflow(t, 0, "init", "../runs/ammonia.cif", "--model", saved(t, "nh3.yaml", ammoniaModel), "--from", "100", "--to", "50", "-o", output)
	if rigidflow(t, 0, "plan", output); os.Getenv("RIGIDFLOW_TEST_LONG") == "" {
		t.Skip("the run itself needs RIGIDFLOW_TEST_LONG=1")
	}
	rigidflow(t, 0, "run", output, "--out", out)
	var results struct {
		Estimates []struct {
			Estimator         string
			Molecules         int
			Value, Error, ESS float64
			Warnings          []string
		}
	}
	if err := json.Unmarshal([]byte(contentOf(t, filepath.Join(out, "results.json"))), &results); err != nil || len(results.Estimates) != 2 {
		t.Fatal(results, err)
	}
	a, b := results.Estimates[0], results.Estimates[1]
	if a.Estimator != "lfep" {
		a, b = b, a
	}
	if a.Molecules != 32 || !(a.ESS >= 0.6) || !check.Near(a.Value, b.Value, 1.5*math.Hypot(a.Error, b.Error)) || len(a.Warnings)+len(b.Warnings) > 0 {
		t.Errorf("%+v\n%+v", a, b)
	}
}
