package cli_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

// withCalculators puts ASE, DFTB+ and Quantum ESPRESSO on the PATH, and returns that Python.
func withCalculators(t *testing.T) string {
	t.Helper()
	environment := os.Getenv("RIGIDFLOW_TEST_CALCULATORS")
	if environment == "" {
		t.Skip(`needs ASE, DFTB+ and Quantum ESPRESSO in RIGIDFLOW_TEST_CALCULATORS: eval "$(.ci/peers)"`)
	}
	t.Setenv("PATH", filepath.Join(environment, "bin")+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("RIGIDFLOW_PYTHON", "")
	return filepath.Join(environment, "bin", "python")
}

func pythonFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mine.py")
	orFatal(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func calculatedEnergy(t *testing.T, file, calculator string) (line struct{ Total, Pressure, Molecules float64 }) {
	t.Helper()
	stdout, _ := rigidflow(t, 0, "energy", file, "--calculator", calculator, "--json")
	orFatal(t, json.Unmarshal([]byte(stdout), &line))
	return line
}

const noisyArgon = `
import os
from ase.calculators.lj import LennardJones
print("loading the weights")
class Noisy(LennardJones):
    def calculate(self, *args, **keys):
        print("3\nnot a frame")
        os.write(1, b"nor this, from C\n")
        super().calculate(*args, **keys)
def calculator(atoms):
    return Noisy(sigma=3.5, epsilon=1.25 / 96.485332, rc=17, ro=16.9, smooth=True)
`

func TestAnASECalculatorServesAndReadsItsCallsAgain(t *testing.T) {
	check.Long(t)
	python, out := withCalculators(t), t.TempDir()
	file := pythonFile(t, noisyArgon+"def identity():\n    return 'version 1'\n")
	call := "fcc hcp --temperature 30 --level harmonic --correction harmonic --calculator " + file
	rankArgon(t, 0, out, call)
	const tail = -0.094 // kJ/mol beyond 1.7 nm, which ASE leaves out
	for name, want := range otherArgon(t, "--temperature 30 --level harmonic") {
		if got := correctedRows(t, out)[name]; !check.Near(got.Gibbs+tail, want.Gibbs+want.Size, 0.03) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	printed := func() (all string) {
		logs, _ := filepath.Glob(filepath.Join(out, "logs", "mine-*.log"))
		for _, log := range logs {
			text, _ := os.ReadFile(log)
			all += string(text)
		}
		return all
	}
	calls := strings.Count(printed(), "from C")
	if rankArgon(t, 0, out, call); calls == 0 || strings.Count(printed(), "from C") != calls {
		t.Errorf("with an identity, a second run took the calls from %d to %d", calls, strings.Count(printed(), "from C"))
	}
	frames := filepath.Join(out, "calls.extxyz")
	rigidflow(t, 0, "export", out, "calls", "-o", frames)
	compare := noisyArgon + `
import sys, ase.io, numpy
for stored in ase.io.read(sys.argv[1], ":"):
    fresh = stored.copy()
    fresh.calc = calculator(fresh)
    assert abs(stored.get_potential_energy() - fresh.get_potential_energy()) < 1e-7
    assert numpy.allclose(stored.get_forces(), fresh.get_forces(), atol=1e-7) and numpy.allclose(stored.get_stress(), fresh.get_stress(), atol=1e-8)
`
	if said, err := exec.Command(python, "-c", compare, frames).CombinedOutput(); err != nil || strings.Count(string(said), "from C") != calls {
		t.Errorf("ASE does not find the %d calls in the export: %v\n%s", calls, err, said)
	}
}

func TestAFaultyPythonFileIsNamed(t *testing.T) {
	check.Long(t)
	withCalculators(t)
	for text, want := range map[string]string{
		"import no_such_model":                 "No module named 'no_such_model'",
		"def calculator(atoms:":                "SyntaxError",
		"x = 1":                                "defines no function calculator(atoms)",
		"def calculator(atoms):\n    return 3": "no ASE calculator",
		"def calculator(atoms):\n    input()":  "EOFError",
		"def calculator(atoms):\n    1 / 0":    "line 2, in calculator",
	} {
		if _, log := rigidflow(t, 1, "energy", "testdata/argon/fcc.cif", "--calculator", pythonFile(t, text)); !strings.Contains(log, want) {
			t.Errorf("%q: %s", text, log)
		}
	}
}

// The rigid water model has no terms within its molecule, and DFTB+ carries the parameters of GFN1-xTB itself.
func TestDFTBPlusRelaxesACrystalOfRigidMolecules(t *testing.T) {
	check.Long(t)
	withCalculators(t)
	out := t.TempDir()
	rigidflow(t, 0, "rank", "ice-XI", "--model", "tip4p-2005", "--temperature", "100", "--level", "static", "--correction", "static", "--calculator", "../peers/xtb_calculator.py", "--out", out)
	relaxed := filepath.Join(out, "relaxed.xyz")
	rigidflow(t, 0, "export", out, "relax@1@ice-XI.system", "-o", relaxed)
	row, again := correctedRows(t, out)["ice-XI"], calculatedEnergy(t, relaxed, "../peers/xtb_calculator.py")
	if !check.Near(again.Total/again.Molecules, row.Gibbs, 0.3) || !check.Near(again.Pressure, 1, 1000) || row.Calls > 25 {
		t.Errorf("the row is %+v, and its crystal has %+v", row, again)
	}
}

// The reference is what pw.x 7 prints for an input written by hand, with the same settings.
func TestQuantumEspressoIsFoundAndRead(t *testing.T) {
	withCalculators(t)
	file := filepath.Join(t.TempDir(), "hydrogen.xyz")
	orFatal(t, os.WriteFile(file, []byte("2\nLattice=\"3.1 0 0 0 3.1 0 0 0 3.1\"\nH 0.3 0.2 0.1\nH 0.3 0.2 0.85\n"), 0o666))
	const rydberg = 1312.7498197
	if got := calculatedEnergy(t, file, "pbe-d3"); !check.Near(got.Total, -2.33548667*rydberg, 0.01) || !check.Near(got.Pressure, 0.86*1000, 50) {
		t.Errorf("got %+v", got)
	}
}
