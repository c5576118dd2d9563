package structure_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

const (
	named     = "_symmetry_space_group_name_H-M "
	listed    = "\nloop_ _space_group_symop_operation_xyz "
	uncentred = "x,y,z -x,y,z -x,-y,z+1/2 x,-y,z+1/2 "
	centred   = "x+1/2,y+1/2,z 1/2-x,y+1/2,z 1/2-x,1/2-y,z+1/2 x+1/2,1/2-y,z+1/2"
)

func TestANameAloneIsEnough(t *testing.T) {
	outcomes := []outcome{{name: "unknown", text: iceXI(named + "'C m q 21'"), refuse: `f:5: the space group "C m q 21" is not a name`},
		{name: "wrong shape", text: iceXI(named + "P63cm"), refuse: "f:5: .*group.*does not fit"},
		{name: "wrong group", text: iceXI(named + "Cmcm"), refuse: "f:5: .*group.*image of atom"}}
	for _, statement := range []string{
		named + "'C m c 21'", named + "C m c 21", "_space_group_name_H-M_alt Cmc2_1", "_space_group_name_H-M_full 'C m c 2(1)'",
		"_space_group.name_H-M_ref Cmc21", "_symmetry.space_group_name_H-M Cmc21", "_symmetry.pdbx_full_space_group_name_H-M Cmc21",
		"_space_group_name_Hall 'C 2c -2'", "_symmetry.space_group_name_Hall C_2c_-2", "_symmetry_Int_Tables_number 36",
		named + "?\n_space_group_IT_number 36", named + "Cmc21\n_space_group_IT_number 1", named + "Cmc21\n" + named + "Cmc21",
	} {
		outcomes = append(outcomes, outcome{name: statement, text: iceXI(statement)})
	}
	requireOutcomes(t, structure.CIF, wholeXI(t), outcomes)
}

func TestNamesAgainstOperations(t *testing.T) {
	shifted := strings.NewReplacer(" 0 ", " 0.25 ", " 0.5 ", " 0.75 ", "0.668", "0.918").Replace
	requireOutcomes(t, structure.CIF, wholeXI(t), []outcome{
		{name: "agreed", text: iceXI(named + "Cmc21" + listed + uncentred + centred)},
		{name: "unquoted", text: iceXI(listed + strings.ReplaceAll(uncentred+centred, ",", ", "))},
		{name: "another origin", text: shifted(iceXI(named + "Cmc21" + listed + strings.NewReplacer("1/2-x", "1-x", "-x", "1/2-x").Replace(uncentred+centred)))},
		{name: "a name of its own", text: iceXI(named + "'C m c 21 (a,b,c+1/4)'" + listed + uncentred + centred)},
		{name: "identity alone", text: iceXI(named + "Cmc21" + listed + "x,y,z"), warns: "Cmc21.* and the listed .* contradict"},
		{name: "no centring", text: iceXI(named + "Cmc21" + listed + uncentred), warns: "contradict"},
		{name: "no centring, and a number", text: iceXI("_space_group_IT_number 36" + listed + uncentred), warns: "contradict"},
		{name: "generators", text: iceXI(listed + uncentred + "x+1/2,y+1/2,z"), warns: "only 5 of the 8"},
		{name: "named P1", text: iceXI(named + "P1" + listed + uncentred + centred), warns: "the listed .* and .*P1.* contradict"},
		{name: "another group", text: iceXI(named + "Cmcm" + listed + uncentred + centred), warns: "contradict"},
		{name: "two names", text: iceXI(named + "Cmc21\n_space_group_name_Hall 'P 1'"), warns: "contradict"},
		{name: "neither makes a crystal", text: shifted(iceXI(named + "Cmcm" + listed + "x,y,z")), refuse: "group"},
	})
}

// inGroup writes a PDB file that ends its CRYST1 in a given way.
func inGroup(t *testing.T, c crystal.Crystal, group string) string {
	return strings.Replace(written(t, structure.PDB, c, water().Atoms(), 1), " P 1           1", group, 1)
}

func TestGroupsInPDB(t *testing.T) {
	whole := wholeXI(t)
	half, rough, moved := whole, whole, whole
	half.Sites, moved.Sites = nil, nil
	for _, pose := range whole.Sites {
		if z := whole.Cell.Fractional(pose.Centre)[2]; z < 0.25 {
			half.Sites = append(half.Sites, pose)
		}
		pose.Centre[0] += 0.04
		moved.Sites = append(moved.Sites, pose)
	}
	rough.Sites = slices.Clone(whole.Sites)
	rough.Sites[0].Centre[0] += 0.02
	outcomes := []outcome{
		{name: "whole cell", text: inGroup(t, whole, "     Cmc21")},
		{name: "whole cell, at another origin", text: inGroup(t, moved, " C m c 21      8"), warns: "taken for the whole cell"},
		{name: "whole cell, in an unknown group", text: inGroup(t, whole, " Q 7"), warns: "not a name.*whole cell"},
		{name: "Z alone", text: inGroup(t, whole, "               8")},
		{name: "half a cell, in an unknown group", text: inGroup(t, half, " P1q1"), refuse: "group"},
	}
	for _, group := range []string{" P1c1          1", " P 1 c 1", " P 1 1 21      2", " P1121", " P 1 1 21 2", "\tPc\t2", " C m c 21      8    1ICE  12"} {
		outcomes = append(outcomes, outcome{name: group, text: inGroup(t, half, group)})
	}
	scale := fmt.Sprintf("SCALE1 %f 0 0 %f\nSCALE2 0 %f 0 0\nSCALE3 0 0 %f 0\n", 1/4.5, -0.4/4.5, 1/7.8, 1/7.33)
	outcomes = append(outcomes, outcome{name: "the origin of SCALE", text: scale + inGroup(t, moved, " C m c 21")})
	requireOutcomes(t, structure.PDB, whole, outcomes)
	requireOutcomes(t, structure.PDB, rough, []outcome{{name: "whole cell, after dynamics", text: inGroup(t, rough, " C m c 21")}})
}

func TestTheCellTellsHexagonalAxesFromRhombohedral(t *testing.T) {
	const atom = "\nHETATM    1 AR    AR     1       1.000   3.000   7.000  1.00  0.00          AR\nEND\n"
	for cell, want := range map[string]int{"20 20 20 90 90 120 H 3": 9, "20 20 20 90 90 120 R 3": 9, "20 20 20 70 70 70 R 3": 3, "20 20 20 90 90 120 H -3 m 36": 36} {
		if got := frames(t, structure.PDB, "CRYST1 "+cell+atom)[0]; len(got.Atoms) != want || got.Warnings != nil {
			t.Errorf("%s: %d atoms and the warnings %q", cell, len(got.Atoms), got.Warnings)
		}
	}
}

func TestAnOriginThatIsNotStatedIsFoundOrWarnedOf(t *testing.T) {
	const iceVIII = "data_\n_cell_length_a 4.656\n_cell_length_b 4.656\n_cell_length_c 6.775\n%s\n" +
		"loop_ _atom_site_label _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z\nO 0 %g %g\nD 0 %g %g\n"
	want, _, err := assemble(structure.CIF, fmt.Sprintf(iceVIII, named+"I41/amd:2", 0.25, 0.1071, 0.4157, 0.1935))
	if err != nil || len(want[0].Sites) != 8 {
		t.Fatal(want, err)
	}
	requireOutcomes(t, structure.CIF, want[0], []outcome{
		{name: "second", text: fmt.Sprintf(iceVIII, named+"I41/amd", 0.25, 0.1071, 0.4157, 0.1935)},
		{name: "first", text: fmt.Sprintf(iceVIII, named+"I41/amd", 0.0, 0.2321, 0.1657, 0.3185)},
	})
	const sparse = "data_\n_cell_length_a 20\n_cell_length_b 21\n_cell_length_c 22\n" + named + "Pnnn\n" +
		"loop_ _atom_site_label _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z\nAr .1 .15 .35\n"
	if got := frames(t, structure.CIF, sparse)[0].Warnings; !strings.Contains(fmt.Sprint(got), "leaves the setting open") {
		t.Errorf("two origins are possible, and the warnings are %q", got)
	}
	got := frames(t, structure.CIF, sparse+"_space_group_IT_coordinate_system_code 2\n")[0]
	inverted := func(a crystal.Atom) bool {
		return got.Cell.Periodicity().Nearest(a.Position.Add(geom.Vec{0.2, 0.315, 0.77})).Norm() < 1e-9
	}
	if got.Warnings != nil || !slices.ContainsFunc(got.Atoms, inverted) {
		t.Errorf("the second origin gives %v", got)
	}
}
