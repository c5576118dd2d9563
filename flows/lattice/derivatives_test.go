package lattice

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
)

// jacobianLogDet differentiates a flow between poses, with no use of its coordinates.
func jacobianLogDet(f flows.Flow, direction flows.Direction, frame []geom.Pose) float64 {
	size, steps := 6*len(frame), [2]float64{3e-4, 3e-3}
	var nudged [][]geom.Pose
	for k := range 2 * size {
		var step geom.Vec
		moved, i, turned := slices.Clone(frame), k/12, k/6%2
		step[k/2%3] = steps[turned] * float64(1-2*(k%2))
		if turned == 0 {
			moved[i].Centre = moved[i].Centre.Add(step)
		} else {
			moved[i].Orientation = geom.Turn(step).Mul(moved[i].Orientation)
		}
		nudged = append(nudged, moved)
	}
	mapped, _ := apply(f, direction, nudged)
	jacobian := mat.NewDense(size, size, nil)
	for k := range size {
		for i, ahead := range mapped[2*k] {
			behind := mapped[2*k+1][i]
			shift, turn := ahead.Centre.Sub(behind.Centre), ahead.Orientation.Mul(behind.Orientation.Conj()).Vector().Scale(2)
			for a, x := range slices.Concat(shift[:], turn[:]) {
				jacobian.Set(6*i+a, k, x/(2*steps[k/3%2]))
			}
		}
	}
	logDet, _ := mat.LogDet(jacobian)
	return logDet
}

func TestLogDetMatchesTheJacobianAndBackwardUndoesForward(t *testing.T) {
	k := smallIce()
	cases := map[string]struct {
		flows.Flow
		frames [][]geom.Pose
	}{
		"harmonic":  {must(NewHarmonic(k.system, k.Problem)), k.heldOut[:20]},
		"scrambled": {k.scrambled(), k.heldOut[:20]},
		"trained":   {trainedFlow(), k.heldOut[:20]},
	}
	// Ice II is rhombohedral with improper operations. This ice Ic has complex waves and molecules on mirrors.
	for name, repeat := range map[string][3]int{"ice-II": {1, 1, 1}, "ice-Ic": {1, 1, 3}} {
		other, c := newTask(solvable.Ice(name, repeat), 150, 100, 64), cases[name]
		c.Flow, c.frames = other.scrambled(), other.heldOut[:20]
		cases[name] = c
	}
	for name, c := range cases {
		mapped, forward := apply(c, flows.Forward, c.frames)
		back, backward := apply(c, flows.Backward, mapped)
		gap := forward[0].LogDet - jacobianLogDet(c, flows.Forward, c.frames[0])
		backGap := backward[1].LogDet - jacobianLogDet(c, flows.Backward, mapped[1])
		var moved, turned, unbalanced float64
		for n, frame := range c.frames {
			unbalanced = max(unbalanced, math.Abs(forward[n].LogDet+backward[n].LogDet))
			for i, pose := range frame {
				moved = max(moved, back[n][i].Centre.Sub(pose.Centre).Norm())
				turned = max(turned, back[n][i].Orientation.Mul(pose.Orientation.Conj()).Angle())
			}
		}
		t.Logf("%s: log-det %.4f, off by %.1e and %.1e; returns within %.1e nm, %.1e rad and %.1e", name, forward[0].LogDet, gap, backGap, moved, turned, unbalanced)
		// Poses must return to a thousandth of their thermal motion.
		if !(math.Abs(gap) < 3e-3 && math.Abs(backGap) < 3e-3 && moved < 2e-5 && turned < 2e-4 && unbalanced < 1e-3) {
			t.Errorf("%s is not the map that it reports", name)
		}
	}
}

func dot(a, b []float32) (sum float64) {
	for i := range a {
		sum += float64(a[i]) * float64(b[i])
	}
	return sum
}

func normals(count int, seed uint64) []float32 {
	values := make([]float32, count)
	lanewise.DrawNormal(values, random.New(seed))
	return values
}

func TestAdjointMatchesFiniteDifferences(t *testing.T) {
	f := smallIce().scrambled()
	size, n := f.chart.Modes()*lanes, f.network
	start, lambda, weights := normals(size, 1), normals(size, 2), slices.Clone(n.weights)
	kerneltest.OnEachPath(t, func(t *testing.T) {
		w, s := f.newWorker(nil), n.newSchedule(trainingSteps)
		loss := func(direction []float32, step float32) float64 {
			lanewise.AddScaled(n.weights, weights, direction, step)
			for i := range s {
				s[i].load(n)
			}
			copy(w.xi(), start)
			w.run(s, flows.Forward, w.tapes)
			return dot(w.xi(), lambda)
		}
		gradient := make([]float32, len(weights))
		loss(gradient, 0)
		w.adjoint(s, w.tapes, slices.Clone(lambda), gradient, w.scratch)
		n.applyGains(gradient)
		for seed := range uint64(4) {
			direction := normals(len(weights), 10+seed)
			got, want := dot(gradient, direction), (loss(direction, 1e-3)-loss(direction, -1e-3))/2e-3
			if !check.Near(got, want, 2e-3*math.Sqrt(dot(gradient, gradient))) {
				t.Errorf("slope %g, by differences %g", got, want)
			}
		}
	})
}

// The mapped density has the reduced energy u(ξ₀) + log det, whose gradient is carried along.
func TestCarriedGradientMatchesFiniteDifferences(t *testing.T) {
	f := smallIce().scrambled()
	size := f.chart.Modes() * lanes
	start, direction, s := normals(size, 1), normals(size, 2), f.newMapper().schedule(8)
	lanewise.AddScaled(start, start, start, 1) // far enough out for the fade to matter
	kerneltest.OnEachPath(t, func(t *testing.T) {
		in := f.newIntegrator(true)
		from := func(step float32) (end []float32, u float64) {
			lanewise.AddScaled(in.xi(), start, direction, step)
			copy(in.gradient(), in.xi())
			u = dot(in.xi(), in.xi()) / 2
			in.run(s, flows.Forward, nil)
			return slices.Clone(in.xi()), u + dot(in.logDet(), slices.Repeat([]float32{1}, lanes))
		}
		ahead, above := from(0.01)
		behind, below := from(-0.01)
		from(0)
		lanewise.AddScaled(ahead, ahead, behind, -1)
		if got, want := dot(in.gradient(), ahead)/0.02, (above-below)/0.02; !check.Near(got, want, 0.02) {
			t.Errorf("slope %g, by differences %g", got, want)
		}
	})
}

func TestMapperRefinesAStiffFlow(t *testing.T) {
	k := smallIce()
	f := k.scrambled()
	lanewise.AddScaled(f.network.weights, f.network.weights, f.network.weights, 1.5)
	m := f.newMapper()
	integrate := func(a accuracy) (accuracy, float64) {
		m.enter(&f.base, k.heldOut[:lanes])
		m.transport(flows.Forward, lanes, &a)
		return a, dot(m.logDet(), slices.Repeat([]float32{1. / lanes}, lanes))
	}
	_, exact := integrate(accuracy{steps: 256})
	_, coarse := integrate(accuracy{steps: fewestSteps})
	found, refined := integrate(accuracy{})
	tolerance := stepTolerance * float64(k.system.Molecules())
	if !(math.Abs(coarse-exact) >= 2*tolerance) || !check.Near(refined, exact, tolerance) || !check.Near(found.err, 0, tolerance) {
		t.Errorf("log-det %g, with the fewest steps %g, and %g with %+v", exact, coarse, refined, found)
	}
}
