package inner

import "github.com/rigidflow/rigidflow/physics/geom"

// overlap returns Σ m y y₀ᵀ, for the shape's atoms y₀.
func (c *Chart) overlap(y []vec) geom.Mat {
	var m mat
	for a, rest := range c.rest {
		rest = rest.scale(c.shares[a])
		m = mat{m.x.add(rest.scale(y[a].x)), m.y.add(rest.scale(y[a].y)), m.z.add(rest.scale(y[a].z))}
	}
	return geom.Mat{m.x.geom(), m.y.geom(), m.z.geom()}
}

// stiffness returns how Σ m y₀ × y changes when the atoms turn.
func stiffness(overlap geom.Mat) geom.Mat {
	return geom.Identity().Scale(overlap[0][0] + overlap[1][1] + overlap[2][2]).Add(overlap.Add(overlap.T()).Scale(-0.5))
}

// align moves and turns the atoms into Eckart's frame, in which Σ m y and Σ m y₀ × y are zero, and reports
// whether that is the best fit of the shape. This shifts the pose by an amount that depends on the inner
// coordinates alone, which changes no volume.
func (c *Chart) align(y []vec) bool {
	var centre vec
	for a, share := range c.shares {
		centre = centre.add(y[a].scale(share))
	}
	for a := range y {
		y[a] = y[a].sub(centre)
	}
	start, turn, best := c.overlap(y), geom.NoTurn(), false
	for range 20 {
		m := turn.Matrix().Mul(start)
		k := stiffness(m)
		half := k.Inverse().Apply(geom.Vec{m[1][2] - m[2][1], m[2][0] - m[0][2], m[0][1] - m[1][0]}).Scale(0.5)
		turn = geom.Quat{1, half[0], half[1], half[2]}.Mul(turn).Unit()
		// The error after a step is about the square of the step.
		if half.Dot(half) < 1e-11 {
			best = k[0][0] > 0 && k[0][0]*k[1][1] > k[0][1]*k[0][1] && k.Det() > 0
			break
		}
	}
	rotation := matOf(turn)
	for a := range y {
		y[a] = rotation.apply(y[a])
	}
	return best
}

// release turns a gradient in the aligned atoms into one in the atoms before align, as seen in the same frame.
func (c *Chart) release(y, gradient []vec) {
	var total, moment vec
	for a, g := range gradient {
		total, moment = total.add(g), moment.add(y[a].cross(g))
	}
	lever := vecOf(stiffness(c.overlap(y)).Inverse().Apply(moment.geom()))
	for a, share := range c.shares {
		gradient[a] = gradient[a].sub(total.add(lever.cross(c.rest[a])).scale(share))
	}
}
