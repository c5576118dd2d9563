package topology

import (
	"math"
	"slices"
)

// Rotor is a bond about which the two halves of a molecule can turn.
type Rotor struct {
	Atoms [2]int // bonded, or the ends of a straight chain such as C–C≡C–C
	Name  string // such as "C1–C2"
	// Top says that it only turns a symmetric group, such as methyl or nitro, and so leaves the conformer as it is.
	Top bool
}

const (
	// straight is the angle from which one is meant to be 180°. GAFF2's nitriles and CO₂ lie between the two.
	straight = 175 * math.Pi / 180
	// lockedBarrier, in kJ/mol, lies between the twofold barriers of conjugated single bonds and those of amides and double bonds.
	lockedBarrier = 60
	lockedLength  = 0.143 // nm
	// flatSum is the sum of an atom's three angles from which it counts as planar.
	flatSum = 340 * math.Pi / 180
)

// Rotors returns the rotatable bonds: those that are in no ring, have atoms off their axis at both ends,
// and are not double bonds or amides.
func (m Molecule) Rotors() (rotors []Rotor) {
	if m.Rigid() {
		return nil
	}
	neighbours, elements := m.Neighbours(), make([]string, len(m.Atoms))
	for i, a := range m.Atoms {
		elements[i] = a.Element
	}
	classes, angles := Classes(elements, neighbours), make([]float64, len(m.Atoms))
	for _, a := range m.Angles {
		angles[a.Atoms[1]] += a.Angle
	}
	linear := func(i int) bool { return len(neighbours[i]) == 2 && angles[i] >= straight }
	others := func(i, but int) []int {
		return slices.DeleteFunc(slices.Clone(neighbours[i]), func(k int) bool { return k == but })
	}
	top := func(i, axis int) bool {
		arms := others(i, axis)
		alike := !slices.ContainsFunc(arms, func(k int) bool { return classes[k] != classes[arms[0]] })
		return alike && (len(arms) == 3 || len(arms) == 2 && len(neighbours[arms[0]]) == 1 && angles[i] > flatSum)
	}
	for i := range neighbours {
		for _, next := range neighbours[i] {
			if linear(i) || len(neighbours[i]) < 2 || InRing(neighbours, i, next) {
				continue
			}
			last, j := i, next
			for linear(j) {
				last, j = j, others(j, last)[0]
			}
			if pair := [2]int{i, j}; i < j && len(neighbours[j]) > 1 && !m.locked(pair, neighbours) {
				rotors = append(rotors, Rotor{pair, m.pairName(pair), top(i, next) || top(j, last)})
			}
		}
	}
	return rotors
}

// locked reports a short bond between unsaturated atoms whose twofold torsions rise steeply from planar to perpendicular.
func (m Molecule) locked(pair [2]int, neighbours [][]int) bool {
	var barrier float64
	for _, t := range m.Torsions {
		a := t.Atoms
		if t.Periodicity == 2 && ordered([2]int{a[1], a[2]}) == pair && slices.Contains(neighbours[a[1]], a[0]) && slices.Contains(neighbours[a[2]], a[3]) {
			barrier -= 2 * t.Height * math.Cos(t.Phase)
		}
	}
	return barrier > lockedBarrier && max(len(neighbours[pair[0]]), len(neighbours[pair[1]])) < 4 && m.lengths()[pair] < lockedLength
}

// InRing reports whether the bond between atoms i and j lies in a ring.
func InRing(neighbours [][]int, i, j int) bool {
	seen := make([]bool, len(neighbours))
	seen[i] = true
	for queue := []int{i}; len(queue) > 0; queue = queue[1:] {
		for _, k := range neighbours[queue[0]] {
			if !seen[k] && (queue[0] != i || k != j) {
				seen[k], queue = true, append(queue, k)
			}
		}
	}
	return seen[j]
}
