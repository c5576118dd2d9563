package packing

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// displacements returns the covariance, in nm², of the position of each atom of the primitive cell's molecules. As in
// diffraction, an atom counts for the nearest site of its kind, so a ring or a methyl group that hops to a copy of itself has not moved.
func displacements(system physics.System, group symmetry.Group, frames [][]geom.Pose) [][]geom.Mat {
	table, lattice := system.Table(), system.Lattice()
	means, squares := make([][]geom.Vec, len(group.Basis)), make([][]geom.Mat, len(group.Basis))
	for b, i := range group.Basis {
		means[b], squares[b] = make([]geom.Vec, len(table.Shape(i).Sites)), make([]geom.Mat, len(table.Shape(i).Sites))
	}
	share := 1 / float64(len(frames)*group.Cells())
	for _, frame := range frames {
		var drift geom.Vec
		for i, site := range system.Sites {
			drift = drift.Add(frame[i].Centre.Sub(site.Centre).Scale(1 / float64(len(system.Sites))))
		}
		for i, site := range system.Sites {
			b, kinds := group.Places[i].Basis, table.Shape(i).Sites
			// Any translated copy has the primitive cell's atoms, but a rigid one may label them otherwise.
			rest, atoms := table.Positions(lattice, group.Basis[b]), table.Positions(frame, i)
			shift := site.Centre.Sub(system.Sites[group.Basis[b]].Centre)
			moved, taken := frame[i].Centre.Sub(site.Centre).Add(shift), make([]bool, len(atoms))
			for a, own := range table.Shape(group.Basis[b]).Sites {
				nearest, least := -1, math.Inf(1)
				for k, atom := range atoms {
					if d := atom.Sub(moved).Sub(rest[a]); d.Dot(d) < least && !taken[k] && kinds[k].Element == own.Element {
						nearest, least = k, d.Dot(d)
					}
				}
				if nearest >= 0 {
					u := atoms[nearest].Sub(shift).Sub(drift).Sub(rest[a])
					taken[nearest], means[b][a], squares[b][a] = true, means[b][a].Add(u.Scale(share)), squares[b][a].Add(u.Outer(u).Scale(share))
				}
			}
		}
	}
	covariances := make([][]geom.Mat, len(group.Basis))
	for b, i := range group.Basis {
		for a, site := range table.Shape(i).Sites {
			if site.Mass > 0 {
				covariances[b] = append(covariances[b], squares[b][a].Add(means[b][a].Outer(means[b][a]).Scale(-1)))
			}
		}
	}
	return covariances
}
