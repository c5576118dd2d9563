package celllist

import (
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

func TestNearFindsWhatASearchOfAllImagesFinds(t *testing.T) {
	rng, cell := random.New(1), geom.Cell{{2, 0, 0}, {3.1, 0.7, 0}, {-0.4, 0.3, 3}}
	point := func() geom.Vec { return geom.Vec{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}.Scale(3) }
	points := []geom.Vec{{}, {-1e-17, 0, 0}}
	for range 200 {
		points = append(points, point())
	}
	for _, radius := range []float64{0.1, 0.4, 1.5} {
		g := New(cell, points, 0.3)
		for _, place := range append(points[:20:20], point()) {
			var got, want []int
			for j := range g.Near(place, radius) {
				got = append(got, j)
			}
			for j, p := range points {
				for range cell.Periodicity().Images(p.Sub(place), radius) {
					want = append(want, j)
				}
			}
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Fatalf("within %g of %v are %v, want %v", radius, place, got, want)
			}
		}
	}
}
