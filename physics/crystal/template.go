package crystal

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// template is a species prepared for recognising its copies among atoms. Its atoms are the sites that have mass.
type template struct {
	Species
	atoms    []molecule.Site
	site     []int // of each atom in the model
	elements []string
	// A spanning tree: order lists the atoms, and each after the first is bonded to its parent, which comes earlier.
	order, parent []int
	bonds         []bond
	graph         *graph // see [assembler.graphOf]
}

type bond struct {
	atoms  [2]int
	length float64
}

// newTemplate takes a table's minimum spanning tree for its bonds, so united atoms need no radii.
func newTemplate(species Species) *template {
	t := &template{Species: species, atoms: species.Model.Atoms()}
	for s, site := range species.Model.Sites {
		if site.Mass > 0 {
			t.site, t.elements = append(t.site, s), append(t.elements, canonical(site.Element))
		}
	}
	if t.Field == nil {
		t.span(t.distance)
		for _, atom := range t.order[1:] {
			t.bonds = append(t.bonds, bond{[2]int{t.parent[atom], atom}, t.distance(t.parent[atom], atom)})
		}
		return t
	}
	lengths := map[[2]int]float64{}
	for _, b := range t.Field.Bonds {
		lengths[b.Atoms] = b.Length
	}
	for _, c := range t.Field.Constraints {
		lengths[c.Atoms] = c.Length
	}
	bySite, neighbours := t.Field.Neighbours(), make([][]int, len(t.atoms))
	for i, s := range t.site {
		for _, other := range bySite[s] {
			j := slices.Index(t.site, other)
			if neighbours[i] = append(neighbours[i], j); i < j {
				t.bonds = append(t.bonds, bond{[2]int{i, j}, max(lengths[[2]int{s, other}], lengths[[2]int{other, s}])})
			}
		}
	}
	t.graph = newGraph(t.elements, neighbours)
	t.order, t.parent = t.graph.order, t.graph.parent
	return t
}

// span finds the minimum spanning tree by Prim's method.
func (t *template) span(distance func(i, j int) float64) {
	t.order, t.parent = []int{0}, make([]int, len(t.atoms))
	left := identity(len(t.atoms))[1:]
	for len(left) > 0 {
		next, length := 0, math.Inf(1)
		for k, j := range left {
			if last := t.order[len(t.order)-1]; distance(last, j) < distance(t.parent[j], j) {
				t.parent[j] = last
			}
			if d := distance(t.parent[j], j); d < length {
				next, length = k, d
			}
		}
		t.order = append(t.order, left[next])
		left = slices.Delete(left, next, next+1)
	}
}

func (t *template) distance(i, j int) float64 {
	return t.atoms[i].Position.Sub(t.atoms[j].Position).Norm()
}

// needs says which atoms make one molecule.
func (t *template) needs() string {
	const shown = 24
	var names []string
	for _, atom := range t.atoms[:min(shown, len(t.atoms))] {
		names = append(names, atom.Name)
	}
	if len(t.atoms) > shown {
		names = append(names, "…")
	}
	return fmt.Sprintf("the model %s needs %s in each molecule (atoms %s)", t.Model.Name, formula(t.elements), strings.Join(names, ", "))
}

// sitesAt returns the positions of all sites from those of the atoms.
func (t *template) sitesAt(x []geom.Vec) []geom.Vec {
	if len(x) == len(t.Model.Sites) {
		return x
	}
	sites := make([]geom.Vec, len(t.Model.Sites))
	if t.Field == nil {
		shape, fit := t.Model, fitted(t.Model, x)
		if other := fitted(mirrored(shape), x); other.squares < fit.squares-equalFit {
			shape, fit = mirrored(shape), other
		}
		for s, site := range shape.Sites {
			sites[s] = fit.pose.Place(site.Position)
		}
	}
	for i, s := range t.site {
		sites[s] = x[i]
	}
	if t.Field != nil {
		t.Field.Place(sites)
	}
	return sites
}

// equalFit, in nm², is the difference between two sums of squares that are equally good.
const equalFit = 1e-7

// placement is a shape laid on some of a cluster's atoms.
type placement struct {
	members []int // for each atom of the shape, its index in the cluster
	pose    geom.Pose
	squares float64 // sum of squared distances between shape and atoms
	moved   float64 // the largest of those distances
}

// superpose tries every way to pair the atoms of a shape, which is a table's or its mirror image, with the cluster's that keeps
// elements and, roughly, distances, and returns the closest fit. Among equal fits the first in the cluster's order wins.
func (t *template) superpose(shape molecule.Model, elements []string, positions []geom.Vec) (best placement, found bool) {
	// The second pass is for two hydrogens that X-rays have both misplaced.
	for _, slack := range []float64{0.03, 2 * misfitDistance} {
		for members := range pairings(t.order, len(positions), func(atom, c int, earlier, members []int) bool {
			return (elements[c] == unknown || elements[c] == t.elements[atom]) && !slices.ContainsFunc(earlier, func(e int) bool {
				want := t.distance(atom, e)
				return math.Abs(positions[c].Sub(positions[members[e]]).Norm()-want) > slack+0.05*want
			})
		}) {
			if p := fitted(shape, pick(positions, members)); !found || p.squares < best.squares-equalFit {
				best, best.members, found = p, slices.Clone(members), true
			}
		}
		if found && best.moved < misfitDistance {
			break
		}
	}
	return best, found
}

// fitted lays a shape on the positions of its atoms.
func fitted(shape molecule.Model, x []geom.Vec) placement {
	p := placement{pose: shape.Fit(x)}
	for i, atom := range shape.Atoms() {
		d := p.pose.Place(atom.Position).Sub(x[i]).Norm()
		p.squares, p.moved = p.squares+d*d, max(p.moved, d)
	}
	return p
}

// mirrored returns the shape's image under inversion, whose frame is principal too.
func mirrored(shape molecule.Model) molecule.Model {
	return withPositions(shape, inverted(positionsOf(shape.Sites)))
}

// chiral reports whether a shape differs from its mirror image.
func chiral(shape molecule.Model) bool {
	return shape.Angles() == 3 && !slices.ContainsFunc(shape.PointGroup(), func(op geom.Mat) bool { return op.Det() < 0 })
}

func withPositions(model molecule.Model, x []geom.Vec) molecule.Model {
	model.Sites = slices.Clone(model.Sites)
	for s := range model.Sites {
		model.Sites[s].Position = x[s]
	}
	return model
}

func positionsOf(sites []molecule.Site) []geom.Vec {
	x := make([]geom.Vec, len(sites))
	for s, site := range sites {
		x[s] = site.Position
	}
	return x
}
