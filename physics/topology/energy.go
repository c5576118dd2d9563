package topology

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// Coulomb is 1/(4πε₀) in kJ nm/mol/e².
const Coulomb = 138.935456

// Energy is that of [Terms], by its parts. Springs count as angles, and impropers as torsions.
type Energy struct {
	Bond, Angle, Torsion, Exceptions float64
}

// Evaluate returns the terms' energy at the atoms' positions in float64, and adds their forces.
func (t *Terms) Evaluate(x, forces []geom.Vec) (e Energy) {
	pair := func(atoms [2]int, law func(r float64) (energy, slope float64)) float64 {
		d := x[atoms[1]].Sub(x[atoms[0]])
		energy, slope := law(d.Norm())
		pull := d.Unit().Scale(slope)
		forces[atoms[0]], forces[atoms[1]] = forces[atoms[0]].Add(pull), forces[atoms[1]].Sub(pull)
		return energy
	}
	push := func(atoms []int, gradient []geom.Vec, slope float64) {
		for k, atom := range atoms {
			forces[atom] = forces[atom].Sub(gradient[k].Scale(slope))
		}
	}
	for i, b := range slices.Concat(t.Bonds, t.Springs) {
		energy := pair(b.Atoms, func(r float64) (float64, float64) { return spring(b.Stiffness, r-b.Length) })
		if i < len(t.Bonds) {
			e.Bond += energy
		} else {
			e.Angle += energy
		}
	}
	for _, a := range t.Angles {
		theta, gradient := geom.Bend(x[a.Atoms[0]], x[a.Atoms[1]], x[a.Atoms[2]])
		energy, slope := spring(a.Stiffness, theta-a.Angle)
		e.Angle += energy
		push(a.Atoms[:], gradient[:], slope)
	}
	for _, d := range t.Torsions {
		phi, gradient := geom.Dihedral(x[d.Atoms[0]], x[d.Atoms[1]], x[d.Atoms[2]], x[d.Atoms[3]])
		sin, cos := math.Sincos(float64(d.Periodicity)*phi - d.Phase)
		e.Torsion += d.Height * (1 + cos)
		push(d.Atoms[:], gradient[:], -d.Height*float64(d.Periodicity)*sin)
	}
	for _, d := range t.Impropers {
		phi, gradient := geom.Dihedral(x[d.Atoms[0]], x[d.Atoms[1]], x[d.Atoms[2]], x[d.Atoms[3]])
		energy, slope := spring(d.Stiffness, math.Remainder(phi-d.Angle, 2*math.Pi))
		e.Torsion += energy
		push(d.Atoms[:], gradient[:], slope)
	}
	for _, p := range t.Exceptions {
		e.Exceptions += pair(p.Atoms, func(r float64) (float64, float64) {
			coulomb, s6 := Coulomb*p.ChargeProduct/r, math.Pow(p.Sigma/r, 6)
			return coulomb + 4*p.Epsilon*s6*(s6-1), -(coulomb + 24*p.Epsilon*s6*(2*s6-1)) / r
		})
	}
	return e
}

func spring(stiffness, stretch float64) (energy, slope float64) {
	return stiffness * stretch * stretch / 2, stiffness * stretch
}
