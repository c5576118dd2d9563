package structure

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// farMove is the displacement of an atom, in nm, that deserves a warning. Bonds
// measured with neutrons and those of the water models differ by less.
const farMove = 0.01

// Assemble finds the model's molecules in the frame; see [crystal.Assemble].
// Errors and warnings name the file and the line.
func (f Frame) Assemble(model molecule.Model) (assembly crystal.Assembly, warnings []string, err error) {
	if f.Cell == (geom.Cell{}) {
		return assembly, nil, fmt.Errorf("%s: there is no cell; give it as CRYST1 in PDB, the last line in GRO, Lattice=\"...\" in XYZ, or _cell_length_a and the rest in CIF", f.Place())
	}
	assembly, err = crystal.Assemble(model, f.Cell, f.Atoms)
	if atom := (*crystal.AtomError)(nil); errors.As(err, &atom) {
		if atom.Other >= 0 {
			return assembly, nil, fmt.Errorf("%s: %w (the other is at %s)", f.placeOf(atom.Atom), err, f.placeOf(atom.Other))
		}
		return assembly, nil, fmt.Errorf("%s: %w", f.placeOf(atom.Atom), err)
	} else if err != nil {
		return assembly, nil, fmt.Errorf("%s: %w", f.Place(), err)
	}
	warnings = append(warnings, f.Warnings...)
	if assembly.Moved > farMove {
		warnings = append(warnings, fmt.Sprintf("%s: taking the rigid geometry of %s moves an atom by %.3f nm", f.placeOf(assembly.MovedAtom), model.Name, assembly.Moved))
	}
	if err := assembly.CheckDensity(); err != nil {
		warnings = append(warnings, fmt.Sprintf("%s: %v", f.Place(), err))
	}
	return assembly, warnings, nil
}

func (f Frame) placeOf(atom int) string {
	if f.Lines == nil {
		return fmt.Sprintf("%s, atom %d", f.Origin, atom+1)
	}
	return fmt.Sprintf("%s:%d", f.Origin, f.Lines[atom])
}
