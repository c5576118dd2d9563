// Package forcefield computes the energy of molecules in a periodic cell: the Ewald sum with conducting
// boundaries, switched Lennard-Jones, the latter's tail, and the terms within flexible molecules.
//
// [Oracle] is the plain float64 statement of the model. [Fast] gives the same numbers
// for 16 configurations at once on the vector kernels.
package forcefield

import (
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Tail names the constant that stands for Lennard-Jones beyond the cutoff.
type Tail string

// With I = ∫ r² (full − switched Lennard-Jones) dr summed over pairs of sites:
const (
	StandardTail Tail = "standard" // 2π N² I / V
	OpenMMTail   Tail = "openmm"   // as OpenMM counts pairs, which differs by terms of order 1/N
	NoTail       Tail = "none"
)

// Settings are the choices that are part of the model. How the Ewald sum is split is not among them.
type Settings struct {
	Cutoff float64 `json:"cutoff"` // nm, of Lennard-Jones; may exceed half the cell
	Switch float64 `json:"switch"` // where switching starts, as a fraction of Cutoff; 1 is none
	Tail   Tail    `json:"tail"`
	// Shift takes Lennard-Jones's value at the cutoff off it, before any switch.
	Shift bool `json:"shift,omitempty"`
	// Learned, unless it is zero, scales the force field and adds its terms. It must cover the molecules.
	Learned terms.Handle `json:"learned,omitzero"`
}

// scaled returns the molecules with the parameters that a learned potential gives them.
func (s Settings) scaled(table molecule.Table) molecule.Table {
	if s.Learned.IsZero() {
		return table
	}
	return s.Learned.Potential().Scales.Apply(table)
}

// DefaultSettings returns a cutoff just under half the cell's width and at most 1 nm,
// a switch from 0.9 of it, and the standard tail. The choice of cell vectors does not matter.
func DefaultSettings(cell geom.Cell) Settings {
	w := cell.Reduced().Widths()
	return Settings{Cutoff: min(1, min(w[0], w[1], w[2])/2-1e-5), Switch: 0.9, Tail: StandardTail}
}
