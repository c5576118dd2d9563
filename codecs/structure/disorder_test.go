package structure_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// disorderedXI is ice XI without its first two hydrogens, and with the columns of disorder.
const disorderedXI = cellXI + named + `Cmc21
loop_ _atom_site_label _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z
_atom_site_occupancy _atom_site_disorder_assembly _atom_site_disorder_group
O1 0 0.665 0.063 1 . .
O2 0.5 0.826 -0.063 1 . .
H3 0.668 0.760 -0.026 1 . .
`

func TestOccupanciesAndDisorderGroups(t *testing.T) {
	const h1, h2, other1, other2 = "H1 0 0.664 0.194 ", "H2 0 0.546 0.029 ", "H1B 0 0.664 0.306 ", "H2B 0.05 0.546 0.06 "
	file := func(rows ...string) string { return disorderedXI + strings.Join(rows, "\n") + "\n" }
	requireOutcomes(t, structure.CIF, wholeXI(t), []outcome{
		{name: "stale", text: file(h1+".5 . .", h2+".5 . ."), warns: "f:11: atom H1 has partial occupancy 0.5.*taken as present"},
		{name: "no groups", text: file(h1+".5 . .", other1+".5 . .", h2+"1 . ."), refuse: "f:12: atom H1B has partial occupancy 0.5.*no major arrangement"},
		{name: "only occupancies", text: file(other1+".3 . .", h1+".7 . .", h2+"1 . ."), warns: "f:12: the structure is disordered"},
		{name: "a heap", text: file(strings.Repeat(h1+".01 . .\n", 70)), refuse: "too crowded"},
		{name: "one assembly", text: file(other1+".3 . 1", h1+".7 . 2", h2+"1 . ."), warns: `disordered.*\(group 2\)`},
		{name: "a tie", text: file(h1+".5 A 1", other1+".5 A 2", h2+"1 . ."), warns: `\(group 1\)`},
		{name: "two assemblies", text: file(h1+".6 A 1", other1+".4 A 2", other2+".2 B 1", h2+".8 B 2"), warns: `\(group 1, 2\)`},
		{name: "two pairs of groups", text: file(h1+".6 . 1", other1+".4 . 2", other2+".2 . 3", h2+".8 . 4"), warns: `\(group 1, 4\)`},
		{name: "groups of other atoms", text: file(h1+".6 . 1", "F1 0 0.664 0.25 .4 . 2", h2+"1 . ."), refuse: "partial occupancy.*composition"},
		{name: "about a mirror", text: file(h1+"1 . .", "H2 0.0001 0.546 0.029 .5 . -1"), warns: "H2 is disordered about a symmetry element"},
	})
	c := wholeXI(t)
	alternate := func(line string) string {
		return line[:16] + "A" + line[17:30] + "   1.000   1.000   1.000  0.40" + line[60:] + "\n" + line[:16] + "B" + line[17:54] + "  0.60" + line[60:]
	}
	pdb := strings.Split(written(t, structure.PDB, c, water().Atoms(), 1), "\n")
	pdb[3] = alternate(pdb[3])
	requireOutcomes(t, structure.PDB, c, []outcome{{name: "alternate locations", text: strings.Join(pdb, "\n"), warns: `\(group B\)`}})
}

func TestAMethylOverSixPositionsKeepsThree(t *testing.T) {
	for _, offset := range []float64{60, 30} {
		text := "data_\n_cell_length_a 6\n_cell_length_b 6\n_cell_length_c 6\nloop_ _atom_site_label _atom_site_Cartn_x _atom_site_Cartn_y _atom_site_Cartn_z\nC1 0 0 0\nF1 0 0 -1.38\n"
		for i, degrees := range []float64{0, offset + 120, 120, offset, offset + 240, 240} {
			sin, cos := math.Sincos(degrees * math.Pi / 180)
			text += fmt.Sprintf("H%d %s\n", i, spaced(geom.Vec{0.924 * cos, 0.924 * sin, 0.327}))
		}
		got, names := frames(t, structure.CIF, text)[0], ""
		for _, atom := range got.Atoms {
			names += atom.Name
		}
		if names != "C1F1H0H2H5" || !strings.Contains(fmt.Sprint(got.Warnings), "f:6: the hydrogens on C1 are disordered") {
			t.Errorf("%g°: the atoms are %s and the warnings %q", offset, names, got.Warnings)
		}
	}
}
