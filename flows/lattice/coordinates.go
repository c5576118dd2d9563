package lattice

import (
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

const (
	lanes = physics.Lanes
	// mostPairs limits the molecules times those of a primitive cell. Each such pair takes about 12 kB while a flow is built.
	mostPairs = 200_000
)

// chart converts between frames and coordinates. Those come primitive cell by primitive cell, and [body] by body.
type chart struct {
	system      physics.System
	group       symmetry.Group
	periodicity *geom.Periodicity
	bodies      []body
	offsets     []int // of each molecule's coordinates
	entries     int   // of a frame
	// plain is set if all molecules are one rigid, non-linear shape.
	plain bool
	// actions keeps each [body.innerAction] that building a flow has needed.
	actions map[action][]term
	// edges is nil but in the chart of a [Reference], whose domain has no hard walls where these are soft.
	edges []edge
	spectrum
}

type action struct {
	rotation geom.Mat
	basis    int
}

// newChart returns the chart for a flow or a fit.
func newChart(system physics.System) (*chart, error) {
	c, err := newBareChart(system)
	if err != nil {
		return nil, err
	}
	if n, basis := system.Molecules(), len(c.group.Basis); n*basis > mostPairs {
		return nil, fmt.Errorf("the crystal has %d molecules with %d in its primitive cell, and this flow allows a product of at most %d: "+
			"use a smaller cell, or repeat a smaller one; absolute with method: path needs no flow", n, basis, mostPairs)
	}
	c.setInternal()
	return c, nil
}

// newBareChart leaves out what grows as the square of the primitive cell.
func newBareChart(system physics.System) (*chart, error) {
	if system.Field != nil || system.Molecules() < 2 {
		return nil, errors.New("this flow needs a crystal of at least two molecules")
	}
	c := &chart{system: system, group: symmetry.Find(system), actions: map[action][]term{}, periodicity: system.Cell.Periodicity()}
	c.bodies, c.entries = c.newBodies(), system.Table().Entries()
	c.plain = system.Others == nil && c.bodies[0].inner == nil && c.bodies[0].Angles == 3
	starts := []int{0}
	for b, i := range c.group.Basis {
		starts = append(starts, starts[b]+c.bodies[i].width)
	}
	c.spectrum = newSpectrum(c.group, starts)
	for _, p := range c.group.Places {
		c.offsets = append(c.offsets, p.Cell*c.width+starts[p.Basis])
	}
	return c, nil
}

func (c *chart) size() int { return c.cells * c.width }

// of returns one molecule's coordinates within x.
func (c *chart) of(x []float64, molecule int) []float64 {
	return x[c.offsets[molecule]:][:c.bodies[molecule].width]
}

// encode sets x to a frame's coordinates and returns the mean displacement, which they leave out.
// Molecules may be wrapped into the cell, and may be any of their symmetric copies.
func (c *chart) encode(frame []geom.Pose, x []float64) (shift geom.Vec) {
	var first geom.Vec
	for i, site := range c.system.Sites {
		own := c.of(x, i)
		d := c.bodies[i].encode(frame, i, own).Sub(site.Centre)
		if i == 0 {
			first = d
		}
		d = c.periodicity.Nearest(d.Sub(first))
		*(*geom.Vec)(own), shift = d, shift.Add(d)
	}
	shift = shift.Scale(1 / float64(len(c.bodies)))
	for _, at := range c.offsets {
		*(*geom.Vec)(x[at:]) = geom.Vec(x[at:]).Sub(shift)
	}
	return shift.Add(first)
}

// decode is the inverse of encode. It reports whether x is in the domain, where each configuration occurs once.
func (c *chart) decode(x []float64, shift geom.Vec, frame []geom.Pose) (inside bool) {
	inside = true
	for i, site := range c.system.Sites {
		own := c.of(x, i)
		inside = c.bodies[i].decode(own, site.Centre.Add(geom.Vec(own)).Add(shift), frame, i, c.edges == nil || c.edges[i].copies == nil) && inside
	}
	return inside
}

// EdgeShare returns the share of the frames' molecules that have turned over nine tenths of the way to a
// symmetric copy. A flow that cools shrinks the domain, and misses what the target has beyond that new edge.
// This matters to LFEP only if the share is large, and never to BAR.
func EdgeShare(system physics.System, frames [][]geom.Pose) float64 {
	c := &chart{system: system, group: symmetry.Find(system)}
	var near, all float64
	for i, b := range c.newBodies() {
		for _, frame := range frames {
			if all++; b.nearEdge(frame[i].Orientation) {
				near++
			}
		}
	}
	return near / max(1, all)
}

// measure returns what the volume of the coordinates adds to a reduced energy.
func (c *chart) measure(x []float64) float64 {
	sum := c.turnMeasure(x)
	for i := range c.bodies {
		if b := &c.bodies[i]; b.inner != nil {
			sum += b.inner.Measure(b.within(c.of(x, i)), nil, 0)
		}
	}
	return sum
}

// turnMeasure returns 2 Σ ln(1 + g²), which belongs to the uniform measure on rotations.
func (c *chart) turnMeasure(x []float64) float64 {
	sum, product := 0.0, 1.0
	for ; len(x) > 0; x = x[c.width:] {
		for _, i := range c.group.Basis {
			g := c.bodies[i].gibbs(x[c.offsets[i]:])
			if product *= 1 + g.Dot(g); product > 1e100 {
				sum, product = sum+math.Log(product), 1
			}
		}
	}
	return 2 * (sum + math.Log(product))
}

// convention returns βA + ln ∫ exp(−u) dξ / (2π)^(d/2), for orthonormal modes ξ and u with the measure's term.
func (c *chart) convention() float64 {
	n, first := float64(len(c.bodies)), c.bodies[0].convention()
	sum := n * first
	for i := range c.bodies {
		sum += c.bodies[i].convention() - first
	}
	return sum - math.Log(c.system.Cell.Volume()/n) - 1.5*math.Log(n) - float64(c.modes())/2*math.Log(2*math.Pi)
}

// surface is the energy as a function of coordinates, 16 points at a time, for one goroutine.
type surface struct {
	*chart
	energy flows.Energy
	// x holds the points; evaluate fills in u and gradient.
	x, gradient [][]float64
	u           []float64

	frames   [][]geom.Pose
	wrenches [][]geom.Wrench
}

func (c *chart) newSurface(energy flows.Energy) *surface {
	return &surface{
		chart: c, energy: energy,
		x: table[float64](lanes, c.size()), gradient: table[float64](lanes, c.size()), u: make([]float64, lanes),
		frames: table[geom.Pose](lanes, c.entries), wrenches: table[geom.Wrench](lanes, c.entries),
	}
}

// evaluate sets u = βU + weight·measure and its gradient, for the first count points.
func (s *surface) evaluate(count int, beta, weight float64) {
	for lane, x := range s.x[:count] {
		s.decode(x, geom.Vec{}, s.frames[lane])
	}
	s.energy.Evaluate(s.frames[:count], s.u[:count], s.wrenches[:count])
	for lane, x := range s.x[:count] {
		s.u[lane] = beta*s.u[lane] + weight*s.turnMeasure(x)
		frame, wrenches := s.frames[lane], s.wrenches[lane]
		for i := range s.bodies {
			b, w, own, by := &s.bodies[i], wrenches[i], s.of(x, i), s.of(s.gradient[lane], i)
			g := b.gibbs(own)
			*(*geom.Vec)(by) = w.Force.Scale(-beta)
			b.setGibbs(by, g.Scale(4*weight).Sub(w.Torque.Add(w.Torque.Cross(g)).Scale(2*beta)).Scale(1/(1+g.Dot(g))))
			if b.inner != nil {
				b.inner.Pull(b.within(own), frame[i], frame[b.first:b.end], wrenches[b.first:b.end], beta, b.within(by))
				s.u[lane] += weight * b.inner.Measure(b.within(own), b.within(by), weight)
			}
		}
	}
}

// probe is one term of a finite difference: weight times the gradient where one molecule's first coordinates are moved by step.
type probe struct {
	molecule int
	step     []float64
	weight   float64
	sum      []float64
}

// differences adds each probe's term, of βU around the point at, to its sum.
func (s *surface) differences(at []float64, beta float64, probes []probe) {
	for len(probes) > 0 {
		count := min(lanes, len(probes))
		for lane, p := range probes[:count] {
			copy(s.x[lane], at)
			for a, step := range p.step {
				s.x[lane][s.offsets[p.molecule]+a] += step
			}
		}
		s.evaluate(count, beta, 0)
		for lane, p := range probes[:count] {
			for i, g := range s.gradient[lane] {
				p.sum[i] += p.weight * g
			}
		}
		probes = probes[count:]
	}
}

func table[T any](rows, cols int) [][]T {
	all, t := make([]T, rows*cols), make([][]T, rows)
	for i := range t {
		t[i] = all[i*cols:][:cols:cols]
	}
	return t
}

// toLanes writes each point, less origin unless that is nil, into one lane of wide. Idle lanes get zeros.
func toLanes(wide []float32, points [][]float64, origin []float64) {
	if len(points) < lanes {
		clear(wide)
	}
	for lane, x := range points {
		for i, value := range x {
			if origin != nil {
				value -= origin[i]
			}
			wide[i*lanes+lane] = float32(value)
		}
	}
}

// fromLanes is the inverse of toLanes.
func fromLanes(points [][]float64, wide []float32, origin []float64) {
	for lane, x := range points {
		for i := range x {
			x[i] = origin[i] + float64(wide[i*lanes+lane])
		}
	}
}

// squares returns the squared length of the vector in each lane.
func squares(wide []float32) (sums [lanes]float64) {
	for ; len(wide) > 0; wide = wide[lanes:] {
		for lane, x := range wide[:lanes] {
			sums[lane] += float64(x) * float64(x)
		}
	}
	return sums
}
