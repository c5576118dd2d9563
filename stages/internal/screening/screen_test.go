package screening

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

var registry = pipeline.Registry{ScreenStage, ShortlistStage, CandidateStage, HarmonicStage}

func packed(cell string, atoms ...string) string {
	text := "TITL\nCELL 1 " + cell + "\nLATT -1\nSFAC Ar Kr O\n"
	for i, atom := range atoms {
		text += fmt.Sprintf("X%d %s 11\n", i+1, atom)
	}
	return text + "END\n"
}

func searchPipeline(t *testing.T, parts string) string {
	path := filepath.Join(t.TempDir(), "search.res")
	text := packed("5.4 5.2 5.5 88 91 92", "1 0 0 0.02", "1 0 .5 .5", "1 .51 0 .5", "1 .5 .5 0") + // cubic, disturbed
		packed("3.8 3.8 6.1 90 90 120", "1 0 0 0", "1 .33333 .66667 .5") + // hexagonal
		packed("nonsense") +
		packed("3.9 3.7 3.8 61 59 60", "1 .2 .1 .3") + // cubic again, in its primitive cell
		packed("4.2 4.2 4.2 90 90 90", "3 0 0 0") + // no such molecule
		packed("4.1 4.1 4.1 60 60 60", "2 0 0 0") // another composition
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf(`
nodes:
  screen:
    stage: screen
    matrix: {part: %s}
    with:
      structures: %q
      part: "${part}"
      parts: %d
      pressures: [1, 500]
      model:
        - {name: argon, sites: [{name: Ar, position: [0, 0, 0], mass: 40, sigma: 0.34, epsilon: 1}]}
        - {name: krypton, sites: [{name: Kr, position: [0, 0, 0], mass: 84, sigma: 0.36, epsilon: 1.4}]}
  wide: {stage: shortlist, in: {screened: screen}, with: {temperatures: [10, 40]}}
  narrow: {stage: shortlist, in: {screened: screen}, with: {temperatures: 10, window: 0}}
  short: {stage: shortlist, in: {screened: screen}, with: {temperatures: 10, most: 1}}
  take: {stage: candidate, matrix: {place: [1, 2, 3]}, in: {shortlist: wide}, with: {place: "${place}", molecules: 32}}
  twin: {stage: candidate, in: {shortlist: wide}, with: {name: search-4}}
  static: {stage: harmonic, in: {system: take}, with: {temperatures: 10, pressure: 1, size_error: 0.02}}
`, parts, path, strings.Count(parts, ",")+1)
}

func candidates(t *testing.T, folder *pipeline.Folder, node string) (byName map[string]CandidateRow, text string) {
	_, rows, err := pipeline.ReadPort[pipeline.NoHeader, CandidateRow](folder, node, "candidates")
	if err != nil {
		t.Fatal(err)
	}
	byName = map[string]CandidateRow{}
	for _, row := range rows {
		byName[row.Structure], text = row, text+fmt.Sprintln(row)
	}
	return byName, text
}

func TestEachCandidateGetsItsLevelAndItsReason(t *testing.T) {
	folder := pipelinetest.Run(t, registry, searchPipeline(t, "[1]"))
	rows, whole := candidates(t, folder, "wide")
	for name, want := range map[string][2]string{
		"search": {Shortlisted, ""}, "search-2": {Shortlisted, ""}, "search-3": {Unread, "search.res:18"},
		"search-4": {Harmonic, "the same structure as search"}, "search-5": {Unread, "the cell holds"}, "search-6": {Harmonic, "different compositions"},
	} {
		if row := rows[name]; row.Level != want[0] || !strings.Contains(row.Reason, want[1]) {
			t.Errorf("%s reached %s (%s), want %v", name, row.Level, row.Reason, want)
		}
	}
	// The lattice sums of Lennard-Jones give −8.610 ε, of which a uniform tail misses a little.
	near(t, "the lattice energy", rows["search"].LatticeEnergy, -8.61, 0.1)
	for node, reason := range map[string]string{"narrow": "outside the window", "short": "the shortlist is full"} {
		if _, text := candidates(t, folder, node); strings.Count(text, reason) != 1 || strings.Count(text, Shortlisted) != 1 {
			t.Errorf("%s gives\n%s", node, text)
		}
	}
	if _, text := candidates(t, folder, "short"); strings.Count(text, "only the first 1 are ranked") != 1 {
		t.Errorf("a full shortlist gives\n%s", text)
	}
	if last, twin := folder.Node("static@3"), folder.Node("twin"); last.State != pipeline.Passed || !strings.Contains(twin.Reason, "same structure") {
		t.Errorf("static@3 is %s, and twin has the reason %q", last.State, twin.Reason)
	}

	// The harmonic stage, in a supercell, finds the gap of the screen.
	var gibbs [2]float64
	for i := range gibbs {
		_, static, err := pipeline.ReadPort[stream.SystemHeader, HarmonicRow](folder, fmt.Sprint("static@", i+1), "harmonic")
		if err != nil {
			t.Fatal(err)
		}
		near(t, "the supercell's lattice energy", static[0].LatticeEnergy, rows[static[0].Structure].LatticeEnergy, 1e-3)
		if !strings.Contains(fmt.Sprint(static[0].Warnings), "3 of 6 candidates") {
			t.Errorf("the lost candidates leave only the warnings %q", static[0].Warnings)
		}
		gibbs[i] = static[0].Harmonic + static[0].Size
	}
	narrow, _ := candidates(t, folder, "narrow")
	if gap := narrow["search"].Gibbs + narrow["search-2"].Gibbs; !(gap > 0 && gap < math.Abs(gibbs[1]-gibbs[0])+0.002) {
		t.Errorf("the gap is %g at the nearer pressure, but %g at 1 bar", gap, gibbs[1]-gibbs[0])
	}

	if os.Getenv("RIGIDFLOW_TEST_LONG") != "1" {
		return
	}
	if _, dealt := candidates(t, pipelinetest.RunInterrupted(t, registry, searchPipeline(t, "[1, 2]")), "wide"); dealt != whole {
		t.Errorf("in two parts the table is\n%s\nnot\n%s", dealt, whole)
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !check.Near(got, want, tolerance) {
		t.Errorf("%s is %.6f, want %.6f ± %g", what, got, want, tolerance)
	}
}
