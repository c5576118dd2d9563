package harmonic

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// correction is what takes a force field to a calculator near the calculator's minimum, to second order. The difference of their force
// constants has a short range, so a small supercell gives it, and the force field supplies the long range in any larger one.
type correction struct {
	primitive physics.System
	// forces are the force field's on each atom of the primitive cell, which the correction takes off.
	forces []geom.Vec
	// couplings holds those of each atom of the primitive cell.
	couplings [][]coupling
}

// coupling is −∂F/∂r of the force on a site, in the position of an atom of the primitive cell.
type coupling struct {
	atoms.Site
	constants geom.Mat
}

// difference returns the calculator's force constants less the Cartesian ones of the force field, at the same geometry and by the same differences.
func (d *Displacements) difference(j *job, forces [][]geom.Vec) ([][]geom.Mat, error) {
	own := *d // the force field may have less symmetry than the structure
	own.choose(symmetry.Search(d.primitive).Operations)
	table, modelled := d.supercell.Table(), make([][]geom.Vec, own.Len())
	report := j.counter("the force field's constants", own.Len())
	j.Parallel(own.Len(), func(_, k int) {
		if j.ctx.Err() == nil {
			_, wrenches := d.supercell.Energy(d.tiling.Frame(table, own.Structure(k).Positions))
			modelled[k] = d.tiling.Forces(wrenches)
			report()
		}
	})
	if err := j.ctx.Err(); err != nil {
		return nil, err
	}
	rows := d.constants(forces)
	for a, row := range own.constants(modelled) {
		for k, block := range row {
			rows[a][k] = rows[a][k].Add(block.Scale(-1))
		}
	}
	return rows, nil
}

// spread shares each force constant of the supercell among the periodic images that it sums, in proportion to an inverse power of their
// distances (Ye, Liu, Zhu, Zhang and Song, Phys. Rev. B 69, 033303, 2004). An atom of the same molecule counts as nearer, since bonds carry farther.
func (d *Displacements) spread(rows [][]geom.Mat, power float64) *correction {
	const withinMolecule, least = 0.6, 1e-3
	t, cell, periodicity := d.tiling, d.primitive.Cell, d.Reference.Cell.Periodicity()
	layout := atoms.LayoutOf(d.primitive.Table())
	_, wrenches := d.primitive.Energy(d.primitive.Lattice())
	c := &correction{primitive: d.primitive, forces: layout.Forces(wrenches), couplings: make([][]coupling, len(rows))}
	for a, row := range rows {
		self := t.At(atoms.Site{Atom: a})
		origin := d.Reference.Positions[self].Sub(cell.Cartesian(t.Sites[self].Steps))
		var sum geom.Mat
		for k, site := range t.Sites {
			if k == self {
				continue
			}
			// The constants between two atoms were measured from either end.
			block := row[k].Add(rows[site.Atom][t.At(atoms.Site{Atom: a, Steps: site.Steps.Scale(-1)})].T()).Scale(0.5)
			offset := d.Reference.Positions[k].Sub(origin)
			nearest := periodicity.Nearest(offset).Norm()
			var images []atoms.Site
			var weights []float64
			var total float64
			for shift := range periodicity.Images(offset, nearest*math.Pow(least, -1/power)/withinMolecule) {
				image, distance := atoms.Site{Atom: site.Atom, Steps: site.Steps.Add(atoms.Round(cell.Fractional(shift)))}, offset.Add(shift).Norm()
				if image.Steps == (geom.Vec{}) && layout.Molecule[a] == layout.Molecule[site.Atom] {
					distance *= withinMolecule
				}
				if weight := math.Pow(nearest/distance, power) - least; weight > 0 {
					images, weights, total = append(images, image), append(weights, weight), total+weight
				}
			}
			for n, image := range images {
				c.couplings[a] = append(c.couplings[a], coupling{image, block.Scale(weights[n] / total)})
			}
			sum = sum.Add(block)
		}
		// Moving the whole crystal costs nothing.
		c.couplings[a] = append(c.couplings[a], coupling{atoms.Site{Atom: a}, sum.Add(sum.T()).Scale(-0.5)})
	}
	return c
}

// in returns the maker of corrected energies for a supercell of the primitive one.
func (c *correction) in(supercell physics.System) func() modes.Energy {
	tiling := atoms.NewTiling(c.primitive, supercell)
	rest := tiling.Positions(supercell.Lattice())
	return func() modes.Energy {
		return &corrected{c, supercell.NewEvaluator(), tiling, rest, make([]geom.Vec, len(rest))}
	}
}

// corrected has the force field's energies, and forces with the correction. It is quick if few atoms have moved.
type corrected struct {
	*correction
	model        modes.Energy
	tiling       *atoms.Tiling
	rest, pushes []geom.Vec
}

func (e *corrected) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	const unmoved = 1e-9 // nm
	e.model.Evaluate(frames, energies, wrenches)
	for lane := range wrenches {
		for k, site := range e.tiling.Sites {
			e.pushes[k] = e.forces[site.Atom].Scale(-1)
		}
		for k, site := range e.tiling.Sites {
			move := frames[lane][e.tiling.Entry[k]].Centre.Sub(e.rest[k])
			if move.Dot(move) < unmoved*unmoved {
				continue
			}
			for _, c := range e.couplings[site.Atom] {
				other := e.tiling.At(atoms.Site{Atom: c.Atom, Steps: c.Steps.Add(site.Steps)})
				e.pushes[other] = e.pushes[other].Sub(c.constants.Apply(move))
			}
		}
		e.tiling.AddForces(wrenches[lane], frames[lane], e.pushes)
	}
}
