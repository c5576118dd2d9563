package crystal_test

import (
	"testing"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// CHARMM turns a cell so that its matrix is symmetric, which is neither the crystal's way nor PDB's.
func TestAFrameMayBeTurnedWithItsCell(t *testing.T) {
	water, _ := molecule.Water("tip4p-ew")
	for _, name := range []string{"ice-II", "ice-XI"} {
		ice, _ := crystal.Builtin(name, water)
		system := ice.System(forcefield.DefaultSettings(ice.Cell))
		frame, turn := crystal.Crystal{Molecule: water}, geom.Turn(geom.Vec{0.3, -0.2, 0.5})
		for i, edge := range ice.Cell {
			frame.Cell[i] = turn.Rotate(edge)
		}
		for _, site := range ice.Sites {
			frame.Sites = append(frame.Sites, geom.Pose{Centre: turn.Rotate(site.Centre), Orientation: turn.Mul(site.Orientation)})
		}
		register, err := crystal.NewRegister(system, frame)
		if err != nil {
			t.Fatal(name, err)
		}
		poses, err := register.Place(frame)
		for i, pose := range poses {
			if site := ice.Sites[i]; !(pose.Centre.Sub(site.Centre).Norm()+pose.Orientation.Mul(site.Orientation.Conj()).Angle() <= 1e-6) {
				t.Errorf("%s: molecule %d is at %v, want %v", name, i, pose, site)
			}
		}
		if err != nil {
			t.Error(name, err)
		}
	}
}
