package molecule

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// How far, in nm, a site may be from where symmetry puts it. The first admits coordinates typed to four
// decimals. A flexible molecule's shape is only where a relaxation stopped, and no number depends on its symmetry.
const (
	symmetryTolerance = 3e-4
	flexibleTolerance = 2e-3
)

// Congruence lays one shape on another.
type Congruence struct {
	// Rotation is orthogonal and goes from the first shape's frame to the second's. It may be a mirror.
	Rotation geom.Mat
	// Image gives, for each site of the first, the site of the second on which it lands.
	Image []int
}

// Onto returns the ways to carry every site onto one of the other shape that has the same parameters.
// Of the endless ways for a linear molecule it gives one rotation for each way round, and for an atom the identity.
func (m Model) Onto(other Model) (ways []Congruence) {
	if len(m.Sites) != len(other.Sites) || m.Flexible() != other.Flexible() || m.Angles() != other.Angles() {
		return nil
	}
	try := func(op geom.Mat) {
		known := slices.ContainsFunc(ways, func(w Congruence) bool {
			return w.Rotation[0].Dot(op[0])+w.Rotation[1].Dot(op[1])+w.Rotation[2].Dot(op[2]) > 3-1e-3
		})
		if known {
			return
		}
		if image := m.images(op, other); image != nil {
			ways = append(ways, Congruence{op, image})
		}
	}
	switch m.Angles() {
	case 0:
		try(geom.Identity())
	case 2:
		try(geom.Between(m.axis(), other.axis()).Matrix())
		try(geom.Between(m.axis(), other.axis().Scale(-1)).Matrix())
	default:
		try(geom.Identity())
		a, b := m.spanningSites()
		own := triad(m.Sites[a].Position, m.Sites[b].Position, 1)
		for _, s := range other.Sites {
			for _, t := range other.Sites {
				if alike(s, m.Sites[a]) && alike(t, m.Sites[b]) {
					try(triad(s.Position, t.Position, 1).T().Mul(own))
					try(triad(s.Position, t.Position, -1).T().Mul(own))
				}
			}
		}
	}
	return ways
}

// PointGroup returns the orthogonal matrices, in the molecule's frame, that carry every
// site onto one with the same parameters. Mirrors are included; the identity comes first.
func (m Model) PointGroup() (group []geom.Mat) {
	for _, way := range m.Onto(m) {
		group = append(group, way.Rotation)
	}
	return group
}

// Copies returns the rotations s of the point group: the orientations q and q·s are the same configuration.
// The identity comes first. Their number is the symmetry number, which is one for a flexible molecule, whose atoms are labelled.
func (m Model) Copies() []geom.Quat {
	if m.Flexible() {
		return []geom.Quat{geom.NoTurn()}
	}
	var copies []geom.Quat
	for _, op := range m.PointGroup() {
		if op.Det() > 0 {
			copies = append(copies, op.Quat())
		}
	}
	return copies
}

// NearestCopy returns the one of the orientations ±q·s, for s in copies, that is closest to site.
func NearestCopy(q, site geom.Quat, copies []geom.Quat) geom.Quat {
	best, overlap := q, 0.0
	for _, s := range copies {
		if p := q.Mul(s); math.Abs(p.Dot(site)) > math.Abs(overlap) {
			best, overlap = p, p.Dot(site)
		}
	}
	if overlap < 0 {
		return geom.Quat{-best[0], -best[1], -best[2], -best[3]}
	}
	return best
}

// Turning says which orientations of a shape are one configuration.
type Turning struct {
	Angles int         // as [Model.Angles]
	Axis   geom.Vec    // of a linear molecule, in its frame
	Copies []geom.Quat // as [Model.Copies]
}

// Turning returns how the molecule can turn.
func (m Model) Turning() Turning { return Turning{m.Angles(), m.axis(), m.Copies()} }

// Nearest returns the orientation closest to site that is the same configuration as q.
func (t Turning) Nearest(q, site geom.Quat) geom.Quat {
	switch t.Angles {
	case 0:
		return site
	case 2:
		from, to := site.Rotate(t.Axis), q.Unit().Rotate(t.Axis)
		if len(t.Copies) > 1 && from.Dot(to) < 0 {
			to = to.Scale(-1)
		}
		return geom.Between(from, to).Mul(site)
	}
	return NearestCopy(q, site, t.Copies)
}

// spanningSites returns the two sites that span the largest triangle with the centre of mass.
func (m Model) spanningSites() (a, b int) {
	var largest float64
	for i, s := range m.Sites {
		for j, t := range m.Sites[:i] {
			if area := s.Position.Cross(t.Position).Norm(); area > largest {
				a, b, largest = i, j, area
			}
		}
	}
	return a, b
}

// triad returns orthonormal rows built on u and v, right-handed if hand is 1.
func triad(u, v geom.Vec, hand float64) geom.Mat {
	x, z := u.Unit(), u.Cross(v).Unit()
	return geom.Mat{x, z.Cross(x), z.Scale(hand)}
}

// images returns the site of the other shape on which op puts each site, or nil if one lands on none.
func (m Model) images(op geom.Mat, other Model) (image []int) {
	tolerance := symmetryTolerance
	if m.Flexible() {
		tolerance = flexibleTolerance
	}
	for _, s := range m.Sites {
		moved := op.Apply(s.Position)
		j := slices.IndexFunc(other.Sites, func(t Site) bool { return alike(s, t) && t.Position.Sub(moved).Norm() < tolerance })
		if j < 0 {
			return nil
		}
		image = append(image, j)
	}
	return image
}

func alike(s, t Site) bool {
	return math.Abs(s.Mass-t.Mass)+math.Abs(s.Charge-t.Charge)+math.Abs(s.Sigma-t.Sigma)+math.Abs(s.Epsilon-t.Epsilon) < 1e-5
}
