package modes

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func TestSurfaceGradientMatchesFiniteDifferences(t *testing.T) {
	system := solvable.Ice("ice-XI", [3]int{1, 1, 1})
	s, frame := must(NewChart(system)).NewSurface(system.NewEvaluator()), solvable.Simulate(system, 250, 1)[0]
	for lane := range 13 {
		s.Encode(frame, s.X[lane])
	}
	for a, stride := range s.Bodies[0].Strides() {
		h := stride.Difference
		s.X[1+2*a][18+a] += h
		s.X[2+2*a][18+a] -= h
	}
	s.Evaluate(13, physics.Beta(250), 1)
	for a, stride := range s.Bodies[0].Strides() {
		h := stride.Difference
		if got, want := s.Gradient[0][18+a], (s.U[1+2*a]-s.U[2+2*a])/(2*h); !check.Near(got, want, 1e-3/h) {
			t.Errorf("coordinate %d: slope %g, by differences %g", a, got, want)
		}
	}
}

func TestTheGradientOfEveryKindMatchesFiniteDifferences(t *testing.T) {
	system, stream := must(crystal.Relax(specimen.Medley())), random.New(5)
	s := must(NewChart(system)).NewSurface(system.NewEvaluator())
	var direction []float64
	for i := range s.Bodies {
		for _, stride := range s.Bodies[i].Strides() {
			direction = append(direction, stride.Difference*stream.NormFloat64()/4)
		}
	}
	for i, step := range direction {
		x := 4 * step * stream.NormFloat64()
		s.X[0][i], s.X[1][i], s.X[2][i] = x, x+step, x-step
	}
	s.Evaluate(3, 0.4, 1)
	var got float64
	for i, step := range direction {
		got += step * s.Gradient[0][i]
	}
	if want := (s.U[1] - s.U[2]) / 2; !check.Near(got, want, 1e-3) || !(math.Abs(want) >= 0.01) {
		t.Errorf("slope %g, by differences %g", got, want)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
