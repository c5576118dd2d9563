package crystal

import (
	"iter"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// overlay carries one set of points onto another.
type overlay struct {
	members  []int // for each of the first, the point of the second on which it lands
	mirrored bool  // the first is inverted before it is moved
	pose     geom.Pose
	misfit   float64 // the farthest that a point lands from its own
}

// overlays yields the ways to lay points, or their mirror image, on others that are alike, to within a tolerance in nm.
func overlays(from, to []geom.Vec, tolerance float64, alike func(i, j int) bool) iter.Seq[overlay] {
	return func(yield func(overlay) bool) {
		for members := range pairings(identity(len(from)), len(to), func(i, j int, earlier, members []int) bool {
			return alike(i, j) && !slices.ContainsFunc(earlier, func(e int) bool {
				return math.Abs(from[i].Sub(from[e]).Norm()-to[j].Sub(to[members[e]]).Norm()) > 2*tolerance
			})
		}) {
			for _, mirror := range []bool{false, true} {
				way := overlay{members: slices.Clone(members), mirrored: mirror}
				if way.misfit = farthest(way.back(from, to), from); way.misfit < tolerance && !yield(way) {
					return
				}
			}
		}
	}
}

// back fits the pose, and returns the second set of points as it lies on the first.
func (o *overlay) back(from, to []geom.Vec) []geom.Vec {
	x := pick(to, o.members)
	o.pose = geom.Superpose(handed(from, o.mirrored), x, slices.Repeat([]float64{1}, len(x)))
	for i := range x {
		x[i] = o.pose.Orientation.Conj().Rotate(x[i].Sub(o.pose.Centre))
	}
	return handed(x, o.mirrored)
}

// meanOverlay returns the mean of sets of points, each laid back on the first.
func meanOverlay(from []geom.Vec, ways []overlay, to func(k int) []geom.Vec) []geom.Vec {
	mean := make([]geom.Vec, len(from))
	for k, way := range ways {
		for i, r := range way.back(from, to(k)) {
			mean[i] = mean[i].Add(r.Scale(1 / float64(len(ways))))
		}
	}
	return mean
}

func handed(x []geom.Vec, mirror bool) []geom.Vec {
	if mirror {
		return inverted(x)
	}
	return x
}

func inverted(x []geom.Vec) []geom.Vec {
	image := make([]geom.Vec, len(x))
	for i, r := range x {
		image[i] = r.Scale(-1)
	}
	return image
}

// farthest returns the largest distance between the points of two sets, pair by pair.
func farthest(x, y []geom.Vec) (d float64) {
	for i := range x {
		d = max(d, x[i].Sub(y[i]).Norm())
	}
	return d
}

// centred returns points less their mean.
func centred(x []geom.Vec) []geom.Vec {
	var mean geom.Vec
	for _, r := range x {
		mean = mean.Add(r.Scale(1 / float64(len(x))))
	}
	x = slices.Clone(x)
	for i := range x {
		x[i] = x[i].Sub(mean)
	}
	return x
}

// mates are molecules of one species that have one shape or its mirror image, as those related by symmetry do.
// Pairing one of them with the species' atoms pairs all, so the crystal keeps its space group.
type mates struct {
	first     []geom.Vec
	size      float64 // root mean square radius
	molecules []*match
	ways      []overlay // from first to each of them
	labelled  bool      // the structure says which atom is which
}

// mateDistance, in nm, admits rounded coordinates and a minimisation without symmetry that stopped early.
const mateDistance = 1.5e-3

// findMates sorts the molecules of one species, and puts the atoms of each in the order of its first mate's.
// Only atoms that are alike are exchanged.
func findMates(molecules []*match, alike func(i, j int) bool) (all []*mates) {
	for _, m := range molecules {
		var size float64
		for _, r := range centred(m.x) {
			size = math.Hypot(size, r.Norm()/math.Sqrt(float64(len(m.x))))
		}
		if !slices.ContainsFunc(all, func(c *mates) bool { return math.Abs(c.size-size) < mateDistance && c.admit(m, alike) }) {
			all = append(all, &mates{first: m.x, size: size, molecules: []*match{m}, ways: []overlay{{members: identity(len(m.x))}}})
		}
	}
	return all
}

// admit adds a molecule if it is a mate. One on a special position is so in several ways, of which a rotation
// goes before a mirror and the least before others; molecules that differ by a translation thus choose alike.
func (c *mates) admit(m *match, alike func(i, j int) bool) bool {
	const rounding = 3e-4 // nm; a way that fits worse than the closest by more is only nearly a symmetry
	ways := slices.Collect(overlays(c.first, m.x, mateDistance, alike))
	var best overlay
	highest, closest := math.Inf(-1), math.Inf(1)
	for _, way := range ways {
		closest = min(closest, way.misfit)
	}
	for _, way := range ways {
		r := way.pose.Orientation.Matrix()
		score := r[0].Dot(geom.Vec{1, 0.011, 0.037}) + r[1].Dot(geom.Vec{0.071, 1.05, 0.023}) + r[2].Dot(geom.Vec{0.003, 0.053, 1.13})
		if way.mirrored {
			score -= 10
		}
		if score > highest && way.misfit < closest+rounding {
			best, highest = way, score
		}
	}
	if best.members == nil {
		return false
	}
	m.reorder(best.members)
	c.molecules, c.ways = append(c.molecules, m), append(c.ways, overlay{members: identity(len(m.x)), mirrored: best.mirrored})
	return true
}

// mean returns the mates' mean shape, where the first of them, or its image, lies.
func (c *mates) mean() []geom.Vec {
	return meanOverlay(handed(c.molecules[0].x, c.ways[0].mirrored), c.ways, func(k int) []geom.Vec { return c.molecules[k].x })
}

// invert makes the mean its own mirror image.
func (c *mates) invert() {
	for k := range c.ways {
		c.ways[k].mirrored = !c.ways[k].mirrored
	}
}

func (c *mates) reorder(order []int) {
	for _, m := range c.molecules {
		m.reorder(order)
	}
}
