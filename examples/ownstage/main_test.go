package main

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/rigidflow/rigidflow/cli"
)

// In a nearly harmonic crystal, displacements grow as the root of the temperature.
func TestTheAddedStageRuns(t *testing.T) {
	dir, program := t.TempDir(), app()
	program.Stdout, program.Stderr = io.Discard, t.Output()
	if code := cli.Main(program, []string{"run", "wander.yaml", "--out", dir}); code != 0 {
		t.Fatal("exit code", code)
	}
	var results struct{ Spreads []struct{ T, RMS float64 } }
	data, err := os.ReadFile(filepath.Join(dir, "results.json"))
	if err == nil {
		err = json.Unmarshal(data, &results)
	}
	if rows := results.Spreads; err != nil || len(rows) != 2 || rows[1].T != 4*rows[0].T || !(rows[1].RMS >= 1.8*rows[0].RMS) || !(rows[1].RMS <= 2.4*rows[0].RMS) {
		t.Errorf("got %+v, %v; want twice the spread at four times the temperature", rows, err)
	}
}
