// Package inner writes a flexible molecule as a pose and inner coordinates, with the exact Jacobian.
//
// The pose is the centre of mass and Eckart's frame of the molecule's shape. The inner coordinates are the changes,
// from that shape, of the bonds, angles and torsions along a tree of its bonds. An atom that continues a straight
// line, as in a nitrile, has two slopes in place of angle and torsion. A symmetric top, such as a methyl group, lives
// on its part of the circle: its turn is (π/n) erf(x), so a free rotor is exactly Gaussian in x, and x has no bounds.
package inner

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Kind says what a coordinate measures.
type Kind int

// The kinds of coordinates. A length is in nm, and the others are in radians or nearly so.
const (
	Length Kind = iota
	Bend        // an angle, or a torsion that a ring or a neighbour holds
	Slope       // across a straight line
	Twist       // a torsion about a bond that is in no ring
	Rotor       // the twist of a symmetric top
)

// Chart holds the coordinates of one shape. It is safe for concurrent use.
type Chart struct {
	// Kinds describes each coordinate. The Soft ones, the twists and rotors, come first.
	Kinds []Kind
	Soft  int
	// Turning says how the whole molecule turns. Its copies are those that relabelling the atoms undoes.
	Turning molecule.Turning

	shape   molecule.Model
	rest    []vec     // the shape's atoms
	shares  []float64 // of the mass
	labels  [][]int   // for each of Turning's copies, where it takes each atom
	tree    *tree     // nil for a linear molecule
	line    *line
	watched []Torsion
}

// New returns the chart of a flexible shape, whose atoms must all be joined by bonds.
func New(shape molecule.Model) *Chart {
	c := &Chart{shape: shape}
	for _, site := range shape.Sites {
		c.rest, c.shares = append(c.rest, vecOf(site.Position)), append(c.shares, site.Mass/shape.Mass())
	}
	g := newGraph(shape, c.rest)
	if c.tree = newTree(g); c.tree != nil {
		c.Kinds, c.Soft = c.tree.number()
		c.Turning.Angles, c.watched = 3, g.torsions()
	} else {
		c.line = newLine(shape, c.rest)
		c.Kinds = slices.Repeat([]Kind{Length}, len(c.line.modes))
		c.Turning.Angles, c.Turning.Axis = c.line.angles, c.line.axis.geom()
	}
	c.Turning.Copies, c.labels = g.turns(c.shares, c.line)
	return c
}

// Charts returns the chart of each shape of a table, and nil for a rigid one.
func Charts(table molecule.Table) []*Chart {
	charts := make([]*Chart, len(table.Shapes))
	for s, shape := range table.Shapes {
		if shape.Flexible() {
			charts[s] = New(shape)
		}
	}
	return charts
}

// Encode returns the pose of the molecule whose atoms are given, and sets its inner coordinates q. First it relabels
// the atoms, in place, so that the molecule and each of its tops is at the copy nearest to a site's orientation.
func (c *Chart) Encode(atoms []geom.Vec, site geom.Quat, q []float64) geom.Pose {
	c.relabel(atoms, site)
	y := make([]vec, len(atoms))
	for a := range y {
		y[a] = vecOf(atoms[a])
	}
	if c.tree == nil {
		return c.line.encode(y, c.shares, site, q)
	}
	c.tree.encode(y, q)
	for a := range y {
		atoms[a] = y[a].geom()
	}
	pose := c.fit(atoms)
	pose.Orientation = molecule.NearestCopy(pose.Orientation, site, []geom.Quat{geom.NoTurn()})
	return pose
}

// fit is the shape's Fit, found quickly from the plane of the tree's first atoms.
func (c *Chart) fit(atoms []geom.Vec) geom.Pose {
	if c.tree == nil {
		return c.shape.Fit(atoms)
	}
	y := scratch(make([]vec, usual), len(atoms))
	for a := range y {
		y[a] = vecOf(atoms[a])
	}
	from, to := c.tree.plane(y), c.tree.plane(c.rest)
	first := mat{from.back(vec{to.x.x, to.y.x, to.z.x}), from.back(vec{to.x.y, to.y.y, to.z.y}), from.back(vec{to.x.z, to.y.z, to.z.z})}
	centre, turn, best := c.align(y, first)
	if !best {
		return c.shape.Fit(atoms)
	}
	return geom.Pose{Centre: centre.geom(), Orientation: geom.Mat{turn.x.geom(), turn.y.geom(), turn.z.geom()}.Quat().Conj()}
}

// relabel takes the labelling in which the whole molecule is turned the least from the site.
func (c *Chart) relabel(atoms []geom.Vec, site geom.Quat) {
	if len(c.labels) < 2 {
		return
	}
	pose := c.fit(atoms)
	best, least := 0, math.Inf(1)
	for k, s := range c.Turning.Copies {
		turn := pose.Orientation.Mul(s)
		if c.line != nil {
			turn = geom.Between(site.Rotate(c.Turning.Axis), turn.Rotate(c.Turning.Axis)).Mul(site)
		}
		if angle := turn.Mul(site.Conj()).Angle(); angle < least {
			best, least = k, angle
		}
	}
	before := slices.Clone(atoms)
	for a, from := range c.labels[best] {
		atoms[a] = before[from]
	}
}

// Measure returns minus the logarithm of the volume, in nm³ for each atom but one, that belongs to a unit of q and
// to all rotations. It adds weight times the gradient of that to gradient, unless that is nil.
func (c *Chart) Measure(q, gradient []float64, weight float64) float64 {
	if c.tree == nil {
		return c.line.measure(q, gradient, weight)
	}
	return c.tree.measure(q, gradient, weight)
}

// Confinement returns the curvature that the measure gives a coordinate of a free rotor, and zero for any other.
func (c *Chart) Confinement(coordinate int) float64 {
	if c.Kinds[coordinate] != Rotor {
		return 0
	}
	top := c.tree.tops[slices.IndexFunc(c.tree.tops, func(t top) bool { return c.tree.steps[t.steps[0]].at[2] == coordinate })]
	return 2 * top.rate() * top.rate()
}

// usual is how many atoms fit in the scratch space on the stack.
const usual = 64

func scratch[T vec | float64](buffer []T, n int) []T {
	if n > len(buffer) {
		return make([]T, n)
	}
	return buffer[:n]
}

// Decode builds the molecule with the inner coordinates q, and writes its atoms at a pose into the entries
// of a frame. It reports whether q is in the domain, in which each configuration has one set of coordinates.
func (c *Chart) Decode(q []float64, pose geom.Pose, atoms []geom.Pose) (inside bool) {
	y := scratch(make([]vec, usual), len(c.rest))
	if c.tree == nil {
		inside = c.line.decode(q, y)
	} else {
		inside = c.tree.decode(q, scratch(make([]float64, 3*usual), 3*len(y)), c.rest, y)
		_, _, best := c.align(y, matOf(geom.NoTurn()))
		inside = inside && best
	}
	rotation, centre := matOf(pose.Orientation), vecOf(pose.Centre)
	for a := range y {
		atoms[a] = geom.Pose{Centre: rotation.apply(y[a]).add(centre).geom()}
	}
	return inside
}

// Pull sets gradient to scale times that of an energy in q, from its forces on the atoms that Decode wrote.
func (c *Chart) Pull(q []float64, pose geom.Pose, atoms []geom.Pose, forces []geom.Wrench, scale float64, gradient []float64) {
	y, byAtom := scratch(make([]vec, usual), len(c.rest)), scratch(make([]vec, usual), len(c.rest))
	back, centre := matOf(pose.Orientation.Conj()), vecOf(pose.Centre)
	for a := range y {
		y[a], byAtom[a] = back.apply(vecOf(atoms[a].Centre).sub(centre)), back.apply(vecOf(forces[a].Force)).scale(-scale)
	}
	if c.tree == nil {
		c.line.pull(byAtom, gradient)
		return
	}
	c.release(y, byAtom)
	c.tree.pull(q, y, byAtom, gradient)
}
