package flows

import (
	"math"
	"slices"
	"testing"
)

func TestSchedulesPassThroughTheirCorners(t *testing.T) {
	cosine, trapezoid := Cosine(3, 1, 100), Trapezoid(2, 10, 100, 0.5)
	got := []float64{cosine(0), cosine(50), cosine(100), trapezoid(4), trapezoid(30), trapezoid(75), trapezoid(100)}
	if want := []float64{3, 2, 1, 1, 2, 1, 0}; !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCopyToRefusesMissingAndMisshapenTensors(t *testing.T) {
	live := State{{Name: "a", Singles: make([]float32, 2)}}
	for _, stored := range []State{{}, {{Name: "a", Singles: []float32{1}}}, {{Name: "a", Doubles: []float64{1, 2}}}} {
		if stored.CopyTo(live) == nil {
			t.Errorf("%v was accepted", stored)
		}
	}
}
