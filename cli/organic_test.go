package cli_test

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

const peroxide, peroxideModel = "../stages/testdata/peroxide.res", "../stages/testdata/peroxide.top"

func TestEnergyOfFlexibleMoleculesHasSevenParts(t *testing.T) {
	rigid := energies(t, peroxide, "--model", peroxideModel, "--geometry", "file")[0]
	flexible := energies(t, peroxide, "--model", peroxideModel, "--flexible", "--supercell", "1,1,0/-1,1,0/0,0,1", "--cutoff", "0.85")[0]
	var sum float64
	for _, key := range []string{"coulomb", "lennard_jones", "tail", "bond", "angle", "torsion", "intramolecular"} {
		part, there := flexible[key]
		if _, between := rigid[key]; !there || between && !check.Near(part/2, rigid[key], 1e-5) {
			t.Errorf("%s is %v in two cells, and %v in one of rigid molecules", key, part, rigid[key])
		}
		sum += part
	}
	if _, there := rigid["bond"]; there || !(flexible["bond"] > 0) || !check.Near(sum, flexible["total"], 1e-9) {
		t.Error(rigid, flexible)
	}
	if shifted := energies(t, peroxide, "--model", peroxideModel, "--geometry", "file", "--shift")[0]; !(shifted["lennard_jones"] > rigid["lennard_jones"]) {
		t.Error("--shift changes nothing")
	}
}

func TestAUnitCellGetsALongEnoughCutoff(t *testing.T) {
	out, log := rigidflow(t, 0, "energy", "ice-Ic")
	if !strings.Contains(out, " 0.85000 ") || !strings.Contains(out, "symmetry number 2") || log != "" {
		t.Error(out, log)
	}
	if got := energies(t, "ice-XI")[0]; !check.Near(got["cutoff"], 0.36678, 1e-9) || got["symmetry_number"] != 2 {
		t.Error(got)
	}
}

func TestBuiltinWaterTakesTheMixingRuleBesideIt(t *testing.T) {
	const gap, depth = 0.4, 0.636386
	model := saved(t, "ar.yaml", "{mixing: geometric, sites: [{name: Ar, position: [0, 0, 0], mass: 40, sigma: 0.2, epsilon: 1}]}")
	file := saved(t, "pair.xyz", "4\nLattice=\"30 0 0 0 30 0 0 0 30\"\nAr 0 0 4\nO 0 0 0\nH 0.9572 0 0\nH -0.23999 0.92663 0\n")
	s6 := math.Pow(math.Sqrt(0.2*0.31507)/gap, 6)
	if got := energies(t, file, "--model", "TIP3P", "--model", model)[0]["lennard_jones"]; !check.Near(got, 4*math.Sqrt(depth)*s6*(s6-1), 1e-5) {
		t.Error(got)
	}
}

func TestCrystalFlagsAreChecked(t *testing.T) {
	for args, want := range map[string]string{
		"ice-XI --geometry xray":                       "--geometry",
		"ice-XI --flexible":                            "--flexible: needs a force-field file",
		"ice-XI --supercell 1,0,0/0,1,0":               "three rows",
		"ice-XI --supercell 1,0,0/0,1,0/1,1,0":         "--supercell: the rows of the matrix lie in one plane",
		"ice-XI --molecules 1":                         "--molecules",
		"ice-XI --molecules 64 --repeat 2x2x2":         "only one of",
		"ice-XI --arrangement 2":                       "only ice-Ih",
		"ice-XI --model absent.top":                    "absent.top",
		"ice-XI --model " + peroxideModel:              "needs one water model",
		peroxide:                                       "the cell holds 4 × H2O2",
		"../stages/testdata/benzene-III.cif":           "the cell holds 2 × C6H6, but the model tip4p-ew needs H2O alone. Give every molecule a model",
		"../runs/ammonia.cif --model " + peroxideModel: "the cell holds 4 × H3N",
	} {
		if _, log := rigidflow(t, 2, strings.Fields("energy "+args)...); !strings.Contains(log, want) {
			t.Errorf("%s: %q does not mention %s", args, log, want)
		}
	}
}

func TestInitWritesWhatItsFlagsSay(t *testing.T) {
	for flags, want := range map[string]string{
		"":                                 "molecules: 64",
		"--flexible --shift --model tip3p": "molecules: 32 |shift: true|flexible: true|- \"tip3p\"",
		"--geometry file --supercell 2,0,0/0,1,0/1,0,2": "supercell: [[2, 0, 0], [0, 1, 0], [1, 0, 2]]|geometry: file",
	} {
		output := filepath.Join(t.TempDir(), "pipeline.yaml")
		rigidflow(t, 0, append([]string{"init", peroxide, "--model", peroxideModel, "-o", output}, strings.Fields(flags)...)...)
		rigidflow(t, 0, "plan", output)
		for line := range strings.SplitSeq(want, "|") {
			if !strings.Contains(contentOf(t, output), line) {
				t.Errorf("%s: the pipeline lacks %s", flags, line)
			}
		}
	}
}

func outsideFiles(t *testing.T) string {
	dir := os.Getenv("RIGIDFLOW_TEST_DATA")
	if dir == "" {
		t.Skip("RIGIDFLOW_TEST_DATA does not name a folder with the files, which are not ours to include")
	}
	return dir
}

func TestListedCasesHaveTheirEnergies(t *testing.T) {
	dir := outsideFiles(t)
	for _, listing := range []string{"../organic/rigid.json", "../organic/flexible.json", "../cases/cases.json"} {
		var cases []struct {
			File, Flags string
			Molecules   float64
			Terms       map[string]float64
			Total       float64 `json:"per_molecule"`
			Tolerance   float64
		}
		path, _ := filepath.Abs(filepath.Join(dir, listing))
		if err := json.Unmarshal([]byte(contentOf(t, path)), &cases); err != nil || len(cases) == 0 {
			t.Fatal(listing, err)
		}
		t.Run(filepath.Base(listing), func(t *testing.T) {
			t.Chdir(filepath.Dir(path))
			for _, c := range cases {
				got := energies(t, append(strings.Fields(c.Flags), c.File)...)[0]
				right := got["molecules"] == c.Molecules && math.Abs(got["total"]/c.Molecules-c.Total) <= c.Tolerance
				for term, want := range c.Terms {
					right = right && math.Abs(got[term]/c.Molecules-want) <= c.Tolerance
				}
				if !right {
					t.Errorf("got %v, want %+v", got, c)
				}
			}
		})
	}
}

func TestPolymorphsHaveOpenMMsEnergies(t *testing.T) {
	dir, python := filepath.Join(outsideFiles(t), "polymorphs"), filepath.Join(os.Getenv("RIGIDFLOW_TEST_PEERS"), "bin", "python")
	if _, err := os.Stat(python); err != nil || !filepath.IsAbs(python) {
		t.Skip("RIGIDFLOW_TEST_PEERS names no environment with OpenMM, ParmEd and ASE")
	}
	structures, _ := filepath.Glob(filepath.Join(dir, "succinic*.pdb"))
	models, _ := filepath.Glob(filepath.Join(dir, "*p"))
	if os.Getenv("RIGIDFLOW_TEST_LONG") == "" {
		structures = structures[:1]
	}
	out, err := exec.Command(python, append([]string{"-B", "../peers/crystals.py", "0.6", strings.Join(structures, ",")}, models...)...).Output()
	if lines := strings.Count(string(out), "\n"); err != nil || lines != 4*len(structures) {
		t.Fatal(lines, err)
	}
	for line := range strings.Lines(string(out)) {
		var theirs struct {
			Structure, Model string
			Energy           float64
		}
		if err := json.Unmarshal([]byte(line), &theirs); err != nil {
			t.Fatal(err)
		}
		ours := energies(t, theirs.Structure, "--model", theirs.Model, "--flexible", "--cutoff", "0.6", "--switch", "1", "--tail", "none")[0]
		off := ours["total"]/ours["molecules"] - theirs.Energy
		if t.Logf("%s, %s: %.5f", filepath.Base(theirs.Structure), filepath.Base(theirs.Model), off); !check.Near(off, 0, 0.002) {
			t.Error("that is off by more than 0.002 kJ/mol per molecule")
		}
	}
}
