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

func matOf(q geom.Quat) mat {
	m := q.Matrix()
	return mat{vecOf(m[0]), vecOf(m[1]), vecOf(m[2])}
}

func (m *mat) apply(v vec) vec { return vec{m.x.dot(v), m.y.dot(v), m.z.dot(v)} }
