package lattice

import (
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// A move of hybrid Monte Carlo takes so many steps, each this part of a period of the Gaussian, in radians.
const moveSteps, moveAngle = 4, 0.3

// source gives samples of the base state to train on. Each is a frame after one move of hybrid Monte
// Carlo, which keeps its distribution. So the flow never sees a point twice and cannot learn the frames by heart.
type source struct {
	*modes.Gaussian
	beta   float64
	frames [][]geom.Pose
}

// draw sets the worker's ξ and gradient to 16 samples, and returns their reduced energies.
func (s source) draw(w *worker, stream *rand.Rand) [lanes]float64 {
	for _, x := range w.X {
		w.Encode(s.frames[stream.IntN(len(s.frames))], x)
	}
	lanewise.ToLanes(w.wide, w.X, s.Mean)
	w.ApplyTransposed(w.xi(), &s.CoRoot, w.wide)
	momentum := w.slope
	lanewise.DrawNormal(momentum, stream)
	before, kineticBefore := w.reduced(s.Gaussian, s.beta, w.gradient()), lanewise.Squares(momentum)
	copy(w.start.all, w.all)
	u := s.move(w, momentum)
	for lane, kinetic := range lanewise.Squares(momentum) {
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

// move takes the steps of one move. The gradient is that of u, of which the Gaussian's part is ξ.
func (s source) move(w *worker, momentum []float32) (u [lanes]float64) {
	var integrator lanewise.Split
	for lane := range lanes {
		integrator.Set(lane, 1, moveAngle)
	}
	xi, gradient := w.xi(), w.gradient()
	kick := func() {
		integrator.Kick(momentum, gradient)
		lanewise.AddScaled(momentum, momentum, xi, moveAngle/2)
	}
	for range moveSteps {
		kick()
		integrator.Rotate(xi, momentum)
		w.locate(s.Gaussian)
		u = w.reduced(s.Gaussian, s.beta, gradient)
		kick()
	}
	return u
}
