// Package atoms sees a crystal as a calculator does: as atoms, which come molecule by molecule, with a space group that knows nothing of the force field.
package atoms

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Layout says where a table's atoms are in its frames. Each molecule must be flexible, or a single atom.
type Layout struct {
	// Entry, Molecule and Elements have an element for each atom.
	Entry, Molecule []int
	Elements        []string
	// First holds each molecule's first atom, and then the number of atoms.
	First []int
}

// LayoutOf returns that of a table.
func LayoutOf(table molecule.Table) (l Layout) {
	for i := range table.Of {
		first, end := table.Atoms(i)
		if l.First = append(l.First, len(l.Entry)); first == end {
			first = i
		}
		for a, atom := range table.Shape(i).Atoms() {
			l.Entry, l.Molecule, l.Elements = append(l.Entry, first+a), append(l.Molecule, i), append(l.Elements, atom.Element)
		}
	}
	l.First = append(l.First, len(l.Entry))
	return l
}

// Positions returns those of the atoms in a frame.
func (l Layout) Positions(frame []geom.Pose) []geom.Vec {
	positions := make([]geom.Vec, len(l.Entry))
	for a, entry := range l.Entry {
		positions[a] = frame[entry].Centre
	}
	return positions
}

// Forces returns those on the atoms.
func (l Layout) Forces(wrenches []geom.Wrench) []geom.Vec {
	forces := make([]geom.Vec, len(l.Entry))
	for a, entry := range l.Entry {
		forces[a] = wrenches[entry].Force
	}
	return forces
}

// AddForces adds forces on the atoms to the wrenches of a frame, the molecules' included. It returns the part
// of the virial that comes from straining the molecules themselves, by which the atomic one exceeds the molecular.
func (l Layout) AddForces(wrenches []geom.Wrench, frame []geom.Pose, forces []geom.Vec) (within geom.Mat) {
	for a, force := range forces {
		entry, i := l.Entry[a], l.Molecule[a]
		if wrenches[entry].Force = wrenches[entry].Force.Add(force); entry != i {
			arm := frame[entry].Centre.Sub(frame[i].Centre)
			wrenches[i], within = geom.Wrench{Force: wrenches[i].Force.Add(force), Torque: wrenches[i].Torque.Add(arm.Cross(force))}, within.Add(force.Outer(arm))
		}
	}
	return within
}

// Frame returns the frame of a table whose atoms are at the positions.
func (l Layout) Frame(table molecule.Table, positions []geom.Vec) []geom.Pose {
	frame := make([]geom.Pose, table.Entries())
	for i := range table.Of {
		frame[i].Orientation = geom.NoTurn()
	}
	for a, entry := range l.Entry {
		frame[entry].Centre = positions[a]
	}
	table.Refit(frame)
	return frame
}

// Bare returns a crystal of rigid molecules whose atoms have nothing but their elements, so that its symmetry is that of the structure.
func Bare(system physics.System) physics.System {
	table := system.Table()
	shapes := slices.Clone(table.Shapes)
	for s, shape := range shapes {
		shapes[s] = molecule.Model{Name: shape.Name, Mixing: shape.Mixing}
		for _, atom := range shape.Atoms() {
			shapes[s].Sites = append(shapes[s].Sites, molecule.Site{Name: atom.Name, Element: atom.Element, Position: atom.Position, Mass: atom.Mass})
		}
	}
	return system.With(molecule.NewTable(shapes, table.Of), system.Sites)
}
