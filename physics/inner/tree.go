package inner

import (
	"math"
	"slices"
)

// tree builds a molecule atom by atom. The first step has only a length, and the second a length and an angle.
type tree struct {
	root  int
	steps []step
	tops  []top
}

// step places an atom from its parent, in the frame whose first axis runs from base to parent and whose second points to side.
// Its numbers are the length, the angle θ from the first axis and the torsion φ about it; or the length and two slopes.
type step struct {
	atom, parent, base, side int
	straight                 bool
	kinds                    []Kind
	rest                     [3]float64
	at                       [3]int // where its numbers are among the coordinates
}

// top is a symmetric group on a bond. The first of its steps turns it, and the others are measured from that one.
// Its coordinate is the mean turn of all, so that each relabelling adds exactly 2π/n.
type top struct {
	steps []int
	image []int // where a turn to the next copy takes each atom
}

// half returns the turn at which the next copy is as near.
func (t top) half() float64 { return math.Pi / float64(len(t.steps)) }

// rate makes the turn, half·erf(rate·x), start with slope one.
func (t top) rate() float64 { return math.SqrtPi / 2 / t.half() }

// newTree returns nil for a molecule that has no angle.
func newTree(g *graph) *tree {
	root, first, second := g.root()
	if root < 0 {
		return nil
	}
	t := &tree{root: root, steps: []step{
		{atom: first, parent: root, kinds: []Kind{Length}},
		{atom: second, parent: root, base: first, kinds: []Kind{Length, Bend}},
	}}
	placed, parents := []int{root, first, second}, map[int]int{root: first, first: root, second: root}
	for k := 0; k < len(placed); k++ {
		parent, base, leader := placed[k], parents[placed[k]], -1
		if parent == root {
			leader = second
		}
		var steps []int
		for _, atom := range g.neighbours[parent] {
			if slices.Contains(placed, atom) {
				continue
			}
			s := step{atom: atom, parent: parent, base: base, side: leader, kinds: []Kind{Length, Bend, Bend}}
			if leader < 0 {
				s.side = g.side(base, parent, placed)
			}
			switch s.straight = g.rest[atom].sub(g.rest[parent]).sine(g.rest[parent].sub(g.rest[base])) < straightSine; {
			case s.straight:
				s.kinds = []Kind{Length, Slope, Slope}
			case leader < 0:
				if leader = atom; g.acyclic(base, parent) {
					s.kinds[2] = Twist
				}
			}
			steps, t.steps, placed, parents[atom] = append(steps, len(t.steps)), append(t.steps, s), append(placed, atom), parent
		}
		if parent != root && len(steps) > 1 && !slices.ContainsFunc(steps, func(i int) bool { return t.steps[i].straight }) {
			if image := g.topImage(base, parent); image != nil {
				t.tops, t.steps[steps[0]].kinds[2] = append(t.tops, top{steps, image}), Rotor
			}
		}
	}
	for i := range t.steps {
		t.steps[i].rest = t.read(i, g.rest)
	}
	return t
}

// root returns the most central atom that has an angle, with the two neighbours that span it. It avoids the middle of a top.
func (g *graph) root() (root, first, second int) {
	root, least := -1, math.MaxInt
	for c, around := range g.neighbours {
		_, cost := g.beyond(-1, c)
		for _, b := range around {
			if len(g.neighbours[b]) > 1 && g.topImage(b, c) != nil {
				own, _ := g.beyond(b, c)
				cost += len(g.rest) * (len(g.rest) - len(own))
			}
		}
		for i, a := range around {
			for _, b := range around[i+1:] {
				if cost < least && g.rest[a].sub(g.rest[c]).sine(g.rest[b].sub(g.rest[c])) > straightSine {
					root, first, second, least = c, a, b, cost
				}
			}
		}
	}
	return root, first, second
}

// side returns the placed atom, off the line from base to parent, that is the fewest bonds from base.
func (g *graph) side(base, parent int, placed []int) (side int) {
	axis, widest := g.rest[parent].sub(g.rest[base]), -1.0
	nearest, _ := g.beyond(-1, base)
	for _, a := range nearest {
		if a == base || a == parent || !slices.Contains(placed, a) {
			continue
		}
		// The length off the line of a bond at the straight angle.
		if off := g.rest[a].sub(g.rest[base]).cross(axis.unit()).norm(); off > 0.15*straightSine {
			return a
		} else if off > widest {
			side, widest = a, off
		}
	}
	return side
}

// number gives each step's numbers their indices, the twists and rotors first.
func (t *tree) number() (kinds []Kind, soft int) {
	for _, softPass := range []bool{true, false} {
		soft = len(kinds)
		for i, s := range t.steps {
			for k, kind := range s.kinds {
				if (kind >= Twist) == softPass {
					t.steps[i].at[k], kinds = len(kinds), append(kinds, kind)
				}
			}
		}
	}
	return kinds, soft
}

// frame returns a step's axes.
func (s *step) frame(y []vec) (e1, e2, e3 vec) {
	e1 = y[s.parent].sub(y[s.base]).unit()
	e3 = e1.cross(y[s.side].sub(y[s.parent])).unit()
	return e1, e3.cross(e1), e3
}

// plane returns the axes, as rows, that the first three atoms span.
func (t *tree) plane(y []vec) mat {
	e1, e2, e3 := (&step{parent: t.root, base: t.steps[0].atom, side: t.steps[1].atom}).frame(y)
	return mat{e1, e2, e3}
}

// read returns the numbers of step i.
func (t *tree) read(i int, y []vec) [3]float64 {
	s := &t.steps[i]
	arm := y[s.atom].sub(y[s.parent])
	switch i {
	case 0:
		return [3]float64{arm.norm()}
	case 1:
		axis := y[s.parent].sub(y[s.base])
		return [3]float64{arm.norm(), math.Atan2(axis.cross(arm).norm(), axis.dot(arm))}
	}
	e1, e2, e3 := s.frame(y)
	along, u, v := arm.dot(e1), arm.dot(e2), arm.dot(e3)
	if s.straight {
		return [3]float64{arm.norm(), u / along, v / along}
	}
	return [3]float64{arm.norm(), math.Atan2(math.Hypot(u, v), along), math.Atan2(v, u)}
}

// turnOf returns how far a top has turned.
func (t *tree) turnOf(top top, y []vec) (turn float64) {
	for k, i := range top.steps {
		change := math.Remainder(t.read(i, y)[2]-t.steps[i].rest[2], 2*math.Pi)
		if k > 0 {
			change /= float64(len(top.steps))
		}
		turn += change
	}
	return math.Remainder(turn, 2*math.Pi)
}

// encode relabels each top to its nearest copy, and sets q.
func (t *tree) encode(y []vec, q []float64) {
	for _, top := range t.tops {
		copies := int(math.Round(t.turnOf(top, y) / (2 * top.half())))
		for range (len(top.steps) - copies) % len(top.steps) {
			before := slices.Clone(y)
			for a, from := range top.image {
				y[a] = before[from]
			}
		}
	}
	for i, s := range t.steps {
		for k, value := range t.read(i, y) {
			if k < len(s.kinds) {
				q[s.at[k]] = value - s.rest[k]
			}
		}
		if i > 1 && !s.straight {
			q[s.at[2]] = math.Remainder(q[s.at[2]], 2*math.Pi)
		}
	}
	for _, top := range t.tops {
		const limit = 1 - 1e-9
		q[t.steps[top.steps[0]].at[2]] = math.Erfinv(max(-limit, min(limit, t.turnOf(top, y)/top.half()))) / top.rate()
	}
}

// decode builds the atoms, the first three in the shape's own plane. It uses values for each step's three numbers.
func (t *tree) decode(q, values []float64, rest, y []vec) (inside bool) {
	inside = true
	for i := range t.steps {
		s, v := &t.steps[i], values[3*i:][:3]
		for k := range s.kinds {
			v[k] = s.rest[k] + q[s.at[k]]
		}
		inside = inside && v[0] > 0 && (i == 0 || s.straight || v[1] > 0 && v[1] < math.Pi)
		inside = inside && (i < 2 || s.straight || s.kinds[2] == Rotor || math.Abs(q[s.at[2]]) < math.Pi)
	}
	for _, top := range t.tops {
		leader := &t.steps[top.steps[0]]
		turn := top.half() * math.Erf(top.rate()*q[leader.at[2]])
		for _, i := range top.steps[1:] {
			turn -= q[t.steps[i].at[2]] / float64(len(top.steps))
		}
		values[3*top.steps[0]+2] = leader.rest[2] + turn
	}
	first, second := t.steps[0].atom, t.steps[1].atom
	plane := t.plane(rest)
	sin, cos := math.Sincos(values[4])
	y[t.root], y[first], y[second] = vec{}, plane.x.scale(-values[0]), plane.back(vec{cos, sin, 0}).scale(values[3])
	for i := 2; i < len(t.steps); i++ {
		s, v := &t.steps[i], values[3*i:][:3]
		var along float64
		u, w := v[1], v[2]
		if s.straight {
			along = 1 / math.Sqrt(1+u*u+w*w)
			u, w = u*along, w*along
		} else {
			sin, along = math.Sincos(v[1])
			w, u = math.Sincos(v[2])
			u, w = u*sin, w*sin
		}
		e1, e2, e3 := s.frame(y)
		y[s.atom] = y[s.parent].add(e1.scale(along).add(e2.scale(u)).add(e3.scale(w)).scale(v[0]))
	}
	return inside
}

// pull turns a gradient in the atoms, which it uses up, into one in q. Each step, from the last,
// hands what acts on its atom to the three that span its frame.
func (t *tree) pull(q []float64, y, byAtom []vec, gradient []float64) {
	for i := len(t.steps) - 1; i >= 0; i-- {
		s := &t.steps[i]
		arm, g := y[s.atom].sub(y[s.parent]), byAtom[s.atom]
		r := arm.norm()
		if gradient[s.at[0]] = g.dot(arm) / r; i == 0 {
			break
		}
		axis := y[s.parent].sub(y[s.base])
		length := axis.norm()
		e1, moment := axis.scale(1/length), arm.cross(g)
		if !s.straight {
			gradient[s.at[1]] = moment.dot(e1.cross(arm).unit())
		}
		if i == 1 {
			continue
		}
		toSide := y[s.side].sub(y[s.parent])
		normal, twist := e1.cross(toSide), moment.dot(e1)
		if gradient[s.at[2]] = twist; s.straight {
			e3, across := normal.unit(), g.sub(arm.scale(g.dot(arm)/(r*r))).scale(arm.dot(e1))
			gradient[s.at[1]], gradient[s.at[2]] = across.dot(e3.cross(e1)), across.dot(e3)
		}
		onSide := normal.scale(twist / normal.dot(normal))
		onAxis := moment.cross(e1).sub(onSide.scale(toSide.dot(e1))).scale(1 / length)
		byAtom[s.side], byAtom[s.base] = byAtom[s.side].add(onSide), byAtom[s.base].sub(onAxis)
		byAtom[s.parent] = byAtom[s.parent].add(g).sub(onSide).add(onAxis)
	}
	for _, top := range t.tops {
		at := t.steps[top.steps[0]].at[2]
		for _, i := range top.steps[1:] {
			gradient[t.steps[i].at[2]] -= gradient[at] / float64(len(top.steps))
		}
		x := top.rate() * q[at]
		gradient[at] *= math.Exp(-x * x)
	}
}

// measure is −ln of 8π² Π r² sin θ, with the slopes' and the rotors' own factors.
func (t *tree) measure(q, gradient []float64, weight float64) (sum float64) {
	push := func(at int, slope float64) {
		if gradient != nil {
			gradient[at] += weight * slope
		}
	}
	volume := 8 * math.Pi * math.Pi
	for i := range t.steps {
		s := &t.steps[i]
		r := s.rest[0] + q[s.at[0]]
		volume *= r * r
		push(s.at[0], -2/r)
		if s.straight {
			u, v := s.rest[1]+q[s.at[1]], s.rest[2]+q[s.at[2]]
			square := 1 + u*u + v*v
			volume /= square * math.Sqrt(square)
			push(s.at[1], 3*u/square)
			push(s.at[2], 3*v/square)
		} else if i > 0 {
			sin, cos := math.Sincos(s.rest[1] + q[s.at[1]])
			volume *= math.Abs(sin)
			push(s.at[1], -cos/sin)
		}
		if volume < 1e-100 {
			sum, volume = sum-math.Log(volume), 1
		}
	}
	for _, top := range t.tops {
		at := t.steps[top.steps[0]].at[2]
		x := top.rate() * q[at]
		sum += x * x
		push(at, 2*x*top.rate())
	}
	return sum - math.Log(volume)
}
