package observe

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const edge = 0.3

// cubic returns water on a simple cubic lattice, in a sheared cell that describes the same crystal.
func cubic(t *testing.T, n int) physics.System {
	t.Helper()
	water, ok := molecule.Water("tip4p-ew")
	if !ok {
		t.Fatal("no such water model")
	}
	side := edge * float64(n)
	s := physics.System{Molecule: water, Cell: geom.Cell{{side, 0, 0}, {2 * side, side, 0}, {0, -side, side}}}
	for i := range n * n * n {
		s.Sites = append(s.Sites, geom.Pose{
			Centre:      geom.Vec{float64(i % n), float64(i / n % n), float64(i / n / n)}.Scale(edge),
			Orientation: geom.Turn(geom.Vec{0.3, -1, 0.5}),
		})
	}
	return s
}

func cube(x float64) float64 { return x * x * x }

func shaken(rng *rand.Rand, sites []geom.Pose, sigma float64) []geom.Pose {
	frame := slices.Clone(sites)
	for i := range frame {
		frame[i].Centre = frame[i].Centre.Add(geom.Vec{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}.Scale(sigma))
	}
	return frame
}

func TestPairsCountTheShellsOfALattice(t *testing.T) {
	for _, n := range []int{1, 2, 5} {
		system, g := cubic(t, n), make([]float64, 37)
		pairs := NewPairs(system, 0.55, len(g))
		pairs.Add(g, system.Sites)
		var shells []int
		for bin, x := range g {
			r, half := pairs.Radius(bin), pairs.Radius(0)
			if x > 0 {
				shells = append(shells, int(math.Round(x*4*math.Pi/3*(cube(r+half)-cube(r-half))/cube(edge))))
			}
		}
		if !slices.Equal(shells, []int{6, 12, 8}) || pairs.Atom.Element != "O" {
			t.Errorf("%d³ molecules: shells %v around %s, want 6, 12 and 8 around O", n, shells, pairs.Atom.Element)
		}
	}
}

func TestPairsOfAnIdealGasAreFlat(t *testing.T) {
	system, rng, g := cubic(t, 4), random.New(1), make([]float64, 3)
	pairs := NewPairs(system, 0.6, len(g))
	for range 200 {
		pairs.Add(g, shaken(rng, system.Sites, 5))
	}
	for bin, x := range g {
		if !check.Near(x/200, 63.0/64, 0.03) {
			t.Errorf("g is %.3f in bin %d, want (N−1)/N", x/200, bin)
		}
	}
}

func TestOrderTellsACrystalFromWhatIsNot(t *testing.T) {
	system, rng := cubic(t, 3), random.New(2)
	flip := func(frame []geom.Pose) {
		frame[5].Orientation = frame[5].Orientation.Mul(geom.Turn(geom.Vec{1, 1, 1}.Unit().Scale(1.5)))
	}
	for _, c := range []struct {
		name, warning string
		every         int
		change        func([]geom.Pose)
	}{
		{"rare turn", "", 100, flip},
		{"moved, wrapped and renamed", "", 1, func(frame []geom.Pose) {
			for i := range frame {
				frame[i].Centre = frame[i].Centre.Add(geom.Vec{0.45, 2, 0}).Add(system.Cell[i%3])
				frame[i].Orientation = frame[i].Orientation.Mul(system.Molecule.Copies()[i%2])
			}
		}},
		{"lasting turn", "have turned", 1, flip},
		{"swap", "left their sites", 4, func(frame []geom.Pose) { frame[3], frame[4] = frame[4], frame[3] }},
		{"liquid", "melted", 1, func(frame []geom.Pose) { copy(frame, shaken(rng, frame, 1)) }},
	} {
		order, tally := NewOrder(system), Tally{}
		for n := range 200 {
			frame := shaken(rng, system.Sites, 0.02)
			if n%c.every == 0 {
				c.change(frame)
			}
			order.Add(&tally, frame)
		}
		got := strings.Join(tally.Warnings(250), "")
		if !strings.Contains(got, c.warning) || (got == "") != (c.warning == "") {
			t.Errorf("%s: got %q, want %q", c.name, got, c.warning)
		}
		if want := 0.02 * math.Sqrt(3*26.0/27) / edge; c.warning == "" && !check.Near(tally.lindemann()/want, 1, 0.02) {
			t.Errorf("%s: the Lindemann ratio is %.4f, want %.4f", c.name, tally.lindemann(), want)
		}
	}
}

func TestDriftIsFoundAndRestIsNot(t *testing.T) {
	relaxing := func(seed uint64, replicas, frames int, time float64) (warned int) {
		rng, energies := random.New(seed), make([][]float64, replicas)
		for r := range energies {
			var x float64
			for n := range frames {
				x = 0.6*x + 0.8*rng.NormFloat64()
				energies[r] = append(energies[r], x-20*math.Exp(-float64(n)/time))
			}
		}
		return len(Drift(energies, 250))
	}
	var alarms, found int
	for seed := range uint64(100) {
		alarms += relaxing(seed, 16, 60, 2) + relaxing(seed, 1, 1000, 2)
		found += relaxing(seed, 16, 60, 30) + relaxing(seed, 1, 1000, 500)
	}
	if alarms > 0 || found < 190 {
		t.Errorf("%d false alarms and %d drifts found, of 200 each", alarms, found)
	}
	if relaxing(0, 16, 3, 2) == 0 {
		t.Error("three frames a replica were taken as proof of rest")
	}
}
