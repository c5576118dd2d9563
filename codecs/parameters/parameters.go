// Package parameters reads force-field files into the species of package topology: GROMACS topologies,
// Amber's prmtop and OpenMM's System XML. A term that is not computed is refused by name, never dropped.
package parameters

import (
	"errors"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Set is what some files say.
type Set struct {
	// Species are the distinct molecules, with their charges as written; see [topology.Molecule.Mended].
	Species []topology.Molecule
	// Files are all that were read, as they were opened and in that order, included ones too.
	Files []string
	// Notes tell what was understood. Warnings are doubts that can change a number.
	Notes, Warnings []string
}

// Knows reports whether a file's name is that of a force-field file.
func Knows(path string) bool {
	return slices.Contains([]string{"top", "itp", "prmtop", "parm7", "xml"}, structure.Extension(path))
}

// Read returns the species of the files. GROMACS files continue one another, as if one included them in this order.
func Read(paths ...string) (Set, error) {
	return Set{Files: paths}, errors.New("force-field files cannot be read yet")
}
