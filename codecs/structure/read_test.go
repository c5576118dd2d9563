package structure_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/geom"
)

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	turned := ice(t, "ice-II")
	q := geom.Turn(geom.Vec{0.3, -1, 0.5})
	turned.Cell = geom.Cell{q.Rotate(turned.Cell[1]), q.Rotate(turned.Cell[0]), q.Rotate(turned.Cell[2])} // left-handed
	for i, pose := range turned.Sites {
		turned.Sites[i] = geom.Pose{Centre: q.Rotate(pose.Centre), Orientation: q.Mul(pose.Orientation)}
	}
	for _, format := range formats {
		t.Run(string(format), func(t *testing.T) {
			got, warnings, err := assemble(format, exported(t, format, turned, water().Sites, 3))
			if err != nil || len(got) != 3 || warnings != nil {
				t.Fatalf("%d frames, warnings %q, error %v", len(got), warnings, err)
			}
			rounding := map[structure.Format]float64{structure.GRO: 2e-3, structure.PDB: 4e-4} // nm
			requireWithin(t, got[2], ice(t, "ice-II"), max(1e-7, rounding[format]))
		})
	}
}

func TestGROHasTheStandardColumnsAndNoFalseTime(t *testing.T) {
	var out strings.Builder
	w, _ := structure.NewWriter(&out, structure.GRO)
	c := ice(t, "ice-II")
	err := w.Write(structure.Snapshot{Title: "frame=0 weight=0.5", Cell: c.Cell, Sites: water().Sites, Poses: c.Sites})
	if lines := strings.Split(out.String(), "\n"); err != nil || strings.Contains(lines[0], "t=") || len(lines[2]) != 44 {
		t.Errorf("%v: the file begins %q", err, lines[:3])
	}
}

func replace(pattern, with string) func(string) string {
	return func(text string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	changes := map[string]func(string) string{
		"tabs":             replace(` +`, "\t"),
		"single blanks":    replace(` +`, " "),
		"indented":         replace(`(?m)^`, "  "),
		"blank lines":      replace(`\n`, "\n\n \n"),
		"no final newline": strings.TrimSpace,
		"lower case":       strings.ToLower,
		"upper case":       strings.ToUpper,
		"Fortran":          replace(`(\d\.\d{3,})\b`, "${1}D+00"),
		"exponents":        replace(`\b(\d+)\.(\d{3})(\d*)\b`, "${1}${2}.${3}e-3"),
		"uncertainties":    replace(`(\d\.\d{3,})\b`, "${1}(3)"),
		"deuterium":        replace(`\bH(\d?)\b`, "D$1"),
		"other names":      strings.NewReplacer(" O ", " q ", "\nO ", "\nq ", "\nH ", "\nz ", " H ", " z ", "H1", "z7", "H2", "z8").Replace,
	}
	want := ice(t, "ice-II")
	for _, format := range formats {
		clean := written(t, format, want, water().Atoms(), 2)
		for name, change := range changes {
			t.Run(string(format)+"/"+name, func(t *testing.T) {
				got, warnings, err := assemble(format, change(clean))
				if err != nil || len(got) != 2 || warnings != nil {
					t.Fatalf("%d frames, warnings %q, error %v", len(got), warnings, err)
				}
				requireSame(t, got[1], want)
			})
		}
	}
}

func TestDialects(t *testing.T) {
	want := ice(t, "ice-Ic")
	for _, c := range []struct {
		name   string
		format structure.Format
		change func(string) string
		frames int
	}{
		{"velocities", structure.GRO, replace(`(?m)(SOL.*)$`, "$1   0.123456  -1.234567-112.345678"), 1},
		{"touching columns", structure.GRO, replace(`(?m)(SOL.{12})  (.{8})  (.{8})  (.{8})$`, "$1$2$3$4"), 1},
		{"no title", structure.GRO, replace(`crystal`, ""), 1},
		{"lengths in the comment", structure.XYZ, replace(`Lattice.*`, " cell: 6.351 6.351 6.351"), 1},
		{"more columns", structure.XYZ, func(s string) string {
			return replace(`(?m)^([OH]) `, "0.5 $1 ")(replace(`species`, "q:R:1:species")(s))
		}, 1},
		{"atomic numbers", structure.XYZ, strings.NewReplacer("species:S", "Z:I", "\nO ", "\n8 ", "\nH ", "\n1 ").Replace, 1},
		{"no elements", structure.PDB, replace(`(?m)  1.00  0.00.*$`, ""), 1},
		{"notes after END", structure.PDB, func(s string) string { return s + "END\nspare atoms:\n" + s }, 1},
		{"END between frames", structure.PDB, func(s string) string {
			atoms := replace(`(?m)^(CRYST1|MODEL|ENDMDL).*\n`, "")(s) + "END\n"
			return s + "END\n" + atoms + atoms
		}, 3},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, _, err := assemble(c.format, c.change(written(t, c.format, want, water().Atoms(), 1)))
			if err != nil || len(got) != c.frames {
				t.Fatalf("%d frames, error %v", len(got), err)
			}
			requireSame(t, got[0], want)
		})
	}
}

func TestCIFSymmetryIsApplied(t *testing.T) {
	got, warnings, err := assemble(structure.CIF, cubicIce)
	if err != nil || warnings != nil || len(got[0].Sites) != 4 {
		t.Fatal(got, warnings, err)
	}
	periodic := got[0].Cell.Periodicity()
	for _, a := range got[0].Sites {
		bonds := 0
		for _, b := range got[0].Sites {
			for range periodic.Images(a.Centre.Sub(b.Centre), 0.28) {
				bonds++
			}
		}
		if bonds != 1+4 {
			t.Errorf("a molecule has %d neighbours, want 4", bonds-1)
		}
	}
}

func TestPDBSymmetryIsApplied(t *testing.T) {
	want := ice(t, "ice-II")
	half := want
	half.Sites = append(want.Sites[:3:3], want.Sites[6:9]...)
	var remarks string
	for n, sign := range []float64{1, -1} {
		for a, row := range geom.Identity().Scale(sign) {
			remarks += fmt.Sprintf("REMARK 290   SMTRY%d %3d %9.6f %9.6f %9.6f %14.5f\n", a+1, n+1, row[0], row[1], row[2], 0.0)
		}
	}
	text := strings.Replace(written(t, structure.PDB, half, water().Atoms(), 1), "P 1 ", "P -1", 1)
	got, _, err := assemble(structure.PDB, remarks+text)
	if err != nil {
		t.Fatal(err)
	}
	requireSame(t, got[0], want)
	if got, warnings, err := assemble(structure.PDB, text); err != nil || warnings != nil || len(got[0].Sites) != 12 {
		t.Errorf("the name alone gives the warnings %q and the error %v", warnings, err)
	}
}

func TestRefusalsNameCauseAndLine(t *testing.T) {
	c := ice(t, "ice-Ic")
	clean := map[structure.Format]string{}
	for _, format := range formats {
		clean[format] = written(t, format, c, water().Atoms(), 1)
	}
	inUnit := func(format structure.Format, factor float64) func(string) string {
		other, sites := scaled(c, factor)
		return func(string) string { return written(t, format, other, sites, 1) }
	}
	cut := func(n int) func(string) string { return func(s string) string { return s[:len(s)-n] } }
	extra := func(line string) func(string) string {
		return func(s string) string { return strings.Replace(s, "24", "25", 1) + line }
	}
	for _, r := range []struct {
		format structure.Format
		change func(string) string
		want   string
	}{
		{structure.XYZ, replace(`Lattice.*`, ""), "f:2: there is no cell"},
		{structure.XYZ, replace(`T T T`, "T T F"), "f:2: pbc"},
		{structure.XYZ, replace(`^24`, "25"), "f:26: the file is truncated, or the count"},
		{structure.XYZ, replace(`^24`, "21"), "f:24: the count does not match"},
		{structure.XYZ, replace(`^24`, "99999999999999999999"), "f:1: .* limit"},
		{structure.XYZ, cut(4), "f:26: the file is truncated"},
		{structure.XYZ, replace(`(?m)^(O +)\S+`, "${1}NaN"), "f:3: expected an atom"},
		{structure.XYZ, extra("Na 3 3 0.3\n"), "f:27: Na belongs to a second species"},
		{structure.XYZ, extra("O 0.1 0 0\n"), "f:27: atoms overlap.*f:3"},
		{structure.XYZ, extra("H 0 0 -0.98\n"), "f:3: .*charged.*H3O"},
		{structure.XYZ, extra("O 3.1 3.1 3.1\n"), "f:27: hydrogens are missing"},
		{structure.XYZ, inUnit(structure.XYZ, 1.8897), "f:3: .*wrong unit .bohr"},
		{structure.XYZ, inUnit(structure.XYZ, 0.1), "f:2: .*wrong unit"},
		{structure.GRO, inUnit(structure.GRO, 10), "f:3: .*wrong unit .ångström"},
		{structure.GRO, cut(31), "f:26: there is no cell"},
		{structure.GRO, cut(3), "f:27: the file is truncated"},
		{structure.GRO, replace(`\n   24\n`, "\n25\n"), "f:27: the count does not match"},
		{structure.GRO, replace(`\n   24\n`, "\n23\n"), "f:26: the count does not match"},
		{structure.PDB, replace(`CRYST1.*\n`, ""), "f:2: there is no cell"},
		{structure.PDB, replace(`6.351`, "1.000"), "f:1: there is no cell"},
		{structure.PDB, replace(` 90.00`, "150.00"), "f:1: no cell has"},
		{structure.PDB, replace(`(?m)^.* H[12] .*\n`, ""), "f:3: hydrogens are missing.*needs H2O"},
		{structure.PDB, cut(7), "f:26: the file is truncated"},
		{structure.PDB, cut(36), "f:26: the file is truncated"},
		{structure.PDB, replace(`(?s).*`, ""), "f:1: the file holds no atoms"},
		{structure.CIF, replace(`_cell_length_b.*\n`, ""), "f:13: there is no cell"},
		{structure.CIF, cut(10), "f:37: .*truncated"},
		{structure.CIF, replace(`data_ice`, "data_ice\n_symmetry_equiv_pos_as_xyz x,y"), "f:2: expected a symmetry operation"},
		{structure.CIF, replace(`data_ice`, "data_ice\n_symmetry_equiv_pos_as_xyz -y,x-y,z"), "f:3: .*do not fit this cell"},
	} {
		_, _, err := assemble(r.format, r.change(clean[r.format]))
		if err == nil || !regexp.MustCompile("^"+r.want).MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %s", r.format, err, r.want)
		}
	}
}

func TestDistortedMoleculesGetAWarning(t *testing.T) {
	c := ice(t, "ice-Ic")
	_, short := scaled(c, 0.83)
	_, warnings, err := assemble(structure.XYZ, written(t, structure.XYZ, c, short, 1))
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "moves an atom by 0.016 nm") {
		t.Fatal(warnings, err)
	}
}
