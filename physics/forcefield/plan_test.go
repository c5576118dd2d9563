package forcefield

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

func (p problem) contents() *contents { return newContents(oneShape(p.model, len(p.frame))) }

func (p problem) planned(how plan) *Fast {
	return newFast(p.contents(), p.cell.Reduced(), p.settings, p.frame, how)
}

// repeated returns the same crystal in a cell that is n times as long along each edge.
func (p problem) repeated(n int) problem {
	unit, frame := p.cell, p.frame
	p.cell, p.frame = geom.Cell(geom.Mat(unit).Scale(float64(n))), nil
	for i := range n * n * n {
		for _, pose := range frame {
			pose.Centre = pose.Centre.Add(unit.Cartesian(geom.Vec{float64(i / n / n), float64(i / n % n), float64(i % n)}))
			p.frame = append(p.frame, pose)
		}
	}
	return p
}

func TestEveryPlanMatchesTheOracle(t *testing.T) {
	for _, seed := range []uint64{1, 2, 3, 5} {
		p := randomProblem(t, seed)
		p.settings.Switch, p.settings.Shift = []float64{0.8, 1}[seed%2], seed < 3
		want, wantWrenches := p.oracle()
		kerneltest.OnEachPath(t, func(t *testing.T) {
			var first geom.Mat
			for i, how := range []plan{{0.7, false, false}, {0.7, true, false}, {p.settings.Cutoff, false, true}, {p.settings.Cutoff + 0.1, true, true}} {
				fast, poses := p.planned(how), inLanes(p.frame)
				energy, wrenches := evaluateLane(fast, poses, i)
				compare(t, fmt.Sprintf("%+v", how), energy, want.Total(), wrenches, wantWrenches)

				// Dynamics asks for the energy only now and then, which must not move it.
				var energies [kernels.Lanes]float64
				var virials [kernels.Lanes]geom.Mat
				alone, beside := kernels.Make[wideWrench](len(poses)), kernels.Make[wideWrench](len(poses))
				fast.Evaluate(poses, alone, nil)
				if fast.Virials(poses, beside, &energies, &virials); !slices.Equal(alone, beside) || energies[i] != energy {
					t.Errorf("%+v: the forces or the energy depend on what else is asked for", how)
				}
				if i == 0 {
					first = virials[0]
				}
				for a := range first {
					if !(virials[0][a].Sub(first[a]).Norm() < 0.01+1e-5*first[a].Norm()) {
						t.Errorf("%+v: the virial is %v, want %v", how, virials[0], first)
					}
				}
			}
		})
	}
}

func TestPlanSuitsTheCrystal(t *testing.T) {
	ice := storedFrames(t)[1].problem()
	organic := ice.repeated(3)
	organic.settings.Cutoff, organic.model.Sites = 0.8, slices.Clone(ice.model.Sites)
	for i := range organic.model.Sites {
		organic.model.Sites[i].Charge, organic.model.Sites[i].Epsilon = 0.1, 0.1
	}
	for _, c := range []struct {
		problem
		onMesh, fused bool
	}{{ice, false, false}, {ice.repeated(3), true, false}, {organic, true, true}} {
		if got := cheapestPlan(c.contents(), c.cell, c.settings); got.onMesh != c.onMesh || got.fused != c.fused {
			t.Errorf("%d molecules get %+v", len(c.frame), got)
		}
	}
}

// A repeated crystal has the energy and the forces of its unit, for which the oracle is quick.
func TestLargeCellMatchesItsUnit(t *testing.T) {
	unit := storedFrames(t)[1].problem()
	unit.settings.Tail = StandardTail
	want, wantWrenches := unit.oracle()
	repeats := []int{4, 6}
	if testing.Short() {
		repeats = []int{3}
	}
	for _, n := range repeats {
		p := unit.repeated(n)
		energy, wrenches := evaluateLane(p.fast(), inLanes(p.frame), n)
		compare(t, fmt.Sprint("N=", len(p.frame)), energy, want.Total()*cube(float64(n)), wrenches, slices.Repeat(wantWrenches, n*n*n))
	}
}

func TestBinsMissNoNeighbour(t *testing.T) {
	rng := random.New(3)
	for range 5 {
		cell := geom.CellOf(geom.Vec{1, 2, 3}, geom.Vec{90, 90, 90}.Add(normalVec(rng, 10)))
		var points []geom.Vec
		for range 500 {
			points = append(points, normalVec(rng, 3))
		}
		b, periodicity := newBins(cell, points), cell.Periodicity()
		for i := 0; i < len(points); i += 25 {
			radius := math.Exp(rng.NormFloat64()) / 2
			found := b.around(points[i], radius, i)
			for j, point := range points {
				_, has := slices.BinarySearch(found, j)
				if near := periodicity.Nearest(point.Sub(points[i])).Norm() < radius; has && j < i || !has && near && j >= i {
					t.Fatalf("point %d around %d: found is %v", j, i, has)
				}
			}
			if len(slices.Compact(slices.Clone(found))) != len(found) {
				t.Fatalf("a point comes twice in %v", found)
			}
		}
	}
}
