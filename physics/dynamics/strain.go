package dynamics

import (
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Virials returns each replica's W = −∂U/∂ε in kJ/mol, as [physics.Evaluator.Virials] does. It costs about one step, and changes no trajectory.
func (l *Langevin) Virials() (virials [physics.Lanes]geom.Mat) {
	if periodic, ok := l.potential.(interface {
		Virials([]physics.WidePose, []physics.WideWrench, *[physics.Lanes]float64, *[physics.Lanes]geom.Mat)
	}); ok {
		periodic.Virials(l.poses, l.wrenches, new([physics.Lanes]float64), &virials)
	}
	return virials
}

// Deform takes the replicas to another cell of the same crystal. The molecules' centres keep their fractional
// coordinates, and the molecules their shapes and momenta.
func (l *Langevin) Deform(to physics.System) {
	strain := geom.Mat(to.Cell).T().Mul(l.system.Cell.Reciprocal()).Add(geom.Identity().Scale(-1))
	for i := range l.system.Sites {
		first, end := l.table.Atoms(i)
		if first == end {
			first, end = i, i+1
		}
		shape := l.table.Shape(i)
		mass := shape.Mass()
		for lane := range physics.Lanes {
			var centre geom.Vec
			for entry := first; entry < end; entry++ {
				share, p := 1.0, &l.poses[entry]
				if shape.Flexible() {
					share = shape.Sites[entry-first].Mass / mass
				}
				centre = centre.Add(geom.Vec{float64(p[0][lane]), float64(p[1][lane]), float64(p[2][lane])}.Scale(share))
			}
			for a, shift := range strain.Apply(centre) {
				for entry := first; entry < end; entry++ {
					l.poses[entry][a][lane] += float32(shift)
				}
			}
		}
	}
	l.system, l.potential, l.lattice = to, to.NewPotential(), to.Lattice()
}

// HeatLattice doubles the kinetic energy. Replicas that start on the lattice lack the potential
// half of their thermal energy, and then have it within a vibration, whatever the friction.
func (l *Langevin) HeatLattice() {
	const rootTwo = 1.4142135
	for i := range l.momenta {
		for a := range l.momenta[i] {
			for lane := range physics.Lanes {
				l.momenta[i][a][lane] *= rootTwo
			}
		}
	}
}
