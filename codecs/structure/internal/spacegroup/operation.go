// Package spacegroup turns what a file says about its symmetry into operations: the notation
// "-x,y+1/2,-z", Hall symbols, and the names and numbers of the 530 settings of the 230 groups.
package spacegroup

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// MaxOperations is twice the order of the largest space group's conventional cell.
const MaxOperations = 384

// sameShift is how far apart, in fractions of the cell, two spellings of one translation may be.
const sameShift = 0.004

// Operation is the map f → Matrix·f + Shift of fractional coordinates.
type Operation struct {
	Matrix geom.Mat
	Shift  geom.Vec
}

// Translation returns the operation that only shifts.
func Translation(shift geom.Vec) Operation { return Operation{geom.Identity(), shift} }

// Inversion returns the inversion through the origin.
func Inversion() Operation { return Operation{Matrix: geom.Identity().Scale(-1)} }

// Apply returns the image of fractional coordinates.
func (op Operation) Apply(f geom.Vec) geom.Vec { return op.Matrix.Apply(f).Add(op.Shift) }

// After returns the operation that does first, and then op.
func (op Operation) After(first Operation) Operation {
	return Operation{op.Matrix.Mul(first.Matrix), op.Apply(first.Shift)}
}

// ParseOperation reads the crystallographer's notation, as in "-y, x-y, 1/2+z".
func ParseOperation(text string) (Operation, bool) {
	op, ok := parseAffine(text)
	return op.exact(), ok && math.Abs(math.Abs(op.Matrix.Det())-1) < 1e-6
}

// FromCartesian converts the map r → matrix·r + shift. It reports false if that does not map the lattice onto itself.
func FromCartesian(matrix geom.Mat, shift geom.Vec, cell geom.Cell) (Operation, bool) {
	op, off := Operation{cell.Reciprocal().Mul(matrix).Mul(geom.Mat(cell).T()), cell.Fractional(shift)}, 0.0
	for i, row := range op.Matrix {
		for j, x := range row {
			op.Matrix[i][j], off = math.Round(x), off+math.Abs(x-math.Round(x))
		}
	}
	return op.exact(), off < 0.05
}

// exact restores the thirds and sixths that were typed as decimals.
func (op Operation) exact() Operation {
	for a, x := range op.Shift {
		if sixths := math.Round(6 * x); math.Mod(sixths, 3) != 0 && math.Abs(x-sixths/6) < sameShift {
			op.Shift[a] = sixths / 6
		}
	}
	return op
}

func parseAffine(text string) (op Operation, ok bool) {
	rows := strings.SplitN(strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(text, "−", "-")), "")), ",", 4)
	if len(rows) != 3 {
		return op, false
	}
	for i, row := range rows {
		for row != "" {
			end := 1 + strings.IndexAny(row[1:], "+-")
			if end == 0 {
				end = len(row)
			}
			term, axis := row[:end], strings.IndexByte("xyz", row[end-1])
			if row = row[end:]; axis >= 0 {
				if term = strings.TrimSuffix(term[:end-1], "*"); strings.Trim(term, "+-") == "" {
					term += "1"
				}
			}
			value, ok := fraction(term)
			if !ok {
				return op, false
			} else if axis >= 0 {
				op.Matrix[i][axis] += value
			} else {
				op.Shift[i] += value
			}
		}
	}
	return op, true
}

func fraction(text string) (float64, bool) {
	top, bottom, divided := strings.Cut(text, "/")
	x, err := strconv.ParseFloat(top, 64)
	if divided && err == nil {
		var y float64
		y, err = strconv.ParseFloat(bottom, 64)
		x /= y
	}
	return x, err == nil && math.Abs(x) < 1e3
}

// Operations is a set of operations, counted up to translations by whole cells.
type Operations []Operation

// Generate returns the group that the operations generate: the identity, then they in their order, then
// the rest. It reports false if that has more than [MaxOperations].
func Generate(generators ...Operation) (Operations, bool) {
	group := Operations{Translation(geom.Vec{})}
	var needed Operations
	for _, generator := range generators {
		if group.contains(generator) {
			continue
		}
		needed = append(needed, generator)
		for i := 0; i < len(group); i++ {
			for _, op := range needed {
				if product := op.After(group[i]); !group.contains(product) {
					group = append(group, product.wrapped())
				}
			}
			if len(group) > MaxOperations {
				return nil, false
			}
		}
	}
	return slices.Concat(group[:1], generators, group).Distinct(), true
}

// Distinct returns the first of each set of operations that differ by whole cells.
func (ops Operations) Distinct() Operations {
	var distinct Operations
	for _, op := range ops {
		if !distinct.contains(op) {
			distinct = append(distinct, op)
		}
	}
	return distinct
}

func (op Operation) wrapped() Operation {
	for a, x := range op.Shift {
		op.Shift[a] -= math.Floor(x + 1e-9)
	}
	return op
}

func (ops Operations) contains(op Operation) bool {
	whole := func(x float64) bool { return math.Abs(x-math.Round(x)) < sameShift }
	for i := range ops {
		if ops[i].Matrix == op.Matrix {
			if d := ops[i].Shift.Sub(op.Shift); whole(d[0]) && whole(d[1]) && whole(d[2]) {
				return true
			}
		}
	}
	return false
}

// Equivalent reports whether two groups are the same but for their origins, which may differ by 24ths of the cell.
func (ops Operations) Equivalent(other Operations) bool {
	const steps = 24
	if len(ops) != len(other) {
		return false
	}
	for n := range steps * steps * steps {
		origin := geom.Vec{float64(n % steps), float64(n / steps % steps), float64(n / steps / steps)}.Scale(1.0 / steps)
		if !slices.ContainsFunc(ops, func(op Operation) bool {
			return !other.contains(Operation{op.Matrix, op.Apply(origin).Sub(origin)})
		}) {
			return true
		}
	}
	return false
}

// misfit is the most that an operation changes squared distances in a cell, relative to them.
func (ops Operations) misfit(cell geom.Cell) float64 {
	worst, axes, reciprocal := 0.0, geom.Mat(cell).T(), cell.Reciprocal()
	for _, op := range ops {
		turn := axes.Mul(op.Matrix).Mul(reciprocal)
		square := turn.Mul(turn.T()).Add(geom.Identity().Scale(-1))
		worst = max(worst, square[0].Norm()+square[1].Norm()+square[2].Norm())
	}
	return worst
}

// Fit reports whether the operations keep distances in a cell, to about a per cent.
func (ops Operations) Fit(cell geom.Cell) bool { return ops.misfit(cell) < 0.05 }
