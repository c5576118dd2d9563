package crystal

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Supercell returns the crystal whose edges are the matrix's rows, in units of this one's edges.
func (c Crystal) Supercell(matrix [3][3]int) (Crystal, error) {
	var m geom.Mat
	for a, row := range matrix {
		m[a] = geom.Vec{float64(row[0]), float64(row[1]), float64(row[2])}
	}
	cells := math.Abs(m.Det())
	if cells < 0.5 {
		return Crystal{}, errors.New("the rows of the matrix lie in one plane, so they span no cell")
	}
	if total := cells * float64(len(c.Sites)); total > MaxMolecules {
		return Crystal{}, fmt.Errorf("%.0f cells hold %.0f molecules; the limit is %d", cells, total, MaxMolecules)
	}
	cell := geom.Cell(m.Mul(geom.Mat(c.Cell)))
	// Euclid's algorithm makes the rows triangular. The box of their diagonal then holds each copy once.
	var counts [3]int
	for a := range m {
		for b := a + 1; b < 3; b++ {
			for m[b][a] != 0 {
				m[a], m[b] = m[b], m[a].Sub(m[b].Scale(math.Round(m[a][a]/m[b][a])))
			}
		}
		counts[a] = int(math.Abs(m[a][a]))
	}
	shifts := c.shifts(counts)
	for i, shift := range shifts {
		f := cell.Fractional(shift)
		shifts[i] = shift.Sub(cell.Cartesian(geom.Vec{math.Floor(f[0] + 1e-7), math.Floor(f[1] + 1e-7), math.Floor(f[2] + 1e-7)}))
	}
	return c.tiled(cell, shifts), nil
}

// Roundest returns, of the supercells that have about so many molecules and all of the crystal's symmetry, the one that is most
// nearly round: its molecules are farthest from their own images. It is built on the primitive cell, whichever was given.
func (c Crystal) Roundest(molecules int) (Crystal, error) {
	system := c.System(forcefield.Settings{})
	group := symmetry.Search(system)
	if group.Cells() > 1 {
		system = Primitive(system, group)
		c, group = crystalOf(system), symmetry.Search(system)
	}
	keeps := c.keepsSymmetry(group)
	wanted := max(float64(molecules), 2) / float64(len(c.Sites))
	best, highest := c.Cell, math.Inf(-1)
	for m := range lattices(wanted, MaxMolecules/len(c.Sites)) {
		if !keeps(m) {
			continue
		}
		cell := geom.Cell(m.Mul(geom.Mat(c.Cell))).Reduced()
		lengths, side := geom.Vec{cell[0].Norm(), cell[1].Norm(), cell[2].Norm()}, math.Cbrt(cell.Volume())
		// The other edges decide between cells with one shortest, and a tenth more or fewer molecules must buy 4% in distance.
		score := math.Log(slices.Min(lengths[:])/side) - math.Log(lengths.Norm()/side)/2 - 0.4*math.Abs(math.Log(m.Det()/wanted))
		if score > highest+1e-9 {
			best, highest = cell, score
		}
	}
	return c.Supercell(c.matrixOf(best))
}

// Smallest returns the matrix for [Crystal.Supercell] that gives the fewest molecules with all of a primitive cell's
// symmetry, and no lattice vector shorter than the width, in nm. Of several it takes the widest.
func (c Crystal) Smallest(width float64) (matrix [3][3]int, _ error) {
	keeps := c.keepsSymmetry(symmetry.Search(c.System(forcefield.Settings{})))
	// The densest packing of spheres gives the least volume.
	for cells := max(1, int(width*width*width/math.Sqrt2/c.Cell.Volume())); cells*len(c.Sites) <= MaxMolecules; cells++ {
		var best geom.Cell
		widest := width - 1e-9
		for m := range hermite(cells) {
			if !keeps(m) {
				continue
			}
			cell := geom.Cell(m.Mul(geom.Mat(c.Cell))).Reduced()
			if shortest := min(cell[0].Norm(), cell[1].Norm(), cell[2].Norm()); shortest > widest {
				best, widest = cell, shortest+1e-9
			}
		}
		if best != (geom.Cell{}) {
			return c.matrixOf(best), nil
		}
	}
	return matrix, fmt.Errorf("a supercell of %s that is %g nm wide would have over %d molecules", c.Name, width, MaxMolecules)
}

// keepsSymmetry returns the test of whether a group's rotations take the lattice of a supercell's matrix onto itself.
func (c Crystal) keepsSymmetry(group symmetry.Group) func(m geom.Mat) bool {
	var turns []geom.Mat // each acts on rows of steps along the edges
	for _, op := range group.Operations[1:] {
		m := geom.Mat(c.Cell).Mul(op.Rotation.T()).Mul(geom.Mat(c.Cell).Inverse())
		turns = append(turns, geom.Mat{round(m[0]), round(m[1]), round(m[2])})
	}
	return func(m geom.Mat) bool {
		inverse := m.Inverse()
		return !slices.ContainsFunc(turns, func(turn geom.Mat) bool {
			steps := m.Mul(turn).Mul(inverse)
			return slices.ContainsFunc(steps[:], func(row geom.Vec) bool { return row.Sub(round(row)).Norm() > 1e-6 })
		})
	}
}

// matrixOf returns the right-handed matrix of a supercell.
func (c Crystal) matrixOf(supercell geom.Cell) (matrix [3][3]int) {
	for a, edge := range supercell {
		for b, f := range c.Cell.Fractional(edge.Scale(math.Copysign(1, geom.Mat(supercell).Det()))) {
			matrix[a][b] = int(math.Round(f))
		}
	}
	return matrix
}

// lattices yields, in Hermite's normal form, supercells of about the wanted number of cells: all that are small, and their multiples.
func lattices(wanted float64, most int) iter.Seq[geom.Mat] {
	const small = 72
	return func(yield func(geom.Mat) bool) {
		for times := 1; times*times*times <= most && float64(times-1) < math.Cbrt(wanted); times++ {
			for cells := 1; cells <= small && cells*times*times*times <= most; cells++ {
				// Plain multiples keep any symmetry, so there is always one to fall back on.
				if share := float64(cells*times*times*times) / wanted; cells > 1 && (share < 0.7 || share > 1.4) {
					continue
				}
				for m := range hermite(cells) {
					if !yield(m.Scale(float64(times))) {
						return
					}
				}
			}
		}
	}
}

// hermite yields each lattice of so many cells once.
func hermite(cells int) iter.Seq[geom.Mat] {
	return func(yield func(geom.Mat) bool) {
		for b := 1; b <= cells; b++ {
			for c := 1; b*c <= cells; c++ {
				for k := 0; cells%(b*c) == 0 && k < b*c*c; k++ {
					if !yield(geom.Mat{{float64(cells / (b * c)), float64(k / (c * c)), float64(k / c % c)}, {0, float64(b), float64(k % c)}, {0, 0, float64(c)}}) {
						return
					}
				}
			}
		}
	}
}

// Supercells returns the matrix of each lattice of so many cells, the widest first.
func (c Crystal) Supercells(cells int) (matrices [][3][3]int) {
	var all []geom.Cell
	for m := range hermite(cells) {
		all = append(all, geom.Cell(m.Mul(geom.Mat(c.Cell))).Reduced())
	}
	width := func(cell geom.Cell) float64 {
		return math.Round(1e6 * min(cell[0].Norm(), cell[1].Norm(), cell[2].Norm()))
	}
	slices.SortStableFunc(all, func(a, b geom.Cell) int { return cmp.Compare(width(b), width(a)) })
	for _, cell := range all {
		matrices = append(matrices, c.matrixOf(cell))
	}
	return matrices
}
