package cli_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/internal/check"
)

func TestALearnedPotentialGivesTheHiddenModelsFreeEnergy(t *testing.T) {
	check.Long(t)
	program, noted := argonCalculator(t)
	out := t.TempDir()
	text, _ := rankArgon(t, 0, out, "fcc hcp --temperature 50 --calculator "+program)
	got, want := correctedRows(t, out), otherArgon(t, "--temperature 50 --error 0.1")
	covers := func(rows map[string]corrected, name string, most float64) {
		t.Helper()
		row, truth := rows[name], want[name]
		if !check.Near(row.Gibbs+row.Size, truth.Gibbs+truth.Size, math.Hypot(row.GibbsError, truth.GibbsError)+0.02) || !(row.GibbsError < most) {
			t.Errorf("got %+v, want %+v", row, truth)
		}
	}
	covers(got, "fcc", 0.2)
	covers(got, "hcp", 0.2)
	if calls := got["fcc"].Calls + got["hcp"].Calls; calls != len(noted("call")) || repeats(noted("call")) > 0 || !strings.Contains(text, "(correction learned)") {
		t.Errorf("the rows count %d of %d calls, and the text is %s", calls, len(noted("call")), text)
	}

	potential, again, before := filepath.Join(out, "potential.json"), t.TempDir(), len(noted("call"))
	alone := func(code int, flags string) string {
		_, log := rigidflow(t, code, strings.Fields("rank testdata/argon/fcc.cif --error 0.5 --out "+again+" "+flags)...)
		return log
	}
	alone(0, "--temperature 50 --model "+potential)
	covers(correctedRows(t, again), "fcc", 0.3)
	if alone(0, "--temperature 20 --level harmonic --model "+potential); !slices.Contains(correctedRows(t, again)["fcc"].Kinds, "beyond_fit") || len(noted("call")) != before {
		t.Errorf("far below the fit the row is %+v", correctedRows(t, again))
	}
	whole, _ := os.ReadFile(potential)
	for damaged, cause := range map[string]string{
		string(whole[:len(whole)/2]): "not whole JSON", strings.Replace(string(whole), `"format":1`, `"format":9`, 1): "has format 9",
		strings.Replace(string(whole), `"weights":[`, `"weights":[1,`, 1): "is damaged",
	} {
		orFatal(t, os.WriteFile(potential, []byte(damaged), 0o666))
		if log := alone(2, "--temperature 50 --model "+potential); !strings.Contains(log, cause) || !strings.Contains(log, "potential.json") {
			t.Errorf("the log lacks %q: %s", cause, log)
		}
	}

	frames := filepath.Join(out, "calls.extxyz")
	rigidflow(t, 0, "export", out, "calls", "-o", frames)
	again = t.TempDir()
	alone(0, "--temperature 50 --model testdata/argon/ar.yaml --frames "+frames)
	covers(correctedRows(t, again), "fcc", 0.3)
}

func TestLearningThatIsKilledGivesTheSameBytes(t *testing.T) {
	check.Long(t)
	program, noted := argonCalculator(t)
	call := func(out string) []string {
		return strings.Fields("rank testdata/argon/fcc.cif --model testdata/argon/ar.yaml --temperature 40 --max-calls 50 --jobs 1 --calculator " + program + " --out " + out)
	}
	whole, broken := t.TempDir(), t.TempDir()
	rigidflow(t, 0, call(whole)...)
	needed := len(noted("call"))
	if row := correctedRows(t, whole)["fcc"]; needed > 50 || !slices.Contains(row.Kinds, "call_limit") {
		t.Errorf("after %d calls the row is %+v", needed, row)
	}
	const kills = 3
	for range kills {
		until, run := len(noted("ask"))+needed/(kills+1), spawn(t, call(broken)...)
		for deadline := time.Now().Add(2 * time.Minute); len(noted("ask")) < until && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond)
		}
		_ = run.Process.Kill()
		run.exit()
	}
	rigidflow(t, 0, call(broken)...)
	if made := len(noted("call")) - needed; made > needed+2*kills || resultBytes(t, broken) != resultBytes(t, whole) {
		t.Errorf("%d calls were made where %d are needed, or the results differ", made, needed)
	}
}

func TestAFilesWarningReachesTheRankingWithEveryEnergy(t *testing.T) {
	check.Long(t)
	program, _ := argonCalculator(t)
	out, file := t.TempDir(), filepath.Join(t.TempDir(), "fcc.cif")
	text, _ := os.ReadFile("testdata/argon/fcc.cif")
	orFatal(t, os.WriteFile(file, bytes.Replace(text, []byte("Ar 0 0.5 0.5\n"), []byte("Ar 0.0000 0.5000 0.5"), 1), 0o666)) // it may have been cut off
	energies, frames := filepath.Join(t.TempDir(), "e.csv"), filepath.Join(t.TempDir(), "calls.extxyz")
	orFatal(t, os.WriteFile(energies, []byte("structure,energy\nfcc,-9\n"), 0o666))
	for _, flags := range []string{
		"--level static --correction static --calculator " + program, "--level harmonic --correction harmonic --calculator " + program,
		"--max-calls 40 --calculator " + program, "--level harmonic --frames " + frames, "--level static --pressure 500 --lattice-energies " + energies,
	} {
		rigidflow(t, 0, strings.Fields("rank "+file+" --model testdata/argon/ar.yaml --temperature 30 --error 1 --out "+out+" "+flags)...)
		if row := correctedRows(t, out)["fcc"]; !slices.Contains(row.Kinds, "structure_file") {
			t.Errorf("with %s the row is %+v", flags, row)
		}
		rigidflow(t, 0, "export", out, "calls", "-o", frames)
	}
}
