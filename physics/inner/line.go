package inner

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// line is the chart of a linear molecule or an atom: displacements, orthonormal under the
// shares of the mass, that neither move nor turn it.
type line struct {
	angles int
	axis   vec
	rest   []vec // on the axis
	modes  [][]vec
	// The volume is constant times the square of the reach, Σ m y₀·y, which is linear in q.
	constant, reach float64
	slopes          []float64
}

func newLine(shape molecule.Model, atoms []vec) *line {
	l := &line{rest: make([]vec, len(atoms))}
	if len(atoms) == 1 {
		return l
	}
	for _, y := range atoms {
		if y.norm() > l.axis.norm() {
			l.axis = y
		}
	}
	l.angles, l.axis, l.constant = 2, l.axis.unit(), 4*math.Pi
	shares, heights, ones := make([]float64, len(atoms)), make([]float64, len(atoms)), make([]float64, len(atoms))
	for a, y := range atoms {
		shares[a], heights[a], ones[a] = shape.Sites[a].Mass/shape.Mass(), y.dot(l.axis), 1
		l.rest[a], l.reach, l.constant = l.axis.scale(heights[a]), l.reach+shares[a]*heights[a]*heights[a], l.constant/math.Pow(shares[a], 1.5)
	}
	l.constant /= l.reach
	across := vecOf(l.axis.geom().Across())
	for k, direction := range []vec{l.axis, across, l.axis.cross(across)} {
		for _, pattern := range complement(shares, [][]float64{ones, heights}[:min(k+1, 2)]) {
			var mode []vec
			var slope float64
			for a, x := range pattern {
				mode, slope = append(mode, direction.scale(x)), slope+shares[a]*x*direction.dot(l.rest[a])
			}
			l.modes, l.slopes = append(l.modes, mode), append(l.slopes, slope)
		}
	}
	return l
}

// complement returns a basis, orthonormal under the weights, of all that is orthogonal to the given vectors.
func complement(weights []float64, given [][]float64) (basis [][]float64) {
	for i := -len(given); i < len(weights); i++ {
		v := make([]float64, len(weights))
		if i < 0 {
			copy(v, given[len(given)+i])
		} else {
			v[i] = 1
		}
		dot := func(u []float64) (sum float64) {
			for a, w := range weights {
				sum += w * u[a] * v[a]
			}
			return sum
		}
		before := dot(v)
		for _, u := range basis {
			along := dot(u)
			for a := range v {
				v[a] -= along * u[a]
			}
		}
		if length := math.Sqrt(dot(v)); length*length > 1e-9*before {
			for a := range v {
				v[a] /= length
			}
			basis = append(basis, v)
		}
	}
	return basis[len(given):]
}

func (l *line) encode(y []vec, shares []float64, site geom.Quat, q []float64) geom.Pose {
	var centre, direction vec
	for a, share := range shares {
		centre, direction = centre.add(y[a].scale(share)), direction.add(y[a].scale(share*l.rest[a].dot(l.axis)))
	}
	pose := geom.Pose{Centre: centre.geom(), Orientation: site}
	if l.angles > 0 {
		pose.Orientation = geom.Between(site.Rotate(l.axis.geom()), direction.unit().geom()).Mul(site)
	}
	back := matOf(pose.Orientation.Conj())
	for k, mode := range l.modes {
		q[k] = 0
		for a, share := range shares {
			q[k] += share * mode[a].dot(back.apply(y[a].sub(centre)).sub(l.rest[a]))
		}
	}
	return pose
}

func (l *line) reachAt(q []float64) float64 {
	reach := l.reach
	for k, slope := range l.slopes {
		reach += slope * q[k]
	}
	return reach
}

func (l *line) decode(q []float64, y []vec) (inside bool) {
	copy(y, l.rest)
	for k, mode := range l.modes {
		for a := range y {
			y[a] = y[a].add(mode[a].scale(q[k]))
		}
	}
	return l.angles == 0 || l.reachAt(q) > 0
}

func (l *line) pull(byAtom []vec, gradient []float64) {
	for k, mode := range l.modes {
		gradient[k] = 0
		for a, g := range byAtom {
			gradient[k] += mode[a].dot(g)
		}
	}
}

func (l *line) measure(q, gradient []float64, weight float64) float64 {
	if l.angles == 0 {
		return 0
	}
	reach := l.reachAt(q)
	for k := range gradient {
		gradient[k] -= 2 * weight * l.slopes[k] / reach
	}
	return -math.Log(l.constant * reach * reach)
}
