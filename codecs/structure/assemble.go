package structure

import (
	"errors"
	"fmt"
	"strings"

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
	if assembly, err = f.Find(crystal.Assembler{Species: []crystal.Species{{Model: model}}}.Assemble); err != nil {
		return assembly, nil, err
	}
	warnings = append(warnings, f.Warnings...)
	if misfit := f.Misfit(assembly); misfit != "" {
		warnings = append(warnings, misfit)
	}
	if err := assembly.CheckDensity(); err != nil {
		warnings = append(warnings, fmt.Sprintf("%s: %v", f.Place(), err))
	}
	return assembly, warnings, nil
}

// Recognise finds the molecules of a known crystal in the frame; see [crystal.Recognise].
func (f Frame) Recognise(table molecule.Table) (crystal.Assembly, error) {
	return f.Find(func(cell geom.Cell, atoms []crystal.Atom) (crystal.Assembly, error) {
		return crystal.Recognise(table, cell, atoms)
	})
}

// Find applies a way to find molecules, such as [crystal.Assembler.Assemble] or [crystal.Assembly.Follow].
// Its error then names the file and the line, and adds the reader's warnings, which are a likely cause.
func (f Frame) Find(find func(geom.Cell, []crystal.Atom) (crystal.Assembly, error)) (crystal.Assembly, error) {
	if f.Cell == (geom.Cell{}) {
		return crystal.Assembly{}, fmt.Errorf("%s: there is no cell; give it as CRYST1 in PDB, the last line in GRO, Lattice=\"...\" in XYZ, or _cell_length_a and the rest in CIF", f.Place())
	}
	assembly, err := find(f.Cell, f.Atoms)
	if err == nil {
		return assembly, nil
	}
	place, more := f.Place(), ""
	if atom := (*crystal.AtomError)(nil); errors.As(err, &atom) {
		if place = f.placeOf(atom.Atom); atom.Other >= 0 {
			more = fmt.Sprintf(" (the other is at %s)", f.placeOf(atom.Other))
		}
	}
	if len(f.Warnings) > 0 {
		more += "; also, " + strings.Join(f.Warnings, "; ")
	}
	return assembly, fmt.Errorf("%s: %w%s", place, err, more)
}

// Misfit says how far taking rigid shapes moved the frame's atoms, or nothing if that is not far.
func (f Frame) Misfit(assembly crystal.Assembly) string {
	for i, members := range assembly.Members {
		if assembly.Moved > farMove && members[0] == assembly.MovedAtom {
			return fmt.Sprintf("%s: taking the rigid geometry of %s moves an atom by %.3f nm", f.placeOf(assembly.MovedAtom), assembly.Table().Shape(i).Name, assembly.Moved)
		}
	}
	return ""
}

func (f Frame) placeOf(atom int) string {
	if f.Lines == nil {
		return fmt.Sprintf("%s, atom %d", f.Origin, atom+1)
	}
	return fmt.Sprintf("%s:%d", f.Origin, f.Lines[atom])
}
