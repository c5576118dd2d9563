package minimise

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
)

// Costly is an energy of which each evaluation counts, in the coordinates and units of a cheap model of it.
type Costly struct {
	// Evaluate returns the energy at a point, and sets the gradient. It is told what was thought left to gain, which is infinite at first.
	Evaluate func(x, gradient []float64, gain float64) (float64, error)
	// Model supplies the Hessian, and says where the coordinates serve.
	Model Problem
	// Tolerance is the energy, in kJ/mol, that may be left to gain. It changes only where the search ends.
	Tolerance float64
	// MostCalls bounds the evaluations.
	MostCalls int
}

// Outcome is where [Frugal] ended.
type Outcome struct {
	Result
	// Gain is the energy that is thought left to gain.
	Gain  float64
	Calls int
}

// Frugal goes downhill in few evaluations. Each step is Newton's within a trust region, for the model's Hessian at the present
// point, to which the BFGS updates of all earlier steps are applied again (Nocedal and Wright, Numerical Optimization, 2006, ch. 4 and 6).
// Short steps are judged by the work of the forces, since the energy of a plane-wave code jumps as its cell changes.
func Frugal(ctx context.Context, c Costly, start []float64) (out Outcome, _ error) {
	const (
		firstRadius, largestRadius = 2, 4
		// A search has met the noise of the forces if so many calls have not halved a gain that is already below this one, in kJ/mol.
		patience, noisyGain = 8, 0.005
	)
	at := func(x []float64) (p point, err error) {
		p = point{x: x, gradient: make([]float64, len(x))}
		p.energy, err = c.Evaluate(x, p.gradient, out.Gain)
		out.Calls++
		return p, err
	}
	out.Gain = math.Inf(1)
	now, err := at(slices.Clone(start))
	if err != nil {
		return out, err
	}
	var history secants
	model, radius, least, leastAt := linalg.Diagonal(len(start), 1), float64(firstRadius), math.Inf(1), 0
	for {
		if fresh := c.Model.differentiate(ctx, now.x); fresh != nil {
			model = withPositiveCurvatures(fresh)
		}
		if err := ctx.Err(); err != nil {
			return out, err
		}
		q, ok := newQuadratic(history.update(model), now.gradient)
		if !ok {
			return out, errors.New("the relaxation's Hessian is not finite")
		}
		// A soft motion that no step has tried may hold more than the Hessian knows, so the last gain must have been small too.
		gain := q.gain()
		settled := gain < c.Tolerance && out.Gain < 10*c.Tolerance || gain < c.Tolerance/100
		if out.Gain, out.Result = gain, (Result{X: now.x, Energy: now.energy, Slope: now.slope()}); gain < least/2 {
			least, leastAt = gain, out.Calls
		}
		if settled || out.Calls >= c.MostCalls || gain < noisyGain && out.Calls > leastAt+patience {
			return out, nil
		}
		if out.Outside = c.Model.Within != nil && !c.Model.Within(now.x); out.Outside {
			return out, nil
		}
		step, expected := q.step(radius)
		next, err := at(floats.AddTo(make([]float64, len(step)), now.x, step))
		if err != nil {
			return out, err
		}
		history.add(step, floats.SubTo(make([]float64, len(step)), next.gradient, now.gradient))
		length, fall := floats.Norm(step, math.Inf(1)), -(floats.Dot(step, now.gradient)+floats.Dot(step, next.gradient))/2
		if length > 1 {
			fall = min(fall, now.energy-next.energy+expected/2)
		}
		if fall < 0 {
			radius = length / 2
			continue
		} else if fall > expected/2 {
			radius = min(largestRadius, max(radius, 2*length))
		}
		now = next
	}
}

// secants holds the steps of a search, and what each did to the gradient.
type secants struct{ steps, changes [][]float64 }

func (s *secants) add(step, change []float64) {
	s.steps, s.changes = append(s.steps, step), append(s.changes, change)
}

// update returns a positive definite Hessian after the BFGS update for each step, with Powell's damping.
func (s *secants) update(first *mat.Dense) *mat.Dense {
	const least = 0.2 // share of the curvature along a step that one update leaves
	h := mat.DenseCopyOf(first)
	for k, values := range s.steps {
		step, change := mat.NewVecDense(len(values), values), mat.NewVecDense(len(values), slices.Clone(s.changes[k]))
		var expected mat.VecDense
		expected.MulVec(h, step)
		before, after := mat.Dot(step, &expected), mat.Dot(step, change)
		if !(before > 0) {
			continue
		}
		if after < least*before {
			share := (1 - least) * before / (before - after)
			change.ScaleVec(share, change)
			change.AddScaledVec(change, 1-share, &expected)
			after = least * before
		}
		h.RankOne(h, -1/before, &expected, &expected)
		h.RankOne(h, 1/after, change, change)
	}
	return h
}

// withPositiveCurvatures turns negative eigenvalues over, and lifts the smallest to that of a soft lattice mode.
func withPositiveCurvatures(h *mat.Dense) *mat.Dense {
	const softest = 0.03
	curvatures, axes, ok := eigen(h)
	if !ok {
		return h
	}
	var scaled mat.Dense
	scaled.Apply(func(_, k int, v float64) float64 { return v * math.Hypot(curvatures[k], softest) }, axes)
	return linalg.Product(&scaled, axes.T())
}

func eigen(h *mat.Dense) (values []float64, vectors *mat.Dense, ok bool) {
	var e mat.EigenSym
	if !finite(mat.Sum(h)) || !e.Factorize(linalg.AsSymmetric(h), true) {
		return nil, nil, false
	}
	vectors = new(mat.Dense)
	e.VectorsTo(vectors)
	return e.Values(nil), vectors, true
}

// quadratic is an energy to second order, along the axes of its Hessian.
type quadratic struct {
	axes               *mat.Dense
	curvatures, slopes []float64
}

func newQuadratic(h *mat.Dense, gradient []float64) (q quadratic, ok bool) {
	if q.curvatures, q.axes, ok = eigen(h); ok {
		q.slopes = linalg.Product(mat.NewDense(1, len(gradient), gradient), q.axes).RawMatrix().Data
	}
	for k, curvature := range q.curvatures {
		q.curvatures[k] = max(curvature, leastCurvature/4)
	}
	return q, ok && finite(floats.Sum(q.slopes))
}

func (q quadratic) gain() (sum float64) {
	for k, slope := range q.slopes {
		sum += slope * slope / q.curvatures[k] / 2
	}
	return sum
}

// step returns the lowest point that moves no coordinate by more than the radius, as Levenberg's shift finds it, and how much lower that is.
func (q quadratic) step(radius float64) (step []float64, fall float64) {
	along := make([]float64, len(q.slopes))
	for shift := 0.0; ; shift = max(leastCurvature, 1.3*shift) {
		fall = 0
		for k, slope := range q.slopes {
			along[k] = -slope / (q.curvatures[k] + shift)
			fall -= along[k] * (slope + along[k]*q.curvatures[k]/2)
		}
		if step = linalg.Product(q.axes, mat.NewDense(len(along), 1, along)).RawMatrix().Data; floats.Norm(step, math.Inf(1)) <= radius {
			return step, fall
		}
	}
}
