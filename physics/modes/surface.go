package modes

import (
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Energy is a potential energy surface, for use by one goroutine. A [physics.Evaluator] is one.
type Energy interface {
	// Evaluate fills energies, in kJ/mol, and unless wrenches is nil each molecule's force and torque.
	Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench)
}

// Parallel calls body for every i below n and returns when all calls have. Calls that run at the same
// time have different values of worker, all below n. Results must not depend on which worker gets which i.
type Parallel = func(n int, body func(worker, i int))

// Serial is the Parallel that uses only the calling goroutine.
func Serial(n int, body func(worker, i int)) {
	for i := range n {
		body(0, i)
	}
}

// Surface is the energy as a function of coordinates, 16 points at a time, for one goroutine.
type Surface struct {
	*Chart
	energy Energy
	// X holds the points; Evaluate fills in U and Gradient.
	X, Gradient [][]float64
	U           []float64

	frames   [][]geom.Pose
	wrenches [][]geom.Wrench
}

// NewSurface returns the surface of an energy.
func (c *Chart) NewSurface(energy Energy) *Surface {
	return &Surface{
		Chart: c, energy: energy,
		X: linalg.Table[float64](lanes, c.Size()), Gradient: linalg.Table[float64](lanes, c.Size()), U: make([]float64, lanes),
		frames: linalg.Table[geom.Pose](lanes, c.Entries), wrenches: linalg.Table[geom.Wrench](lanes, c.Entries),
	}
}

// Evaluate sets u = βU + weight·measure and its gradient, for the first count points.
func (s *Surface) Evaluate(count int, beta, weight float64) {
	for lane, x := range s.X[:count] {
		s.Decode(x, geom.Vec{}, s.frames[lane])
	}
	s.energy.Evaluate(s.frames[:count], s.U[:count], s.wrenches[:count])
	for lane, x := range s.X[:count] {
		s.U[lane] = beta*s.U[lane] + weight*s.turnMeasure(x)
		frame, wrenches := s.frames[lane], s.wrenches[lane]
		for i := range s.Bodies {
			b, w, own, by := &s.Bodies[i], wrenches[i], s.Of(x, i), s.Of(s.Gradient[lane], i)
			g := b.gibbs(own)
			*(*geom.Vec)(by) = w.Force.Scale(-beta)
			b.setGibbs(by, g.Scale(4*weight).Sub(w.Torque.Add(w.Torque.Cross(g)).Scale(2*beta)).Scale(1/(1+g.Dot(g))))
			if b.Inner != nil {
				b.Inner.Pull(b.within(own), frame[i], frame[b.first:b.end], wrenches[b.first:b.end], beta, b.within(by))
				s.U[lane] += weight * b.Inner.Measure(b.within(own), b.within(by), weight)
			}
		}
	}
}

// Probe is one term of a finite difference: it adds to Sum the Weight times the gradient where one Molecule's first coordinates are moved by Step.
type Probe struct {
	Molecule int
	Step     []float64
	Weight   float64
	Sum      []float64
}

// Differences adds each probe's term, of βU around the point at, to its sum.
func (s *Surface) Differences(at []float64, beta float64, probes []Probe) {
	for len(probes) > 0 {
		count := min(lanes, len(probes))
		for lane, p := range probes[:count] {
			copy(s.X[lane], at)
			for a, step := range p.Step {
				s.X[lane][s.Offsets[p.Molecule]+a] += step
			}
		}
		s.Evaluate(count, beta, 0)
		for lane, p := range probes[:count] {
			for i, g := range s.Gradient[lane] {
				p.Sum[i] += p.Weight * g
			}
		}
		probes = probes[count:]
	}
}
