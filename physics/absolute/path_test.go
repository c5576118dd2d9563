package absolute

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func evaluators(system physics.System) func() modes.Energy {
	return func() modes.Energy { return system.NewEvaluator() }
}

// asLarge returns the reference that a large primitive cell would get.
func asLarge(ctx context.Context, system physics.System, beta float64, frames [][]geom.Pose, newEnergy func() modes.Energy, parallel modes.Parallel) (*Reference, error) {
	r := &Reference{chart: must(modes.NewBareChart(system)), beta: beta, newEnergy: newEnergy}
	r.chart.Walls = r.chart.NewWalls()
	return r.completed(r.adaptHarmonic(ctx, frames, parallel))
}

// stretchOneDirection shows the reference frames that go three times as far as it does along one direction.
func stretchOneDirection(t *testing.T, r *Reference) {
	const frames = 2000
	modes, stream, g := r.chart.Modes(), random.New(1), &r.gaussian
	z, pull := mat.NewDense(frames, modes, nil), mat.NewDense(frames, modes, nil)
	for n := range frames {
		for i := range modes {
			z.Set(n, i, stream.NormFloat64())
			pull.Set(n, i, z.At(n, i)+0.1*stream.NormFloat64())
		}
		along := floats.Sum(z.RawRowView(n)) / float64(modes)
		floats.AddConst(2*along, z.RawRowView(n))
		floats.AddConst(-2*along/3, pull.RawRowView(n))
	}
	before := g.LogDet[0]
	stretch(g, z, pull, lanes)
	if r.constant -= g.LogDet[0] - before; !check.Near(math.Exp(g.LogDet[0]-before), 3, 0.2) {
		t.Errorf("the Gaussian is stretched by %g, not 3", math.Exp(g.LogDet[0]-before))
	}
}

// dragged adds to an energy a weak pull of each molecule away from its site, so that the forces do not add up to zero.
type dragged struct{ solvable.Springs }

func (d dragged) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	d.Springs.Evaluate(frames, energies, wrenches)
	for n, frame := range frames {
		for i, pose := range frame {
			wrenches[n][i].Force = wrenches[n][i].Force.Add(pose.Centre.Sub(d.Sites[i].Centre).Scale(0.03 * d.Shift))
		}
	}
}

func TestALargeCellsGaussianIgnoresANetForce(t *testing.T) {
	system := solvable.Ice("ice-Ic", [3]int{2, 2, 2})
	for i := range system.Sites {
		system.Sites[i].Orientation = geom.Turn(geom.Vec{0.1 * float64(i)}) // which leaves no translations
	}
	energy := func() modes.Energy { return dragged{solvable.NewSprings(system, 5000, 20, 14)} }
	large, fitted := must(asLarge(t.Context(), system, 1, nil, energy, modes.Serial)), must(NewReference(t.Context(), system, 1, nil, energy, modes.Serial))
	if !large.stable || !check.Near(large.harmonic, fitted.harmonic, 0.01) {
		t.Errorf("stable is %v, and the harmonic value %g, not %g", large.stable, large.harmonic, fitted.harmonic)
	}
}

func TestThePathGivesTheExactFreeEnergyOfSprings(t *testing.T) {
	// These are stiff enough that one frame in a thousand has a turned molecule.
	s := solvable.NewSprings(solvable.Ice("ice-Ic", [3]int{1, 1, 1}), 5000, 20, 14)
	frames, energy := solvable.Simulate(s.System, 100, 32), func() modes.Energy { return s }
	fitted, large := must(NewReference(t.Context(), s.System, 1, frames, energy, modes.Serial)), must(asLarge(t.Context(), s.System, 1, frames, energy, modes.Serial))
	stretchOneDirection(t, large)
	paths := []*Path{fitted.NewPath(frames, 1), large.NewPath(frames, 2)}
	for _, path := range paths {
		for path.Samples() < 160 {
			path.Move(modes.Serial)
		}
	}
	harmonic, _ := fitted.Harmonic()
	want := s.Exact()
	for name, route := range map[string]*Path{"path": paths[0], "path of a large cell": paths[1]} {
		free, _, err := route.Estimate()
		if err != nil || !check.Near(free.Value, want, 1.5*free.Error) || !(free.Error <= math.Abs(harmonic-want)/3) {
			t.Errorf("%s: %+v, %v; want %.3f, where the harmonic value is %.3f", name, free, err, want, harmonic)
		}
	}
}

func TestALargeCellsGaussianIsTheHarmonicOne(t *testing.T) {
	if kernels.Active() == kernels.Go {
		t.Skip("this takes too long without vector instructions")
	}
	unrelaxed := solvable.Ice("ice-XI", [3]int{1, 1, 1})
	unrelaxed.Sites[0].Centre[0] += 0.004
	for name, system := range map[string]physics.System{
		"several tiles and waves": solvable.Ice("ice-II", [3]int{3, 1, 1}),
		"off its minimum":         unrelaxed,
		"one atom to a cell":      specimen.DryIce(specimen.Argon(), [3]int{1, 1, 2}),
		"flexible":                must(crystal.Relax(specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 0.7), [3]int{1, 1, 1}))),
	} {
		frames, n := solvable.Simulate(system, 20, lanes), float64(system.Molecules())
		var harmonics []float64
		var excesses [][]float64
		for _, build := range []func(context.Context, physics.System, float64, [][]geom.Pose, func() modes.Energy, modes.Parallel) (*Reference, error){NewReference, asLarge} {
			r := must(build(t.Context(), system, physics.Beta(20), nil, evaluators(system), modes.Serial))
			c := r.newChains()
			c.start(frames)
			energies := make([]float64, lanes)
			if system.NewEvaluator().Evaluate(frames, energies, nil); !r.stable || !(floats.Distance(energies, c.now.energy[:], math.Inf(1)) < 1e-3*n) {
				t.Errorf("%s: stable is %v, and the chains start at %.3f, not %.3f", name, r.stable, c.now.energy, energies)
			}
			harmonics, excesses = append(harmonics, r.harmonic), append(excesses, c.now.excess[:])
		}
		if !(math.Abs(harmonics[0]-harmonics[1]) < 1e-3*n && floats.Distance(excesses[0], excesses[1], math.Inf(1)) < 0.02*n) {
			t.Errorf("%s: the harmonic values are %.4f, and the excesses %.3f", name, harmonics, excesses)
		}
	}
}

func TestALargeSaddleHasAGaussianAndCanBeInterrupted(t *testing.T) {
	s := solvable.NewSprings(solvable.Ice("ice-Ic", [3]int{1, 1, 1}), 5000, 20, -1)
	energy := func() modes.Energy { return s }
	if r := must(asLarge(t.Context(), s.System, 1, nil, energy, modes.Serial)); r.stable || math.IsNaN(r.constant-r.constant) {
		t.Errorf("stable is %v, and the constant %g", r.stable, r.constant)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := asLarge(ctx, s.System, 1, nil, energy, modes.Serial); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestALongPathGetsMoreStatesAndCanBeRestored(t *testing.T) {
	// The crystal is far stiffer than the Gaussian, so that the thermodynamic length is about √(d/2) times the logarithm of that.
	system := solvable.Ice("ice-Ic", [3]int{2, 1, 1})
	soft, s := solvable.NewSprings(system, 5000, 40, 30), solvable.NewSprings(system, 5000*400, 40*400, 30*400)
	r := must(NewReference(t.Context(), system, 1, nil, func() modes.Energy { return soft }, modes.Serial))
	r.newEnergy = func() modes.Energy { return s }
	frames := solvable.NewSprings(system, s.Shift, 40, 30).Draw(1, random.New(1))
	for i := range frames[0] {
		frames[0][i].Orientation = system.Sites[i].Orientation
	}
	path, copied := r.NewPath(frames, 1), r.NewPath(frames, 1)
	for path.Samples() < 1 {
		path.Move(modes.Serial)
	}
	must(0, copied.Restore(path.State()))
	path.Move(modes.Serial)
	copied.Move(modes.Serial)
	if len(path.couplings) <= lanes || !slices.IsSorted(path.couplings) || !slices.Equal(path.excess, copied.excess) {
		t.Errorf("the couplings are %.3g, and the excesses %g and %g", path.couplings, path.excess, copied.excess)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
