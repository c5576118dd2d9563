package packing

import (
	"errors"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Setting holds the edges of a structure's cell as rows, in units of the edges of a supercell that was built from it.
type Setting geom.Mat

// FindSetting relates a supercell to the cell, of so many molecules, that it was built from. It may have been strained since, but not turned.
func FindSetting(cell geom.Cell, molecules int, supercell physics.System) (Setting, error) {
	const mostStrain = 0.3
	primitive := crystal.Primitive(supercell, symmetry.Search(supercell))
	reduced := geom.Mat(cell.Reduced())
	given := reduced.Mul(geom.Mat(primitive.Cell).Inverse())
	cells := float64(molecules) / float64(primitive.Molecules())
	var best geom.Mat
	least := mostStrain
	// A crystal that has lost translations has a primitive cell of which the given one is a fraction.
	for parts := 1; parts <= primitive.Molecules(); parts++ {
		if primitive.Molecules()%parts != 0 {
			continue
		}
		m := rounded(given.Scale(float64(parts))).Scale(1 / float64(parts))
		if math.Abs(math.Abs(m.Det())/cells-1) < 1e-6 {
			strain := largest(reduced.Inverse().Mul(m).Mul(geom.Mat(primitive.Cell)).Add(geom.Identity().Scale(-1)))
			// Fine fractions fit anything, so they count only where they fit exactly.
			if strain < 1e-3 && strain < least/2 || strain < least && best == (geom.Mat{}) {
				best, least = m, strain
			}
		}
	}
	if best == (geom.Mat{}) {
		return Setting{}, errors.New("its lattice is no longer a strained copy of the file's")
	}
	inPrimitive := rounded(geom.Mat(cell).Mul(reduced.Inverse())).Mul(best)
	return Setting(inPrimitive.Mul(rounded(geom.Mat(supercell.Cell).Mul(geom.Mat(primitive.Cell).Inverse())).Inverse())), nil
}

// Cell returns the structure's cell when the supercell has the given one.
func (s Setting) Cell(supercell geom.Cell) geom.Cell {
	return geom.Cell(geom.Mat(s).Mul(geom.Mat(supercell)))
}

// Folded is a supercell that was taken back to the cell of a [Setting].
type Folded struct {
	Structure
	// Repeats counts the setting's cells along each edge of the structure's. They are ones unless the crystal has lost
	// translations, and zeros if it has lost so many that its own primitive cell stands in.
	Repeats [3]int
	// Displacements holds the covariance of each atom's position, in nm², if there were frames.
	Displacements [][]geom.Mat
}

// Fold returns the molecules on a supercell's sites in the setting's cell, with their displacements in some equally weighted frames.
func (s Setting) Fold(supercell physics.System, frames [][]geom.Pose) (folded Folded, _ error) {
	const mostCells = 8
	group := symmetry.Search(supercell)
	primitive := crystal.Primitive(supercell, group)
	edges := geom.Mat(s.Cell(supercell.Cell)).Mul(geom.Mat(primitive.Cell).Inverse())
	var matrix [3][3]int
	for a, edge := range edges {
		for n := 1; n <= mostCells && folded.Repeats[a] == 0; n++ {
			row := geom.Mat{edge.Scale(float64(n))}
			if whole := rounded(row); largest(row.Add(whole.Scale(-1))) < 1e-4 {
				folded.Repeats[a], matrix[a] = n, [3]int{int(whole[0][0]), int(whole[0][1]), int(whole[0][2])}
			}
		}
	}
	if cells := folded.Repeats[0] * folded.Repeats[1] * folded.Repeats[2]; cells == 0 || cells > mostCells {
		folded.Repeats, matrix = [3]int{}, [3][3]int{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	}
	unit, err := crystal.Of(primitive).Supercell(matrix)
	if err != nil {
		return folded, err
	}
	for i, site := range unit.Sites {
		f := unit.Cell.Fractional(site.Centre)
		unit.Sites[i].Centre = site.Centre.Sub(unit.Cell.Cartesian(geom.Vec{math.Floor(f[0] + 1e-3), math.Floor(f[1] + 1e-3), math.Floor(f[2] + 1e-3)}))
	}
	if folded.Structure = (Structure{unit.Cell, crystal.Molecules(unit.System(supercell.Interactions))}); len(frames) > 1 {
		folded.Displacements = slices.Repeat(displacements(supercell, group, frames), len(unit.Sites)/len(group.Basis))
	}
	return folded, nil
}

func rounded(m geom.Mat) geom.Mat {
	for i, row := range m {
		m[i] = geom.Vec{math.Round(row[0]), math.Round(row[1]), math.Round(row[2])}
	}
	return m
}

func largest(m geom.Mat) (size float64) {
	for _, row := range m {
		size = max(size, math.Abs(row[0]), math.Abs(row[1]), math.Abs(row[2]))
	}
	return size
}
