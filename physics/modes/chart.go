package modes

import (
	"errors"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

const (
	lanes = physics.Lanes
)

// Chart converts between frames and coordinates. Those come primitive cell by primitive cell, and [Body] by Body.
// Its fields must not be changed once it is in use.
type Chart struct {
	System      physics.System
	Group       symmetry.Group
	Periodicity *geom.Periodicity
	Bodies      []Body
	Offsets     []int // of each molecule's coordinates
	Entries     int   // of a frame
	// Plain is set if all molecules are one rigid, non-linear shape.
	Plain bool
	// actions keeps each [Body.innerAction] that has been needed.
	actions map[action][]term
	// Walls is nil except in the chart of Monte Carlo chains, whose orientations are restrained softly; see wall.go.
	Walls []wall
	spectrum
}

type action struct {
	rotation geom.Mat
	basis    int
}

// NewChart returns the chart for a flow or a fit, which can also hold dense matrices between modes.
func NewChart(system physics.System) (*Chart, error) {
	c, err := NewBareChart(system)
	if err != nil {
		return nil, err
	}
	if err := CheckFlowSize(system.Molecules(), len(c.Group.Basis)); err != nil {
		return nil, err
	}
	c.SetInternal()
	return c, nil
}

// NewBareChart leaves out the basis of the uniform wave, which grows as the square of the primitive cell. It has no limit of size.
func NewBareChart(system physics.System) (*Chart, error) {
	if system.Field != nil || system.Molecules() < 2 {
		return nil, errors.New("this needs a crystal of at least two molecules")
	}
	c := &Chart{System: system, Group: symmetry.Search(system), actions: map[action][]term{}, Periodicity: system.Cell.Periodicity()}
	c.Bodies, c.Entries = c.newBodies(), system.Table().Entries()
	c.Plain = system.Others == nil && c.Bodies[0].Inner == nil && c.Bodies[0].Angles == 3
	starts := []int{0}
	for b, i := range c.Group.Basis {
		starts = append(starts, starts[b]+c.Bodies[i].Width)
	}
	c.spectrum = newSpectrum(c.Group, starts)
	for _, p := range c.Group.Places {
		c.Offsets = append(c.Offsets, p.Cell*c.Width+starts[p.Basis])
	}
	return c, nil
}

// Size returns the number of coordinates.
func (c *Chart) Size() int { return c.Cells * c.Width }

// Of returns one molecule's coordinates within x.
func (c *Chart) Of(x []float64, molecule int) []float64 {
	return x[c.Offsets[molecule]:][:c.Bodies[molecule].Width]
}

// Encode sets x to a frame's coordinates and returns the mean displacement, which they leave out.
// Molecules may be wrapped into the cell, and may be any of their symmetric copies.
func (c *Chart) Encode(frame []geom.Pose, x []float64) (shift geom.Vec) {
	var first geom.Vec
	for i, site := range c.System.Sites {
		own := c.Of(x, i)
		d := c.Bodies[i].encode(frame, i, own).Sub(site.Centre)
		if i == 0 {
			first = d
		}
		d = c.Periodicity.Nearest(d.Sub(first))
		*(*geom.Vec)(own), shift = d, shift.Add(d)
	}
	shift = shift.Scale(1 / float64(len(c.Bodies)))
	for _, at := range c.Offsets {
		*(*geom.Vec)(x[at:]) = geom.Vec(x[at:]).Sub(shift)
	}
	return shift.Add(first)
}

// Decode is the inverse of Encode. It reports whether x is in the domain, where each configuration occurs once.
func (c *Chart) Decode(x []float64, shift geom.Vec, frame []geom.Pose) (inside bool) {
	inside = true
	for i, site := range c.System.Sites {
		own := c.Of(x, i)
		inside = c.Bodies[i].decode(own, site.Centre.Add(geom.Vec(own)).Add(shift), frame, i, c.Walls == nil || c.Walls[i].copies == nil) && inside
	}
	return inside
}

// NearWall returns the share of the frames' molecules that have turned over nine tenths of the way to a
// symmetric copy. A flow that cools shrinks the domain, and misses what the target has beyond its new boundary.
// This matters to LFEP only if the share is large, and never to BAR.
func NearWall(system physics.System, frames [][]geom.Pose) float64 {
	c := &Chart{System: system, Group: symmetry.Search(system)}
	var near, all float64
	for i, b := range c.newBodies() {
		for _, frame := range frames {
			if all++; b.nearWall(frame[i].Orientation) {
				near++
			}
		}
	}
	return near / max(1, all)
}

// Measure returns minus the logarithm of the Jacobian of the coordinates at x, which is added to βU to give the reduced energy u.
func (c *Chart) Measure(x []float64) float64 {
	sum := c.turnMeasure(x)
	for i := range c.Bodies {
		if b := &c.Bodies[i]; b.Inner != nil {
			sum += b.Inner.Measure(b.within(c.Of(x, i)), nil, 0)
		}
	}
	return sum
}

// turnMeasure returns 2 Σ ln(1 + g²), which belongs to the uniform measure on rotations.
func (c *Chart) turnMeasure(x []float64) float64 {
	sum, product := 0.0, 1.0
	for ; len(x) > 0; x = x[c.Width:] {
		for _, i := range c.Group.Basis {
			g := c.Bodies[i].gibbs(x[c.Offsets[i]:])
			if product *= 1 + g.Dot(g); product > 1e100 {
				sum, product = sum+math.Log(product), 1
			}
		}
	}
	return 2 * (sum + math.Log(product))
}

// Convention returns the constant in βA = constant − ln[ ∫ exp(−u) dξ / (2π)^(d/2) ], for d orthonormal modes ξ and u = βU + [Chart.Measure].
// It holds the thermal length, the symmetry numbers and the free translation of the whole crystal.
func (c *Chart) Convention() float64 {
	n, first := float64(len(c.Bodies)), c.Bodies[0].convention()
	sum := n * first
	for i := range c.Bodies {
		sum += c.Bodies[i].convention() - first
	}
	return sum - math.Log(c.System.Cell.Volume()/n) - 1.5*math.Log(n) - float64(c.Modes())/2*math.Log(2*math.Pi)
}
