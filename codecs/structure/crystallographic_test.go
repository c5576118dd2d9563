package structure

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/packing"
)

func packingOf(t *testing.T, frames func(func(Frame, error) bool), change func(*Frame)) packing.Structure {
	t.Helper()
	for frame, err := range frames {
		if err != nil || frame.Warnings != nil {
			t.Fatal(err, frame.Warnings)
		}
		change(&frame)
		molecules, err := crystal.Census(frame.Cell, frame.Atoms)
		if err != nil {
			t.Fatal(err)
		}
		return packing.Structure{Cell: frame.Cell, Molecules: molecules}
	}
	return packing.Structure{}
}

func TestACrystallographicCIFHasTheGroupAndReadsBack(t *testing.T) {
	for path, want := range map[string]string{
		"examples/benzene/benzene-I.cif": "P b c a", "examples/benzene/benzene-II.cif": "P 43 21 2", "examples/benzene/benzene-III.cif": "P 21/c",
		"runs/ammonia.cif": "P 21 3", "runs/lennard-jones.cif": "F m -3 m",
	} {
		for name, change := range map[string]func(*Frame){
			"as it is": func(*Frame) {},
			"in a skewed cell about another origin": func(f *Frame) {
				f.Cell[2] = f.Cell[2].Add(f.Cell[1])
				for i, atom := range f.Atoms {
					f.Atoms[i].Position = atom.Position.Add(geom.Vec{0.013, 0.171, 0.092})
				}
			},
		} {
			given := packingOf(t, Read("../../"+path), change)
			text, group := Crystallographic{Structure: given, Name: "x"}.CIF()
			back := packingOf(t, Parse(path, CIF, text), func(*Frame) {})
			overlay, err := packing.Superpose(given, back, 15)
			lengths, _ := given.Cell.Parameters()
			if again, _ := back.Cell.Parameters(); err != nil || !(overlay.RMSD < 2e-4) || !(again.Sub(lengths).Norm() < 1e-4) || len(back.Molecules) != len(given.Molecules) {
				t.Errorf("%s %s comes back %g nm off: %v\n%s", path, name, overlay.RMSD, err, text)
			}
			if group != want && (name == "as it is" || !strings.HasPrefix(group, "P 21/")) {
				t.Errorf("%s %s is in %s, want %s", path, name, group, want)
			}
		}
	}
}

// An isotropic displacement U has U₁₁ = U and U₁₃ = U cos β* in a monoclinic cell.
func TestDisplacementParametersFollowTheReciprocalAxes(t *testing.T) {
	c := Crystallographic{Structure: packingOf(t, Read("../../examples/benzene/benzene-III.cif"), func(*Frame) {})}
	for _, f := range c.Molecules {
		c.Displacements = append(c.Displacements, slices.Repeat([]geom.Mat{geom.Identity().Scale(3e-4)}, len(f.Atoms)))
	}
	text, _ := c.CIF()
	_, last, _ := strings.Cut(text, "_atom_site_aniso_U_12\n")
	var label string
	var u [6]float64
	_, err := fmt.Sscan(last, &label, &u[0], &u[1], &u[2], &u[3], &u[4], &u[5])
	_, angles := c.Cell.Parameters()
	for k, want := range []float64{0.03, 0.03, 0.03, 0, -0.03 * math.Cos(angles[1]*math.Pi/180), 0} {
		if err != nil || !check.Near(u[k], want, 1e-5) || !strings.Contains(text, " 0.03000 Uani") {
			t.Fatalf("the parameters are %v: %v", u, err)
		}
	}
}
