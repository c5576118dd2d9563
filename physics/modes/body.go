package modes

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const (
	// thermalLength is Λ, in nm: the length that makes the integral over each position a pure number.
	thermalLength = 0.1
	// mostTwists is the most inner coordinates of a molecule that count as soft, and so are shown to its neighbours in a flow.
	mostTwists = 6
)

// Body is the coordinates of one molecule: three of displacement; none, two or three of its Gibbs
// vector, axis × tan(angle/2), in the lab frame; and its inner ones, the softest first.
type Body struct {
	molecule.Turning
	site     geom.Quat
	tangents [2]geom.Vec  // along which a linear molecule's Gibbs vector is taken
	Inner    *inner.Chart // nil for a rigid molecule
	// Width counts all coordinates, and Soft the first of them, which move the molecule's surface by much.
	Width, Soft int
	// The atoms of a flexible molecule are these entries of a frame.
	first, end int
}

// newBodies gives the copies of a molecule in all cells the coordinates that it has in the first.
func (c *Chart) newBodies() []Body {
	table := c.System.Table()
	turnings, charts, bodies := table.Turnings(), inner.Charts(table), make([]Body, len(table.Of))
	for i := range bodies {
		origin := c.Group.Basis[c.Group.Places[i].Basis]
		b := Body{Turning: turnings[i], site: c.System.Sites[i].Orientation}
		if b.Inner = charts[table.Of[origin]]; b.Inner != nil {
			b.Turning, b.site = b.Inner.Turning, c.System.Sites[origin].Orientation
			b.Width, b.Soft = len(b.Inner.Kinds), min(b.Inner.Soft, mostTwists)
			b.first, b.end = table.Atoms(i)
		}
		b.Width, b.Soft = b.Width+3+b.Angles, b.Soft+3+b.Angles
		if axis := b.site.Rotate(b.Axis); b.Angles == 2 {
			like := [2]geom.Vec{axis.Across(), axis.Cross(axis.Across())}
			if i != origin {
				like = bodies[origin].tangents
			}
			b.tangents[0] = like[0].Sub(axis.Scale(axis.Dot(like[0]))).Unit()
			b.tangents[1] = axis.Cross(b.tangents[0])
			b.tangents[1] = b.tangents[1].Scale(math.Copysign(1, b.tangents[1].Dot(like[1])))
		}
		bodies[i] = b
	}
	return bodies
}

// gibbs returns the Gibbs vector among the body's coordinates x.
func (b *Body) gibbs(x []float64) geom.Vec {
	switch b.Angles {
	case 3:
		return geom.Vec(x[3:])
	case 2:
		return b.tangents[0].Scale(x[3]).Add(b.tangents[1].Scale(x[4]))
	}
	return geom.Vec{}
}

// setGibbs is the inverse of gibbs. It serves a gradient too.
func (b *Body) setGibbs(x []float64, g geom.Vec) {
	switch b.Angles {
	case 3:
		*(*geom.Vec)(x[3:]) = g
	case 2:
		x[3], x[4] = g.Dot(b.tangents[0]), g.Dot(b.tangents[1])
	}
}

// within returns the inner coordinates among x.
func (b *Body) within(x []float64) []float64 { return x[3+b.Angles : b.Width] }

// encode sets all coordinates but the displacement, and returns the centre.
func (b *Body) encode(frame []geom.Pose, i int, x []float64) geom.Vec {
	pose := frame[i]
	if b.Inner == nil {
		pose.Orientation = b.Nearest(pose.Orientation, b.site)
	} else {
		pose = b.Inner.Encode(centres(frame[b.first:b.end]), b.site, b.within(x))
	}
	turn := pose.Orientation.Mul(b.site.Conj())
	b.setGibbs(x, turn.Vector().Scale(1/max(turn[0], 1e-9)))
	return pose.Centre
}

func centres(entries []geom.Pose) []geom.Vec {
	points := make([]geom.Vec, len(entries))
	for a, entry := range entries {
		points[a] = entry.Centre
	}
	return points
}

// decode writes molecule i into a frame, and reports whether it is in the domain.
// With hard walls, the molecule must be nearer its site's orientation than its symmetric copies are.
func (b *Body) decode(x []float64, centre geom.Vec, frame []geom.Pose, i int, hardWalls bool) (inside bool) {
	g := b.gibbs(x)
	q := geom.Quat{1, g[0], g[1], g[2]}.Unit().Mul(b.site)
	frame[i] = geom.Pose{Centre: centre, Orientation: q}
	overlap := q.Dot(b.site)
	inside = overlap > 0 // false for NaN
	for _, s := range b.Copies[1:] {
		if b.Angles == 2 {
			inside = inside && g.Dot(g) <= 1
		} else if hardWalls {
			inside = inside && math.Abs(q.Mul(s).Dot(b.site)) <= overlap
		}
	}
	return (b.Inner == nil || b.Inner.Decode(b.within(x), frame[i], frame[b.first:b.end])) && inside
}

// nearWall reports whether a pose has turned over nine tenths of the way to a symmetric copy.
func (b *Body) nearWall(q geom.Quat) bool {
	if b.Angles == 2 {
		return len(b.Copies) > 1 && b.Nearest(q, b.site).Mul(b.site.Conj()).Angle() > 0.9*math.Pi/2
	}
	first, second := math.Inf(1), math.Inf(1)
	for _, s := range b.Copies {
		angle := q.Mul(s).Mul(b.site.Conj()).Angle()
		first, second = min(first, angle), min(second, max(first, angle))
	}
	return first > 0.9*(first+second)/2
}

// convention returns what the molecule adds to βA beside the integral over its coordinates. The uniform measure
// of total mass one is d³g/(π (1 + g²))² on rotations, and d²g/(π (1 + g²)²) on directions.
func (b *Body) convention() float64 {
	turns := float64(max(0, b.Angles-1)) * math.Log(math.Pi)
	if b.Inner != nil {
		return turns + 3*float64(b.end-b.first)*math.Log(thermalLength)
	}
	return turns + 3*math.Log(thermalLength) - math.Log(float64(len(b.Copies)))
}

// Stride is the scale of a coordinate. Difference is the step of a finite difference in it, and Move is a long step for a relaxation.
type Stride struct{ Difference, Move float64 }

// A slope's step is as wide as thermal motion, since force fields give a straight angle a cusp that has no curvature of its own.
var innerStrides = map[inner.Kind]Stride{
	inner.Length: {1e-3, 0.005}, inner.Bend: {0.01, 0.05}, inner.Slope: {0.06, 0.05}, inner.Twist: {0.02, 0.1}, inner.Rotor: {0.03, 0.1},
}

// Strides returns the scale of each of the body's coordinates.
func (b *Body) Strides() (all []Stride) {
	for a := range 3 + b.Angles {
		all = append(all, [2]Stride{{1e-3, 0.01}, {4e-3, 0.05}}[a/3])
	}
	if b.Inner != nil {
		for _, kind := range b.Inner.Kinds {
			all = append(all, innerStrides[kind])
		}
	}
	return all
}

// term is one element of a sparse matrix.
type term struct {
	row, column int
	value       float64
}

// innerAction returns the matrix by which a rotation or mirror that takes the body onto another acts on a gradient in
// its inner coordinates. That is exact if it keeps the atoms' labels, and otherwise holds to first order.
func (b *Body) innerAction(rotation geom.Mat, to *Body) (terms []term) {
	const h = 1e-4
	n, atoms := len(b.Inner.Kinds), make([]geom.Pose, b.end-b.first)
	if n == 0 {
		return nil
	}
	q, image := make([]float64, n), make([]int, len(atoms))
	to.Inner.Decode(q, geom.Pose{Orientation: to.site}, atoms)
	target := centres(atoms)
	b.Inner.Decode(q, geom.Pose{Orientation: b.site}, atoms)
	for a, atom := range atoms {
		for t := range target {
			if moved := rotation.Apply(atom.Centre); target[t].Sub(moved).Norm() < target[image[a]].Sub(moved).Norm() {
				image[a] = t
			}
		}
	}
	forward, after := mat.NewDense(n, n, nil), make([]float64, n)
	for k := range n {
		for _, sign := range []float64{1, -1} {
			clear(q)
			q[k] = sign * h
			b.Inner.Decode(q, geom.Pose{Orientation: b.site}, atoms)
			for a, atom := range atoms {
				target[image[a]] = rotation.Apply(atom.Centre)
			}
			to.Inner.Encode(target, to.site, after)
			for j, value := range after {
				forward.Set(k, j, forward.At(k, j)+sign*value/(2*h))
			}
		}
	}
	// A gradient goes with the inverse of the transpose. That exists, as both charts are regular at their shapes.
	_ = forward.Inverse(forward)
	for i, value := range forward.RawMatrix().Data {
		if math.Abs(value) > 1e-6 {
			terms = append(terms, term{i / n, i % n, value})
		}
	}
	return terms
}
