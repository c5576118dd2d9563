package stages

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/stability"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

func fileWith(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// redescribed writes a structure, doubled along a, with its atoms shuffled and in either hand, as CIF or XYZ.
func redescribed(t *testing.T, path, format string, hand float64, seed uint64) string {
	var lines []string
	var cell geom.Cell
	for frame, err := range structure.Read(path) {
		if err != nil {
			t.Fatal(err)
		}
		cell = geom.Cell{frame.Cell[0].Scale(2), frame.Cell[1], frame.Cell[2]}
		for k, atom := range slices.Concat(frame.Atoms, frame.Atoms) {
			r := atom.Position.Add(frame.Cell[0].Scale(float64(k / len(frame.Atoms)))).Scale(hand)
			r = map[string]geom.Vec{"cif": cell.Fractional(r), "xyz": r.Scale(10)}[format]
			lines = append(lines, fmt.Sprintf("%s %.9f %.9f %.9f\n", atom.Element, r[0], r[1], r[2]))
		}
	}
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	edges := strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprintf("%.9f", geom.Mat(cell).Scale(10)))
	head := fmt.Sprintf("%d\nLattice=%q\n", len(lines), edges)
	if l, a := cell.Parameters(); format == "cif" {
		head = fmt.Sprintf("data_x\n_cell_length_a %.9f\n_cell_length_b %.9f\n_cell_length_c %.9f\n_cell_angle_alpha %.9f\n_cell_angle_beta %.9f\n_cell_angle_gamma %.9f\n"+
			"loop_\n_atom_site_type_symbol\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n", 10*l[0], 10*l[1], 10*l[2], a[0], a[1], a[2])
	}
	return fileWith(t, "other."+format, head+strings.Join(lines, ""))
}

// minimumAndHarmonic returns U/N in kJ/mol, and the harmonic βA/N at 100 K.
func minimumAndHarmonic(t *testing.T, system physics.System) (energy, free float64) {
	serial := func(n int, body func(worker, i int)) {
		for i := range n {
			body(0, i)
		}
	}
	reference, err := lattice.NewReference(t.Context(), system, physics.Beta(100), nil, func() flows.Energy { return system.NewEvaluator() }, serial)
	if err != nil {
		t.Fatal(err)
	}
	free, minimum := reference.Harmonic()
	if !minimum {
		t.Errorf("%s is at no minimum", system.Name)
	}
	e, _ := system.Energy(system.Lattice())
	return e.Total() / float64(system.Molecules()), free / float64(system.Molecules())
}

func TestOneCrystalHasOneFreeEnergyHoweverItIsWritten(t *testing.T) {
	for _, c := range []struct {
		file, with         string
		shapes, operations int
	}{
		{"peroxide.res", "model: testdata/peroxide.top", 2, 4},
		{"peroxide.res", "model: testdata/peroxide.top, geometry: file", 2, 4},
		{"peroxide.res", "model: testdata/peroxide.top, flexible: true", 2, 4},
		{"benzene-III.cif", "model: testdata/benzene.top", 1, 4},
		{"benzene-III.cif", "model: testdata/benzene.top, flexible: true", 0, 2},
	} {
		path := "testdata/" + c.file
		var energies, frees []float64
		for _, source := range []string{path + ", repeat: [2, 1, 2]", redescribed(t, path, "cif", 1, 1) + ", repeat: [1, 1, 2]", redescribed(t, path, "xyz", -1, 2) + ", supercell: [[1, 0, 0], [0, 1, 2], [0, 0, 2]]"} {
			header, err := buildCrystal(t, fmt.Sprintf("structure: %s, cutoff: 0.7, %s", source, c.with))
			if err != nil {
				t.Fatal(c, err)
			}
			shapes, operations := len(header.System.Table().Shapes), len(symmetry.Search(header.System).Operations)
			if c.shapes > 0 && shapes != c.shapes || operations < c.operations {
				t.Errorf("%v from %s has %d shapes and %d operations", c, source, shapes, operations)
			}
			energy, free := minimumAndHarmonic(t, header.System)
			energies, frees = append(energies, energy), append(frees, free)
		}
		if !(slices.Max(energies)-slices.Min(energies) < 2e-4 && slices.Max(frees)-slices.Min(frees) < 2e-3) {
			t.Errorf("%v has the energies %.5f and the free energies %.4f", c, energies, frees)
		}
	}
}

func TestCrystalsHaveTheHarmonicFreeEnergiesOfOpenMM(t *testing.T) {
	dir := os.Getenv("RIGIDFLOW_TEST_DATA")
	if dir == "" {
		t.Skip("RIGIDFLOW_TEST_DATA does not name a folder with the files, which are not ours to include")
	}
	for with, want := range map[string][2]float64{
		"structure: DIR/co2.cif, model: DIR/rigid-co2.yaml, repeat: [3, 3, 3]":                                 {-36.4350, -32.8714},
		"structure: DIR/succinic-acid.cif, model: DIR/succinic-acid.prmtop, flexible: true, repeat: [3, 2, 3]": {-337.2010, -303.577},
	} {
		header, err := buildCrystal(t, "cutoff: 0.7, "+strings.ReplaceAll(with, "DIR", filepath.Join(dir, "..", "organic")))
		if err != nil {
			t.Fatal(err)
		}
		energy, free := minimumAndHarmonic(t, header.System)
		if t.Log(energy, free); !check.Near(energy, want[0], 0.002) || !check.Near(free, want[1], 0.005) || header.Warnings != nil {
			t.Errorf("%s: %.4f and %.4f, want %v; warnings %q", with, energy, free, want, header.Warnings)
		}
	}
}

func TestCrystalTellsWhatItMadeOfItsInput(t *testing.T) {
	text := func(path string, pairs ...string) string {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return fileWith(t, filepath.Base(path), strings.NewReplacer(pairs...).Replace(string(data)))
	}
	const benzene, peroxide = "structure: testdata/benzene-III.cif, model: ", "structure: testdata/peroxide.res, model: testdata/peroxide.top"
	argon := fileWith(t, "fcc.xyz", "1\nLattice=\"0 2.6 2.6 2.6 0 2.6 2.6 2.6 0\"\nAr 0 0 0\n")
	for _, c := range []struct {
		with          string
		copies        int
		note, warning string
	}{
		{benzene + "testdata/opls-benzene.yaml", 12, "", ""},
		{benzene + text("testdata/opls-benzene.yaml", "[0.248, 0", "[0.2487, 0"), 12, "symmetry number is 12 (as written, 2)", ""},
		{benzene + text("testdata/opls-benzene.yaml", "[0.248, 0", "[0.256, 0"), 2, "", "symmetry number is 2 and would be 12"},
		{benzene + "[tip3p, testdata/benzene.top]", 12, "", ""},
		{peroxide, 2, "peroxide.top:5: the charges of peroxide add up to +0.001", "rotatable bonds (O1–O2)"},
		{peroxide + ", flexible: true", 1, "charges", ""},
		{"structure: " + text("testdata/peroxide.res", "END", "") + ", model: testdata/peroxide.top, flexible: true", 1, "charges", "peroxide.res:"},
		{"structure: " + argon + ", molecules: 8, shift: true, model: {sites: [{name: Ar, position: [0, 0, 0], mass: 40, sigma: 0.34, epsilon: 1}]}", 1, "", ""},
		{"structure: ice-Ic", 2, "", ""},
	} {
		folder := pipelinetest.Run(t, Registry(), fmt.Sprintf("nodes: {c: {stage: crystal, with: {%s}}}", c.with))
		row := portRows[structures.SpeciesRow](t, folder, "c", "species")[0]
		header, _ := pipeline.ReadHeader[SystemHeader](folder, "c", "system")
		says := func(texts []string, want string) bool {
			all := strings.Join(texts, "\n")
			return strings.Contains(all, want) && (want == "") == (all == "") && !strings.ContainsRune(all, '/')
		}
		if row.Symmetry != c.copies || !says(row.Notes, c.note) || !says(header.Warnings, c.warning) {
			t.Errorf("%s: symmetry number %d, notes %q, warnings %q", c.with, row.Symmetry, row.Notes, header.Warnings)
		}
	}
}

func TestRankCountsTheOwnEnergyOfConformers(t *testing.T) {
	// With these torsions the molecule has a minimum at 0° and one at 180°, which is lower by 4 kJ/mol.
	top := fileWith(t, "two.top", `[ defaults ]
1 2
[ atomtypes ]
O 8 16 0 A 0.3 0.7
H 1  1 0 A 0.1 0.1
[ moleculetype ]
two 3
[ atoms ]
1 H 1 T H1 1 0
2 O 1 T O1 1 0
3 O 1 T O2 1 0
4 H 1 T H2 1 0
[ bonds ]
1 2 1 0.1 4e5
2 3 1 0.145 4e5
3 4 1 0.1 4e5
[ angles ]
1 2 3 1 100 400
2 3 4 1 100 400
[ dihedrals ]
1 2 3 4 9 180 10 2
1 2 3 4 9 0 2 1
`)
	crystal := func(name string, y float64) string {
		path := fileWith(t, name+".xyz", fmt.Sprintf("4\nLattice=\"4.4 0 0 0 3.8 0 0 0 3.2\"\nH -0.17 0.98 0\nO 0 0 0\nO 1.45 0 0\nH 1.62 %g 0.05\n", y))
		return fmt.Sprintf("\n  %s: {stage: crystal, with: {structure: %s, model: %s, repeat: [2, 1, 1]}}\n  of_%[1]s: {stage: given, in: {system: %[1]s}, with: {value: -20, pressure: 0}}", name, path, top)
	}
	folder := runIdeal(t, crystal("cis", 0.98)+crystal("trans", -0.98)+"\n  rank: {stage: rank, in: {crystals: [of_cis, of_trans]}}", givenStage)
	rows := portRows[stability.RankingRow](t, folder, "rank", "ranking")
	if rows[0].Structure != "trans" || !check.Near(rows[0].Gibbs+20*125*physics.Boltzmann, 0, 1e-9) || !check.Near(rows[1].Difference, 4, 1e-6) ||
		!strings.Contains(fmt.Sprint(rows[1].Warnings), "another conformer") {
		t.Errorf("%+v", rows)
	}
	if _, err := tryIdeal(t, crystal("cis", 0.98)+"\n  water: {stage: given, in: {system: ice}}\n  rank: {stage: rank, in: {crystals: [of_cis, water]}}", givenStage); err == nil ||
		!strings.Contains(err.Error(), "different compositions (1 × H2O2 and 1 × H2O)") {
		t.Error(err)
	}
}

func TestRankAveragesTheArrangementsOfIceIh(t *testing.T) {
	const nodes = `
  ih: {stage: crystal, matrix: {a: [{n: 1, value: -50.01}, {n: 2, value: -50}, {n: 3, value: -49.99}]}, with: {structure: ice-Ih, repeat: [2, 1, 1], arrangement: "${a.n}"}}
  given: {stage: given, in: {system: ih}, with: {value: "${a.value}", pressure: 0}}
  one: {stage: crystal, with: {structure: ice-Ih}}
  alone: {stage: given, in: {system: one}, with: {value: -50, pressure: 0}}
  rank: {stage: rank, in: {crystals: given}}
  ordered: {stage: rank, in: {crystals: alone}, with: {disordered: {ice-Ih: 0}}}`
	const kT, studentsT = physics.Boltzmann * 125, 4.5265
	folder := runIdeal(t, nodes, givenStage)
	rows := portRows[stability.RankingRow](t, folder, "rank", "ranking")
	if r := rows[0]; len(rows) != 1 || r.Arrangements != 3 || !check.Near(r.Gibbs/kT+50+math.Log(1.5), 0, 1e-9) || !check.Near(r.Spread/kT, 0.01, 1e-9) ||
		!check.Near(r.GibbsError/kT, studentsT*0.01/math.Sqrt(3), 1e-5) || strings.Contains(fmt.Sprint(r.Warnings), "arrangement") {
		t.Errorf("%+v", rows)
	}
	if r := portRows[stability.RankingRow](t, folder, "ordered", "ranking")[0]; !check.Near(r.Gibbs/kT, -50, 1e-9) || !strings.Contains(fmt.Sprint(r.Warnings), "one arrangement") {
		t.Errorf("%+v", r)
	}
}
