package structure_test

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

func water() molecule.Model {
	model, _ := molecule.Water("tip4p-ew")
	return model
}

func ice(t testing.TB, name string) crystal.Crystal {
	c, err := crystal.Builtin(name, water())
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// written returns a file with the crystal as each of its frames. GRO has five decimals, and CIF only labels.
func written(t testing.TB, format structure.Format, c crystal.Crystal, sites []molecule.Site, frames int) string {
	var out strings.Builder
	switch format {
	case structure.CIF:
		writeCIF(&out, c, sites)
	case structure.GRO:
		lines := strings.SplitAfter(exported(t, format, c, sites, 1), "\n")
		for i, r := range (structure.Snapshot{Cell: c.Cell, Sites: sites, Poses: c.Sites}).Standard().Positions() {
			lines[2+i] = fmt.Sprintf("%.20s%10.5f%10.5f%10.5f\n", lines[2+i], r[0], r[1], r[2])
		}
		out.WriteString(strings.Join(lines, ""))
	default:
		return exported(t, format, c, sites, frames)
	}
	return strings.Repeat(out.String(), frames)
}

func exported(t testing.TB, format structure.Format, c crystal.Crystal, sites []molecule.Site, frames int) string {
	var out strings.Builder
	w, err := structure.NewWriter(&out, format)
	for i := 0; i < frames && err == nil; i++ {
		err = w.Write(structure.Snapshot{Cell: c.Cell, Sites: sites, Poses: c.Sites})
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return out.String()
}

func writeCIF(out *strings.Builder, c crystal.Crystal, sites []molecule.Site) {
	lengths, angles := c.Cell.Parameters()
	out.WriteString("data_ice\n")
	for a := range 3 {
		fmt.Fprintf(out, "_cell_length_%c %.5f\n_cell_angle_%s %.3f\n", 'a'+a, 10*lengths[a], []string{"alpha", "beta", "gamma"}[a], angles[a])
	}
	out.WriteString("loop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n_atom_site_occupancy\n")
	for i, r := range (structure.Snapshot{Sites: sites, Poses: c.Sites}).Positions() {
		f := c.Cell.Fractional(r)
		fmt.Fprintf(out, "%s %.6f %.6f %.6f 1.00\n", sites[i%len(sites)].Name, f[0], f[1], f[2])
	}
}

// assemble reads every frame as water.
func assemble(format structure.Format, text string) (crystals []crystal.Crystal, warnings []string, err error) {
	for frame, err := range structure.Parse("f", format, text) {
		if err != nil {
			return nil, nil, err
		}
		a, w, err := frame.Assemble(water())
		if err != nil {
			return nil, nil, err
		}
		crystals, warnings = append(crystals, a.Crystal), append(warnings, w...)
	}
	return crystals, warnings, nil
}

// requireSame compares volume and distances between atoms, which no choice of axes, order or images changes.
func requireSame(t *testing.T, got, want crystal.Crystal) {
	t.Helper()
	requireWithin(t, got, want, 4e-4)
}

func requireWithin(t *testing.T, got, want crystal.Crystal, tolerance float64) {
	t.Helper()
	a, b := distances(got), distances(want)
	if len(a) != len(b) || !check.Near(got.Cell.Volume()/want.Cell.Volume(), 1, 1e-3) {
		t.Fatalf("%d molecules in %v, want %d in %v", len(got.Sites), got.Cell, len(want.Sites), want.Cell)
	}
	for i := range a {
		if !check.Near(a[i], b[i], tolerance) {
			t.Fatalf("distance %d is %.5f nm, want %.5f", i, a[i], b[i])
		}
	}
}

func distances(c crystal.Crystal) []float64 {
	var all []float64
	atoms, periodic := structure.Snapshot{Sites: c.Molecule.Atoms(), Poses: c.Sites}.Positions(), c.Cell.Periodicity()
	for i, r := range atoms {
		for _, s := range atoms[:i] {
			all = append(all, periodic.Nearest(r.Sub(s)).Norm())
		}
	}
	slices.Sort(all)
	return all
}

func scaled(c crystal.Crystal, factor float64) (crystal.Crystal, []molecule.Site) {
	c.Cell, c.Sites = geom.Cell(geom.Mat(c.Cell).Scale(factor)), slices.Clone(c.Sites)
	for i := range c.Sites {
		c.Sites[i].Centre = c.Sites[i].Centre.Scale(factor)
	}
	sites := c.Molecule.Atoms()
	for i := range sites {
		sites[i].Position = sites[i].Position.Scale(factor)
	}
	return c, sites
}

// cubicIce is ice Ic in its tetragonal cell, as one oxygen and one hydrogen under I4₁md.
const cubicIce = `data_ice
_publ_section_title
;
 A title; with 'quotes' and a
 loop_ that is none
;
_chemical_name_common 'Bernal's ice' # a comment
_cell.length_a 4.4908(3)
_cell.length_b 4.4908(3)
_cell.length_c 6.351
loop_
_symmetry_equiv_pos_site_id
_symmetry_equiv_pos_as_xyz
1 'x, y, z'  2 '-x, -y, z'  3 '-y, x+1/2, z+1/4'  4 'y, 0.5-x, z+1/4'
5 '1/2+x, 1/2+y, 1/2+z'  6 '1/2-x, 1/2-y, 1/2+z'  7 '1/2-Y, +X, 3/4+Z'  8 "1/2+y, -x, z+3/4"
loop_
_atom_site_label _atom_site_type_symbol _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z _atom_site_occupancy
Wat O2- 0.0001 0. 0. 1.
D1  D   0 0.169(2) 0.0922 .
`

var formats = []structure.Format{structure.PDB, structure.GRO, structure.XYZ, structure.CIF}

// asymmetricXI is the asymmetric unit of ice XI in Cmc2₁, whose cell holds 8 molecules.
const asymmetricXI = `loop_
_atom_site_label _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z
O1 0 0.665 0.063
O2 0.5 0.826 -0.063
H1 0 0.664 0.194
H2 0 0.546 0.029
H3 0.668 0.760 -0.026
`

const cellXI = "data_XI\n_cell_length_a 4.5\n_cell_length_b 7.8\n_cell_length_c 7.33\n"

func iceXI(symmetry string) string { return cellXI + symmetry + "\n" + asymmetricXI }

func wholeXI(t *testing.T) crystal.Crystal {
	const operations = "x,y,z -x,y,z -x,-y,z+1/2 x,-y,z+1/2 x+1/2,y+1/2,z 1/2-x,y+1/2,z 1/2-x,1/2-y,z+1/2 x+1/2,1/2-y,z+1/2"
	got, _, err := assemble(structure.CIF, iceXI("loop_ _symmetry_equiv_pos_as_xyz "+operations))
	if err != nil || len(got[0].Sites) != 8 {
		t.Fatal(got, err)
	}
	return got[0]
}

// frames reads a text that must open.
func frames(t *testing.T, format structure.Format, text string) (all []structure.Frame) {
	t.Helper()
	for frame, err := range structure.Parse("f", format, text) {
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, frame)
	}
	return all
}

// outcome is what a file must give: so many frames of a crystal, with no message; or with a warning; or an error.
type outcome struct {
	name, text    string
	warns, refuse string // patterns
	frames        int    // if not 1
}

func requireOutcomes(t *testing.T, format structure.Format, want crystal.Crystal, outcomes []outcome) {
	for _, o := range outcomes {
		t.Run(o.name, func(t *testing.T) {
			got, warnings, err := assemble(format, o.text)
			if o.refuse != "" {
				if err == nil || !regexp.MustCompile(o.refuse).MatchString(err.Error()) {
					t.Fatalf("got the error %v, want %s", err, o.refuse)
				}
				return
			}
			if err != nil || len(got) != max(1, o.frames) || !regexp.MustCompile(cmp.Or(o.warns, "^$")).MatchString(strings.Join(warnings, "\n")) {
				t.Fatalf("%d frames, warnings %q, error %v", len(got), warnings, err)
			}
			requireSame(t, got[len(got)-1], want)
		})
	}
}
