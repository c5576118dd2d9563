package parameters

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/topology"
)

// library is one force field: its [ defaults ], its types, and the molecules that were read under it.
type library struct {
	defaults          *defaults
	atomTypes         map[string]atomType
	types             map[typeKey]*termType
	last              [4]string // the names, as written, of the newest line of periodic torsions, which one of function 9 may continue
	molecules, wanted []*moleculeType
	listing           []listedMolecules
}

// listedMolecules is a line of [ molecules ].
type listedMolecules struct {
	file     string
	molecule *moleculeType
	count    int
}

func newLibrary() *library {
	return &library{atomTypes: map[string]atomType{}, types: map[typeKey]*termType{}}
}

type defaults struct {
	rule             int
	generatePairs    bool
	fudgeLJ, fudgeQQ float64
}

type atomType struct {
	at, replaces       location
	bonded             string // the name under which its bonded terms are listed
	number             int
	particle           string
	mass, charge, v, w float64
}

// typeKey has the lesser of the two directions of its names.
type typeKey struct {
	kind     string
	function int
	names    [4]string
}

type termType struct {
	at, replaces location
	order        int
	lines        [][]float64 // several only for periodic torsions
	scattered    bool        // whether those are in more than one block
	surprise     string
}

func keyOf(kind string, function int, names []string) typeKey {
	if kind == "dihedrals" && function == 9 {
		function = 1
	}
	key := typeKey{kind: kind, function: function}
	copy(key.names[:], names)
	if slices.Reverse(key.names[:len(names)]); slices.Compare(names, key.names[:len(names)]) < 0 {
		copy(key.names[:], names)
	}
	return key
}

func numbers(fields []string) ([]float64, error) {
	list := make([]float64, len(fields))
	for k, field := range fields {
		var err error
		if list[k], err = number(field); err != nil {
			return nil, fmt.Errorf("%w, nor a name that #define gave", err)
		}
	}
	return list, nil
}

func readDefaults(fields []string) (*defaults, error) {
	if len(fields) < 2 || !slices.Contains([]string{"1", "2", "3"}, fields[1]) {
		return nil, errors.New("[ defaults ] takes nbfunc and a combination rule of 1, 2 or 3")
	}
	if fields[0] != "1" && !strings.EqualFold(fields[0], "LJ") {
		return nil, notComputed("Buckingham's potential (an nbfunc other than 1)")
	}
	given, err := numbers(fields[min(3, len(fields)):])
	if err != nil {
		return nil, err
	}
	factors := []float64{1, 1, 12}
	if copy(factors, given); factors[2] != 12 {
		return nil, notComputed("a repulsion whose power is not 12")
	}
	return &defaults{int(fields[1][0] - '0'), len(fields) > 2 && strings.ContainsAny(fields[2][:1], "yY"), factors[0], factors[1]}, nil
}

// readAtomType reads name [bonded type] [atomic number] mass charge ptype V W.
func (l *library) readAtomType(at location, fields []string) error {
	letter := slices.IndexFunc([]int{5, 3, 4}, func(k int) bool {
		return k+2 < len(fields) && len(fields[k]) == 1 && strings.ContainsAny(fields[k], "ASVDBNasvdbn")
	})
	if letter < 0 {
		return errors.New("an atom type takes a name, perhaps a bonded type and an atomic number, then mass, charge, a particle type such as A, and two parameters")
	}
	letter = []int{5, 3, 4}[letter]
	values, err := numbers([]string{fields[letter-2], fields[letter-1], fields[letter+1], fields[letter+2]})
	if err != nil {
		return err
	}
	t := atomType{at: at, bonded: fields[0], particle: strings.ToUpper(fields[letter]), mass: values[0], charge: values[1], v: values[2], w: values[3]}
	if n, err := integer(fields[letter-3]); letter > 3 && err == nil {
		t.number = n
	} else if letter == 4 {
		t.bonded = fields[1]
	}
	if letter == 5 {
		t.bonded = fields[1]
	}
	if old, is := l.atomTypes[fields[0]]; is && (old.v != t.v || old.w != t.w) {
		t.replaces = old.at
	}
	l.atomTypes[fields[0]] = t
	return nil
}

var termSizes = map[string]int{"bonds": 2, "constraints": 2, "pairs": 2, "nonbonded": 2, "angles": 3, "dihedrals": 4}

func (l *library) readType(at location, kind string, fields []string) error {
	size := termSizes[kind]
	// A torsion's type may name two atoms: the ends of an improper, or else the middle.
	if kind == "dihedrals" && len(fields) > 2 && len(fields[2]) == 1 && strings.ContainsAny(fields[2], "123456789") {
		names := []string{"X", fields[0], fields[1], "X"}
		if fields[2] == "2" {
			names = []string{fields[0], "X", "X", fields[1]}
		}
		fields = append(names, fields[2:]...)
	}
	if len(fields) <= size || len(fields) > size+maxLinks {
		return fmt.Errorf("the line should have %d types, a function and its parameters", size)
	}
	function, err := integer(fields[size])
	if err != nil {
		return fmt.Errorf("the function: %w", err)
	}
	values, err := numbers(fields[size+1:])
	if err != nil {
		return err
	}
	key := keyOf(kind, function, fields[:size])
	t, periodic := l.types[key], key.kind == "dihedrals" && key.function == 1
	var names [4]string
	copy(names[:], fields[:size])
	differs := func(line []float64) bool { return !slices.Equal(line, values) }
	known := t != nil && slices.ContainsFunc(t.lines, func(line []float64) bool { return !differs(line) })
	switch {
	case t == nil:
		l.types[key] = &termType{at: at, order: len(l.types), lines: [][]float64{values}}
	case periodic && function == 9 && (!known || names == l.last):
		if len(t.lines) == maxLinks {
			return fmt.Errorf("a torsion's type has more than the limit of %d lines", maxLinks)
		}
		if known {
			t.surprise = fmt.Sprintf("%s: the line repeats a term of its torsion's type, which therefore counts twice, as in GROMACS 2026; older versions count it once", at)
		}
		t.lines, t.scattered = append(t.lines, values), t.scattered || keyOf(kind, function, l.last[:]) != key
	case periodic && function == 9 || !slices.ContainsFunc(t.lines, differs):
		return nil
	default:
		if len(t.lines) > 1 {
			t.surprise = fmt.Sprintf("%s: the line replaces each of the %d terms of the type at %s, and so counts %[2]d times, as in GROMACS", at, len(t.lines), t.at)
		}
		t.at, t.replaces, t.lines = at, t.at, slices.Repeat([][]float64{values}, len(t.lines))
		return nil
	}
	if periodic {
		l.last = names
	}
	return nil
}

// lookUp returns the type of a term, or nil. For a torsion it is the first of those with the fewest wildcards.
func (l *library) lookUp(kind string, function int, names []string) *termType {
	if kind != "dihedrals" {
		return l.types[keyOf(kind, function, names)]
	}
	var best *termType
	fewest := math.MaxInt
	for mask := range 16 {
		pattern, wild := [4]string(names), 0
		for k := range pattern {
			if mask>>k&1 == 1 {
				pattern[k], wild = "X", wild+1
			}
		}
		if t := l.types[keyOf(kind, function, pattern[:])]; t != nil && (wild < fewest || wild == fewest && t.order < best.order) {
			best, fewest = t, wild
		}
	}
	return best
}

// well returns the potential that two parameters mean under the combination rule.
func (l *library) well(values []float64) (well, error) {
	switch {
	case len(values) < 2:
		return well{}, errors.New("Lennard-Jones takes two parameters") //nolint:staticcheck // a name
	case l.defaults.rule == 1:
		return wellOf(values[0], values[1])
	case values[1] < 0:
		return well{}, notComputed("Lennard-Jones with a negative ε")
	case values[0] < 0: // GROMACS's way to say that C6 is zero
		return wellOf(0, 4*values[1]*math.Pow(values[0], 12))
	}
	return well{values[0], values[1]}, nil
}

// between returns the potential of two atoms in different molecules.
func (l *library) between(a, b topology.Atom) (well, error) {
	if t := l.lookUp("nonbonded", 1, []string{a.Type, b.Type}); t != nil {
		w, err := l.well(t.lines[0])
		return w, t.at.wrap(err)
	}
	sigma, epsilon := topology.Molecule{Geometric: l.defaults.rule != 2}.LennardJones(a, b)
	return well{sigma, epsilon}, nil
}

// overrides returns the [ nonbond_params ] among the types that are used.
func (l *library) overrides(used map[string]bool) (list []topology.Override, err error) {
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(l.types)), func(key typeKey) bool {
		return key.kind != "nonbonded" || !used[key.names[0]] || !used[key.names[1]]
	})
	slices.SortFunc(keys, func(a, b typeKey) int { return cmp.Compare(l.types[a].order, l.types[b].order) })
	for _, key := range keys {
		w, err := l.well(l.types[key].lines[0])
		if key.function != 1 {
			err = notComputed(fmt.Sprintf("[ nonbond_params ] of function %d", key.function))
		}
		if err != nil {
			return nil, l.types[key].at.wrap(err)
		}
		list = append(list, topology.Override{Types: [2]string(key.names[:2]), Sigma: w.sigma, Epsilon: w.epsilon})
	}
	return list, nil
}
