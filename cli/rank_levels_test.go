package cli_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
)

// rankArgon ranks the named crystals of testdata/argon, and any other files and flags, in a folder. Small supercells keep it quick.
func rankArgon(t *testing.T, code int, out, call string) (stdout, stderr string) {
	t.Helper()
	args := []string{"rank", "--model", "testdata/argon/ar.yaml", "--out", out, "--set", "crystal.molecules=32"}
	for _, word := range strings.Fields(call) {
		if slices.Contains([]string{"fcc", "hcp", "tetra"}, word) {
			word = "testdata/argon/" + word + ".cif"
		}
		args = append(args, word)
	}
	stdout, stderr = rigidflow(t, code, args...)
	return strings.Join(strings.Fields(stdout), " "), stderr
}

func resultRows[R any](t *testing.T, dir, name string) []R {
	t.Helper()
	folder, err := pipeline.Open(dir)
	orFatal(t, err)
	results, err := folder.Results()
	orFatal(t, err)
	rows, err := table.Rows[R](results[name])
	orFatal(t, err)
	return rows
}

type ranked struct {
	Structure  string   `col:"structure"`
	Level      string   `col:"level"`
	Gibbs      float64  `col:"gibbs"`
	Size       float64  `col:"size_effect"`
	Difference float64  `col:"difference"`
	Volume     float64  `col:"volume"`
	Kinds      []string `col:"warning_kinds"`
}

// started lists the nodes of some stages that a run has worked on. A plus marks one that it only extended.
func started(log, bases string) string {
	var names []string
	for _, match := range regexp.MustCompile(`(?m)^((?:`+bases+`)@\S+): started \((.*)\)$`).FindAllStringSubmatch(log, -1) {
		if names = append(names, match[1]); strings.HasSuffix(match[2], "extended") {
			names[len(names)-1] += "+"
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func TestEachLevelGivesAVerdictAndKeepsTheWorkOfTheLast(t *testing.T) {
	out := t.TempDir()
	for _, level := range []string{"static", "harmonic", "full"} {
		text, log := rankArgon(t, 0, out, "fcc hcp --temperature 20 --error 0.2 --level "+level)
		rows := resultRows[ranked](t, out, "ranking")
		if len(rows) != 2 || rows[0].Level != level || !strings.Contains(text, "Verdict: At 20 K and 1 bar") {
			t.Fatalf("at the level %s the ranking is %+v, and the text %s", level, rows, text)
		}
		if (started(log, "crystal|static") != "") != (level == "static") || (started(log, "cell") != "") != (level == "full") {
			t.Errorf("the level %s ran\n%s", level, log)
		}
		// The lattice sum of Lennard-Jones is −8.610 ε for both packings (Kihara and Koba 1952), whatever the cutoff.
		if level == "static" && !check.Near(rows[0].Gibbs-6.02214076e-2*rows[0].Volume, -8.610*0.996, 0.02) {
			t.Errorf("U + PV is %+v", rows[0])
		}
	}
	if _, log := rankArgon(t, 0, out, "fcc hcp --temperature 20 --error 0.2 --level static"); started(log, ".*") != "" {
		t.Errorf("going back ran\n%s", log)
	}
}

func TestGoingOnSamplesOnlyWhatIsNew(t *testing.T) {
	check.Long(t)
	out := t.TempDir()
	for _, step := range []struct{ call, want string }{
		{"fcc --temperature 20 --error 0.2", "absolute@1@fcc@20 cell@1@fcc@20"},
		{"fcc --temperature 20 --error 0.15", "absolute@1@fcc@20+"},
		{"fcc --temperature 20 --error 0.3", ""},
		{"fcc --temperature 20 --error 0.3 --level harmonic", ""},
		{"hcp fcc --temperature 20 --error 0.3", "absolute@1@hcp@20 cell@1@hcp@20"},
		{"fcc --temperature 20:44 --error 0.3", "absolute@1@fcc@32 absolute@1@fcc@44 cell@1@fcc@32 cell@1@fcc@44"},
		{"fcc --temperature 20:50 --error 0.3", "absolute@1@fcc@50 cell@1@fcc@50"},
		{"fcc --temperature 20:50 --error 0.3", ""},
	} {
		if _, log := rankArgon(t, 0, out, step.call); started(log, "cell|absolute") != step.want {
			t.Fatalf("%s should sample %q, but\n%s", step.call, step.want, log)
		}
	}
	if _, log := rankArgon(t, 0, out, "fcc --temperature 20:50 --error 0.0011 --only crystal"); !strings.Contains(log, "343 molecules") {
		t.Errorf("an error that needs a few more molecules gives\n%s", log)
	}
	if _, log := rankArgon(t, 0, out, "fcc --temperature 20:50 --error 0.0008 --only crystal"); !strings.Contains(log, "needs a larger supercell, so the sampling starts again") {
		t.Errorf("a far smaller error gives\n%s", log)
	}
	if _, log := rankArgon(t, 0, out, "fcc --temperature 20:50 --error 0.3"); started(log, "cell|absolute") != "" {
		t.Errorf("giving that up ran\n%s", log)
	}
}

func TestStatesAboveMeltingAreNotSampled(t *testing.T) {
	out := t.TempDir()
	text, log := rankArgon(t, 0, out, "fcc --temperature 60:420 --error 1 --jobs 1")
	if cells := started(log, "cell"); strings.Contains(cells, "@420") || !strings.Contains(cells, "@60") || !strings.Contains(text, "its curve ends at") || strings.Contains(text, "left out") {
		t.Errorf("the text is %s\nand the log %s", text, log)
	}
}

func TestOneBadStructureCostsOnlyItself(t *testing.T) {
	out, torn := t.TempDir(), saved(t, "torn.cif", "data_torn\n_cell_length_a 5\n")
	call := "fcc ../runs/ammonia.cif hcp " + torn + " --temperature 20 --level static"
	text, log := rankArgon(t, 0, out, call)
	if !strings.HasSuffix(log, "lost from the ranking: ammonia, torn; the table forms says why\n") || !strings.Contains(text, "torn is lost: ") || strings.Contains(text, "is the stable form") {
		t.Errorf("the text is %s\nand the log %s", text, log)
	}
	orFatal(t, os.Remove(filepath.Join(out, "report.html")))
	rankArgon(t, 1, out, call+" --strict")
	if rows := resultRows[ranked](t, out, "ranking"); len(rows) != 2 || !strings.Contains(contentOf(t, filepath.Join(out, "report.html")), "ammonia is lost") {
		t.Errorf("the ranking is %+v", rows)
	}
	rankArgon(t, 2, out, "fcc "+torn+" --temperature 20 --level static")
}

func TestAMergedFormWithTheLowestEnergyIsInTheVerdict(t *testing.T) {
	out, energies := t.TempDir(), saved(t, "e.csv", "fcc,-7\nhcp,-8\ntetra,-9\n")
	text, _ := rankArgon(t, 0, out, "fcc hcp tetra --temperature 20 --level harmonic --strict --lattice-energies "+energies)
	if !strings.Contains(text, "hcp is the lowest of those compared") || !strings.Contains(text, "tetra is not ranked: it relaxes to the same structure as fcc; but its energy in e.csv is the lowest") {
		t.Errorf("the text is %s", text)
	}
}

func TestTheForceFieldsOwnEnergiesChangeNothingUnderPressure(t *testing.T) {
	type latticeRow struct {
		Structure string  `col:"structure"`
		Lattice   float64 `col:"lattice_energy"`
	}
	out, csv := t.TempDir(), ""
	rankArgon(t, 0, out, "fcc hcp --temperature 20 --level static --pressure 0")
	for _, row := range resultRows[latticeRow](t, out, "ranking") {
		csv += fmt.Sprintf("%s,%.9f kJ/mol\n", row.Structure, row.Lattice)
	}
	rankArgon(t, 0, out, "fcc hcp --temperature 20 --level static --pressure 20000")
	plain := resultRows[ranked](t, out, "ranking")
	rankArgon(t, 0, out, "fcc hcp --temperature 20 --level static --pressure 20000 --lattice-energies "+saved(t, "e.csv", csv))
	if own := resultRows[ranked](t, out, "ranking"); !check.Near(own[0].Gibbs, plain[0].Gibbs, 1e-4) || len(own[0].Kinds) > len(plain[0].Kinds) {
		t.Errorf("%+v became %+v", plain, own)
	}
}

// The hydrogens of these two conformers feel nothing, so their crystals have one G. One has a two-fold axis, and the other a mirror.
func TestRigidConformersOfDifferentSymmetryCompareFairly(t *testing.T) {
	out := t.TempDir()
	rigidflow(t, 0, "rank", "testdata/conformers/c2.xyz", "testdata/conformers/cs.xyz", "--model", "testdata/conformers/toy.top", "--rigid",
		"--temperature", "100", "--level", "harmonic", "--out", out)
	if rows := resultRows[ranked](t, out, "ranking"); len(rows) != 2 || !check.Near(rows[1].Difference, 0, 0.02) {
		t.Errorf("the ranking is %+v", rows)
	}
}
