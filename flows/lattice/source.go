package lattice

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
)

// A move of hybrid Monte Carlo takes so many steps, each this part of a period of the Gaussian, in radians.
const moveSteps, moveAngle = 4, 0.3

// source gives samples of the base state to train on. Each is a frame after one move of hybrid Monte
// Carlo, which keeps its distribution. So the flow never sees a point twice and cannot learn the frames by heart.
type source struct {
	*gaussian
	beta   float64
	frames [][]geom.Pose
}

// draw sets the worker's ξ and gradient to 16 samples, and returns their reduced energies.
func (s source) draw(w *worker, stream *rand.Rand) [lanes]float64 {
	for _, x := range w.x {
		w.encode(s.frames[stream.IntN(len(s.frames))], x)
	}
	toLanes(w.wide, w.x, s.mean)
	w.applyTransposed(w.xi(), &s.coRoot, w.wide)
	momentum := w.slope
	drawNormal(momentum, stream)
	before, kineticBefore := w.reduced(s.gaussian, s.beta, w.state.gradient()), squares(momentum)
	copy(w.start.all, w.all)
	u := s.move(w, momentum)
	for lane, kinetic := range squares(momentum) {
		if u[lane]-before[lane]+(kinetic-kineticBefore[lane])/2 < stream.ExpFloat64() {
			continue
		}
		u[lane] = before[lane]
		for i := lane; i < len(w.all); i += lanes {
			w.all[i] = w.start.all[i]
		}
	}
	return u
}

// move integrates Hamilton's equations: exactly for the Gaussian, and by kicks for the rest.
func (s source) move(w *worker, momentum []float32) (u [lanes]float64) {
	xi, gradient := w.xi(), w.state.gradient()
	kick := func() {
		addScaled(momentum, momentum, gradient, -moveAngle/2)
		addScaled(momentum, momentum, xi, moveAngle/2)
	}
	for range moveSteps {
		kick()
		// Three shears make a rotation.
		addScaled(xi, xi, momentum, float32(math.Tan(moveAngle/2)))
		addScaled(momentum, momentum, xi, float32(-math.Sin(moveAngle)))
		addScaled(xi, xi, momentum, float32(math.Tan(moveAngle/2)))
		w.locate(s.gaussian)
		u = w.reduced(s.gaussian, s.beta, gradient)
		kick()
	}
	return u
}

func drawNormal(values []float32, stream *rand.Rand) {
	for i := range values {
		values[i] = float32(stream.NormFloat64())
	}
}

// ordinary leaves out frames with a molecule turned by over 70°, twisted by over 90° or moved by half the spacing, but never more
// than half of them. They have no weight in a colder state, and one Gibbs vector near 180° would outweigh all else.
func (c *chart) ordinary(frames [][]geom.Pose) (kept [][]geom.Pose) {
	if len(frames) == 0 {
		return nil
	}
	x, extremes := make([]float64, c.size()), make([]float64, len(frames))
	farthest, widest := c.spacing()/2, math.Tan(35*math.Pi/180)
	for n, frame := range frames {
		c.encode(frame, x)
		for i := range c.bodies {
			b, own := &c.bodies[i], c.of(x, i)
			extremes[n] = max(extremes[n], geom.Vec(own).Norm()/farthest, b.gibbs(own).Norm()/widest)
			for k, q := range b.within(own) {
				if b.inner.Kinds[k] != inner.Rotor {
					extremes[n] = max(extremes[n], math.Abs(q)/(math.Pi/2))
				}
			}
		}
	}
	limit := max(1, slices.Sorted(slices.Values(extremes))[len(frames)/2])
	for n, frame := range frames {
		if extremes[n] <= limit {
			kept = append(kept, frame)
		}
	}
	return kept
}
