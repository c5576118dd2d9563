package physics

import (
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// System is what is simulated: molecules, their sites, and what acts on them.
// It is a crystal unless Field is set.
type System struct {
	// Name says what the structure is, such as "ice-XI".
	Name string `json:"name"`
	// Molecule is shape 0, and Others holds the shapes from 1 on. ShapeOf gives each molecule's; it is nil if there is only one.
	Molecule molecule.Model   `json:"molecule"`
	Others   []molecule.Model `json:"others,omitempty"`
	ShapeOf  []int            `json:"shape_of,omitempty"`
	// Sites holds each molecule's pose in the lattice.
	Sites        []geom.Pose         `json:"sites"`
	Cell         geom.Cell           `json:"cell"`
	Interactions forcefield.Settings `json:"interactions"`
	// Field takes the place of cell and interactions: the molecules only rotate, each on its own.
	Field *QuarticField `json:"field,omitempty"`
}

// QuarticField is the external energy Strength · Σ (x − Centre)⁴, summed over atoms and axes.
type QuarticField struct {
	Strength float64  `json:"strength"` // kJ/mol/nm⁴
	Centre   geom.Vec `json:"centre"`   // nm
}

// Molecules returns the number of molecules.
func (s System) Molecules() int { return len(s.Sites) }

// Table returns the molecules' shapes, and with them the layout of a frame.
func (s System) Table() molecule.Table {
	of := s.ShapeOf
	if of == nil {
		of = make([]int, len(s.Sites))
	}
	return molecule.NewTable(append([]molecule.Model{s.Molecule}, s.Others...), of)
}

// With returns the system with other molecules, on the given sites.
func (s System) With(table molecule.Table, sites []geom.Pose) System {
	if s.Molecule, s.Others, s.ShapeOf, s.Sites = table.Shapes[0], nil, nil, sites; len(table.Shapes) > 1 {
		s.Others, s.ShapeOf = table.Shapes[1:], table.Of
	}
	return s
}

// Lattice returns the frame in which every molecule is on its site. Without flexible molecules it equals Sites.
func (s System) Lattice() []geom.Pose { return s.Table().Frame(s.Sites) }

// NewPotential returns the system's energy on the vector kernels.
func (s System) NewPotential() Potential {
	if s.Field != nil {
		return fieldPotential{*s.Field, s.Molecule.Atoms()}
	}
	return forcefield.NewFastOf(s.Table(), s.Cell, s.Interactions, s.Sites)
}

// Energy returns the energy and wrenches of one frame of a crystal in float64. It is
// the reference, and about a thousand times slower than an [Evaluator].
func (s System) Energy(frame []geom.Pose) (forcefield.Energy, []geom.Wrench) {
	return forcefield.OracleOf(s.Table(), s.Cell, s.Interactions, frame)
}
