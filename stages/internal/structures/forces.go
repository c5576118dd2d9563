package structures

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Forces returns the system's energy, and the force in kJ/mol/nm on each atom of its file, in the file's order: zero for
// a virtual site, and the same in every copy of the cell. A built-in crystal lists all its atoms, molecule by molecule.
func (built Built) Forces() (forcefield.Energy, []geom.Vec) {
	solve := func(s physics.System) (forcefield.Energy, [][]geom.Vec) {
		return forcefield.ForcesOnAtoms(s.Table(), s.Cell, s.Interactions, s.Lattice())
	}
	energy, byMolecule := solve(built.System)
	if built.members == nil {
		return energy, slices.Concat(byMolecule...)
	}
	if built.System.Cell != built.Unit.Cell { // a supercell may list other molecules, or in another order
		_, byMolecule = solve(built.Unit.System(built.System.Interactions))
	}
	forces := make([]geom.Vec, built.atoms)
	for i, members := range built.members {
		for a, atom := range members {
			forces[atom] = byMolecule[i][a]
		}
	}
	return energy, forces
}
