package cli_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
)

const (
	benzeneII    = "../examples/benzene/benzene-II.cif"
	benzeneModel = "../examples/benzene/opls-benzene.yaml"
)

func TestRankRefusesBadCallsBeforeAnyWork(t *testing.T) {
	energies := saved(t, "e.csv", "structure,energy\nice-XI,-60\n")
	for call, want := range map[string]string{
		"ice-XI":                                                                     "--temperature is needed",
		"ice-XI --temperature 300:100":                                               "100:300",
		"ice-XI --temperature 100-300":                                               "100:350",
		"ice-XI --temperature 0":                                                     "must be from",
		"ice-XI --temperature 100 --error 0":                                         "--error",
		"ice-XI --temperature 100 --error 1e-6":                                      "molecules in each supercell",
		"ice-XI --temperature 9 --rigid --flexible":                                  "either",
		"ice-XI --temperature 100 --flexible":                                        "--flexible",
		"ice-XI ice-XI --temperature 100":                                            "both be called",
		"absent.cif --temperature 100":                                               "no file absent.cif",
		"ice-XI ice-II --temperature 100 --lattice-energies " + energies:             "no line for ice-II",
		benzeneII + " ../runs/ammonia.cif --temperature 100 --model " + benzeneModel: "benzene-II.cif and ../runs/ammonia.cif have different compositions",
	} {
		out := filepath.Join(t.TempDir(), "out")
		_, message := rigidflow(t, 2, append([]string{"rank", "--out", out}, strings.Fields(call)...)...)
		if _, err := os.Stat(out); !strings.Contains(message, want) || err == nil {
			t.Errorf("%s: got %q, want %q and no folder", call, message, want)
		}
	}
}

func TestRankWritesAPipelineThatOtherCommandsTake(t *testing.T) {
	out := t.TempDir()
	file := filepath.Join(out, "pipeline.yaml")
	call := []string{"rank", "ice-XI", "ice-Ih", "--temperature", "100:200", "--pressure", "1:3000", "--out", out, "--only", "crystal@ice-XI"}
	if _, choices := rigidflow(t, 0, call...); !strings.Contains(choices, "100, 150, 200 K") || !strings.Contains(choices, "0.85 nm") {
		t.Errorf("the choices are %s", choices)
	}
	if plan, _ := rigidflow(t, 0, "plan", file); !regexp.MustCompile(`crystal@ice-XI +crystal +keep`).MatchString(plan) || strings.Count(plan, "absolute@") != 5*9 {
		t.Errorf("the plan is %s", plan)
	}
	edited := strings.Replace(contentOf(t, file), "quantum: false", "quantum: true", 1)
	orFatal(t, os.WriteFile(file, []byte(edited), 0o666))
	if _, message := rigidflow(t, 2, call...); contentOf(t, file) != edited || !strings.Contains(message, "run "+file) {
		t.Errorf("an edited pipeline gives %s", message)
	}
}

func TestRankFindsWhereIceXIGivesWayToIceII(t *testing.T) {
	check.Long(t)
	out := t.TempDir()
	text, _ := rigidflow(t, 0, "rank", "ice-XI", "ice-II", "--model", "tip4p-2005", "--temperature", "100", "--pressure", "1:4000", "--out", out)
	folder, err := pipeline.Open(out)
	orFatal(t, err)
	results, err := folder.Results()
	orFatal(t, err)
	type crossing struct {
		Pressure float64 `col:"pressure"`
		Error    float64 `col:"pressure_error"`
	}
	crossings, err := table.Rows[crossing](results["crossings"])
	orFatal(t, err)
	// runs/polymorphs.yaml finds 1770 ± 11 bar in another way: with the lattice flow, and from two sizes.
	if len(crossings) != 1 || !check.Near(crossings[0].Pressure, 1770, 1.5*math.Hypot(crossings[0].Error, 11)) || !(crossings[0].Error <= 120) {
		t.Errorf("the crossings are %v", crossings)
	}
	if !strings.Contains(text, "ice-XI is stable up to 1") || !strings.Contains(contentOf(t, filepath.Join(out, "report.html")), "figure-crystal-ice-ii") {
		t.Errorf("the verdict or the pictures are missing from %s", text)
	}
}
