package symmetry

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// The tolerances are about a tenth of thermal motion. They admit rounded coordinates, a
// relaxation that stopped early and a cell measured with noise.
const (
	positionTolerance = 1.5e-3 // nm
	angleTolerance    = 0.015  // radians
	strainTolerance   = 0.005
)

// Find returns the space group of a crystal's sites. A crystal without symmetry has the identity alone.
func Find(system physics.System) Group {
	s := search{cell: system.Cell.Reduced(), periodicity: system.Cell.Periodicity(), table: system.Table(), ways: map[[2]int][]molecule.Congruence{}}
	for _, shape := range s.table.Shapes {
		s.turnings = append(s.turnings, shape.Turning())
	}
	for _, site := range system.Sites {
		s.centres, s.axes = append(s.centres, site.Centre), append(s.axes, site.Orientation.Matrix())
	}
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
}

// fits reports whether the linear map turns molecule i into molecule j. A mirror takes one hand to the other.
// A translation must keep the labels of a flexible molecule's atoms, so that all cells have the same coordinates.
func (s search) fits(linear geom.Mat, i, j int) bool {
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

// images returns where each molecule lands under the linear map that is followed by the
// shift that takes molecule 0 to the given one, or nil if that is no symmetry.
func (s search) images(linear geom.Mat, ofFirst int) []int {
	if !s.fits(linear, 0, ofFirst) {
		return nil
	}
	reciprocal := s.cell.Reciprocal()
	image, taken := make([]int, len(s.centres)), make([]bool, len(s.centres))
	for i, centre := range s.centres {
		moved := linear.Apply(centre.Sub(s.centres[0])).Add(s.centres[ofFirst])
		j := slices.IndexFunc(s.centres, func(c geom.Vec) bool {
			f := reciprocal.Apply(c.Sub(moved))
			rest := geom.Vec{f[0] - math.RoundToEven(f[0]), f[1] - math.RoundToEven(f[1]), f[2] - math.RoundToEven(f[2])}
			return s.cell.Cartesian(rest).Norm() < s.slack*positionTolerance
		})
		if j < 0 || taken[j] || !s.fits(linear, i, j) {
			return nil
		}
		image[i], taken[j] = j, true
	}
	return image
}

// translations returns the group of pure translations.
func (s search) translations() Group {
	n := len(s.centres)
	identity := make([]int, n)
	for i := range identity {
		identity[i] = i
	}
	g := Group{Operations: []Operation{{geom.Identity(), identity}}, Translations: [][]int{identity}, Places: make([]Place, n)}
	reached := map[int]bool{0: true}
	for j := range n {
		if reached[j] {
			continue
		}
		generator := s.images(geom.Identity(), j)
		for t := 0; generator != nil && t < len(g.Translations); t++ {
			if next := compose(generator, g.Translations[t]); !reached[next[0]] {
				g.Translations, reached[next[0]] = append(g.Translations, next), true
			}
		}
	}
	placed := make([]bool, n)
	for i := range n {
		if placed[i] {
			continue
		}
		for t, image := range g.Translations {
			g.Places[image[i]], placed[image[i]] = Place{t, len(g.Basis)}, true
		}
		g.Basis = append(g.Basis, i)
	}
	for _, image := range g.Translations {
		g.steps = append(g.steps, s.step(image, len(g.Translations)))
	}
	return g
}

// step returns a translation in fractions 1/cells of the edges. Errors of the sites cancel in the mean shift.
func (s search) step(image []int, cells int) (step [3]int) {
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
func (s search) addRotations(g *Group) bool {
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
func (s search) latticeMaps() []geom.Mat {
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
			rotation, image := a.Rotation.Mul(b.Rotation), compose(a.Image, b.Image)
			if !slices.ContainsFunc(g.Operations, func(c Operation) bool {
				return distance(c.Rotation, rotation) < 1e-6 && slices.ContainsFunc(g.Translations, func(t []int) bool {
					return t[c.Image[0]] == image[0] && slices.Equal(compose(t, c.Image), image)
				})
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
