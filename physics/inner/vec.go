package inner

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// vec is [geom.Vec] as a struct, which Go keeps in registers. Decoding is on the path of every force.
type vec struct{ x, y, z float64 }

func vecOf(v geom.Vec) vec        { return vec{v[0], v[1], v[2]} }
func (a vec) geom() geom.Vec      { return geom.Vec{a.x, a.y, a.z} }
func (a vec) add(b vec) vec       { return vec{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vec) sub(b vec) vec       { return vec{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a vec) scale(s float64) vec { return vec{s * a.x, s * a.y, s * a.z} }
func (a vec) dot(b vec) float64   { return a.x*b.x + a.y*b.y + a.z*b.z }
func (a vec) norm() float64       { return math.Sqrt(a.dot(a)) }
func (a vec) unit() vec           { return a.scale(1 / a.norm()) }
func (a vec) cross(b vec) vec {
	return vec{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

// sine returns that of the angle between a and b.
func (a vec) sine(b vec) float64 { return a.unit().cross(b.unit()).norm() }

// mat is a matrix, by rows.
type mat struct{ x, y, z vec }

// matOf returns the matrix of a rotation, whose quaternion need not have length one.
func matOf(q geom.Quat) mat {
	w, x, y, z := q[0], q[1], q[2], q[3]
	s := 2 / (w*w + x*x + y*y + z*z)
	return mat{
		vec{1 - s*(y*y+z*z), s * (x*y - w*z), s * (x*z + w*y)},
		vec{s * (x*y + w*z), 1 - s*(x*x+z*z), s * (y*z - w*x)},
		vec{s * (x*z - w*y), s * (y*z + w*x), 1 - s*(x*x+y*y)},
	}
}

func (m *mat) apply(v vec) vec { return vec{m.x.dot(v), m.y.dot(v), m.z.dot(v)} }

// back applies the transpose.
func (m *mat) back(v vec) vec { return m.x.scale(v.x).add(m.y.scale(v.y)).add(m.z.scale(v.z)) }

func (m *mat) mul(n *mat) mat { return mat{n.back(m.x), n.back(m.y), n.back(m.z)} }

// solve returns m⁻¹ v for a symmetric matrix, and whether that is positive definite.
func (m *mat) solve(v vec) (vec, bool) {
	adjugate := mat{m.y.cross(m.z), m.z.cross(m.x), m.x.cross(m.y)}
	det := m.x.dot(adjugate.x)
	return adjugate.apply(v).scale(1 / det), m.x.x > 0 && adjugate.z.z > 0 && det > 0
}
