package symmetry

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/celllist"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// The tolerances are about a tenth of thermal motion. They admit rounded coordinates, a
// relaxation that stopped early and a cell measured with noise.
const (
	positionTolerance = 1.5e-3 // nm
	angleTolerance    = 0.015  // radians
	strainTolerance   = 0.005
)

// Find is [Search] with the table Translations filled in, whose size is the molecules times the primitive cells.
func Find(system physics.System) Group {
	g := Search(system)
	var table [][]int
	for t := range g.Cells() {
		image := make([]int, len(g.Places))
		for i := range image {
			image[i] = g.Translate(t, i)
		}
		table = append(table, image)
	}
	g.Translations = table
	return g
}

// Search returns the space group of a crystal's sites, in a time that grows as their number.
// A crystal without symmetry has the identity alone.
func Search(system physics.System) Group {
	s := &search{cell: system.Cell.Reduced(), periodicity: system.Cell.Periodicity(), table: system.Table(), ways: map[[2]int][]molecule.Congruence{}}
	for _, shape := range s.table.Shapes {
		s.turnings = append(s.turnings, shape.Turning())
	}
	for _, site := range system.Sites {
		s.centres, s.axes = append(s.centres, site.Centre), append(s.axes, site.Orientation.Matrix())
	}
	s.grid = celllist.New(s.cell, s.centres, math.Cbrt(s.cell.Volume()/float64(len(s.centres))))
	s.image, s.taken = make([]int, len(s.centres)), make([]int, len(s.centres))
	// Operations that only just pass need not form a group; a tighter tolerance then drops them.
	for s.slack = 1; s.slack > 1e-3; s.slack /= 2 {
		if g := s.translations(); s.addRotations(&g) {
			return g
		}
	}
	s.slack = 0
	return s.translations()
}

type search struct {
	cell        geom.Cell
	periodicity *geom.Periodicity
	table       molecule.Table
	turnings    []molecule.Turning               // of each shape
	ways        map[[2]int][]molecule.Congruence // from one shape to another, found when first needed
	centres     []geom.Vec
	axes        []geom.Mat
	slack       float64 // scales every tolerance
	grid        *celllist.Grid

	// These serve one trial of an operation after another.
	trial        int
	image, taken []int // taken holds the last trial in which each molecule was landed on
	// A defect spoils most operations, so what failed last is tried first: a molecule, and the place that it was moved to.
	misfit  int
	vacancy geom.Vec
}

// fits reports whether the linear map turns molecule i into molecule j. A mirror takes one hand to the other.
// A translation must keep the labels of a flexible molecule's atoms, so that all cells have the same coordinates.
func (s *search) fits(linear geom.Mat, i, j int) bool {
	shapes, turning := [2]int{s.table.Of[i], s.table.Of[j]}, s.turnings[s.table.Of[i]]
	ways, known := s.ways[shapes]
	if !known {
		ways = s.table.Shape(i).Onto(*s.table.Shape(j))
		s.ways[shapes] = ways
	}
	labelled, moved := s.table.Shape(i).Flexible() && linear == geom.Identity(), linear.Mul(s.axes[i])
	return slices.ContainsFunc(ways, func(way molecule.Congruence) bool {
		target := s.axes[j].Mul(way.Rotation)
		angle := distance(moved, target) / math.Sqrt2
		if turning.Angles < 3 {
			angle = moved.Apply(turning.Axis).Sub(target.Apply(turning.Axis)).Norm()
		}
		return angle < s.slack*angleTolerance && (!labelled || slices.IsSorted(way.Image))
	})
}

// at returns the first molecule whose centre is at a place, or −1.
func (s *search) at(place geom.Vec) int {
	found := -1
	for j := range s.grid.Near(place, s.slack*positionTolerance) {
		if found < 0 || j < found {
			found = j
		}
	}
	return found
}

// images returns where each molecule lands under the linear map that is followed by the
// shift that takes molecule 0 to the given one, or nil if that is no symmetry.
func (s *search) images(linear geom.Mat, ofFirst int) []int {
	if !s.fits(linear, 0, ofFirst) {
		return nil
	}
	lands := func(i int) bool {
		moved := linear.Apply(s.centres[i].Sub(s.centres[0])).Add(s.centres[ofFirst])
		if s.image[i] = s.at(moved); s.image[i] < 0 || !s.fits(linear, i, s.image[i]) {
			s.misfit, s.vacancy = i, moved
			return false
		}
		return true
	}
	ontoVacancy := s.at(linear.Inverse().Apply(s.vacancy.Sub(s.centres[ofFirst])).Add(s.centres[0]))
	if !lands(s.misfit) || ontoVacancy >= 0 && !lands(ontoVacancy) {
		return nil
	}
	s.trial++
	for i := range s.centres {
		if !lands(i) || s.taken[s.image[i]] == s.trial {
			return nil
		}
		s.taken[s.image[i]] = s.trial
	}
	return slices.Clone(s.image)
}

// translations returns the group of pure translations. Each is an earlier one followed by one of a few generators.
func (s *search) translations() Group {
	type product struct{ earlier, generator int }
	n := len(s.centres)
	var generators [][]int
	products, ofFirst, reached := []product{{}}, []int{0}, make([]bool, n)
	for j := 1; j < n; j++ {
		if reached[0] = true; reached[j] {
			continue
		}
		generator := s.images(geom.Identity(), j)
		if generator == nil {
			continue
		}
		for t := 0; t < len(products); t++ {
			if next := generator[ofFirst[t]]; !reached[next] {
				products, ofFirst, reached[next] = append(products, product{t, len(generators)}), append(ofFirst, next), true
			}
		}
		generators = append(generators, generator)
	}
	identity, placed := make([]int, n), make([]bool, n)
	g := Group{Operations: []Operation{{geom.Identity(), identity}}, Places: make([]Place, n)}
	for i := range n {
		if identity[i] = i; placed[i] {
			continue
		}
		copies := []int{i}
		for _, p := range products[1:] {
			copies = append(copies, generators[p.generator][copies[p.earlier]])
		}
		for t, j := range copies {
			g.Places[j], placed[j] = Place{t, len(g.Basis)}, true
		}
		g.Basis, g.copies = append(g.Basis, i), append(g.copies, copies)
	}
	var steps [][3]int
	for _, generator := range generators {
		steps = append(steps, s.step(generator, len(products)))
	}
	g.steps, g.byStep = make([][3]int, len(products)), map[[3]int]int{{}: 0}
	for t := 1; t < len(products); t++ {
		g.steps[t] = g.sum(g.steps[products[t].earlier], steps[products[t].generator])
		g.byStep[g.steps[t]] = t
	}
	return g
}

// step returns a translation in fractions 1/cells of the edges. Errors of the sites cancel in the mean shift.
func (s *search) step(image []int, cells int) (step [3]int) {
	first := s.centres[image[0]].Sub(s.centres[0])
	mean := first
	for i, j := range image {
		mean = mean.Add(s.periodicity.Nearest(s.centres[j].Sub(s.centres[i]).Sub(first)).Scale(1 / float64(len(image))))
	}
	for axis, f := range s.cell.Fractional(mean) {
		step[axis] = (int(math.Round(f*float64(cells)))%cells + cells) % cells
	}
	return step
}

// addRotations completes a group of translations, and reports whether the result is closed.
func (s *search) addRotations(g *Group) bool {
	for _, linear := range s.latticeMaps() {
		if distance(linear, geom.Identity()) < 0.1 {
			continue
		}
		for _, j := range g.Basis {
			if image := s.images(linear, j); image != nil {
				g.Operations = append(g.Operations, Operation{linear, image})
				break
			}
		}
	}
	if !g.closed() {
		return false
	}
	orthogonalise(g.Operations)
	// An order that depends on the rotations alone is the same in every supercell.
	slices.SortFunc(g.Operations[1:], func(a, b Operation) int {
		return cmp.Compare(sortKey(a.Rotation), sortKey(b.Rotation))
	})
	return true
}

func sortKey(m geom.Mat) float64 {
	return m[0].Dot(geom.Vec{1, 2.3, 5.1}) + m[1].Dot(geom.Vec{11.7, 23.9, 49.3}) + m[2].Dot(geom.Vec{101.1, 211.3, 431.9})
}

// latticeMaps returns the linear maps, orthogonal up to a small strain, of the cell's lattice onto itself.
func (s *search) latticeMaps() []geom.Mat {
	strain := s.slack * strainTolerance
	var edges [3][]geom.Vec
	for axis, edge := range s.cell {
		for v := range s.periodicity.Images(geom.Vec{}, edge.Norm()*(1+strain)) {
			if v.Norm() > edge.Norm()*(1-strain) {
				edges[axis] = append(edges[axis], v)
			}
		}
	}
	var maps []geom.Mat
	reciprocal := s.cell.Reciprocal()
	for _, a := range edges[0] {
		for _, b := range edges[1] {
			for _, c := range edges[2] {
				if m := (geom.Mat{a, b, c}).T().Mul(reciprocal); distance(m.T().Mul(m), geom.Identity()) < 3*strain {
					maps = append(maps, m)
				}
			}
		}
	}
	return maps
}

// closed reports whether the product of any two operations is a third, up to a translation.
func (g Group) closed() bool {
	for _, a := range g.Operations {
		for _, b := range g.Operations {
			// Two symmetries with one rotation that take one molecule to the same place are the same.
			rotation, ofFirst := a.Rotation.Mul(b.Rotation), a.Image[b.Image[0]]
			if !slices.ContainsFunc(g.Operations, func(c Operation) bool {
				return distance(c.Rotation, rotation) < 1e-6 && g.Places[c.Image[0]].Basis == g.Places[ofFirst].Basis
			}) {
				return false
			}
		}
	}
	return true
}

// orthogonalise removes the cell's strain from a group of linear maps and keeps it a group:
// with S² the mean of RᵀR, every S R S⁻¹ is orthogonal.
func orthogonalise(operations []Operation) {
	var metric geom.Mat
	for _, op := range operations {
		metric = metric.Add(op.Rotation.T().Mul(op.Rotation).Scale(1 / float64(len(operations))))
	}
	root := geom.Identity()
	for range 5 {
		root = root.Add(metric.Mul(root.Inverse())).Scale(0.5)
	}
	for i := 1; i < len(operations); i++ {
		operations[i].Rotation = root.Mul(operations[i].Rotation).Mul(root.Inverse())
	}
}
