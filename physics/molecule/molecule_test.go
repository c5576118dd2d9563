package molecule

import (
	"math"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// tilted returns identical atoms at the points, in a frame that is not the principal one.
func tilted(points ...geom.Vec) (sites []Site) {
	frame := geom.Pose{Centre: geom.Vec{1, 2, 3}, Orientation: geom.Turn(geom.Vec{0.3, -1, 0.5})}
	for _, p := range points {
		sites = append(sites, Site{Position: frame.Place(p.Scale(0.1)), Mass: 1})
	}
	return sites
}

func ring(n int) (points []geom.Vec) {
	for i := range n {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
		points = append(points, geom.Vec{cos, sin, 0})
	}
	return points
}

func TestPointGroupsHaveTheirOrders(t *testing.T) {
	for name, c := range map[string]struct {
		points           []geom.Vec
		order, rotations int
	}{
		"C1":  {[]geom.Vec{{0, 0, 0}, {1, 0, 0}, {0, 2, 0}, {0.3, 0.5, 3}}, 1, 1},
		"C3v": {append(ring(3), geom.Vec{0, 0, 0.4}), 6, 3},
		"D6h": {ring(6), 24, 12},
		"Td":  {[]geom.Vec{{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}}, 24, 12},
	} {
		m, err := New(name, tilted(c.points...), Geometric)
		if err != nil {
			t.Fatal(err)
		}
		if order, rotations := len(m.PointGroup()), len(m.Copies()); order != c.order || rotations != c.rotations {
			t.Errorf("%s has %d operations and %d rotations", name, order, rotations)
		}
		var moments geom.Mat
		for _, s := range m.Sites {
			moments = moments.Add(s.Position.Outer(s.Position))
		}
		if !(math.Abs(moments[0][1])+math.Abs(moments[0][2])+math.Abs(moments[1][2]) <= 1e-12) {
			t.Errorf("%s is not in its principal frame: %v", name, moments)
		}
	}
}

func TestWaterHasTwoCopies(t *testing.T) {
	for _, name := range WaterNames() {
		water, _ := Water(name)
		copies := water.Copies()
		swapped := geom.Turn(geom.Vec{0, 0, math.Pi - 0.1})
		if got := NearestCopy(swapped, geom.NoTurn(), copies); len(copies) != 2 || !(got[0] >= 0) || !check.Near(got.Angle(), 0.1, 1e-9) {
			t.Errorf("%s: %d copies, nearest %v", name, len(copies), got)
		}
	}
}

func TestBadMoleculesAreRefused(t *testing.T) {
	charged := tilted(ring(3)...)
	charged[0].Charge = 1
	for cause, sites := range map[string][]Site{
		"neutral": charged,
		"mass":    nil,
		"finite":  tilted(append(ring(3), geom.Vec{math.NaN()})...),
	} {
		if _, err := New("bad", sites, Geometric); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error about %q, got %v", cause, err)
		}
	}
}
