package lattice

import (
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/lanewise"
)

// state is what is integrated, for 16 frames: the modes, the log-determinant and perhaps a gradient.
type state struct {
	all   []float32
	modes int
}

func newState(modes int, withGradient bool) state {
	if withGradient {
		return state{kernels.Floats((2*modes + 1) * lanes), modes}
	}
	return state{kernels.Floats((modes + 1) * lanes), modes}
}

func (s state) xi() []float32       { return s.all[:s.modes*lanes] }
func (s state) logDet() []float32   { return s.all[s.modes*lanes:][:lanes] }
func (s state) gradient() []float32 { return s.all[(s.modes+1)*lanes:] }

// integrator moves a state along the field by the classical Runge-Kutta method.
type integrator struct {
	*field
	state
	start, point, rate state
}

func (f *Flow) newIntegrator(withGradient bool) *integrator {
	in := &integrator{field: newField(f.network, &f.features)}
	for _, s := range []*state{&in.state, &in.start, &in.point, &in.rate} {
		*s = newState(f.chart.Modes(), withGradient)
	}
	return in
}

// rungeKutta lists each stage's place in half steps, its weight, and how far its rate leads the next stage's point.
var rungeKutta = [4]struct {
	halves        int
	weight, ahead float32
}{{0, 1. / 6, 0.5}, {1, 1. / 3, 0.5}, {1, 1. / 3, 1}, {2, 1. / 6, 0}}

// run integrates over the whole schedule. Unless tapes is nil, it gets a record of each stage.
func (in *integrator) run(s schedule, direction flows.Direction, tapes []tape) {
	clear(in.logDet())
	h, first, onward := 1/float32(s.steps()), 0, 1
	if direction == flows.Backward {
		h, first, onward = -h, len(s)-1, -1
	}
	for step := range s.steps() {
		copy(in.start.all, in.all)
		point := in.start
		for i, stage := range rungeKutta {
			record := &in.spare
			if tapes != nil {
				record = &tapes[len(rungeKutta)*step+i]
			}
			in.rates(&s[first+onward*(2*step+stage.halves)], record, point, in.rate)
			lanewise.AddScaled(in.all, in.all, in.rate.all, h*stage.weight)
			point = in.point
			lanewise.AddScaled(point.all, in.start.all, in.rate.all, h*stage.ahead)
		}
	}
}

// adjoint adds to sum the derivative of λ·ξ(1) by the network's weights times their gains, and uses up λ.
// It is exact for the steps as taken. A coarser one lets training drift along the many directions that change nothing.
func (in *integrator) adjoint(s schedule, tapes []tape, lambda, sum, scratch []float32) {
	h := 1 / float32(s.steps())
	end, byRate, byPoint := in.start.xi(), in.point.xi(), in.rate.xi()
	middle, slope := sum[:len(scratch)], sum[len(scratch):]
	for step := s.steps() - 1; step >= 0; step-- {
		copy(end, lambda)
		for i, stage := range slices.Backward(rungeKutta[:]) {
			clear(byRate)
			lanewise.AddScaled(byRate, byRate, end, h*stage.weight)
			if stage.ahead > 0 {
				lanewise.AddScaled(byRate, byRate, byPoint, h*stage.ahead)
			}
			at := &s[2*step+stage.halves]
			in.pull(at, &tapes[len(rungeKutta)*step+i], byRate, byPoint, scratch)
			lanewise.AddScaled(lambda, lambda, byPoint, 1)
			lanewise.AddScaled(middle, middle, scratch, 1)
			lanewise.AddScaled(slope, slope, scratch, at.lever)
		}
	}
}
