package geom

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/rigidflow/rigidflow/internal/check"
)

func drawVec(t *rapid.T, label string, low, high float64) Vec {
	return Vec(rapid.SliceOfN(rapid.Float64Range(low, high), 3, 3).Draw(t, label))
}

func TestQuaternionsAndMatricesAgree(t *testing.T) {
	if got := Turn(Vec{0, 0, math.Pi / 2}).Rotate(Vec{1, 0, 0}); !(got.Sub(Vec{0, 1, 0}).Norm() <= 1e-15) {
		t.Errorf("a quarter turn about z takes x to %v", got)
	}
	rapid.Check(t, func(t *rapid.T) {
		p, q, v := Turn(drawVec(t, "p", -4, 4)), Turn(drawVec(t, "q", -4, 4)), drawVec(t, "v", -1, 1)
		product := p.Matrix().Mul(q.Matrix())
		if !(product.Apply(v).Sub(p.Mul(q).Rotate(v)).Norm() <= 1e-12) || !(product.Quat().Conj().Mul(p.Mul(q)).Angle() <= 1e-12) {
			t.Fatal("the products differ")
		}
	})
}

func TestSuperposeRecoversAPose(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pose := Pose{drawVec(t, "centre", -3, 3), Turn(drawVec(t, "turn", -4, 4))}
		body := []Vec{{0.1, 0, 0}, {0, 0.2, 0}, {-0.1, 0.05, 0}}
		lab := []Vec{pose.Place(body[0]), pose.Place(body[1]), pose.Place(body[2])}
		got := Superpose(body, lab, []float64{16, 1, 1})
		if !(got.Centre.Sub(pose.Centre).Norm() <= 1e-9) || !(got.Orientation.Conj().Mul(pose.Orientation).Angle() <= 1e-9) {
			t.Fatalf("got %v", got)
		}
	})
}

func TestNearestImageBeatsEveryOther(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lengths, angles := drawVec(t, "lengths", 0.5, 2), drawVec(t, "angles", 65, 115)
		cell, d := CellOf(lengths, angles), drawVec(t, "d", -1, 1)
		if l, a := cell.Parameters(); !(l.Sub(lengths).Norm()+a.Sub(angles).Norm() <= 1e-9) {
			t.Fatalf("parameters came back as %v and %v", l, a)
		}
		shortest := math.Inf(1)
		for i := range 21 * 21 * 21 {
			n := Vec{float64(i%21 - 10), float64(i/21%21 - 10), float64(i/441 - 10)}
			shortest = min(shortest, d.Add(cell.Cartesian(n)).Norm())
		}
		skewed := Cell{cell[0], cell[1].Add(cell[0].Scale(7)), cell[2].Sub(cell[1].Scale(3))}
		if got := skewed.Periodicity().Nearest(d).Norm(); !check.Near(got, shortest, 1e-9) {
			t.Fatalf("got %v, want %v", got, shortest)
		}
	})
}
