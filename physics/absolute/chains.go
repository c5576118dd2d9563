package absolute

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/observe"
)

const lanes = physics.Lanes

// chains is 16 Markov chains of hybrid Monte Carlo (Duane et al., Phys. Lett. B 195, 216, 1987) in a reference's modes z, each with the reduced energy z²/2 + λ w.
// The excess w is the crystal's reduced energy less the Gaussian's, with the constant that makes ⟨e^−w⟩ = e^−βA at λ = 0.
type chains struct {
	*Reference
	surface *modes.Surface
	modes.Workspace
	order          *observe.Order
	frame          []geom.Pose
	now, trial     points
	accepted       [lanes]bool // of the trial points
	momentum, wide []float32
}

// points is one point in each lane.
type points struct {
	z, gradient    []float32 // the latter of w
	excess, energy [lanes]float64
}

func (r *Reference) newChains() *chains {
	c := r.chart
	vector := func() []float32 { return kernels.Floats(c.Modes() * lanes) }
	return &chains{
		Reference: r, surface: c.NewSurface(r.newEnergy()), order: observe.NewOrder(c.System), frame: c.System.Lattice(),
		now: points{z: vector(), gradient: vector()}, trial: points{z: vector(), gradient: vector()},
		momentum: vector(), wide: kernels.Floats(c.Size() * lanes),
	}
}

func copyLane(to []float32, toLane int, from []float32, fromLane int) {
	for i := 0; i < len(to); i += lanes {
		to[i+toLane] = from[i+fromLane]
	}
}

func (p *points) take(lane int, from *points, fromLane int) {
	copyLane(p.z, lane, from.z, fromLane)
	copyLane(p.gradient, lane, from.gradient, fromLane)
	p.excess[lane], p.energy[lane] = from.excess[fromLane], from.energy[fromLane]
}

// start puts the chains at 16 frames. One that is outside the domain is drawn towards the Gaussian's mean until it is inside.
func (c *chains) start(frames [][]geom.Pose) {
	for lane, frame := range frames {
		c.chart.Encode(frame, c.surface.X[lane])
	}
	lanewise.ToLanes(c.wide, c.surface.X, c.gaussian.Mean)
	c.ApplyTransposed(c.now.z, &c.gaussian.CoRoot, c.wide)
	for again, tries := true, 0; again && tries < 40; tries++ {
		c.refresh()
		again = false
		for lane, w := range c.now.excess {
			for i := lane; i < len(c.now.z) && math.IsInf(w, 1); i += lanes {
				c.now.z[i], again = c.now.z[i]/2, true
			}
		}
	}
}

// refresh completes the chains' points from their z.
func (c *chains) refresh() {
	c.evaluate(&c.now)
	c.confine(&c.now)
}

func (c *chains) locate(p *points) {
	c.Apply(c.wide, &c.gaussian.Root, p.z)
	lanewise.FromLanes(c.surface.X, c.wide, c.gaussian.Mean)
}

// evaluate sets the points' excess, its gradient and the energy, and returns z².
func (c *chains) evaluate(p *points) [lanes]float64 {
	c.locate(p)
	s := c.surface
	s.Evaluate(lanes, c.beta, 1)
	for lane := range s.U {
		p.excess[lane] = s.U[lane] + s.AddWalls(lane, 1) + c.constant
	}
	lanewise.ToLanes(c.wide, s.Gradient, nil)
	c.ApplyTransposed(p.gradient, &c.gaussian.Root, c.wide)
	lanewise.AddScaled(p.gradient, p.gradient, p.z, -1)
	lengths := lanewise.Squares(p.z)
	for lane, length := range lengths {
		p.excess[lane] -= length / 2
	}
	return lengths
}

// confine follows evaluate. It gives an infinite excess to the points outside the domain, which ends where a molecule counts as turned.
func (c *chains) confine(p *points) {
	for lane, x := range c.surface.X {
		p.energy[lane] = (c.surface.U[lane] - c.chart.Measure(x)) / c.beta
		if w := p.excess[lane]; math.IsNaN(w-w) || !c.chart.Decode(x, geom.Vec{}, c.frame) || displaced(c.order, c.frame) {
			p.excess[lane] = math.Inf(1)
		}
	}
}

func displaced(order *observe.Order, frame []geom.Pose) bool { return countDisplaced(order, frame) > 0 }

// frames returns the chains' configurations.
func (c *chains) frames() [][]geom.Pose {
	c.locate(&c.now)
	frames := linalg.Table[geom.Pose](lanes, len(c.frame))
	for lane, x := range c.surface.X {
		c.chart.Decode(x, geom.Vec{}, frames[lane])
	}
	return frames
}

// propose follows a trajectory of so many steps in each lane, and returns the probabilities that their ends are accepted.
// A lane with λ = 0 takes a fresh draw. The chains stay where they are until [chains.accept]. It stops early once ctx is cancelled.
func (c *chains) propose(ctx context.Context, couplings, angles []float64, steps int, stream *rand.Rand) (acceptances [lanes]float64) {
	// A trajectory whose energy spans this much is given up, as its reverse would be, before it throws molecules far away.
	const divergence = 200
	t, p := &c.trial, c.momentum
	lanewise.DrawNormal(p, stream)
	copy(t.z, c.now.z)
	copy(t.gradient, c.now.gradient)
	var integrator lanewise.Split
	var first, last, lowest, highest [lanes]float64
	var stopped [lanes]bool
	stop := func(lane int) {
		stopped[lane] = true
		integrator.Set(lane, 0, 0)
		clearLane(t.gradient, lane)
	}
	lengths, kinetic := lanewise.Squares(t.z), lanewise.Squares(p)
	for lane, coupling := range couplings {
		integrator.Set(lane, coupling, angles[lane]*(0.6+0.8*stream.Float64()))
		first[lane] = (lengths[lane]+kinetic[lane])/2 + coupling*c.now.excess[lane]
		if lowest[lane], highest[lane] = first[lane], first[lane]; coupling == 0 {
			copyLane(t.z, lane, p, lane)
			stop(lane)
		}
	}
	for step := 0; step < steps && ctx.Err() == nil; step++ {
		integrator.Kick(p, t.gradient)
		integrator.Rotate(t.z, p)
		lengths = c.evaluate(t)
		for lane := range stopped {
			if stopped[lane] {
				clearLane(t.gradient, lane)
			}
		}
		integrator.Kick(p, t.gradient)
		for lane, kinetic := range lanewise.Squares(p) {
			last[lane] = (lengths[lane]+kinetic)/2 + couplings[lane]*t.excess[lane]
			lowest[lane], highest[lane] = min(lowest[lane], last[lane]), max(highest[lane], last[lane])
			if !stopped[lane] && !(highest[lane]-lowest[lane] < divergence) {
				copyLane(t.z, lane, c.now.z, lane)
				clearLane(p, lane)
				stop(lane)
			}
		}
	}
	c.confine(t)
	for lane, coupling := range couplings {
		switch {
		case coupling == 0:
			acceptances[lane] = 1
		case !stopped[lane]:
			acceptances[lane] = math.Exp(min(0, first[lane]-last[lane]))
		}
		c.accepted[lane] = stream.Float64() < acceptances[lane] && (coupling == 0 || !math.IsInf(t.excess[lane], 1))
	}
	return acceptances
}

// accept completes the move that was proposed.
func (c *chains) accept() {
	for lane, accepted := range c.accepted {
		if accepted {
			c.now.take(lane, &c.trial, lane)
		}
	}
}

func clearLane(wide []float32, lane int) {
	for i := lane; i < len(wide); i += lanes {
		wide[i] = 0
	}
}
