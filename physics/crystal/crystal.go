// Package crystal builds lattices of molecules: the built-in ices, supercells,
// and molecules found among the atoms of a structure.
package crystal

import (
	"fmt"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// MaxMolecules is the most molecules that a crystal may hold.
const MaxMolecules = 20000

// Crystal is a periodic arrangement of molecules. Its shapes are listed as those of a [physics.System] are.
type Crystal struct {
	Name     string
	Molecule molecule.Model
	Cell     geom.Cell
	Sites    []geom.Pose
	Others   []molecule.Model
	ShapeOf  []int
}

// System returns the crystal with the given interactions.
func (c Crystal) System(interactions forcefield.Settings) physics.System {
	return physics.System{Name: c.Name, Molecule: c.Molecule, Others: c.Others, ShapeOf: c.ShapeOf, Sites: c.Sites, Cell: c.Cell, Interactions: interactions}
}

func crystalOf(s physics.System) Crystal {
	return Crystal{Name: s.Name, Molecule: s.Molecule, Others: s.Others, ShapeOf: s.ShapeOf, Sites: s.Sites, Cell: s.Cell}
}

// Table returns the molecules' shapes.
func (c Crystal) Table() molecule.Table { return c.System(forcefield.Settings{}).Table() }

func (c Crystal) with(table molecule.Table, sites []geom.Pose) Crystal {
	return crystalOf(c.System(forcefield.Settings{}).With(table, sites))
}

// Repeat returns the supercell with so many copies along each edge.
// Molecules come copy by copy, and the last edge runs fastest.
func (c Crystal) Repeat(counts [3]int) (Crystal, error) {
	total := float64(len(c.Sites))
	for _, n := range counts {
		if n < 1 {
			return Crystal{}, fmt.Errorf("cannot repeat a cell %d times; each count must be at least 1", n)
		}
		total *= float64(n)
	}
	if total > MaxMolecules {
		return Crystal{}, fmt.Errorf("%d×%d×%d cells hold %.0f molecules; the limit is %d", counts[0], counts[1], counts[2], total, MaxMolecules)
	}
	cell := c.Cell
	for a, n := range counts {
		cell[a] = cell[a].Scale(float64(n))
	}
	return c.tiled(cell, c.shifts(counts)), nil
}

// shifts returns the lattice vectors with fewer than so many steps along each edge.
func (c Crystal) shifts(counts [3]int) (shifts []geom.Vec) {
	for i := range counts[0] {
		for j := range counts[1] {
			for k := range counts[2] {
				shifts = append(shifts, c.Cell.Cartesian(geom.Vec{float64(i), float64(j), float64(k)}))
			}
		}
	}
	return shifts
}

// tiled returns the crystal of a larger cell that has a copy of this one at each shift.
func (c Crystal) tiled(cell geom.Cell, shifts []geom.Vec) Crystal {
	super := c
	super.Cell, super.Sites, super.ShapeOf = cell, make([]geom.Pose, 0, len(shifts)*len(c.Sites)), nil
	for _, shift := range shifts {
		super.ShapeOf = append(super.ShapeOf, c.ShapeOf...)
		for _, site := range c.Sites {
			super.Sites = append(super.Sites, geom.Pose{Centre: site.Centre.Add(shift), Orientation: site.Orientation})
		}
	}
	return super
}

// FewestCopies returns the counts for [Crystal.Repeat] that give at least so many molecules and so
// wide a cell, in nm. The thinnest direction grows first, and equal ones together, which keeps their symmetry.
func (c Crystal) FewestCopies(molecules int, width float64) [3]int {
	counts, unit := [3]int{1, 1, 1}, c.Cell.Widths()
	for {
		widths := geom.Vec{unit[0] * float64(counts[0]), unit[1] * float64(counts[1]), unit[2] * float64(counts[2])}
		thinnest := min(widths[0], widths[1], widths[2])
		if counts[0]*counts[1]*counts[2]*len(c.Sites) >= molecules && thinnest >= width {
			return counts
		}
		for a := range counts {
			if widths[a] < 1.01*thinnest {
				counts[a]++
			}
		}
	}
}
