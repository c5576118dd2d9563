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
		if p.excluded() {
			continue
		}
		e.Exceptions += pair(p.Atoms, func(r float64) (float64, float64) {
			coulomb, s := Coulomb*p.ChargeProduct/r, p.Sigma/r
			s6 := s * s * s * s * s * s
			return coulomb + 4*p.Epsilon*s6*(s6-1), -(coulomb + 24*p.Epsilon*s6*(2*s6-1)) / r
		})
	}
	return e
}

func spring(stiffness, stretch float64) (energy, slope float64) {
	return stiffness * stretch * stretch / 2, stiffness * stretch
}

func (p Exception) excluded() bool { return p.ChargeProduct == 0 && p.Epsilon == 0 }

// LennardJones returns σ and ε of two atoms that are no [Exception].
func (m Molecule) LennardJones(a, b Atom) (sigma, epsilon float64) {
	for _, o := range m.Overrides {
		if o.Types == [2]string{a.Type, b.Type} || o.Types == [2]string{b.Type, a.Type} {
			return o.Sigma, o.Epsilon
		}
	}
	if m.Geometric {
		return math.Sqrt(a.Sigma * b.Sigma), math.Sqrt(a.Epsilon * b.Epsilon)
	}
	return (a.Sigma + b.Sigma) / 2, math.Sqrt(a.Epsilon * b.Epsilon)
}

// Isolated returns terms that hold the whole energy of the molecule alone: every pair is an exception.
func (m Molecule) Isolated() Terms {
	terms, listed := m.Terms, map[[2]int]bool{}
	terms.Exceptions = slices.Clone(m.Exceptions)
	for _, p := range m.Exceptions {
		listed[ordered(p.Atoms)] = true
	}
	for i, a := range m.Atoms {
		for j, b := range m.Atoms[:i] {
			if pair := [2]int{j, i}; !listed[pair] {
				sigma, epsilon := m.LennardJones(a, b)
				terms.Exceptions = append(terms.Exceptions, Exception{pair, a.Charge * b.Charge, sigma, epsilon})
			}
		}
	}
	return terms
}

// Total returns the sum of the parts.
func (e Energy) Total() float64 { return e.Bond + e.Angle + e.Torsion + e.Exceptions }

func ordered(pair [2]int) [2]int { return [2]int{min(pair[0], pair[1]), max(pair[0], pair[1])} }
