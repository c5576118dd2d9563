package topology

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// Mirrored returns the force field under which the mirror image of a configuration has the energy that the configuration has under this one.
func (m Molecule) Mirrored() Molecule {
	m.Torsions, m.Impropers, m.VirtualSites = slices.Clone(m.Torsions), slices.Clone(m.Impropers), slices.Clone(m.VirtualSites)
	for k := range m.Torsions {
		m.Torsions[k].Phase *= -1
	}
	for k := range m.Impropers {
		m.Impropers[k].Angle *= -1
	}
	for k := range m.VirtualSites {
		m.VirtualSites[k].Cross *= -1
		m.VirtualSites[k].Local[2] *= -1
	}
	return m
}

// Chiral reports whether mirror images have different energies, because the phase of a torsion or
// the angle of an improper is neither 0° nor 180°.
func (t Terms) Chiral() bool {
	const rounding = 1e-4
	return slices.ContainsFunc(t.Impropers, func(d Improper) bool { return d.Stiffness != 0 && math.Abs(math.Sin(d.Angle)) > rounding }) ||
		slices.ContainsFunc(t.Torsions, func(d Torsion) bool { return d.Periodicity != 0 && math.Abs(d.Height*math.Sin(d.Phase)) > rounding })
}

// Configuration is a dihedral angle that a force field holds on one side of a plane, as at a stereocentre.
type Configuration struct {
	Atoms [4]int
	Angle float64
}

// Configurations returns the impropers that hold one hand: harmonic ones, and periodic ones with a single well, that are at least 10° from planar.
func (m Molecule) Configurations() (held []Configuration) {
	add := func(atoms [4]int, angle float64) {
		if math.Abs(math.Sin(angle)) > math.Sin(10*math.Pi/180) {
			held = append(held, Configuration{atoms, angle})
		}
	}
	for _, d := range m.Impropers {
		if d.Stiffness > 0 {
			add(d.Atoms, d.Angle)
		}
	}
	neighbours := m.Neighbours()
	bonded := func(i, j int) bool { return slices.Contains(neighbours[i], j) }
	for _, d := range m.Torsions {
		a := d.Atoms
		if proper := bonded(a[0], a[1]) && bonded(a[1], a[2]) && bonded(a[2], a[3]); d.Periodicity == 1 && !proper {
			add(a, d.Phase+math.Pi*max(0, math.Copysign(1, d.Height)))
		}
	}
	return held
}

// Inverted reports whether the atoms at x are on the other side.
func (c Configuration) Inverted(x []geom.Vec) bool {
	phi, _ := geom.Dihedral(x[c.Atoms[0]], x[c.Atoms[1]], x[c.Atoms[2]], x[c.Atoms[3]])
	return math.Sin(phi)*math.Sin(c.Angle) < 0
}
