package elastic

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// meanStructure averages frames over time and over the space group. It does so in the coordinates of
// package modes, in which a molecule that librates keeps its bond lengths.
type meanStructure struct {
	crystal physics.System
	group   symmetry.Group
	order   *observe.Order
	chart   *modes.Chart // nil for a single molecule, which keeps its site
}

func newMeanStructure(crystal physics.System, group symmetry.Group) *meanStructure {
	chart, _ := modes.NewBareChart(crystal)
	return &meanStructure{crystal, group, observe.NewOrder(crystal), chart}
}

// add adds a frame to sums, which hold the coordinates of one primitive cell and then, for each, the number of molecules
// counted. A molecule that has turned or is another conformer is left out: the mean of two conformers is no structure.
func (m *meanStructure) add(sums []float64, frame []geom.Pose) []float64 {
	c := m.chart
	if c == nil {
		return nil
	}
	if sums == nil {
		sums = make([]float64, 2*c.Width)
	}
	x := make([]float64, c.Size())
	c.Encode(frame, x)
	for i := range c.Bodies {
		own, first := c.Of(x, i), c.Offsets[i]%c.Width
		if m.order.Departed(frame, i) {
			continue
		}
		for k, value := range own {
			sums[first+k], sums[c.Width+first+k] = sums[first+k]+value, sums[c.Width+first+k]+1
		}
	}
	return sums
}

// system returns the crystal whose sites are the mean of the frames in sums.
func (m *meanStructure) system(sums []float64) physics.System {
	c, table := m.chart, m.crystal.Table()
	if c == nil {
		return m.crystal
	}
	x, frame := make([]float64, c.Size()), m.crystal.Lattice()
	for k := range x {
		x[k] = sums[k%c.Width] / max(1, sums[c.Width+k%c.Width])
	}
	c.Decode(x, geom.Vec{}, frame)

	table.Of = slices.Clone(table.Of)
	primitive := m.symmetrised(frame)
	for i, site := range m.crystal.Sites {
		b := m.group.Places[i].Basis
		origin := m.group.Basis[b]
		atoms, shift := slices.Clone(primitive[b]), site.Centre.Sub(m.crystal.Sites[origin].Centre)
		first, end := table.Atoms(i)
		for a := range atoms {
			if atoms[a] = atoms[a].Add(shift); first < end {
				frame[first+a].Centre = atoms[a]
			}
		}
		if frame[i] = table.Shape(origin).Fit(atoms); first == end {
			frame[i].Orientation = c.Bodies[i].Nearest(frame[i].Orientation, site.Orientation)
		}
		table.Of[i] = table.Of[origin]
	}
	return m.crystal.With(table, m.crystal.Sites).Around(frame)
}

// symmetrised returns the atoms of each molecule of the primitive cell, with their displacements
// from the lattice averaged over the point group.
func (m *meanStructure) symmetrised(frame []geom.Pose) [][]geom.Vec {
	table, lattice, g := m.crystal.Table(), m.crystal.Lattice(), m.group
	atomsIn := func(frame []geom.Pose, i int) (atoms []geom.Vec) {
		for a, position := range table.Positions(frame, i) {
			if table.Shape(i).Sites[a].Mass > 0 {
				atoms = append(atoms, position)
			}
		}
		return atoms
	}
	mean := make([][]geom.Vec, len(g.Basis))
	for b, i := range g.Basis {
		mean[b] = atomsIn(lattice, i)
	}
	for _, i := range g.Basis {
		places, atoms := atomsIn(lattice, i), atomsIn(frame, i)
		for _, op := range g.Operations {
			to := g.Places[op.Image[i]].Basis
			targets := atomsIn(lattice, g.Basis[to])
			for a, place := range places {
				image, nearest := op.Rotation.Apply(place.Sub(lattice[i].Centre)).Add(lattice[g.Basis[to]].Centre), 0
				for t, target := range targets {
					if target.Sub(image).Norm() < targets[nearest].Sub(image).Norm() {
						nearest = t
					}
				}
				mean[to][nearest] = mean[to][nearest].Add(op.Rotation.Apply(atoms[a].Sub(place)).Scale(1 / float64(len(g.Operations))))
			}
		}
	}
	return mean
}
