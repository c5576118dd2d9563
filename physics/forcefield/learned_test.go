package forcefield_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// withRandomPotential gives every term a weight, and starts the walls so early that they count.
func withRandomPotential(t testing.TB, system physics.System) physics.System {
	t.Helper()
	table, stream := system.Table(), random.New(5)
	p := terms.Potential{Form: terms.NewForm(table), Scales: terms.Scales{0.5, 0.7, 1.3, 0.8, 0.3, 1.2}}
	p.Zero, p.Extent = make([]float64, len(p.Elements)), p.NewAtoms(table, system.Cell, atoms.LayoutOf(table).Positions(system.Lattice())).Extent()
	for k := range p.Extent.Contacts {
		p.Extent.Contacts[k] *= 1.12
	}
	for range p.Len() {
		p.Weights = append(p.Weights, stream.NormFloat64())
	}
	var err error
	if system.Interactions.Learned, err = terms.NewHandle(p); err != nil {
		t.Fatal(err)
	}
	return system
}

func learnedCrystals(t testing.TB) map[string]physics.System {
	methanol, nitrile := specimen.Flexible(specimen.Methanol(), 1, 2), specimen.Flexible(specimen.Tolunitrile(), 1, 2)
	at := func(m molecule.Model, x, y, z float64) molecule.Model {
		return specimen.Placed(m, geom.Pose{Centre: geom.Vec{x, y, z}, Orientation: geom.NoTurn()}, 1)
	}
	return map[string]physics.System{
		"racemate":      withRandomPotential(t, specimen.Racemate(methanol, [3]int{1, 1, 2})),
		"five elements": withRandomPotential(t, specimen.Crystal(geom.Box(1.1, 0.9, 0.72), [3]int{1, 1, 1}, at(nitrile, 0, 0, 0), at(methanol, 0.1, 0.3, 0.36), at(specimen.Argon(), 0.6, 0.6, 0.36))),
	}
}

func shaken(system physics.System, seed uint64) []geom.Pose {
	layout, stream := atoms.LayoutOf(system.Table()), random.New(seed)
	positions := layout.Positions(system.Lattice())
	for a := range positions {
		positions[a] = positions[a].Add(geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(0.006))
	}
	return layout.Frame(system.Table(), positions)
}

func TestLearnedKernelsAgreeWithTheTwinInEveryLane(t *testing.T) {
	for name, system := range learnedCrystals(t) {
		for _, path := range kernels.Available() {
			restore := kernels.Use(path)
			frames, energies, wrenches := make([][]geom.Pose, 5), make([]float64, 5), make([][]geom.Wrench, 5)
			for k := range frames {
				frames[k] = shaken(system, uint64(k))
				wrenches[k] = make([]geom.Wrench, len(frames[k]))
			}
			system.NewEvaluator().Evaluate(frames, energies, wrenches)
			alone := []float64{0}
			if system.NewEvaluator().Evaluate(frames[3:4], alone, nil); alone[0] != energies[3] {
				t.Errorf("%s on %s: a lane has %v among others, and %v alone", name, path, energies[3], alone[0])
			}
			restore()
			for k, frame := range frames {
				want, forces := system.Energy(frame)
				if !check.Near(energies[k], want.Total(), 0.02) || !(math.Abs(want.Learned) > 1) {
					t.Errorf("%s on %s: the energy is %v, not %v with %v learned", name, path, energies[k], want.Total(), want.Learned)
				}
				for e := range forces {
					if off := wrenches[k][e].Force.Sub(forces[e].Force).Norm(); !(off < 0.5) {
						t.Fatalf("%s on %s: the force on entry %d is %v, not %v", name, path, e, wrenches[k][e].Force, forces[e].Force)
					}
				}
			}
		}
	}
}

func TestLearnedForcesAndVirialAreSlopesOfTheEnergy(t *testing.T) {
	const step = 1e-6
	for name, system := range learnedCrystals(t) {
		table, frame := system.Table(), shaken(system, 9)
		layout := atoms.LayoutOf(table)
		_, wrenches := system.Energy(frame)
		slope := func(change func(by float64, s *physics.System, positions []geom.Vec)) (sum float64) {
			for _, by := range []float64{step, -step} {
				s, positions := system, layout.Positions(frame)
				change(by, &s, positions)
				energy, _ := s.Energy(layout.Frame(table, positions))
				sum += energy.Total() / (2 * by)
			}
			return sum
		}
		for a, force := range layout.Forces(wrenches) {
			if want := -slope(func(by float64, _ *physics.System, x []geom.Vec) { x[a][a%3] += by }); !check.Near(force[a%3], want, 0.01) {
				t.Errorf("%s: the force on atom %d is %v, not %v", name, a, force[a%3], want)
			}
		}
		virial := []geom.Mat{{}}
		system.NewEvaluator().Virials([][]geom.Pose{frame}, []float64{0}, virial)
		for k := range 9 {
			want := -slope(func(by float64, s *physics.System, x []geom.Vec) {
				for a := range x {
					x[a][k/3] += by * frame[layout.Molecule[a]].Centre[k%3]
				}
				for edge := range s.Cell {
					s.Cell[edge][k/3] += by * s.Cell[edge][k%3]
				}
			})
			if got := virial[0][k/3][k%3]; !check.Near(got, want, 0.2) {
				t.Errorf("%s: element %d of the virial is %v, not %v", name, k, got, want)
			}
		}
	}
}

func TestLearnedEnergyIgnoresRotationReflectionAndLabels(t *testing.T) {
	for name, system := range learnedCrystals(t) {
		p, table := system.Interactions.Learned.Potential(), system.Table()
		positions := atoms.LayoutOf(table).Positions(shaken(system, 2))
		want, _ := p.Evaluate(table, system.Cell, positions)
		turn := func(v geom.Vec) geom.Vec { return geom.Turn(geom.Vec{0.3, -1.1, 0.7}).Rotate(v).Scale(-1) }
		cell := geom.Cell{turn(system.Cell[1]), turn(system.Cell[0]), turn(system.Cell[2])}
		shapes, order := slices.Clone(table.Shapes), slices.Clone(table.Of)
		for s := range shapes {
			shapes[s].Sites = slices.Clone(shapes[s].Sites)
			if slices.Reverse(shapes[s].Sites); shapes[s].Flexible() {
				shapes[s].Terms = &topology.Terms{Bonds: shapes[s].Terms.Select(func(atoms []int) bool {
					for k := range atoms {
						atoms[k] = len(shapes[s].Sites) - 1 - atoms[k]
					}
					return true
				}).Bonds}
			}
		}
		for a := range positions {
			positions[a] = turn(positions[a])
		}
		slices.Reverse(order)
		slices.Reverse(positions)
		if got, _ := p.Evaluate(molecule.NewTable(shapes, order), cell, positions); !check.Near(got, want, 1e-8) {
			t.Errorf("%s: the energy is %v, and was %v", name, got, want)
		}
	}
}

// BenchmarkLearnedStep gives the cost of an evaluation with a learned potential, and its ratio to the force field's alone.
func BenchmarkLearnedStep(b *testing.B) {
	methanol := specimen.Flexible(specimen.Methanol(), 1, 2)
	for _, copies := range []int{3, 7} {
		plain := specimen.Racemate(methanol, [3]int{copies, copies, copies})
		plain.Interactions.Cutoff = 0.85
		for name, system := range map[string]physics.System{"plain": plain, "learned": withRandomPotential(b, plain)} {
			b.Run(fmt.Sprint(name, "-", system.Molecules()), func(b *testing.B) {
				potential, entries := system.NewPotential(), system.Table().Entries()
				poses, wrenches := kernels.Make[physics.WidePose](entries), kernels.Make[physics.WideWrench](entries)
				for lane := range physics.Lanes {
					physics.SetLane(poses, lane, shaken(system, uint64(lane)))
				}
				for b.Loop() {
					potential.Evaluate(poses, wrenches, nil)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*(entries-system.Molecules())*physics.Lanes), "ns/atom")
			})
		}
	}
}
