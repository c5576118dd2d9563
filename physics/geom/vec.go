// Package geom holds the geometry of rigid bodies in a periodic cell: vectors,
// matrices, quaternions and poses. Lengths are in nm.
package geom

import "math"

// Vec is a vector in three dimensions.
type Vec [3]float64

// Add returns a + b.
func (a Vec) Add(b Vec) Vec { return Vec{a[0] + b[0], a[1] + b[1], a[2] + b[2]} }

// Sub returns a − b.
func (a Vec) Sub(b Vec) Vec { return Vec{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }

// Scale returns s·a.
func (a Vec) Scale(s float64) Vec { return Vec{s * a[0], s * a[1], s * a[2]} }

// Dot returns the scalar product a·b.
func (a Vec) Dot(b Vec) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// Cross returns the vector product a × b.
func (a Vec) Cross(b Vec) Vec {
	return Vec{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// Norm returns the length of a.
func (a Vec) Norm() float64 { return math.Sqrt(a.Dot(a)) }

// Unit returns a scaled to length one.
func (a Vec) Unit() Vec { return a.Scale(1 / a.Norm()) }

// Outer returns the matrix a bᵀ.
func (a Vec) Outer(b Vec) Mat { return Mat{b.Scale(a[0]), b.Scale(a[1]), b.Scale(a[2])} }

// Mat is a 3×3 matrix, stored by rows.
type Mat [3]Vec

// diagonal returns the matrix with d on its diagonal.
func diagonal(d Vec) Mat { return Mat{{d[0], 0, 0}, {0, d[1], 0}, {0, 0, d[2]}} }

// Identity returns the unit matrix.
func Identity() Mat { return diagonal(Vec{1, 1, 1}) }

// Apply returns m v.
func (m Mat) Apply(v Vec) Vec { return Vec{m[0].Dot(v), m[1].Dot(v), m[2].Dot(v)} }

// T returns the transpose of m.
func (m Mat) T() Mat {
	return Mat{{m[0][0], m[1][0], m[2][0]}, {m[0][1], m[1][1], m[2][1]}, {m[0][2], m[1][2], m[2][2]}}
}

// Mul returns the product m n.
func (m Mat) Mul(n Mat) Mat {
	t := n.T()
	return Mat{t.Apply(m[0]), t.Apply(m[1]), t.Apply(m[2])}
}

// Add returns m + n.
func (m Mat) Add(n Mat) Mat { return Mat{m[0].Add(n[0]), m[1].Add(n[1]), m[2].Add(n[2])} }

// Scale returns s·m.
func (m Mat) Scale(s float64) Mat { return Mat{m[0].Scale(s), m[1].Scale(s), m[2].Scale(s)} }

// Det returns the determinant of m.
func (m Mat) Det() float64 { return m[0].Dot(m[1].Cross(m[2])) }

// Inverse returns the inverse of m, which must not be singular.
func (m Mat) Inverse() Mat {
	return Mat{m[1].Cross(m[2]), m[2].Cross(m[0]), m[0].Cross(m[1])}.T().Scale(1 / m.Det())
}
