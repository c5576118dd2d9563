package atoms

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Primitive returns the smallest cell that the structure repeats, and the operations of its space group.
func Primitive(system physics.System) (physics.System, []symmetry.Operation) {
	if group := symmetry.Search(Bare(system)); group.Cells() > 1 {
		system = crystal.Primitive(system, group)
	}
	return system, symmetry.Search(Bare(system)).Operations
}

// Operation is one of a space group, as it acts on the atoms of a primitive cell.
type Operation struct {
	// Turn acts on fractional coordinates, and its elements are whole.
	Turn geom.Mat
	// Atom a lands on atom Image[a], in the cell that lies Steps[a] edges away.
	Image []int
	Steps []geom.Vec
}

// Rotation returns the operation's linear part in a cell that has the symmetry.
func (op Operation) Rotation(cell geom.Cell) geom.Mat {
	return geom.Mat(cell).T().Mul(op.Turn).Mul(cell.Reciprocal())
}

// Group has one operation for each rotation. The identity comes first.
type Group []Operation

// GroupOf returns how the operations of a primitive cell act on its atoms.
func GroupOf(system physics.System, operations []symmetry.Operation) (g Group) {
	layout, cell := LayoutOf(system.Table()), system.Cell
	positions := layout.Positions(system.Lattice())
	for _, op := range operations {
		turn := cell.Reciprocal().Mul(op.Rotation).Mul(geom.Mat(cell).T())
		own := Operation{Turn: geom.Mat{Round(turn[0]), Round(turn[1]), Round(turn[2])}}
		shift := system.Sites[op.Image[0]].Centre.Sub(op.Rotation.Apply(system.Sites[0].Centre))
		for a, position := range positions {
			i := layout.Molecule[a]
			j := op.Image[i]
			lands := system.Sites[j].Centre.Add(op.Rotation.Apply(position.Sub(system.Sites[i].Centre)))
			image := layout.First[j]
			for b := image + 1; b < layout.First[j+1]; b++ {
				if positions[b].Sub(lands).Norm() < positions[image].Sub(lands).Norm() {
					image = b
				}
			}
			own.Image = append(own.Image, image)
			own.Steps = append(own.Steps, Round(cell.Fractional(op.Rotation.Apply(position).Add(shift).Sub(positions[image]))))
		}
		g = append(g, own)
	}
	return g
}

// Round returns the nearest vector of whole numbers.
func Round(v geom.Vec) geom.Vec {
	return geom.Vec{math.Round(v[0]), math.Round(v[1]), math.Round(v[2])}
}

// Symmetrise returns the nearest positions that have the symmetry exactly, about whatever origin they have.
func (g Group) Symmetrise(cell geom.Cell, positions []geom.Vec) []geom.Vec {
	mean, misses := slices.Clone(positions), make([]geom.Vec, len(positions))
	for _, op := range g {
		var common geom.Vec
		rotation := op.Rotation(cell)
		for a, b := range op.Image {
			misses[b] = rotation.Apply(positions[a]).Sub(positions[b]).Sub(cell.Cartesian(op.Steps[a]))
			common = common.Add(misses[b].Scale(1 / float64(len(positions))))
		}
		for b, miss := range misses {
			mean[b] = mean[b].Add(miss.Sub(common).Scale(1 / float64(len(g))))
		}
	}
	return mean
}

// Average returns the part of a vector on each atom that has the symmetry.
func (g Group) Average(cell geom.Cell, vectors []geom.Vec) []geom.Vec {
	mean := make([]geom.Vec, len(vectors))
	for _, op := range g {
		rotation := op.Rotation(cell)
		for a, b := range op.Image {
			mean[b] = mean[b].Add(rotation.Apply(vectors[a]).Scale(1 / float64(len(g))))
		}
	}
	return mean
}
