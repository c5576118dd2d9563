package stages

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
)

const ammoniaCrystal = `structure: ../runs/ammonia.cif, repeat: [2, 2, 2], model: {sites: [
  {name: N, position: [0, 0, 0], mass: 14.0067, charge: -1.02, sigma: 0.342, epsilon: 0.71128},
  {name: H1, position: [0.093385, 0, 0.038474], mass: 1.008, charge: 0.34},
  {name: H2, position: [-0.046693, 0.080874, 0.038474], mass: 1.008, charge: 0.34},
  {name: H3, position: [-0.046693, -0.080874, 0.038474], mass: 1.008, charge: 0.34}]}`

func buildCrystal(t *testing.T, with string) (SystemHeader, error) {
	folder, err := pipelinetest.Try(t, Registry(), fmt.Sprintf("version: 1\nnodes: {c: {stage: crystal, with: {%s}}}", with))
	if err != nil {
		return SystemHeader{}, err
	}
	return pipeline.ReadHeader[SystemHeader](folder, "c", "system")
}

func TestACrystalOfAmmoniaHasItsSymmetry(t *testing.T) {
	header, err := buildCrystal(t, ammoniaCrystal)
	if err != nil {
		t.Fatal(err)
	}
	s := header.System
	if order, copies := symmetry.Search(s).Order(), len(s.Molecule.Copies()); s.Name != "ammonia" || s.Molecules() != 32 || order != 12*8 || copies != 3 || header.Warnings != nil {
		t.Errorf("%s: %d molecules, %d operations, %d copies, warnings %q", s.Name, s.Molecules(), order, copies, header.Warnings)
	}
}

func TestCrystalNamesWhatIsWrong(t *testing.T) {
	ammonia := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(ammoniaCrystal) }
	for with, want := range map[string]string{
		ammonia("-1.02", "-1"):                       "charged",
		ammonia("0.093385", "0.93385"):               "wrong unit",
		ammonia("name: H3", "name: Q"):               "does not tell the element",
		ammonia("../runs/ammonia.cif", "ice-II"):     "needs a water model",
		ammonia("repeat:", "frame: 2, repeat:"):      "has no frame 2",
		"structure: ../runs/ammonia.cif":             "the cell holds 4 × H3N, but the model tip4p-ew needs H2O",
		"structure: ice-XI, repeat: [100, 100, 100]": "the limit is 20000",
		"structure: ice-Ic, cutoff: 0.3":             "repulsive core",
	} {
		header, err := buildCrystal(t, with)
		if got := fmt.Sprint(header.Warnings, err); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
