package learned

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
)

// shapes divides a primitive cell's supercells into the one that is kept unseen, which is the widest, and those that are learned from.
// Even a large cell gets two, since a potential that has only seen an atom beside its own images misses a larger cell by several kJ/mol.
func shapes(primitive physics.System, mostAtoms int) (unseen [3][3]int, others [][3][3]int) {
	const mostMolecules = 16
	unit := crystal.Of(primitive)
	most := max(2, min(mostAtoms/len(atoms.LayoutOf(primitive.Table()).Entry), mostMolecules/primitive.Molecules()))
	edges := func(matrix [3][3]int) []float64 {
		lengths, _ := supercell(primitive, matrix).Cell.Reduced().Parameters()
		return slices.Sorted(slices.Values(lengths[:]))
	}
	unseen = unit.Supercells(most)[0]
	for cells := (most + 1) / 2; cells <= most; cells++ {
		all := slices.DeleteFunc(unit.Supercells(cells), func(m [3][3]int) bool { return floats.EqualApprox(edges(m), edges(unseen), 1e-3) })
		others = append(others, all[:min(len(all), max(3, min(12, len(all)/3)))]...)
	}
	return unseen, others
}

// supercell takes a matrix that is known to be valid.
func supercell(primitive physics.System, matrix [3][3]int) physics.System {
	whole, _ := crystal.Of(primitive).Supercell(matrix)
	return whole.System(primitive.Interactions)
}

// inCell returns the crystal in another cell, with its centres' fractional coordinates.
func inCell(system physics.System, cell geom.Cell) physics.System {
	system.Sites = slices.Clone(system.Sites)
	for i, site := range system.Sites {
		system.Sites[i].Centre = cell.Cartesian(system.Cell.Fractional(site.Centre))
	}
	system.Cell = cell
	return system
}

func strained(cell geom.Cell, strain geom.Mat) geom.Cell {
	return geom.Cell(geom.Mat(cell).Mul(geom.Identity().Add(strain)))
}

// strainBetween returns the strain from one cell to another, and the most that it moves the end of a unit vector along an axis.
func strainBetween(from, to geom.Cell) (strain geom.Mat, size float64) {
	strain = geom.Mat(from).Inverse().Mul(geom.Mat(to)).Add(geom.Identity().Scale(-1))
	return strain, max(strain[0].Norm(), strain[1].Norm(), strain[2].Norm())
}

// timestep, in ps, leaves room for bonds that the fit has stiffened.
func timestep(system physics.System) float64 { return 0.8 * dynamics.LongestTimestep(system.Table()) }

func newReplicas(system physics.System, temperature float64, seed uint64) *dynamics.Langevin {
	var temperatures [physics.Lanes]float64
	var seeds [physics.Lanes]uint64
	for lane := range seeds {
		temperatures[lane], seeds[lane] = temperature, random.Key(seed, uint64(lane))
	}
	replicas := dynamics.New(system, dynamics.Settings{Timestep: timestep(system), Friction: 4, ReciprocalEvery: 1}, temperatures, seeds)
	replicas.HeatLattice()
	return replicas
}

// explore runs 16 replicas for some ps. It returns frames of those that stay within what was fitted, and of each other one the first that has left it.
func explore(ctx context.Context, system physics.System, temperature float64, seed uint64) (inside, leaving [][]geom.Pose, _ error) {
	const looks, stride, kept = 8, 100, 3
	replicas, left := newReplicas(system, temperature, seed), [physics.Lanes]bool{}
	var seen [physics.Lanes][][]geom.Pose
	for look := 0; look < looks && ctx.Err() == nil; look++ {
		if err := replicas.Advance(stride); err != nil {
			unstable, known := errors.AsType[*dynamics.Unstable](err)
			if !known {
				return nil, nil, err
			} else if last := seen[unstable.Lane]; len(last) > 0 && !left[unstable.Lane] {
				leaving, seen[unstable.Lane] = append(leaving, last[len(last)-1]), nil
			}
			break
		}
		for lane := range left {
			frame := replicas.Frame(lane)
			if !left[lane] && outside(system, frame) == "" {
				seen[lane] = append(seen[lane], frame)
				continue
			} else if !left[lane] && sane(system, frame) {
				leaving = append(leaving, frame)
			}
			// It starts again, or it could blow up and end the others' run.
			left[lane] = true
			replicas.SetReplica(lane, system.Lattice(), make([]float32, len(replicas.Momenta(lane))))
		}
	}
	for _, frames := range seen {
		for k := 0; k < kept && 2*k < len(frames); k++ {
			inside = append(inside, frames[len(frames)-1-2*k])
		}
	}
	return inside, leaving, ctx.Err()
}

// sane reports whether a calculator can be asked about a frame that has left the fit: its bonds are whole, and no atoms have merged.
func sane(system physics.System, frame []geom.Pose) bool {
	p, table := system.Interactions.Learned.Potential(), system.Table()
	extent := p.NewAtoms(table, system.Cell, atoms.LayoutOf(table).Positions(frame)).Extent()
	for k, span := range extent.Distances {
		if centre := p.Distances[k].Centre; !(span[0] > 0.7*centre && span[1] < 1.4*centre) {
			return false
		}
	}
	return slices.Min(extent.Contacts) > 0.1
}
