package cli_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/internal/check"
)

// mappedIceII runs a short pipeline on a triclinic crystal and returns its folder.
func mappedIceII(t *testing.T) string {
	out := filepath.Join(t.TempDir(), "run")
	rigidflow(t, 0, "run", "--out", out, saved(t, "p.yaml", `
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-II, cutoff: 0.6}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 100, frames: 160, stride: 100, friction: 10}}
  md: {stage: md, in: {state: warm}, with: {frames: 160, stride: 50}}
  split: {stage: split, in: {frames: md}}
  train: {stage: train, in: {frames: split.train}, with: {flow: transformer, temperature: 95, epochs: 0}}
  mapped: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: mapped}}
`))
	return out
}

func csvColumn(t *testing.T, text, name string) (values []float64) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || !slices.Contains(records[0], name) {
		t.Fatal(records, err)
	}
	for _, record := range records[1:] {
		x, err := strconv.ParseFloat(record[slices.Index(records[0], name)], 64)
		if err != nil {
			t.Fatal(err)
		}
		values = append(values, x)
	}
	return values
}

// What a format's digits leave of the energy, in kJ/mol for 12 molecules.
var formatTolerance = map[string]float64{"xyz": 0.01, "cif": 0.01, "dcd": 0.01, "gro": 5, "pdb": 0.5}

func requireEnergies(t *testing.T, path string, want []float64, tolerance float64, flags ...string) {
	t.Helper()
	got := energies(t, append([]string{path, "--cutoff", "0.6"}, flags...)...)
	if len(got) != len(want) {
		t.Fatalf("%s has %d frames, want %d", path, len(got), len(want))
	}
	for i, frame := range got {
		if !check.Near(frame["total"], want[i], tolerance) {
			t.Errorf("%s: frame %d has %.4f kJ/mol, want %.4f", filepath.Base(path), i, frame["total"], want[i])
		}
	}
}

func TestExportedFramesKeepTheirEnergiesAndWeights(t *testing.T) {
	run, dir := mappedIceII(t), t.TempDir()
	for format, tolerance := range formatTolerance {
		path := filepath.Join(dir, "frames."+format+".gz")
		rigidflow(t, 0, "export", run, "mapped", "-o", path, "--every", "5", "--virtual-sites")
		beside := contentOf(t, filepath.Join(dir, "frames.weights.csv"))
		requireEnergies(t, path, csvColumn(t, beside, "energy_after"), tolerance)
		weights, works, sum := csvColumn(t, beside, "weight"), csvColumn(t, beside, "work"), 0.0
		for i, weight := range weights {
			if sum += weight; !check.Near(math.Log(weight/weights[0])+works[i], works[0], 1e-9) {
				t.Errorf("weight %v does not go with work %v", weight, works[i])
			}
		}
		if len(weights) != 14 || !check.Near(sum, 1, 1e-12) {
			t.Errorf("%d weights add up to %v", len(weights), sum)
		}
	}
	if out, _ := rigidflow(t, 0, "export", run, "estimates"); csvColumn(t, out, "t_target")[0] != 95 {
		t.Errorf("the estimates are\n%s", out)
	}
	if out, _ := rigidflow(t, 0, "export", run, "ice", "--format", "xyz"); !strings.HasPrefix(out, "36\nLattice=") {
		t.Errorf("the crystal is\n%s", out)
	}
	for args, want := range map[string]string{
		"split --format xyz": "split.eval", "lfep --format pdb": "no frames", "nothing": "md.frames",
		"md --format mol2": "formats are", "md --format gro --temperature 7": "no frame to write",
	} {
		if _, log := rigidflow(t, 2, append([]string{"export", run}, strings.Fields(args)...)...); !strings.Contains(log, want) {
			t.Errorf("%s: %q does not mention %s", args, log, want)
		}
	}
}

func TestFlexibleFramesAreExportedWithTheirAtoms(t *testing.T) {
	organic := filepath.Join(os.Getenv("RIGIDFLOW_TEST_DATA"), "..", "organic")
	if _, err := os.Stat(filepath.Join(organic, "co2.prmtop")); err != nil {
		t.Skip("RIGIDFLOW_TEST_DATA is not beside the folder of organic crystals: ", err)
	}
	model, dir := filepath.Join(organic, "co2.prmtop"), t.TempDir()
	rigidflow(t, 0, "run", "--out", filepath.Join(dir, "run"), saved(t, "p.yaml", fmt.Sprintf(`
nodes:
  dry: {stage: crystal, with: {structure: %q, model: %q, flexible: true, repeat: [2, 1, 1], cutoff: 0.6}}
  warm: {stage: equilibrate, in: {system: dry}, with: {temperature: 50, frames: 160, stride: 50, friction: 10}}
  md: {stage: md, in: {state: warm}, with: {frames: 16, stride: 50}}
`, filepath.Join(organic, "co2.cif"), model)))
	for _, name := range []string{"frames.xyz", "frames.cif"} {
		rigidflow(t, 0, "export", filepath.Join(dir, "run"), "md", "-o", filepath.Join(dir, name))
		want := csvColumn(t, contentOf(t, filepath.Join(dir, "frames.weights.csv")), "energy")
		requireEnergies(t, filepath.Join(dir, name), want, formatTolerance["xyz"], "--model", model, "--flexible")
	}
}

func TestOtherProgramsReadOursAndWeReadTheirs(t *testing.T) {
	python := filepath.Join(os.Getenv("RIGIDFLOW_TEST_PEERS"), "bin", "python")
	if _, err := os.Stat(filepath.Join(filepath.Dir(python), "gmx")); err != nil || !filepath.IsAbs(python) {
		t.Skip("RIGIDFLOW_TEST_PEERS names no environment with GROMACS, OpenMM, MDAnalysis, MDTraj, ParmEd, gemmi and ASE")
	}
	run, large, dir := mappedIceII(t), filepath.Join(t.TempDir(), "run"), t.TempDir()
	rigidflow(t, 0, "run", "--out", large, saved(t, "p.yaml", "nodes: {ice: {stage: crystal, with: {structure: ice-II, repeat: [2, 2, 2], cutoff: 0.6}}}"))
	for format := range formatTolerance {
		rigidflow(t, 0, "export", run, "split.validation", "-o", filepath.Join(dir, "frames."+format), "--every", "5")
		rigidflow(t, 0, "export", large, "ice", "-o", filepath.Join(dir, "water."+format), "--virtual-sites")
		var mixed bytes.Buffer
		w, err := trajectory.NewWriter(&mixed, format, 1)
		orFatal(t, err)
		orFatal(t, w.Write(cli.MixedCrystal()))
		orFatal(t, os.WriteFile(filepath.Join(dir, "mixed."+format), mixed.Bytes(), 0o600))
	}
	if out, err := exec.Command(python, "-B", "../peers/formats.py", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	want := csvColumn(t, contentOf(t, filepath.Join(dir, "frames.weights.csv")), "energy")
	theirs, _ := filepath.Glob(filepath.Join(dir, "theirs", "*"))
	if len(theirs) != 14 {
		t.Fatal(theirs)
	}
	for _, path := range theirs {
		requireEnergies(t, path, want, formatTolerance["pdb"])
		if _, log := rigidflow(t, 0, "energy", path, "--cutoff", "0.6"); strings.Contains(log, "warning") {
			t.Error(log)
		}
	}
}

func TestExportedTextIsNoFormula(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", " @SUM(A1)": "' @SUM(A1)", "+x": "'+x", "-x": "'-x", "a=b, \"c\"": "a=b, \"c\"",
	} {
		out := filepath.Join(t.TempDir(), "run")
		rigidflow(t, 0, "run", "--out", out, saved(t, "p.yaml", fmt.Sprintf(`
nodes:
  ice: {stage: crystal, matrix: {label: [%q], shift: [-2]}, with: {structure: ice-XI}}
  rows: {stage: report, in: {rows: ice}}
`, name)))
		if listed, _ := rigidflow(t, 0, "export", out); strings.Contains(listed, "estimates") {
			t.Errorf("a table without rows is listed:\n%s", listed)
		}
		printed, _ := rigidflow(t, 0, "export", out, "rows")
		records, err := csv.NewReader(strings.NewReader(printed)).ReadAll()
		orFatal(t, err)
		if got := records[1][slices.Index(records[0], "label")]; got != want {
			t.Errorf("the text %q became %q, want %q", name, got, want)
		}
		if shift := csvColumn(t, printed, "shift")[0]; shift != -2 {
			t.Errorf("the number -2 became %g", shift)
		}
	}
}
