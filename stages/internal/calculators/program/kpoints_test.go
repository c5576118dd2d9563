package program

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// A mesh is exact for a band whose hopping ends within the span: the mean of cos(k·R) vanishes for every shorter R.
func TestKPointsIntegrateEveryWaveWithinTheSpan(t *testing.T) {
	stream := random.New(1)
	for range 40 {
		var lengths, angles geom.Vec
		for a := range lengths {
			lengths[a], angles[a] = 0.35+stream.Float64(), 70+40*stream.Float64()
		}
		cell, span := geom.CellOf(lengths, angles), 0.8+0.8*stream.Float64()
		points := kPoints(cell, span)
		for r := range cell.Periodicity().Images(geom.Vec{}, span*0.999) {
			var sum float64
			for _, k := range points {
				sum += math.Cos(2 * math.Pi * k.Dot(cell.Fractional(r)))
			}
			if r.Norm() > 0 && (points == nil || !(math.Abs(sum) <= 1e-9)) {
				t.Fatalf("in %v, %d points for %.2f nm leave %.2g of the wave %v", cell, len(points), span, sum, r)
			}
		}
	}
}

func TestKPointsAreFewerThanAlongTheEdges(t *testing.T) {
	// A cube of 0.8 nm has a body-centred supercell of 1.39 nm in four cells, where the edges need eight.
	for edge, want := range map[float64]int{1.2: 0, 0.85: 1, 0.8: 2} {
		if got := kPoints(geom.Box(edge, edge, edge), 1.2); len(got) != want {
			t.Errorf("a cube of %g nm has the points %v, not %d", edge, got, want)
		}
	}
}
