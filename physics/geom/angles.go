package geom

import "math"

// Bend returns the angle at b, and its gradient in the three points. That is zero for points in a line.
func Bend(a, b, c Vec) (angle float64, gradient [3]Vec) {
	u, v := a.Sub(b), c.Sub(b)
	normal := u.Cross(v)
	area := normal.Norm()
	if area > 1e-14 {
		gradient[0], gradient[2] = u.Cross(normal).Scale(1/(area*u.Dot(u))), normal.Cross(v).Scale(1/(area*v.Dot(v)))
		gradient[1] = gradient[0].Add(gradient[2]).Scale(-1)
	}
	return math.Atan2(area, u.Dot(v)), gradient
}

// Dihedral returns the torsion about b–c, which is 0 for cis and has IUPAC's sign, and its gradient
// in the four points. That is zero if three of them are in a line.
func Dihedral(a, b, c, d Vec) (angle float64, gradient [4]Vec) {
	u, v, w := b.Sub(a), c.Sub(b), d.Sub(c)
	m, n, length := u.Cross(v), v.Cross(w), v.Norm()
	if m.Dot(m) > 1e-24 && n.Dot(n) > 1e-24 {
		gradient[0], gradient[3] = m.Scale(-length/m.Dot(m)), n.Scale(length/n.Dot(n))
		lever := gradient[3].Scale(w.Dot(v)).Sub(gradient[0].Scale(u.Dot(v))).Scale(1 / v.Dot(v))
		gradient[1], gradient[2] = lever.Sub(gradient[0]), lever.Add(gradient[3]).Scale(-1)
	}
	return math.Atan2(length*u.Dot(n), m.Dot(n)), gradient
}

// Between returns the least rotation that takes the unit vector a to the unit vector b.
func Between(a, b Vec) Quat {
	w, axis := 1+a.Dot(b), a.Cross(b)
	if w < 1e-14 {
		w, axis = 0, a.Across()
	}
	return Quat{w, axis[0], axis[1], axis[2]}.Unit()
}

// Across returns a unit vector at a right angle to a.
func (a Vec) Across() Vec {
	if math.Abs(a[0]) < 0.8*a.Norm() {
		return a.Cross(Vec{1, 0, 0}).Unit()
	}
	return a.Cross(Vec{0, 1, 0}).Unit()
}
