package structure_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// lines formats each atom of a crystal from its element and its position in Å.
func lines(c crystal.Crystal, line func(element string, r geom.Vec) string) string {
	var out strings.Builder
	for _, pose := range c.Sites {
		for _, atom := range water().Atoms() {
			out.WriteString(line(atom.Element, pose.Place(atom.Position).Scale(10)) + "\n")
		}
	}
	return out.String()
}

func spaced(values ...geom.Vec) string {
	return strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprintf("%.6f", values))
}

func TestXYZDialects(t *testing.T) {
	const bohr = 1 / 0.529177
	c := ice(t, "ice-II")
	c.Cell, c.Sites = standard(c)
	file := func(comment string, unit float64) string {
		return "36\n" + comment + "\n" + lines(c, func(element string, r geom.Vec) string { return element + " " + spaced(r.Scale(unit)) })
	}
	lengths, angles := c.Cell.Parameters()
	abc := func(unit float64) string {
		return "# CELL(abcABC): " + spaced(lengths.Scale(10*unit), angles) + " Step: 0 Bead: 0 "
	}
	rows := geom.Mat(c.Cell).Scale(10)
	columns := rows.T()
	edges := func(a, b, c string) string {
		return a + spaced(rows[0]) + "\n" + b + spaced(rows[1]) + "\n" + c + spaced(rows[2]) + "\n"
	}
	babel := file("%PBC", 1) + "\n" + edges("Vector1 ", "Vector2 ", "Vector3 ") + "Offset 0.0 0.0 0.0\n"
	requireOutcomes(t, structure.XYZ, c, []outcome{
		{name: "cell in bohr", text: file(abc(bohr)+"positions{angstrom} cell{atomic_unit}", 1)},
		{name: "atoms in bohr", text: file(abc(1)+"x_centroid{atomic_unit} cell{angstrom}", bohr)},
		{name: "nanometres", text: file(abc(0.1)+"positions{nanometer} cell{nanometer}", 0.1)},
		{name: "no tags, Å", text: file(abc(1), 1)},
		{name: "no tags, bohr", text: file(abc(bohr), bohr), warns: "bohr"},
		{name: "no tag for the cell", text: file(abc(bohr)+"Traj: positions{angstrom}", 1), warns: "cell .* bohr"},
		{name: "edges as rows", text: file("# CELL(GENH): "+spaced(rows[:]...)+" positions{angstrom} cell{angstrom}", 1)},
		{name: "edges as columns", text: file("# CELL{H}: "+spaced(columns[:]...)+" positions{angstrom} cell{angstrom}", 1)},
		{name: "forces", text: file(abc(1)+"forces{atomic_unit} cell{angstrom}", 1), refuse: "f:2: .*not positions"},
		{name: "unknown unit", text: file(abc(1)+"positions{furlong}", 1), refuse: "f:2: the unit"},
		{name: "GenIce", text: strings.Repeat("#\n# Command line: genice 1h 2 2 2\n"+babel, 2) + "# 1 2 3\n", frames: 2},
		{name: "Open Babel", text: babel + babel, frames: 2},
		{name: "AMS", text: file("", 1) + edges("VEC1 ", "VEC2 ", "VEC3 ")},
		{name: "Gaussian", text: strings.Replace(file("", 1), "36", "39", 1) + edges("Tv ", "Tv ", "Tv ")},
		{name: "two vectors", text: babel[:strings.Index(babel, "Vector3")], refuse: "truncated"},
		{name: "prose and vectors", text: strings.Replace(babel, "%PBC", "water box 16 molecules", 1)},
		{name: "prose and a cell", text: file("water box 16 molecules, cell = "+spaced(lengths.Scale(10), angles), 1)},
		{name: "prose alone", text: file("water box 16 molecules", 1), refuse: "there is no cell"},
		{name: "too few numbers", text: file("cell: 4 4", 1), refuse: "the cell has 2 numbers"},
	})
	frames(t, structure.XYZ, file(`pbc="F F F"`, 1))
	tagged := "TITLE cell{atomic_unit} Traj: positions{angstrom}\nCRYST1 " + spaced(lengths.Scale(10*bohr), angles) + " P 1 1\n" +
		replace(`CRYST1.*\n`, "")(written(t, structure.PDB, c, water().Atoms(), 1))
	requireOutcomes(t, structure.PDB, c, []outcome{{name: "i-PI's PDB", text: tagged}})
}

func standard(c crystal.Crystal) (geom.Cell, []geom.Pose) {
	s := structure.Snapshot{Cell: c.Cell, Poses: c.Sites}.Standard()
	return s.Cell, s.Poses
}

func TestNotesAfterAGROBox(t *testing.T) {
	c := ice(t, "ice-Ic")
	clean := written(t, structure.GRO, c, water().Atoms(), 1)
	want, _, _ := assemble(structure.GRO, clean)
	requireOutcomes(t, structure.GRO, want[0], []outcome{
		{name: "comments", text: clean + "#\n#Command line: make ice 1.0 2.0 3.0\n"},
		{name: "prose", text: clean + "made on Tuesday\n"},
		{name: "on the line", text: strings.TrimSpace(clean) + " ; the box\n"},
		{name: "between frames", text: clean + "; one\n; two\n" + clean, frames: 2},
		{name: "a title and no more", text: clean + "cryst", refuse: "truncated"},
		{name: "a count and no more", text: clean + "next\n24\n", refuse: "truncated"},
		{name: "a frame without its count", text: clean + strings.Replace(clean, "   24\n", "", 1), refuse: "number of atoms"},
	})
}

const secondCIF = `#\#CIF_2.0
data_notes
_a """it's "quoted"
loop_ and goes on"""
_b [1 'two ] three' [4 5] # comment ]
;text ]
;
]
_c {"key":'value' 'other':[1 2]}
loop_ _d _e [1 2] '''x y'''
`

func TestMacromolecularCIF(t *testing.T) {
	c := wholeXI(t)
	const head = cellXI + "loop_ _atom_site.type_symbol _atom_site.Cartn_x _atom_site.Cartn_y _atom_site.Cartn_z _atom_site.occupancy _atom_site.pdbx_PDB_model_num\n"
	model := func(tail string) string {
		return lines(c, func(element string, r geom.Vec) string { return element + " " + spaced(r) + tail })
	}
	requireOutcomes(t, structure.CIF, c, []outcome{
		{name: "occupancies of 0", text: head + model(" 0.0 1")},
		{name: "models", text: head + model(" 1 1") + model(" 1 2") + model(" 1 3") + head + model(" 1 1"), frames: 4},
		{name: "one empty site", text: head + model(" 1 1") + "O 1 1 1 0 1\n", warns: "occupancy 0.*left out"},
		{name: "CIF 2.0", text: secondCIF + iceXI(`_space_group.name_H-M_full """C m c 21"""`)},
		{name: "cut in a number", text: strings.TrimSuffix(strings.Replace(iceXI(named+"Cmc21"), "0.668 0.760", "0.6680 0.7600", 1), "\n"), warns: "truncated"},
		{name: "an open list", text: secondCIF + "_f [1 [2]\n", refuse: "truncated"},
	})
	if got := frames(t, structure.CIF, iceXI(named+"Cmc21"))[0]; got.Title != "XI" || got.Group != "C m c 21" {
		t.Errorf("the title is %q and the group %q", got.Title, got.Group)
	}
}

func elements(frame structure.Frame) string {
	var all []string
	for _, atom := range frame.Atoms {
		all = append(all, atom.Element)
	}
	return strings.Join(all, " ")
}

func TestElementsFromNames(t *testing.T) {
	atoms := []struct {
		name, element string
		r             geom.Vec // Å
	}{
		{"CA", "C", geom.Vec{0, 0, 0}}, {"HG", "H", geom.Vec{1.09, 0, 0}}, {"CL1", "Cl", geom.Vec{-0.6, 1.67, 0}}, {"NE2", "N", geom.Vec{-0.5, -0.7, 1.2}},
		{"1HE", "H", geom.Vec{-0.5, -0.7, 2.2}}, {"BR", "Br", geom.Vec{-0.6, -0.9, -1.6}}, {"CA", "Ca", geom.Vec{5, 5, 5}}, {"OW", "O", geom.Vec{5, 5, 7.3}},
		{"Ho", "H", geom.Vec{5, 5.8, 7.9}}, {"MW", "", geom.Vec{5, 5, 7.45}}, {"NA", "Na", geom.Vec{9, 5, 5}}, {"SOD", "Na", geom.Vec{9, 9, 5}},
		{"Cl2", "Cl", geom.Vec{9, 9, 9}}, {"OS", "O", geom.Vec{9, 9, 10.43}}, {"AR", "Ar", geom.Vec{5, 9, 9}}, {"SI1", "Si", geom.Vec{5, 0, 0}},
		{"CL", "C", geom.Vec{0, 6, 0}}, {"HL", "H", geom.Vec{0, 7.09, 0}}, {"NL", "N", geom.Vec{0, 4.85, 0}},
	}
	texts := map[structure.Format]string{
		structure.GRO: fmt.Sprintf("names\n%d\n", len(atoms)), structure.XYZ: fmt.Sprintf("%d\ncell: 14 14 14\n", len(atoms)), structure.PDB: "CRYST1 14 14 14 90 90 90\n",
		structure.CIF: "data_\n_cell_length_a 14\n_cell_length_b 14\n_cell_length_c 14\nloop_ _atom_site_label _atom_site_Cartn_x _atom_site_Cartn_y _atom_site_Cartn_z\n",
	}
	var want []string
	guessed := texts[structure.PDB] // by a program that takes the first two letters, or for halogens the first
	for i, a := range atoms {
		want = append(want, a.element)
		texts[structure.GRO] += fmt.Sprintf("    1MOL  %5s%5d%8.3f%8.3f%8.3f\n", a.name, i+1, a.r[0]/10, a.r[1]/10, a.r[2]/10)
		line := fmt.Sprintf("HETATM%5d %-4s MOL     1    %8.3f%8.3f%8.3f  1.00  0.00", i+1, a.name, a.r[0], a.r[1], a.r[2])
		texts[structure.PDB] += line + "\n"
		guessed += fmt.Sprintf("%s%12s\n", line, strings.NewReplacer("CL", "C", "BR", "B", "SO", "NA").Replace(strings.TrimLeft(a.name, "1")[:2]))
		texts[structure.XYZ] += strings.Replace(a.name, "Ho", "HO", 1) + " " + spaced(a.r) + "\n"
		texts[structure.CIF] += a.name + " " + spaced(a.r) + "\n"
	}
	texts[structure.GRO] += "1.4 1.4 1.4\n"
	for format, text := range texts {
		if got := elements(frames(t, format, text)[0]); got != strings.Join(want, " ") {
			t.Errorf("%s: got %s, want %s", format, got, want)
		}
	}
	if got := elements(frames(t, structure.PDB, guessed)[0]); got != strings.Join(want, " ") {
		t.Errorf("with a wrong column of elements: got %s, want %s", got, want)
	}
	for numbers, want := range map[string]string{"6 1": "C H", "1 2": " "} {
		if got := elements(frames(t, structure.XYZ, "2\n\n"+strings.Replace(numbers, " ", " 0 0 0\n", 1)+" 1 0 0\n")[0]); got != want {
			t.Errorf("%s: got %q", numbers, got)
		}
	}
}

func TestAnotherScriptGetsANoteAndNoWarning(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ice.cif")
	if err := os.WriteFile(path, []byte(iceXI("# \xeb\xb8\xe4")), 0o600); err != nil {
		t.Fatal(err)
	}
	for frame, err := range structure.Read(path) {
		if err != nil || frame.Warnings != nil || !strings.Contains(fmt.Sprint(frame.Notes), "line 5 holds text") {
			t.Errorf("notes %q, warnings %q, error %v", frame.Notes, frame.Warnings, err)
		}
	}
}

func TestFilesFromElsewhere(t *testing.T) {
	data := os.Getenv("RIGIDFLOW_TEST_DATA")
	if data == "" {
		t.Skip("RIGIDFLOW_TEST_DATA does not name the folder of other people's structures")
	}
	atoms := map[string]int{
		"ACETAC01.res": 32, "KONTIQ_A2312.res": 336, "blindtest-xv-expt.cif": 132, "ice-Ih.cif": 36, "veliparib_I_unitcell.pdb": 272, "veliparib_II_unitcell.pdb": 102,
		"mivebresib_I_unitcell.pdb": 408, "mivebresib_II_unitcell.pdb": 102, "mivebresib_III_unitcell.pdb": 408,
	}
	var paths []string
	for _, pattern := range []string{"*.res", "*.cif", "*.pdb", "*.xyz", "*/*.cif", "*/*.pdb", "../organic/*.cif"} {
		found, _ := filepath.Glob(filepath.Join(data, pattern))
		paths = append(paths, found...)
	}
	if len(paths) < 40 {
		t.Fatalf("%s holds only %d structures", data, len(paths))
	}
	for _, path := range paths {
		name := filepath.Base(path)
		for frame, err := range structure.Read(path) {
			disordered := slices.Contains(strings.Fields("blindtest-xv-expt 1545026 2213278 2220988 3500112 7220866 7226846"), structure.Stem(name))
			refusal := map[string]string{"ice-VII-disordered.cif": "partial occupancy 0.5", "7204118.cif": "composition"}[name]
			switch {
			case refusal != "":
				if !strings.Contains(fmt.Sprint(err), refusal) {
					t.Errorf("%s: %v", name, err)
				}
			case err != nil || (frame.Warnings != nil) != disordered || atoms[name] != 0 && len(frame.Atoms) != atoms[name]:
				t.Errorf("%s: %d atoms, warnings %q, error %v", name, len(frame.Atoms), frame.Warnings, err)
			case slices.ContainsFunc(frame.Atoms, func(a crystal.Atom) bool { return a.Element == "" }):
				t.Errorf("%s has the elements %s", name, elements(frame))
			default:
				found, _ := crystal.Census(frame.Cell, frame.Atoms)
				err := found.CheckHydrogens(func(crystal.Fragment) bool { return true })
				if (err != nil || frame.MissingHydrogens > 0) && !strings.Contains(name, "no-hydrogens") {
					t.Errorf("%s lacks %d hydrogens by its formula, and by its bonds: %v", name, frame.MissingHydrogens, err)
				}
			}
		}
	}
}
