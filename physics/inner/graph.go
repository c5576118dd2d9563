package inner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const (
	// straightSine is the sine of an angle that counts as a straight line, which is 160°.
	straightSine = 0.35
	// matchDistance, in nm, is how near an atom a turn must put its equal for the two labellings to be one conformer.
	matchDistance = 0.05
)

// graph is a shape's bonds.
type graph struct {
	sites      []molecule.Site
	rest       []vec
	neighbours [][]int // the heaviest branches first
}

func newGraph(shape molecule.Model, rest []vec) *graph {
	g := &graph{sites: shape.Sites, rest: rest, neighbours: make([][]int, len(rest))}
	for _, bond := range shape.Terms.Bonds {
		a, b := bond.Atoms[0], bond.Atoms[1]
		if !slices.Contains(g.neighbours[a], b) {
			g.neighbours[a], g.neighbours[b] = append(g.neighbours[a], b), append(g.neighbours[b], a)
		}
	}
	for _, around := range g.neighbours {
		slices.SortFunc(around, func(a, b int) int {
			return cmp.Or(len(g.neighbours[b])-len(g.neighbours[a]), cmp.Compare(g.sites[b].Mass, g.sites[a].Mass), a-b)
		})
	}
	return g
}

// beyond returns the atoms that are reached from c without the bond to b, nearest first, and how many bonds away the last is.
func (g *graph) beyond(b, c int) (atoms []int, depth int) {
	atoms, depths := []int{c}, []int{0}
	for k := 0; k < len(atoms); k++ {
		for _, n := range g.neighbours[atoms[k]] {
			if !slices.Contains(atoms, n) && (k > 0 || n != b) {
				atoms, depths = append(atoms, n), append(depths, depths[k]+1)
			}
		}
	}
	return atoms, depths[len(atoms)-1]
}

// acyclic reports whether the bond is in no ring.
func (g *graph) acyclic(b, c int) bool {
	atoms, _ := g.beyond(b, c)
	return !slices.Contains(atoms, b)
}

// alike compares charges loosely, as a fit to one conformer may give a methyl group three different ones.
func (g *graph) alike(a, b int) bool {
	s, t := g.sites[a], g.sites[b]
	return s.Element == t.Element && s.Sigma == t.Sigma && s.Epsilon == t.Epsilon && math.Abs(s.Charge-t.Charge) < 2e-3 &&
		len(g.neighbours[a]) == len(g.neighbours[b])
}

// match returns where a motion of some atoms takes each atom, or nil if it is no symmetry of the shape and its bonds.
func (g *graph) match(atoms []int, move func(vec) vec) []int {
	image, taken := make([]int, len(g.rest)), make([]bool, len(g.rest))
	for a := range image {
		image[a] = a
	}
	for _, a := range atoms {
		moved := move(g.rest[a])
		k := slices.IndexFunc(atoms, func(b int) bool { return g.alike(a, b) && g.rest[b].sub(moved).norm() < matchDistance })
		if k < 0 || taken[atoms[k]] {
			return nil
		}
		image[a], taken[atoms[k]] = atoms[k], true
	}
	for a, around := range g.neighbours {
		if slices.ContainsFunc(around, func(b int) bool { return !slices.Contains(g.neighbours[image[a]], image[b]) }) {
			return nil
		}
	}
	return image
}

// topImage returns where a turn about the bond b–c to the next symmetric copy takes each atom, or nil if c bears no symmetric top.
func (g *graph) topImage(b, c int) []int {
	fold := len(g.neighbours[c]) - 1
	if fold < 2 || !g.acyclic(b, c) {
		return nil
	}
	atoms, _ := g.beyond(b, c)
	turn := matOf(geom.Turn(g.rest[c].sub(g.rest[b]).unit().scale(2 * math.Pi / float64(fold)).geom()))
	return g.match(atoms, func(y vec) vec { return turn.apply(y.sub(g.rest[c])).add(g.rest[c]) })
}

// turns returns the rotations that lay the whole shape on itself, the identity first, and where each takes each atom.
func (g *graph) turns(shares []float64, l *line) (turns []geom.Quat, images [][]int) {
	all, _ := g.beyond(-1, 0)
	points := make([]geom.Vec, len(g.rest))
	for a, y := range g.rest {
		points[a] = y.geom()
	}
	try := func(turn geom.Quat) {
		rotation := matOf(turn)
		image := g.match(all, rotation.apply)
		if image == nil || slices.ContainsFunc(images, func(known []int) bool { return slices.Equal(known, image) }) {
			return
		}
		if l == nil && len(turns) > 0 {
			landed := make([]geom.Vec, len(points))
			for a, b := range image {
				landed[a] = points[b]
			}
			turn = geom.Superpose(points, landed, shares).Orientation
		}
		turns, images = append(turns, turn), append(images, image)
	}
	if try(geom.NoTurn()); l != nil {
		if l.angles > 0 {
			try(geom.Turn(l.axis.geom().Across().Scale(math.Pi)))
		}
		return turns, images
	}
	var p, q int
	for a := range points {
		for b := range a {
			if points[a].Cross(points[b]).Norm() > points[p].Cross(points[q]).Norm() {
				p, q = a, b
			}
		}
	}
	for a := range points {
		for b := range points {
			if a != b && g.alike(a, p) && g.alike(b, q) {
				try(geom.Superpose([]geom.Vec{{}, points[p], points[q]}, []geom.Vec{{}, points[a], points[b]}, []float64{1, 1, 1}).Orientation)
			}
		}
	}
	return turns, images
}

// Torsion is the turn about one bond, which tells conformers apart.
type Torsion struct {
	Atoms [4]int
	Name  string  // of the four atoms
	Rest  float64 // in the shape, in radians
	Top   bool    // it turns a symmetric top
}

// Torsions lists one for each bond that has atoms off its line on both sides.
func (c *Chart) Torsions() []Torsion { return c.watched }

// At returns the torsion of a molecule's atoms, in radians from −π to π.
func (t Torsion) At(atoms []geom.Vec) float64 {
	angle, _ := geom.Dihedral(atoms[t.Atoms[0]], atoms[t.Atoms[1]], atoms[t.Atoms[2]], atoms[t.Atoms[3]])
	return angle
}

func (g *graph) torsions() (all []Torsion) {
	outer := func(b, c int) int {
		for _, a := range g.neighbours[c] {
			if a != b && g.rest[a].sub(g.rest[c]).sine(g.rest[b].sub(g.rest[c])) > straightSine {
				return a
			}
		}
		return -1
	}
	for b, around := range g.neighbours {
		for _, c := range around {
			if a, d := outer(c, b), outer(b, c); b < c && a >= 0 && d >= 0 && a != d {
				rest, _ := geom.Dihedral(g.rest[a].geom(), g.rest[b].geom(), g.rest[c].geom(), g.rest[d].geom())
				name := fmt.Sprintf("%s–%s–%s–%s", g.sites[a].Name, g.sites[b].Name, g.sites[c].Name, g.sites[d].Name)
				all = append(all, Torsion{[4]int{a, b, c, d}, name, rest, g.topImage(b, c) != nil || g.topImage(c, b) != nil})
			}
		}
	}
	return all
}
