package structures

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
)

func TestOnlyCrystalsThatWereWrongAreRevised(t *testing.T) {
	file := func(name, content string) pipeline.File {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return pipeline.File{Path: path, Name: name}
	}
	table := func(slip float64) pipeline.File {
		return file("m.yaml", fmt.Sprintf("sites: [{name: O1, position: [0, 0, 0], mass: 16}, {name: O2, position: [0.145, 0, 0], mass: 16}, "+
			"{name: H1, position: [-0.02, %g, 0], mass: 1}, {name: H2, position: [0.165, 0, 0.095], mass: 1}]", 0.095+slip))
	}
	peroxide, ice := pipeline.File{Path: "../../testdata/peroxide.res", Name: "peroxide.res"}, pipeline.File{Builtin: "ice-XI"}
	oneHand := file("one.xyz", "4\nLattice=\"4 0 0 0 4 0 0 0 4\"\nO 0 0 0\nO 1.45 0 0\nH -0.2 0.95 0\nH 1.65 0 0.95\n")
	otherHand := file("other.xyz", "4\nLattice=\"4 0 0 0 4 0 0 0 4\"\nO 0 0 0\nO 1.45 0 0\nH -0.2 0.95 0\nH 1.65 0 -0.95\n")
	cutOff := file("cut.res", "CELL 1 3 3 3 90 90 90\nLATT -1\nSFAC O H\nO1 1 0 0 0\nH1 2 0.32 0 0\nH2 2 -0.08 0.31 0\n")
	water := pipeline.File{Builtin: "tip4p-ew"}
	for _, c := range []struct {
		structure, model pipeline.File
		want             string
	}{
		{ice, water, ""},
		{pipeline.File{Builtin: "ice-Ic"}, water, "default cutoff"},
		{cutOff, water, "doubts about the structure's file"},
		{oneHand, table(0), ""},
		{oneHand, table(0.0007), "made symmetric"},
		{oneHand, table(0.007), "is a warning"},
		{otherHand, table(0), "mirror images"},
	} {
		stage := crystalBuilder{Structure: c.structure, Recipe: Recipe{Model: []pipeline.FileOr[Molecule]{{File: c.model}}, Repeat: [3]int{1, 1, 2}, Switch: 0.9}}
		if err := stage.Validate(); err != nil || !strings.Contains(stage.Revision(), c.want) || (c.want == "") != (stage.Revision() == "") {
			t.Errorf("%v: revision %q, error %v", c, stage.Revision(), err)
		}
	}
	stage := crystalBuilder{Structure: peroxide, Recipe: Recipe{Model: []pipeline.FileOr[Molecule]{{File: pipeline.File{Path: "../../testdata/peroxide.top"}}}, Repeat: [3]int{1, 1, 1}, Switch: 0.9}}
	if err := stage.Validate(); err != nil || !slices.ContainsFunc(stage.Reads(), func(path string) bool { return strings.HasSuffix(path, ".itp") }) {
		t.Errorf("the included file is not among %q; %v", stage.Reads(), err)
	}
}
