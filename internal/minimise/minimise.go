// Package minimise finds the nearest minimum of an energy whose values and gradients carry the noise of float32.
//
// The method is L-BFGS (Nocedal, Math. Comp. 35, 773, 1980), preconditioned with a Hessian that it renews as it goes.
// Near the minimum the energy is too coarse to compare two points, so they are compared by the work of the forces between them.
package minimise

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ErrNotFinite says that the energy at the start is not a number.
var ErrNotFinite = errors.New("the energy is not finite")

// Problem is an energy in kJ/mol. One unit of each coordinate should be a small move that changes it by about 1.
type Problem struct {
	// Evaluate sets the energy and the gradient at each of up to 16 points. A point that it cannot serve gets an infinite energy.
	Evaluate func(points [][]float64, energies []float64, gradients [][]float64)
	// Newton returns an approximate inverse Hessian times a gradient. If it is nil, the Hessian is found by finite differences.
	Newton func(gradient []float64) []float64
	// Within, unless it is nil, reports whether the coordinates still serve at a point. The search ends at the first where they do not.
	Within func(x []float64) bool
	// Tolerance is the largest element of the gradient at a minimum. Zero means [Noise].
	Tolerance float64
	// MostSteps bounds the search. Zero means as many as any crystal has needed, many times over.
	MostSteps int
}

const (
	// Noise is about that of the gradients from the vector kernels.
	Noise = 1e-3
	// Settled is the gradient below which a search that gains nothing more has arrived.
	Settled = 20 * Noise

	longestStep = 1.5 // so that the search does not leap into another basin
	memory      = 30
)

// Result is where a search ended.
type Result struct {
	X      []float64
	Energy float64
	// Slope is the largest element of the gradient there.
	Slope float64
	// Outside is set if the search ended because the problem's Within was false.
	Outside bool
}

// point is an evaluated point. Its level is the energy as the work of the forces gives it, up to a constant.
type point struct {
	x, gradient   []float64
	energy, level float64
}

func (p point) slope() float64 { return floats.Norm(p.gradient, math.Inf(1)) }

type search struct {
	Problem
	now point
	// steps and changes hold the latest moves, and what each did to the gradient.
	steps, changes [][]float64
	hessian        hessian
}

// Run goes downhill from a start. It fails only if the energy there is not finite, or once ctx is cancelled.
func Run(ctx context.Context, problem Problem, start []float64) (Result, error) {
	s := &search{Problem: problem}
	if s.Tolerance == 0 {
		s.Tolerance = Noise
	}
	if s.MostSteps == 0 {
		s.MostSteps = 20000
	}
	if s.now = s.at(slices.Clone(start)); !finite(s.now.energy) {
		return Result{}, ErrNotFinite
	}
	// A Hessian costs as much as period steps. Waiting for half as many first at most doubles the cost of a search that needs none.
	period := 10 + len(start)/8
	renewal, patience := len(start)/16, max(30, min(period, 200))
	least, leastAt, failures, outside := math.Inf(1), 0, 0, false
	for step := 0; step < s.MostSteps && failures < 3 && !outside; step++ {
		slope := s.now.slope()
		if slope < 0.9*least {
			least, leastAt = slope, step
		}
		if slope < s.Tolerance || slope < Settled && step > leastAt+patience {
			break
		}
		if s.Newton == nil && len(start) <= mostDense && step >= renewal {
			s.hessian.renew(ctx, s.Problem, s.now.x)
			s.steps, s.changes, renewal = nil, nil, step+period
		}
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		if s.advance() {
			failures, outside = 0, s.Within != nil && !s.Within(s.now.x)
			continue
		}
		// First the memory is suspected, then the Hessian.
		if s.steps, s.changes, failures = nil, nil, failures+1; failures == 2 && slope > Settled {
			renewal = step
		}
	}
	return Result{s.now.x, s.now.energy, s.now.slope(), outside}, nil
}

func finite(x float64) bool { return !math.IsNaN(x - x) }

func (s *search) at(x []float64) point {
	p, energy := point{x: x, gradient: make([]float64, len(x))}, []float64{0}
	s.Evaluate([][]float64{x}, energy, [][]float64{p.gradient})
	if p.energy = energy[0]; !finite(floats.Sum(p.gradient)) {
		p.energy = math.Inf(1)
	}
	return p
}

func (s *search) precondition(gradient []float64) []float64 {
	if s.Newton != nil {
		return s.Newton(gradient)
	}
	return s.hessian.solve(gradient)
}

// direction returns the quasi-Newton step, by the two-loop recursion.
func (s *search) direction() []float64 {
	q, shares := slices.Clone(s.now.gradient), make([]float64, len(s.steps))
	for k, step := range slices.Backward(s.steps) {
		shares[k] = floats.Dot(step, q) / floats.Dot(step, s.changes[k])
		floats.AddScaled(q, -shares[k], s.changes[k])
	}
	d := s.precondition(q)
	if last := len(s.steps) - 1; last >= 0 && s.Newton == nil && s.hessian.factor == nil {
		floats.Scale(floats.Dot(s.steps[last], s.changes[last])/floats.Dot(s.changes[last], s.changes[last]), d)
	}
	for k, step := range s.steps {
		floats.AddScaled(d, shares[k]-floats.Dot(s.changes[k], d)/floats.Dot(step, s.changes[k]), step)
	}
	floats.Scale(-1, d)
	return d
}

// advance takes one step downhill, and reports whether it found one.
func (s *search) advance() bool {
	next, found := s.along(s.direction())
	if !found {
		return false
	}
	step, change := make([]float64, len(next.x)), make([]float64, len(next.x))
	floats.SubTo(step, next.x, s.now.x)
	floats.SubTo(change, next.gradient, s.now.gradient)
	// A step along which the energy curves downwards would make the inverse Hessian indefinite.
	if floats.Dot(step, change) > 1e-4*-floats.Dot(step, s.now.gradient) {
		forgotten := max(0, len(s.steps)+1-memory)
		s.steps, s.changes = append(s.steps[forgotten:], step), append(s.changes[forgotten:], change)
	}
	s.now = next
	return true
}

// along searches a line for a lower point at which the slope has eased, or that is as far as one step may go.
func (s *search) along(d []float64) (best point, found bool) {
	const short = 0.1 // a move over which the trapezoid rule gives the work better than the energies do
	length, first := floats.Norm(d, math.Inf(1)), floats.Dot(d, s.now.gradient)
	if !(first < 0 && finite(length)) {
		return best, false
	}
	farthest := longestStep / length
	for t, tries := min(1, farthest), 0; tries < 12; tries++ {
		trial := s.at(floats.AddScaledTo(make([]float64, len(d)), s.now.x, t, d))
		last, rise := floats.Dot(d, trial.gradient), trial.energy-s.now.energy
		if work := t * (first + last) / 2; finite(rise) && (t*length < short || math.Abs(rise-work) < energyNoise(s.now.energy)) {
			rise = work
		}
		trial.level = s.now.level + rise
		switch {
		case rise < 1e-4*t*first && (!found || trial.level < best.level):
			if best, found = trial, true; last > 0.9*first || t == farthest {
				return best, true
			}
			t = min(4*t, farthest)
		case found:
			return best, true
		case finite(rise):
			t *= max(0.1, min(0.5, first*t/(2*(first*t-rise)))) // the bottom of the parabola
			farthest = t
		default:
			t /= 4
			farthest = t
		}
	}
	return best, found
}

// energyNoise bounds that of a sum of float32 terms, and the jumps where a change of the cell changes how the Ewald sum is split.
func energyNoise(energy float64) float64 { return 1e-3 + 1e-5*math.Abs(energy) }
