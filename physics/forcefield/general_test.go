package forcefield

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

func normalVec(rng *rand.Rand, width float64) geom.Vec {
	return geom.Vec{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}.Scale(width)
}

// randomProblem has a molecule of 3 to 7 sites, one to eight of them in a skewed
// cell, and a cutoff that reaches several images. Every fourth has no charges.
func randomProblem(t *testing.T, seed uint64) problem {
	rng := random.New(seed)
	sites := make([]molecule.Site, 3+rng.IntN(5))
	for i := range sites {
		sites[i] = molecule.Site{Position: normalVec(rng, 1).Unit().Scale(0.08), Mass: 1 + 10*rng.Float64(), Sigma: 0.2 + 0.1*rng.Float64(), Epsilon: float64(i % 2)}
		if i > 0 && seed%4 != 0 {
			sites[i].Charge = 0.6 * (rng.Float64() - 0.5)
			sites[0].Charge -= sites[i].Charge
		}
	}
	model, err := molecule.New("random", sites, []molecule.Mixing{molecule.LorentzBerthelot, molecule.Geometric}[seed%2])
	if err != nil {
		t.Fatal(err)
	}
	p := problem{model: model, settings: Settings{Cutoff: 0.5 + 0.5*rng.Float64(), Switch: 0.8, Tail: StandardTail}}
	unit := geom.CellOf(geom.Vec{0.45, 0.5, 0.47}, geom.Vec{90, 90, 90}.Add(normalVec(rng, 10)))
	repeat := [3]int{1 + rng.IntN(2), 1 + rng.IntN(2), 2}
	for i := range repeat[0] * repeat[1] * repeat[2] {
		point := unit.Cartesian(geom.Vec{float64(i / 2 / repeat[1]), float64(i / 2 % repeat[1]), float64(i % 2)})
		p.frame = append(p.frame, geom.Pose{Centre: point.Add(normalVec(rng, 0.02)), Orientation: geom.Turn(normalVec(rng, 2))})
	}
	for a := range unit {
		p.cell[a] = unit[a].Scale(float64(repeat[a]))
	}
	return p
}

func shaken(frame []geom.Pose, rng *rand.Rand, width float64) []geom.Pose {
	frame = slices.Clone(frame)
	for i, p := range frame {
		frame[i] = geom.Pose{Centre: p.Centre.Add(normalVec(rng, width)), Orientation: geom.Turn(normalVec(rng, 10*width)).Mul(p.Orientation)}
	}
	return frame
}

func TestKernelsMatchOracleForAnyMoleculeAndCell(t *testing.T) {
	for seed := range uint64(12) {
		p := randomProblem(t, seed)
		want, wantWrenches := p.oracle()
		kerneltest.OnEachPath(t, func(t *testing.T) {
			energy, wrenches := evaluateLane(p.fast(), inLanes(p.frame), int(seed))
			compare(t, "random crystal", energy, want.Total(), wrenches, wantWrenches)
		})
	}
}

func TestOracleWrenchesMatchFiniteDifferences(t *testing.T) {
	const h = 1e-5
	for seed := range uint64(4) {
		p := randomProblem(t, seed)
		_, wrenches := p.oracle()
		start, rng := p.frame[0], random.New(seed, 1)
		shift, turn := normalVec(rng, 0.1), normalVec(rng, 1)
		along := func(s float64) float64 {
			p.frame[0] = geom.Pose{Centre: start.Centre.Add(shift.Scale(s)), Orientation: geom.Turn(turn.Scale(s)).Mul(start.Orientation)}
			energy, _ := p.oracle()
			return energy.Total()
		}
		got, want := wrenches[0].Force.Dot(shift)+wrenches[0].Torque.Dot(turn), (along(-h)-along(h))/(2*h)
		if !check.Near(got, want, 1e-5*(1+math.Abs(want))) {
			t.Errorf("seed %d: the wrench gives %g, differences give %g", seed, got, want)
		}
	}
}

func TestVirialMatchesFiniteDifferences(t *testing.T) {
	const h = 1e-5
	for n, p := range []problem{storedFrames(t)[1].problem(), randomProblem(t, 1), randomProblem(t, 2), randomProblem(t, 4)} {
		strained := func(a, b int, size float64) float64 {
			strain, q := geom.Identity(), p
			strain[a][b] += size
			q.frame = slices.Clone(p.frame)
			for i := range q.frame {
				q.frame[i].Centre = strain.Apply(p.frame[i].Centre)
			}
			q.cell = geom.Cell(geom.Mat(p.cell).Mul(strain.T()))
			energy, _ := q.oracle()
			return energy.Total()
		}
		var want geom.Mat
		for i := range 9 {
			want[i/3][i%3] = (strained(i/3, i%3, -h) - strained(i/3, i%3, h)) / (2 * h)
		}
		kerneltest.OnEachPath(t, func(t *testing.T) {
			var energies [kernels.Lanes]float64
			var virials [kernels.Lanes]geom.Mat
			p.fast().Virials(inLanes(p.frame), kernels.Make[wideWrench](len(p.frame)), &energies, &virials)
			const barPerUnit = 16.6054 // bar in 1 kJ/mol/nm³
			var worst float64
			for i := range 9 {
				worst = max(worst, math.Abs(virials[9][i/3][i%3]-want[i/3][i%3])*barPerUnit/p.cell.Volume())
			}
			t.Logf("problem %d: the stress is off by %.2f bar", n, worst)
			if !(worst < 3) { // which would strain ice by 1e-5
				t.Errorf("got %v, want %v", virials[9], want)
			}
		})
	}
}

// The lists are shared by the lanes and kept between calls, which must never show in a result.
func TestLaneIsIndependentOfItsCompanyAndHistory(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		p, rng := storedFrames(t)[1].problem(), random.New(1)
		broken := slices.Clone(p.frame)
		broken[3].Centre[0] = math.NaN()
		used := p.fast()
		frame := p.frame
		for _, other := range [][]geom.Pose{p.frame, shaken(p.frame, rng, 0.02), broken, shaken(p.frame, rng, 0.005), shaken(p.frame, rng, 5), p.frame} {
			for range 3 {
				frame = shaken(frame, rng, 0.002)
				want, wantWrenches := evaluateLane(p.fast(), inLanes(frame), 0)
				got, wrenches := evaluateLane(used, inLanes(other, frame), 13)
				if got != want || !slices.Equal(wrenches, wantWrenches) {
					t.Fatalf("the energy is %v alone and %v in company", want, got)
				}
			}
		}
	})
}

func TestFramesFarFromTheLatticeAreRight(t *testing.T) {
	p := storedFrames(t)[2].problem()
	fast := p.fast()
	slices.Reverse(p.frame)
	for i := range p.frame {
		p.frame[i].Centre = p.frame[i].Centre.Add(p.cell.Cartesian(geom.Vec{float64(i % 3), -float64(i % 2), 0.37}))
	}
	want, wantWrenches := p.oracle()
	energy, wrenches := evaluateLane(fast, inLanes(p.frame), 5)
	compare(t, "shuffled and wrapped", energy, want.Total(), wrenches, wantWrenches)
}

func TestNaNPoseGivesNaNEnergy(t *testing.T) {
	for _, seed := range []uint64{0, 1} {
		p := randomProblem(t, seed)
		broken := slices.Clone(p.frame)
		broken[1].Orientation[2] = math.NaN()
		if energy, _ := evaluateLane(p.fast(), inLanes(p.frame, broken), 1); !math.IsNaN(energy) {
			t.Errorf("seed %d: got %v", seed, energy)
		}
	}
}

func TestEvaluationAllocatesNothing(t *testing.T) {
	p := storedFrames(t)[1].problem()
	fast, wrenches := p.fast(), kernels.Make[wideWrench](len(p.frame))
	one, other := inLanes(p.frame), inLanes(storedFrames(t)[2].problem().frame)
	var energies [kernels.Lanes]float64
	both := func() { fast.Evaluate(one, wrenches, nil); fast.Evaluate(other, wrenches, &energies) }
	both()
	if n := testing.AllocsPerRun(5, both); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
