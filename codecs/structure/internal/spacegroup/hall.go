package spacegroup

import (
	"math"
	"regexp"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// centrings are the translations that generate each lattice. R is the obverse one on hexagonal axes.
var centrings = map[byte][]geom.Vec{
	'p': {}, 'a': {{0, .5, .5}}, 'b': {{.5, 0, .5}}, 'c': {{.5, .5, 0}}, 'i': {{.5, .5, .5}},
	'f': {{0, .5, .5}, {.5, 0, .5}}, 'r': {{2. / 3, 1. / 3, 1. / 3}},
}

// hallTurns are the rotations about z, the twofold ones about a−b (') and a+b ("), and the threefold one about a+b+c (*).
var hallTurns = map[string]string{
	"1": "x,y,z", "2": "-x,-y,z", "3": "-y,x-y,z", "4": "-y,x,z", "6": "x-y,x,z", "2'": "-y,-x,-z", `2"`: "y,x,-z", "3*": "z,x,y",
}

var hallShifts = map[rune]geom.Vec{
	'a': {.5, 0, 0}, 'b': {0, .5, 0}, 'c': {0, 0, .5}, 'n': {.5, .5, .5},
	'u': {.25, 0, 0}, 'v': {0, .25, 0}, 'w': {0, 0, .25}, 'd': {.25, .25, .25},
}

// hallTerm is a sign, an order, a screw, an axis and translations.
var hallTerm = regexp.MustCompile(`^(-?)([12346])([1-5]?)([xyz'"*]?)([abcnuvwd]*)$`)

// Lattice returns the translations of the lattice P, A, B, C, I, F or R, the identity first.
func Lattice(letter byte) (Operations, bool) {
	shifts, known := centrings[letter|0x20]
	var generators Operations
	for _, shift := range shifts {
		generators = append(generators, Translation(shift))
	}
	group, _ := Generate(generators...)
	return group, known
}

// Hall returns the operations of a Hall symbol, such as "-P 2ybc", "P 31 2 (0 0 4)" or "-P 2ybc (x-z,y,z)".
func Hall(symbol string) (Operations, bool) {
	if len(symbol) > maxName {
		return nil, false
	}
	symbol, basis, _ := strings.Cut(strings.ToLower(strings.ReplaceAll(symbol, "_", " ")), "(")
	symbol, centric := strings.CutPrefix(strings.TrimSpace(symbol), "-")
	terms := strings.Fields(symbol)
	if len(terms) < 2 || len(terms[0]) != 1 {
		return nil, false
	}
	lattice, knownLattice := Lattice(terms[0][0])
	generators, knownTerms := hallGenerators(terms[1:])
	if !knownLattice || !knownTerms {
		return nil, false
	}
	if centric {
		generators = append(generators, Inversion())
	}
	if generators = append(generators, lattice...); basis != "" {
		return inBasis(generators, strings.TrimRight(basis, ") "))
	}
	return Generate(generators...)
}

func hallGenerators(terms []string) (generators Operations, ok bool) {
	previous, along := "", 2 // the last order, and the last of the axes x, y, z
	for position, term := range terms {
		m := hallTerm.FindStringSubmatch(term)
		if m == nil {
			return nil, false
		}
		order, screw, axis := m[2], m[3], m[4]
		switch {
		case axis != "":
		case position == 1 && order == "2" && (previous == "2" || previous == "4"):
			axis = "x"
		case position == 1 && order == "2":
			axis = "'"
		case position == 2 && order == "3":
			axis = "*"
		default:
			axis = "z"
		}
		if a := strings.Index("xyz", axis); a >= 0 {
			along, axis = a, ""
		} else if axis == "*" {
			along = 2
		}
		aboutZ, ok := parseAffine(hallTurns[order+axis])
		if !ok {
			return nil, false
		}
		var op Operation
		for i, row := range aboutZ.Matrix {
			for j, x := range row {
				op.Matrix[(i+along+1)%3][(j+along+1)%3] = x
			}
		}
		if m[1] == "-" {
			op.Matrix = op.Matrix.Scale(-1)
		}
		if screw != "" {
			op.Shift[along] = float64(screw[0]-'0') / float64(order[0]-'0')
		}
		for _, letter := range m[5] {
			op.Shift = op.Shift.Add(hallShifts[letter])
		}
		generators, previous = append(generators, op), order
	}
	return generators, true
}

// inBasis generates V·S·V⁻¹ for each S, where V is written as an operation or as a shift in twelfths.
func inBasis(generators Operations, basis string) (Operations, bool) {
	if twelfths := strings.Fields(basis); len(twelfths) == 3 && !strings.Contains(basis, ",") {
		basis = "x+" + twelfths[0] + "/12,y+" + twelfths[1] + "/12,z+" + twelfths[2] + "/12"
	}
	v, ok := parseAffine(strings.ReplaceAll(basis, "+-", "-"))
	if !ok || math.Abs(v.Matrix.Det()) < 1e-3 {
		return nil, false
	}
	back := Operation{Matrix: v.Matrix.Inverse()}.After(Translation(v.Shift.Scale(-1)))
	for _, edge := range geom.Identity() { // in a larger cell these become centrings
		generators = append(generators, Translation(edge))
	}
	for k, op := range generators {
		generators[k] = v.After(op).After(back)
		for i, row := range generators[k].Matrix {
			for j, x := range row {
				generators[k].Matrix[i][j] = math.Round(x*1024) / 1024 // matrices are compared exactly
			}
		}
	}
	return Generate(generators...)
}
