// Package symmetry finds the space group of a molecular crystal from its sites alone,
// with the orbits of its molecules, its wave vectors and each molecule's surroundings.
//
// The group is that of the periodic cell as given: an operation of the infinite crystal
// that does not map the cell's lattice onto itself is not in it.
package symmetry

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// Operation is one operation of a space group.
type Operation struct {
	// Rotation is orthogonal; its determinant is −1 for a mirror or an inversion.
	Rotation geom.Mat
	// Image gives, for each molecule, the one on whose site it lands.
	Image []int
}

// Place locates a molecule as one of the primitive cell's, moved by a lattice translation.
type Place struct {
	Cell  int // index of the translation
	Basis int // index in the primitive cell
}

// Group is a space group. Each of its elements is one of Operations followed by a
// lattice translation. It is closed exactly, even where the crystal has it only to a tolerance.
type Group struct {
	// Operations has one element for each rotation. The identity comes first.
	Operations []Operation
	// Translations gives the image of each molecule under each lattice translation. The identity comes first.
	// Only [Find] fills it in; [Group.Translate] and [Group.Cells] say the same of any group.
	Translations [][]int
	// Basis lists the molecules of one primitive cell.
	Basis []int
	// Places locates each molecule.
	Places []Place

	copies [][]int // of each molecule of Basis, by translation
	// steps holds each translation in fractions 1/Cells of the cell's edges, and byStep finds it by them.
	steps  [][3]int
	byStep map[[3]int]int
}

// Cells returns the number of primitive cells, and so of lattice translations.
func (g Group) Cells() int { return max(len(g.steps), len(g.Translations)) }

// Translate returns the image of a molecule under a lattice translation. Translation 0 is the identity.
func (g Group) Translate(translation, molecule int) int {
	if g.Translations != nil {
		return g.Translations[translation][molecule]
	}
	p := g.Places[molecule]
	return g.copies[p.Basis][g.byStep[g.sum(g.steps[translation], g.steps[p.Cell])]]
}

func (g Group) sum(a, b [3]int) [3]int {
	cells := len(g.steps)
	return [3]int{(a[0] + b[0]) % cells, (a[1] + b[1]) % cells, (a[2] + b[2]) % cells}
}

// Order returns the number of elements.
func (g Group) Order() int { return len(g.Operations) * g.Cells() }

// Molecule returns the molecule at a place.
func (g Group) Molecule(p Place) int {
	if g.Translations != nil {
		return g.Translations[p.Cell][g.Basis[p.Basis]]
	}
	return g.copies[p.Basis][p.Cell]
}

// Orbits returns the sets of equivalent molecules of the primitive cell, as indices into Basis.
func (g Group) Orbits() [][]int {
	var orbits [][]int
	seen := make([]bool, len(g.Basis))
	for b, molecule := range g.Basis {
		var orbit []int
		for _, op := range g.Operations {
			if image := g.Places[op.Image[molecule]].Basis; !seen[image] {
				orbit, seen[image] = append(orbit, image), true
			}
		}
		if len(orbit) > 0 && orbit[0] == b {
			orbits = append(orbits, orbit)
		}
	}
	return orbits
}

// Then returns op followed by the translation that takes one molecule onto another. They must have the same Basis.
func (g Group) Then(op Operation, from, to int) Operation {
	t, image := 0, make([]int, len(op.Image))
	for g.Translate(t, from) != to {
		t++
	}
	for i, j := range op.Image {
		image[i] = g.Translate(t, j)
	}
	return Operation{op.Rotation, image}
}

// Carrying returns the first element that takes one molecule onto another. They must be equivalent.
func (g Group) Carrying(from, to int) Operation {
	op := g.Operations[slices.IndexFunc(g.Operations, func(op Operation) bool {
		return g.Places[op.Image[from]].Basis == g.Places[to].Basis
	})]
	return g.Then(op, op.Image[from], to)
}

// Wave is a wave vector k together with −k. Its rows are functions of the translation t:
// cos(k·t) and, unless k and −k are the same, sin(k·t), each scaled to length one.
type Wave [][]float64

// Waves returns an orthonormal basis of functions of the translations, in which every
// matrix that commutes with them is block diagonal. The uniform wave comes first.
func (g Group) Waves() []Wave {
	cells := g.Cells()
	phases := [][]int{make([]int, cells)}
	find := func(phase []int) int {
		return slices.IndexFunc(phases, func(p []int) bool { return slices.Equal(p, phase) })
	}
	// The three reciprocal edges generate every wave vector.
	for k := 0; k < len(phases); k++ {
		for axis := range 3 {
			next := make([]int, cells)
			for t := range next {
				next[t] = (phases[k][t] + g.steps[t][axis]) % cells
			}
			if find(next) < 0 {
				phases = append(phases, next)
			}
		}
	}
	var waves []Wave
	for k, phase := range phases {
		opposite := make([]int, cells)
		for t, p := range phase {
			opposite[t] = (cells - p) % cells
		}
		if partner := find(opposite); partner >= k {
			waves = append(waves, wave(phase, partner == k))
		}
	}
	return waves
}

func wave(phase []int, ownOpposite bool) Wave {
	cells := float64(len(phase))
	w, scale := Wave{make([]float64, len(phase)), make([]float64, len(phase))}, math.Sqrt(2/cells)
	if ownOpposite {
		scale = math.Sqrt(1 / cells)
	}
	for t, p := range phase {
		sin, cos := math.Sincos(2 * math.Pi * float64(p) / cells)
		w[0][t], w[1][t] = scale*cos, scale*sin
	}
	if ownOpposite {
		return w[:1]
	}
	return w
}

// distance returns the Frobenius norm of a − b: √2 times the angle between two close rotations.
func distance(a, b geom.Mat) float64 {
	d := a.Add(b.Scale(-1))
	return math.Sqrt(d[0].Dot(d[0]) + d[1].Dot(d[1]) + d[2].Dot(d[2]))
}
