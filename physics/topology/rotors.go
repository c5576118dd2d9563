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
	// flatSum is the sum of an atom's three angles from which it counts as planar.
	flatSum = 340 * math.Pi / 180
)

// Rotors returns the rotatable bonds: those that are in no ring, have atoms off their axis at both ends,
// and are not locked, between unsaturated atoms, by a twofold barrier as high as an amide's.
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
			if linear(i) || len(neighbours[i]) < 2 || inRing(neighbours, i, next) {
				continue
			}
			last, j := i, next
			for linear(j) {
				last, j = j, others(j, last)[0]
			}
			pair, saturated := [2]int{i, j}, max(len(neighbours[i]), len(neighbours[j])) > 3
			if i < j && len(neighbours[j]) > 1 && (saturated || m.twofoldBarrier(pair) < lockedBarrier) {
				rotors = append(rotors, Rotor{pair, m.pairName(pair), top(i, next) || top(j, last)})
			}
		}
	}
	return rotors
}

// twofoldBarrier returns the rise of the twofold torsions about a bond from planar to perpendicular.
func (m Molecule) twofoldBarrier(pair [2]int) (barrier float64) {
	bonded := func(i, j int) bool {
		return slices.ContainsFunc(m.Bonds, func(b Bond) bool { return ordered(b.Atoms) == ordered([2]int{i, j}) }) ||
			slices.ContainsFunc(m.Constraints, func(c Constraint) bool { return ordered(c.Atoms) == ordered([2]int{i, j}) })
	}
	for _, t := range m.Torsions {
		a := t.Atoms
		if t.Periodicity == 2 && ordered([2]int{a[1], a[2]}) == pair && bonded(a[0], a[1]) && bonded(a[2], a[3]) {
			barrier -= 2 * t.Height * math.Cos(t.Phase)
		}
	}
	return barrier
}

func inRing(neighbours [][]int, i, j int) bool {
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
