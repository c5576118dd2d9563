package inner

import "github.com/rigidflow/rigidflow/physics/geom"

// overlap returns Σ m y y₀ᵀ, for the shape's atoms y₀.
func (c *Chart) overlap(y []vec) mat {
	var first, second, third vec
	for a, rest := range c.rest {
		rest = rest.scale(c.shares[a])
		first, second, third = first.add(rest.scale(y[a].x)), second.add(rest.scale(y[a].y)), third.add(rest.scale(y[a].z))
	}
	return mat{first, second, third}
}

// stiffness returns how Σ m y₀ × y changes when the atoms turn.
func stiffness(m *mat) *mat {
	xy, xz, yz := -(m.x.y+m.y.x)/2, -(m.x.z+m.z.x)/2, -(m.y.z+m.z.y)/2
	return &mat{vec{m.y.y + m.z.z, xy, xz}, vec{xy, m.x.x + m.z.z, yz}, vec{xz, yz, m.x.x + m.y.y}}
}

// align moves and turns the atoms into Eckart's frame, in which Σ m y and Σ m y₀ × y are zero, by Newton's method from
// a first turn. It returns their centre and the whole turn, and whether that is the best fit of the shape. After a
// decoding this shifts the pose by an amount that depends on the inner coordinates alone, which changes no volume.
func (c *Chart) align(y []vec, first mat) (centre vec, turn mat, best bool) {
	for a, share := range c.shares {
		centre = centre.add(y[a].scale(share))
	}
	for a := range y {
		y[a] = y[a].sub(centre)
	}
	start, turn := c.overlap(y), first
	for range 20 {
		m := turn.mul(&start)
		angle, positive := stiffness(&m).solve(vec{m.y.z - m.z.y, m.z.x - m.x.z, m.x.y - m.y.x})
		step := matOf(geom.Quat{2, angle.x, angle.y, angle.z})
		// The error after a step is about the square of the step.
		if turn = step.mul(&turn); angle.dot(angle) < 1e-11 {
			best = positive
			break
		}
	}
	for a := range y {
		y[a] = turn.apply(y[a])
	}
	return centre, turn, best
}

// release turns a gradient in the aligned atoms into one in the atoms before align, as seen in the same frame.
func (c *Chart) release(y, gradient []vec) {
	var total, moment vec
	for a, g := range gradient {
		total, moment = total.add(g), moment.add(y[a].cross(g))
	}
	overlap := c.overlap(y)
	lever, _ := stiffness(&overlap).solve(moment)
	for a, share := range c.shares {
		gradient[a] = gradient[a].sub(total.add(lever.cross(c.rest[a])).scale(share))
	}
}
