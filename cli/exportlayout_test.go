package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// MixedCrystal has water, an ion, a linear molecule whose oxygens share a name, and a flexible one that is stretched, twice each in turn.
func MixedCrystal() structure.Snapshot {
	atom := func(element string, x float64) molecule.Site {
		return molecule.Site{Name: element, Element: element, Mass: 1, Position: geom.Vec{x, 0, 0}}
	}
	water, _ := molecule.Water("tip4p-ew")
	table := molecule.NewTable([]molecule.Model{
		water, {Sites: []molecule.Site{atom("Cl", 0)}}, {Sites: []molecule.Site{atom("O", -0.116), atom("C", 0), atom("O", 0.116)}},
		{Sites: []molecule.Site{atom("H", -0.09), atom("F", 0)}, Terms: &topology.Terms{}},
	}, []int{0, 1, 2, 3, 0, 1, 2, 3})
	var poses []geom.Pose
	for i := range table.Of {
		poses = append(poses, geom.Pose{Centre: geom.Vec{float64(i % 2), float64(i / 2 % 2), float64(i / 4)}.Scale(0.5), Orientation: geom.NoTurn()})
	}
	frame := table.Frame(poses)
	frame[len(frame)-1].Centre[0] += 0.01
	cell := geom.CellOf(geom.Vec{1, 1.1, 1.2}, geom.Vec{80, 100, 95})
	return structure.Snapshot{Cell: cell, Molecules: newExportLayout(table, false).molecules(frame)}
}

func TestAnyCrystalIsExportedSpeciesBySpecies(t *testing.T) {
	for _, format := range []structure.Format{structure.XYZ, structure.PDB, structure.GRO, structure.CIF} {
		var out strings.Builder
		w, _ := structure.NewWriter(&out, format)
		if err := w.Write(MixedCrystal()); err != nil {
			t.Fatal(err)
		}
		for frame, err := range structure.Parse("f", format, out.String()) {
			var elements string
			for _, atom := range frame.Atoms {
				elements += atom.Element
			}
			if err != nil || frame.Warnings != nil || elements != "OHHOHHClClOCOOCOHFHF" {
				t.Fatalf("%s: the elements %s, warnings %q, error %v", format, elements, frame.Warnings, err)
			}
			if last := frame.Atoms[len(frame.Atoms)-1].Position; !(last.Sub(geom.Vec{0.51, 0.5, 0.5}).Norm() <= 1e-6) {
				t.Errorf("%s: the flexible molecule's last atom is at %v", format, last)
			}
		}
		if format == structure.GRO {
			var residues []string
			for _, line := range strings.Split(out.String(), "\n")[2:20] {
				residues = append(residues, strings.TrimSpace(line[:10]))
			}
			if got := strings.Join(slices.Compact(residues), " "); got != "1SOL 2SOL 3CL 4CL 5MOL 6MOL 7MO2 8MO2" {
				t.Errorf("the residues are %s", got)
			}
		}
	}
}
