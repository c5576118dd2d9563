package parameters

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/topology"
)

// moleculeType is a [ moleculetype ], as far as it has been read.
type moleculeType struct {
	topology.Molecule
	reach     int      // nrexcl
	bonded    []string // each atom's bonded type
	links     [][2]int // from which exclusions are counted
	excluded  pairs
	listed    []topology.Exception // [ pairs ], which come on top of whatever is not excluded
	notes     []string
	surprises []string // warnings about types that GROMACS reads in a way that their author is unlikely to mean
	species   []int    // of its molecules, among those of the set
	// written holds the lines of terms, and lastDirective is the one in which the molecule's file ends, if it ends in the molecule.
	written       map[writtenTerm]bool
	lastDirective string
	err           error
}

var moleculeDirectives = map[string]func(g *gromacs, m *moleculeType, directive string, fields []string) error{
	"atoms": readAtom, "bonds": readTerm, "constraints": readTerm, "angles": readTerm, "dihedrals": readTerm,
	"pairs": readPair, "pairsnb": readPair, "exclusions": readExclusions, "settles": readSettles,
	"virtualsites1": readVirtualSite, "virtualsites2": readVirtualSite, "virtualsites3": readVirtualSite,
	"virtualsites4": readVirtualSite, "virtualsitesn": readCentre,
}

// readAtom reads nr type residue-number residue name charge-group [charge [mass]].
func readAtom(g *gromacs, m *moleculeType, _ string, fields []string) error {
	if len(fields) < 6 {
		return errors.New("an atom takes a number, a type, a residue's number and name, a name and a charge group")
	}
	if n, _ := integer(fields[0]); n != len(m.Atoms)+1 {
		return fmt.Errorf("atom %.40s should have the number %d", fields[0], len(m.Atoms)+1)
	}
	if len(m.Atoms) == maxAtoms {
		return fmt.Errorf("more than the limit of %d atoms", maxAtoms)
	}
	t, known := g.atomTypes[fields[1]]
	if !known {
		return fmt.Errorf("no [ atomtypes ] before this line has %.40s; include the force field, or list it first, as in [forcefield.itp, molecule.itp]", fields[1])
	}
	if g.defaults == nil {
		if !strings.HasPrefix(fields[1], "opls_") {
			return errors.New("no [ defaults ] give the combination rule and the scaling of 1-4 pairs; give the .top that includes this file, or list the force field first, as in [forcefield.itp, molecule.itp]")
		}
		g.defaults = &defaults{3, true, 0.5, 0.5}
		addOnce(&g.Warnings, fmt.Sprintf("%s: there are no [ defaults ]; as the types are named opls_, those of OPLS-AA are assumed: geometric means, and 1-4 pairs at half strength", m.Origin))
	}
	if t.particle == "S" {
		return notComputed("polarisable shells")
	}
	given, err := numbers(fields[6:min(8, len(fields))])
	if err != nil {
		return err
	}
	w, err := g.well([]float64{t.v, t.w})
	if w.onlyRepels() {
		err = notComputed("an atom type that only repels; give its pairs in [ nonbond_params ]")
	}
	if err != nil {
		return fmt.Errorf("type %s, at %s: %w", fields[1], t.at, err)
	}
	values := []float64{t.charge, t.mass}
	copy(values, given)
	atom := topology.Atom{Name: fields[4], Type: fields[1], Charge: values[0], Mass: values[1], Sigma: w.sigma, Epsilon: w.epsilon}
	if t.mass != 0 || atom.Mass != 0 {
		atom.Element = symbolOf(t.number)
	}
	m.noteReplaced(t.at, t.replaces)
	m.Atoms, m.bonded = append(m.Atoms, atom), append(m.bonded, t.bonded)
	return nil
}

func (m *moleculeType) noteReplaced(at, replaces location) {
	if replaces.line > 0 {
		addOnce(&m.notes, fmt.Sprintf("%s: this type is used in place of the one at %s", at, replaces))
	}
}

func (m *moleculeType) indices(fields []string) ([]int, error) {
	if len(fields) > maxSize {
		return nil, fmt.Errorf("the line names more than the limit of %d atoms", maxSize)
	}
	atoms := make([]int, len(fields))
	for k, field := range fields {
		n, err := integer(field)
		if err != nil {
			return nil, err
		}
		atoms[k] = n - 1
	}
	return atoms, checkAtoms(atoms, len(m.Atoms), 1)
}

// cut returns a line's atoms, its function, which is 1 if left out, and its parameters.
func (m *moleculeType) cut(fields []string, size int) (atoms []int, function int, values []float64, err error) {
	if len(fields) < size {
		return nil, 0, nil, fmt.Errorf("the line should name %d atoms", size)
	}
	if atoms, err = m.indices(fields[:size]); err != nil || len(fields) == size {
		return atoms, 1, nil, err
	}
	if function, err = integer(fields[size]); err != nil {
		return nil, 0, nil, fmt.Errorf("the function: %w", err)
	}
	values, err = numbers(fields[size+1:])
	return atoms, function, values, err
}

// functions gives the number of parameters of those that are computed, and otherFunctions the names of the rest.
var (
	functions = map[string]map[int]int{
		"bonds": {1: 2, 5: 0, 6: 2}, "constraints": {1: 1, 2: 1}, "angles": {1: 2, 5: 4}, "dihedrals": {1: 3, 2: 2, 3: 6, 4: 3, 5: 4, 9: 3},
	}
	otherFunctions = map[string]map[int]string{
		"bonds":     {2: "GROMOS quartic ", 3: "Morse ", 4: "cubic ", 7: "FENE ", 8: "tabulated ", 9: "tabulated ", 10: "restraining "},
		"angles":    {2: "GROMOS cosine ", 3: "bond-bond cross terms of ", 4: "bond-angle cross terms of ", 6: "quartic ", 8: "tabulated ", 9: "linear ", 10: "restricted "},
		"dihedrals": {8: "tabulated ", 10: "restricted ", 11: "combined bending and "},
	}
)

func readTerm(g *gromacs, m *moleculeType, kind string, fields []string) error {
	atoms, function, values, err := m.cut(fields, termSizes[kind])
	if err != nil {
		return err
	}
	needed, computed := functions[kind][function]
	if !computed {
		return notComputed(fmt.Sprintf("%s%s (function %d)", otherFunctions[kind][function], kind, function))
	}
	lines := [][]float64{values}
	m.written[termKey(kind, atoms...)] = true
	if len(values) == 0 && needed > 0 {
		var names []string
		for _, i := range atoms {
			names = append(names, m.bonded[i])
		}
		t := g.lookUp(kind, function, names)
		if t == nil {
			return fmt.Errorf("the line has no parameters, and no [ %stypes ] has %s with function %d", kind[:len(kind)-1], strings.Join(names, " "), function)
		}
		if t.scattered {
			return fmt.Errorf("the type %s, from %s on, is given in two blocks that differ", strings.Join(names, " "), t.at)
		}
		m.noteReplaced(t.at, t.replaces)
		if lines = t.lines; t.surprise != "" {
			addOnce(&m.surprises, t.surprise)
		}
	}
	for _, v := range lines {
		// Any beyond those needed are the second state of a free-energy calculation.
		if len(v) < needed {
			return fmt.Errorf("function %d of [ %s ] takes %d parameters, not %d", function, kind, needed, len(v))
		}
		if err := errors.Join(m.addTerm(kind, function, atoms, v), g.spend(needed/2)); err != nil {
			return err
		}
	}
	return nil
}

func (m *moleculeType) addTerm(kind string, function int, atoms []int, v []float64) (err error) {
	switch pair := [2]int(atoms); {
	case kind == "bonds" && function == 6:
		m.Springs = append(m.Springs, topology.Bond{Atoms: pair, Length: v[0], Stiffness: v[1]})
	case kind == "bonds" && function == 5:
		m.Bonds, m.links = append(m.Bonds, topology.Bond{Atoms: pair}), append(m.links, pair)
	case kind == "bonds":
		m.Bonds, m.links = append(m.Bonds, topology.Bond{Atoms: pair, Length: v[0], Stiffness: v[1]}), append(m.links, pair)
	case kind == "constraints":
		if m.Constraints = append(m.Constraints, topology.Constraint{Atoms: pair, Length: v[0]}); function == 1 {
			m.links = append(m.links, pair)
		}
	case kind == "angles":
		m.Angles = append(m.Angles, topology.Angle{Atoms: [3]int(atoms), Angle: radians(v[0]), Stiffness: v[1]})
		if function == 5 && v[3] != 0 {
			m.Springs = append(m.Springs, topology.Bond{Atoms: [2]int{atoms[0], atoms[2]}, Length: v[2], Stiffness: v[3]})
		}
	case function == 2:
		m.Impropers = append(m.Impropers, topology.Improper{Atoms: [4]int(atoms), Angle: radians(v[0]), Stiffness: v[1]})
	case function == 3:
		addRyckaertBellemans(&m.Molecule, [4]int(atoms), v)
	case function == 5: // ½ Σ cₙ (1 ± cos nφ), with minus for even n
		for k, c := range v[:4] {
			err = errors.Join(err, addTorsion(&m.Molecule, [4]int(atoms), float64(k+1), radians(180*float64(k%2)), c/2))
		}
	default:
		err = addTorsion(&m.Molecule, [4]int(atoms), v[2], radians(v[0]), v[1])
	}
	return err
}

func readPair(g *gromacs, m *moleculeType, directive string, fields []string) error {
	atoms, function, v, err := m.cut(fields, 2)
	if err != nil {
		return err
	}
	m.written[termKey("pairs", atoms...)] = true
	a, b := m.Atoms[atoms[0]], m.Atoms[atoms[1]]
	product := g.defaults.fudgeQQ * a.Charge * b.Charge
	var w well
	switch t := g.lookUp("pairs", 1, []string{a.Type, b.Type}); {
	case directive == "pairsnb" && function == 1 && len(v) == 4:
		product = v[0] * v[1]
		w, err = g.well(v[2:])
	case directive == "pairs" && function == 2 && len(v) == 5:
		product = v[0] * v[1] * v[2]
		w, err = g.well(v[3:])
	case directive == "pairsnb" || function != 1:
		err = notComputed(fmt.Sprintf("[ %s ] of function %d with %d parameters", g.spelled, function, len(v)))
	case len(v) > 0:
		w, err = g.well(v)
	case t != nil:
		m.noteReplaced(t.at, t.replaces)
		w, err = g.well(t.lines[0])
	case g.defaults.generatePairs:
		w, err = g.between(a, b)
		w.epsilon *= g.defaults.fudgeLJ
	default:
		err = fmt.Errorf("the pair has no parameters, no [ pairtypes ] has %s %s, and gen-pairs is no", a.Type, b.Type)
	}
	m.listed = append(m.listed, topology.Exception{Atoms: [2]int(atoms), ChargeProduct: product, Sigma: w.sigma, Epsilon: w.epsilon})
	return err
}

func readExclusions(g *gromacs, m *moleculeType, _ string, fields []string) error {
	for _, other := range fields[1:] {
		if other == fields[0] {
			continue
		}
		atoms, err := m.indices([]string{fields[0], other})
		if err = errors.Join(err, g.spend(1)); err != nil {
			return err
		}
		m.excluded.add(atoms[0], atoms[1], 0, well{})
		m.written[termKey("exclusions", atoms...)] = true
	}
	return nil
}

func readSettles(_ *gromacs, m *moleculeType, _ string, fields []string) error {
	atoms, _, v, err := m.cut(fields, 1)
	if err != nil {
		return err
	}
	o := atoms[0]
	if len(v) < 2 || o+2 >= len(m.Atoms) {
		return errors.New("[ settles ] takes an oxygen that two hydrogens follow, a function, and the distances O–H and H–H")
	}
	for k, pair := range [][2]int{{o, o + 1}, {o, o + 2}, {o + 1, o + 2}} {
		m.Constraints = append(m.Constraints, topology.Constraint{Atoms: pair, Length: v[k/2]})
	}
	return nil
}

// exclude makes the exceptions, from nrexcl, [ exclusions ] and [ pairs ].
func (m *moleculeType) exclude(r *reader) error {
	linked := make([][]int, len(m.Atoms))
	for _, l := range m.links {
		linked[l[0]], linked[l[1]] = append(linked[l[0]], l[1]), append(linked[l[1]], l[0])
	}
	if i := slices.IndexFunc(linked, func(to []int) bool { return len(to) > maxLinks }); i >= 0 {
		return fmt.Errorf("atom %d has more than the limit of %d bonds and constraints", i+1, maxLinks)
	}
	for i := range linked {
		depth := map[int]int{i: 0}
		for queue := []int{i}; len(queue) > 0 && depth[queue[0]] < m.reach; queue = queue[1:] {
			for _, j := range linked[queue[0]] {
				if _, seen := depth[j]; !seen {
					depth[j], queue = depth[queue[0]]+1, append(queue, j)
					m.excluded.add(i, j, 0, well{})
				}
			}
		}
		if len(depth) > maxSize {
			return fmt.Errorf("a molecule has more than the limit of %d atoms", maxSize)
		}
		if err := r.spend(len(depth) / 2); err != nil {
			return err
		}
	}
	for _, p := range m.listed {
		m.excluded.addBeside(&m.Molecule, p.Atoms[0], p.Atoms[1], p.ChargeProduct, well{p.Sigma, p.Epsilon})
	}
	m.Exceptions = m.excluded.sorted()
	return nil
}
