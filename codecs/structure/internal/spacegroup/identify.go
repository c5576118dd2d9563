package spacegroup

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// Identity says which space group some operations are.
type Identity struct {
	Number int
	// Name is the Hermann-Mauguin symbol: of the operations' own setting if that is Tabulated, and else of a conventional cell.
	Name      string
	Tabulated bool
	// Hall is a symbol that gives exactly the Operations.
	Hall string
	// Operations are those that were given, exactly, once Shift is added to all fractional coordinates. That is the least shift to a standard origin.
	Operations Operations
	Shift      geom.Vec
}

// classes lists the last space group of each run whose point groups have one order.
var classes = [][2]int{
	{1, 1}, {9, 2}, {46, 4}, {74, 8}, {82, 4}, {122, 8}, {142, 16}, {146, 3}, {161, 6}, {167, 12}, {174, 6}, {190, 12}, {194, 24}, {199, 12}, {220, 24}, {230, 48},
}

// Identify names a group whose operations may have any origin, in any cell. Their shifts may be off by a thousandth of the cell.
func Identify(ops Operations, cell geom.Cell) (Identity, bool) {
	order := len(ops) / len(ops.translations())
	var candidates []setting
	for _, s := range settings() {
		if classes[slices.IndexFunc(classes, func(c [2]int) bool { return s.number <= c[0] })][1] == order {
			candidates = append(candidates, s)
		}
	}
	if id, found := ops.among(candidates); found {
		return id, true
	}
	for _, edges := range ops.conventionalCells(cell) {
		basis := edges.T() // takes conventional coordinates to ours
		changed, whole := ops.in(basis)
		if !whole {
			continue
		}
		if id, found := changed.among(candidates); found {
			symbol, origin, _ := strings.Cut(strings.TrimSuffix(id.Hall, ")"), " (")
			var twelfths geom.Vec
			_, _ = fmt.Sscan(origin, &twelfths[0], &twelfths[1], &twelfths[2]) // most symbols have none
			id.Tabulated, id.Shift = false, basis.Apply(id.Shift)
			id.Hall = fmt.Sprintf("%s (%s)", symbol, Operation{basis, basis.Apply(twelfths.Scale(1.0 / 12))})
			id.Operations, found = Hall(id.Hall)
			return id, found && len(id.Operations) == len(ops)
		}
	}
	return Identity{}, false
}

// translations returns the pure ones, with the identity.
func (ops Operations) translations() Operations {
	return slices.DeleteFunc(slices.Clone(ops), func(op Operation) bool { return op.Matrix != geom.Identity() })
}

// generated holds the operations of the settings that were needed so far, by their Hall symbols.
var generated sync.Map

// among returns the setting that is these operations about the nearest origin.
func (ops Operations) among(candidates []setting) (best Identity, found bool) {
	centrings := ops.translations()
	for _, s := range candidates {
		if lattice, _ := Lattice(strings.TrimPrefix(s.hall, "-")[0]); len(lattice) != len(centrings) || slices.ContainsFunc(lattice, func(op Operation) bool { return !centrings.contains(op) }) {
			continue
		}
		known, _ := generated.LoadOrStore(s.hall, sync.OnceValue(func() Operations { own, _ := Hall(s.hall); return own }))
		c := Identity{Number: s.number, Name: s.name, Tabulated: true, Hall: s.hall, Operations: known.(func() Operations)()}
		if slices.ContainsFunc(ops, func(op Operation) bool {
			return !slices.ContainsFunc(c.Operations, func(own Operation) bool { return own.Matrix == op.Matrix })
		}) {
			continue
		}
		for _, c.Shift = range ops.shiftsTo(c.Operations) {
			if !found || c.Shift.Norm() < best.Shift.Norm()-sameShift {
				best, found = c, true
			}
		}
	}
	return best, found
}

// equation says that row·s − value is a whole number.
type equation struct {
	row   geom.Vec
	value float64
}

// shiftsTo returns the shifts s of the coordinates that make these operations the others, which have the same rotations and centrings: t + (1 − R) s = t′.
func (ops Operations) shiftsTo(others Operations) (shifts []geom.Vec) {
	systems := [][]equation{nil}
	var generators, turns Operations
	reached := Operations{Translation(geom.Vec{})}
	for _, op := range ops {
		if reached.contains(Operation{Matrix: op.Matrix}) {
			continue
		}
		generators, turns = append(generators, op), append(turns, Operation{Matrix: op.Matrix})
		reached, _ = Generate(turns...)
		var longer [][]equation
		for _, target := range others { // one for each centring
			for k := 0; k < len(systems) && target.Matrix == op.Matrix; k++ {
				system := slices.Clone(systems[k])
				for a, unit := range geom.Identity() {
					system = append(system, equation{unit.Sub(op.Matrix[a]), target.Shift[a] - op.Shift[a]})
				}
				longer = append(longer, system)
			}
		}
		systems = longer
	}
	for _, system := range systems {
		for _, s := range solve(system) {
			if !slices.ContainsFunc(generators, func(op Operation) bool {
				return !others.contains(Operation{op.Matrix, op.Shift.Add(s).Sub(op.Matrix.Apply(s))})
			}) {
				shifts = append(shifts, s)
			}
		}
	}
	return shifts
}

// solve returns the solutions in one cell, with zero along a free axis. Euclid's algorithm makes the system triangular; what it leaves over is not checked.
func solve(system []equation) []geom.Vec {
	var pivots [3]equation
	for _, e := range system {
		for a := range pivots {
			for e.row[a] != 0 {
				times := math.Round(pivots[a].row[a] / e.row[a])
				pivots[a], e = e, equation{pivots[a].row.Sub(e.row.Scale(times)), pivots[a].value - times*e.value}
			}
		}
	}
	solutions := []geom.Vec{{}}
	for a := 2; a >= 0; a-- {
		p := pivots[a]
		if p.row[a] == 0 {
			continue
		}
		var longer []geom.Vec
		for _, s := range solutions {
			for n, rest := 0.0, p.value-p.row.Dot(s); n < math.Abs(p.row[a]); n++ {
				s[a] = math.Remainder((rest+n)/p.row[a], 1)
				longer = append(longer, s)
			}
		}
		solutions = longer
	}
	return solutions
}

// conventionalCells returns cells, as rows in fractions of the given one, whose edges lie along or across the axes of symmetry. The smallest come first.
func (ops Operations) conventionalCells(cell geom.Cell) (cells []geom.Mat) {
	const reach, mostAcross = 3, 8
	primitive := geom.Mat(geom.Cell(ops.primitive().Mul(geom.Mat(cell))).Reduced()).Mul(geom.Mat(cell).Inverse())
	var lattice, edges []geom.Vec
	for n := range (2*reach + 1) * (2*reach + 1) * (2*reach + 1) {
		if steps := (geom.Vec{float64(n%(2*reach+1) - reach), float64(n/(2*reach+1)%(2*reach+1) - reach), float64(n/(2*reach+1)/(2*reach+1) - reach)}); steps != (geom.Vec{}) {
			lattice = append(lattice, primitive.T().Apply(steps))
		}
	}
	length := func(v geom.Vec) float64 { return math.Round(1e4 * cell.Cartesian(v).Norm()) }
	slices.SortStableFunc(lattice, func(u, v geom.Vec) int { return cmp.Compare(length(u), length(v)) })
	for _, op := range ops {
		turn := op.Matrix.Scale(op.Matrix.Det())
		var along, across []geom.Vec
		for _, v := range lattice {
			sum := v
			for w := turn.Apply(v); w.Sub(v).Norm() > 1e-6; w = turn.Apply(w) {
				sum = sum.Add(w)
			}
			if sum == v && len(along) < 2 {
				along = append(along, v)
			} else if sum.Norm() < 1e-6 && len(across) < mostAcross {
				across = append(across, v)
			}
		}
		for _, v := range slices.Concat(along, across, primitive[:]) {
			if !slices.ContainsFunc(edges, func(known geom.Vec) bool { return known.Sub(v).Norm() < 1e-6 }) {
				edges = append(edges, v)
			}
		}
	}
	for _, a := range edges {
		for _, b := range edges {
			for _, c := range edges {
				if size := (geom.Mat{a, b, c}).Det() / math.Abs(primitive.Det()); size > 0.5 && size < 4.5 {
					cells = append(cells, geom.Mat{a, b, c})
				}
			}
		}
	}
	slices.SortStableFunc(cells, func(m, n geom.Mat) int {
		return cmp.Compare(length(m[0])+length(m[1])+length(m[2]), length(n[0])+length(n[1])+length(n[2]))
	})
	return cells
}

// primitive returns, as rows, three translations that generate all.
func (ops Operations) primitive() geom.Mat {
	translations := ops.translations()
	n := float64(len(translations))
	basis := geom.Identity().Scale(n)
	for _, t := range translations {
		v := geom.Vec{math.Round(n * t.Shift[0]), math.Round(n * t.Shift[1]), math.Round(n * t.Shift[2])}
		for a := range basis {
			for v[a] != 0 {
				basis[a], v = v, basis[a].Sub(v.Scale(math.Round(basis[a][a]/v[a])))
			}
		}
	}
	return basis.Scale(1 / n)
}

// in returns the operations in other coordinates, which the basis takes to these. It reports whether they keep that cell's lattice.
func (ops Operations) in(basis geom.Mat) (changed Operations, whole bool) {
	back := basis.Inverse()
	for _, op := range ops {
		op = Operation{back.Mul(op.Matrix).Mul(basis), back.Apply(op.Shift)}
		for i, row := range op.Matrix {
			if op.Matrix[i] = (geom.Vec{math.Round(row[0]), math.Round(row[1]), math.Round(row[2])}); op.Matrix[i].Sub(row).Norm() > 1e-6 {
				return nil, false
			}
		}
		changed = append(changed, op)
	}
	var steps Operations
	for _, edge := range ops.primitive() {
		steps = append(steps, Translation(back.Apply(edge)))
	}
	centrings, whole := Generate(steps...)
	var all Operations
	for _, op := range changed {
		for _, centring := range centrings {
			all = append(all, centring.After(op))
		}
	}
	return all.Distinct(), whole
}

// String writes the operation as in "-x,y+1/2,-z".
func (op Operation) String() string {
	var rows []string
	for a, row := range op.Matrix {
		var text string
		for b, x := range row {
			if term := signedFraction(x); term == "+1" || term == "-1" {
				text += term[:1] + "xyz"[b:b+1]
			} else if term != "" {
				text += term + "*" + "xyz"[b:b+1]
			}
		}
		rows = append(rows, strings.TrimPrefix(text+signedFraction(op.wrapped().Shift[a]), "+"))
	}
	return strings.Join(rows, ",")
}

// signedFraction is empty for zero.
func signedFraction(x float64) string {
	for parts := 1.0; parts <= MaxOperations; parts++ {
		switch n := math.Round(x * parts); {
		case math.Abs(x*parts-n) > 1e-5:
		case n == 0:
			return ""
		case parts == 1:
			return fmt.Sprintf("%+g", n)
		default:
			return fmt.Sprintf("%+g/%g", n, parts)
		}
	}
	return fmt.Sprintf("%+.6f", x)
}
