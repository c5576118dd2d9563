package gaff

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// equivalents returns, for each atom, those that the graph of bonds, without their orders, cannot tell from it, itself included.
// These are the atoms that symmetry, a turn about a bond or resonance exchanges.
func (s *Species) equivalents() [][]int {
	classes := topology.Classes(graphLabels(s.elements, s.neighbours), s.neighbours)
	members := map[int][]int{}
	for i, class := range classes {
		members[class] = append(members[class], i)
	}
	sets := make([][]int, len(classes))
	for i, class := range classes {
		sets[i] = members[class]
	}
	return sets
}

// mol2 is antechamber's result, with the types and charges of the atoms open to change.
type mol2 struct {
	head, tail string
	atoms      [][]string // the fields of each line
	types      []string
	charges    []float64
}

func parseMol2(text string, atoms int) (m mol2, err error) {
	const typeField, chargeField = 5, 8
	head, rest, _ := strings.Cut(text, "@<TRIPOS>ATOM\n")
	lines, tail, _ := strings.Cut(rest, "@")
	m.head, m.tail = head+"@<TRIPOS>ATOM\n", "@"+tail
	for line := range strings.Lines(lines) {
		if fields := strings.Fields(line); len(fields) > chargeField {
			if charge, err := strconv.ParseFloat(fields[chargeField], 64); err == nil {
				m.atoms, m.types, m.charges = append(m.atoms, fields), append(m.types, fields[typeField]), append(m.charges, charge)
			}
		}
	}
	if len(m.atoms) != atoms {
		return m, fmt.Errorf("antechamber gave charges to %d of its %d atoms", len(m.atoms), atoms)
	}
	return m, nil
}

func (m mol2) String() string {
	var lines strings.Builder
	for i, f := range m.atoms {
		fmt.Fprintf(&lines, "%7s %-8s%10s %10s %10s %-6s%6s %-8s%10.6f\n", f[0], f[1], f[2], f[3], f[4], m.types[i], f[6], f[7], m.charges[i])
	}
	return m.head + lines.String() + m.tail
}

// averageCharges gives equivalent atoms their mean charge. Antechamber averages AM1's charges, but then adds the
// bond charge corrections of one Lewis structure (Jakalian, Jack and Bayly, J. Comput. Chem. 23, 1623, 2002).
func (j *job) averageCharges(m *mol2) {
	given, largest := slices.Clone(m.charges), 0.0
	for i, set := range j.equivalents() {
		var sum float64
		for _, k := range set {
			sum += given[k]
		}
		m.charges[i] = sum / float64(len(set))
		largest = max(largest, math.Abs(m.charges[i]-given[i]))
	}
	if largest > 5e-4 {
		j.Notes = append(j.Notes, fmt.Sprintf("atoms of %s that resonance makes equivalent were given their mean charge, which changed one by %.3f e", j.Formula, largest))
	}
}

// bentNitrogen reports a nitrogen whose two bonds are far from a straight line.
func (s *Species) bentNitrogen(i int) bool {
	around := s.neighbours[i]
	if s.elements[i] != "N" || len(around) != 2 {
		return false
	}
	angle, _ := geom.Bend(s.positions[around[0]], s.positions[i], s.positions[around[1]])
	return angle < 145*math.Pi/180
}

// retypeAnions corrects the type of a negative nitrogen, as in an azolate. Antechamber knows no such valence, so it gives the
// atom two double bonds and the linear type n1. It takes the type of an equivalent atom, or else that of a conjugated imine.
func (j *job) retypeAnions(m *mol2) {
	for i, set := range j.equivalents() {
		if m.types[i] != "n1" || !j.bentNitrogen(i) {
			continue
		}
		if k := slices.IndexFunc(set, func(k int) bool { return m.types[k] != "n1" }); k >= 0 {
			m.types[i] = m.types[set[k]]
		} else {
			m.types[i] = j.imineType(m.types, i)
		}
		j.Notes = append(j.Notes, fmt.Sprintf("antechamber took the bent nitrogen %s of %s for a linear one; it has the type %s in place of n1", m.atoms[i][1], j.Formula, m.types[i]))
	}
}

// imineType returns GAFF's type for a conjugated nitrogen. Those come in pairs (nc and nd in rings, ne and nf in chains), and a
// bond is double if it joins the first of a pair to a second. The choice makes the atom's shorter bond the double one.
func (s *Species) imineType(types []string, i int) string {
	short, long := s.neighbours[i][0], s.neighbours[i][1]
	if s.positions[short].Sub(s.positions[i]).Norm() > s.positions[long].Sub(s.positions[i]).Norm() {
		short, long = long, short
	}
	pair := [2]string{"ne", "nf"}
	if topology.InRing(s.neighbours, i, short) {
		pair = [2]string{"nc", "nd"}
	}
	first, second := strings.Fields("cc ce cg nc ne pc pe"), strings.Fields("cd cf ch nd nf pd pf")
	if slices.Contains(first, types[short]) || !slices.Contains(second, types[short]) && slices.Contains(second, types[long]) {
		return pair[1]
	}
	return pair[0]
}
