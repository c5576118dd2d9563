package physics_test

import (
	"math"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// medley returns a frame of molecules of every kind, with every kind of term and a shifted, overridden Lennard-Jones.
func medley() (physics.System, []geom.Pose) {
	system, stream := specimen.Medley(), random.New(1)
	system.Interactions.Shift = true
	system.Molecule.Terms.Springs = []topology.Bond{{Atoms: [2]int{0, 5}, Length: 0.25, Stiffness: 2e4}}
	system.Molecule.Sites[2].Type, system.Others[1].Sites[0].Type = "n", "ar"
	system.Others[1].Overrides = []topology.Override{{Types: [2]string{"ar", "n"}, Sigma: 0.3, Epsilon: 3}}
	system.Others[4] = withLonePairs(system.Others[4])
	frame := system.Lattice()
	for i := range frame {
		frame[i].Centre = frame[i].Centre.Add(geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(0.004))
	}
	system.Table().Shift(frame, 0, system.Cell[1])
	return system, frame
}

// withLonePairs moves some of the charge of flexible methanol's oxygen to two virtual sites, of which the second is built on the first.
func withLonePairs(m molecule.Model) molecule.Model {
	terms, first := *m.Terms, len(m.Sites)
	m.Sites = append(slices.Clone(m.Sites), molecule.Site{Name: "LP1", Charge: -0.1}, molecule.Site{Name: "LP2", Charge: -0.05, Sigma: 0.1, Epsilon: 0.1})
	m.Sites[0].Charge += 0.15
	for site := first; site < len(m.Sites); site++ {
		for _, other := range []int{0, 1, 2, site - 1} {
			terms.Exceptions = append(terms.Exceptions, topology.Exception{Atoms: [2]int{other, site}})
		}
	}
	terms.Exceptions = append(terms.Exceptions, topology.Exception{Atoms: [2]int{3, first}, ChargeProduct: -0.004})
	return m.WithTerms(&terms, []topology.VirtualSite{
		{Site: first, Parents: []int{0, 1, 2}, Origin: []float64{1}, X: []float64{-1, 0.5, 0.5}, Y: []float64{0, -1, 1}, Local: geom.Vec{-0.02, 0.005, 0.025}},
		{Site: first + 1, Parents: []int{0, first, 2}, Origin: []float64{1.4, -0.3, -0.1}, X: []float64{-1, 1}, Y: []float64{-1, 0, 1}, Cross: 4},
	})
}

func TestKernelsMatchTheOracleForEveryKindOfMolecule(t *testing.T) {
	system, frame := medley()
	want, wantWrenches := system.Energy(frame)
	if !(min(want.Bond, want.Angle, want.Torsion, math.Abs(want.Intramolecular)) >= 1) {
		t.Fatalf("%+v", want)
	}
	kerneltest.OnEachPath(t, func(t *testing.T) {
		energies, wrenches := make([]float64, 1), make([]geom.Wrench, len(frame))
		system.NewEvaluator().Evaluate([][]geom.Pose{frame}, energies, [][]geom.Wrench{wrenches})
		if !check.Near(energies[0], want.Total(), 5e-4*float64(system.Molecules())) {
			t.Errorf("got %.5f, want %.5f", energies[0], want.Total())
		}
		for i, w := range wrenches {
			if !(w.Force.Sub(wantWrenches[i].Force).Norm() <= 0.2) || !(w.Torque.Sub(wantWrenches[i].Torque).Norm() <= 0.02) {
				t.Errorf("entry %d has %v, want %v", i, w, wantWrenches[i])
			}
		}
	})
}

// So many charges are summed on the mesh.
func TestKernelsMatchTheOracleForALargeFlexibleCrystal(t *testing.T) {
	system, stream := specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 2), [3]int{4, 5, 5}), random.New(2)
	frame := system.Lattice()
	for i := range frame {
		frame[i].Centre = frame[i].Centre.Add(geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(0.004))
	}
	want, _ := system.Energy(frame)
	energies := make([]float64, 1)
	system.NewEvaluator().Evaluate([][]geom.Pose{frame}, energies, nil)
	if off := (energies[0] - want.Total()) / float64(system.Molecules()); !check.Near(off, 0, 3e-4) {
		t.Errorf("the energy is off by %.2g per molecule", off)
	}
}

func TestForcesAndVirialOfEveryKindMatchFiniteDifferences(t *testing.T) {
	const h = 1e-6
	system, frame := medley()
	_, wrenches := system.Energy(frame)
	table := system.Table()
	table.Refit(frame)
	slope := func(change func(s *physics.System, frame []geom.Pose, step float64)) (sum float64) {
		for _, sign := range []float64{1, -1} {
			s, moved := system, slices.Clone(frame)
			change(&s, moved, sign*h)
			energy, _ := s.Energy(moved)
			sum -= sign * energy.Total() / (2 * h)
		}
		return sum
	}
	direction := geom.Vec{0.6, -0.3, 0.74}
	for i := system.Molecules(); i < len(frame); i++ {
		want := slope(func(_ *physics.System, f []geom.Pose, step float64) {
			f[i].Centre = f[i].Centre.Add(direction.Scale(step))
		})
		if got := wrenches[i].Force.Dot(direction); !check.Near(got, want, 1e-3) {
			t.Errorf("atom %d: got %g, want %g", i, got, want)
		}
	}
	virial := make([]geom.Mat, 1)
	system.NewEvaluator().Virials([][]geom.Pose{frame}, make([]float64, 1), virial)
	for k := range 9 {
		want := slope(func(s *physics.System, f []geom.Pose, step float64) {
			var strain geom.Mat
			strain[k/3][k%3] = step
			for i := range s.Sites {
				table.Shift(f, i, strain.Apply(f[i].Centre))
			}
			s.Cell = geom.Cell(geom.Mat(s.Cell).Mul(geom.Identity().Add(strain).T()))
		})
		if bar := (virial[0][k/3][k%3] - want) / system.Cell.Volume() / physics.Bar; !check.Near(bar, 0, 3) {
			t.Errorf("element %d of the stress is off by %.1f bar", k, bar)
		}
	}
}

func relaxed(t *testing.T, system physics.System) physics.System {
	t.Helper()
	system, err := crystal.Relax(system)
	if err != nil {
		t.Fatal(err)
	}
	return system
}

func TestRelaxingKeepsTheSymmetryOfEveryKind(t *testing.T) {
	freed := relaxed(t, specimen.Racemate(specimen.Methanol(), [3]int{1, 2, 2}))
	terms := specimen.Flexible(specimen.Methanol(), 1, 2).Terms
	freed.Molecule.Terms, freed.Others[0].Terms = terms, terms
	for _, c := range []struct {
		system     physics.System
		operations int
	}{
		{specimen.DryIce(specimen.Dioxide(), [3]int{2, 2, 2}), 24 * 8},
		{specimen.DryIce(specimen.Flexible(specimen.Dioxide(), 1, 0), [3]int{1, 1, 1}), 24},
		{specimen.DryIce(specimen.Argon(), [3]int{1, 1, 1}), 48 * 4},
		{specimen.Racemate(specimen.Methanol(), [3]int{1, 2, 2}), 2 * 4},
		{freed, 2 * 4},
		{specimen.Medley(), 1},
	} {
		system := relaxed(t, c.system)
		_, wrenches := system.Energy(system.Lattice())
		var force float64
		for _, w := range wrenches {
			force = max(force, w.Force.Norm(), 10*w.Torque.Norm())
		}
		if order := symmetry.Search(system).Order(); order != c.operations || !(force <= 2) {
			t.Errorf("%s: %d operations, want %d; forces of %.2g remain", system.Name, order, c.operations, force)
		}
	}
}

func TestDynamicsGivesEveryKindItsShareOfEnergy(t *testing.T) {
	const temperature, rounds = 5.0, 60
	system := relaxed(t, specimen.Medley())
	var temperatures [physics.Lanes]float64
	var seeds [physics.Lanes]uint64
	for lane := range seeds {
		temperatures[lane], seeds[lane] = temperature, uint64(lane)
	}
	md, minimum := dynamics.New(system, dynamics.Settings{Timestep: 0.002, Friction: 4}, temperatures, seeds), 0.0
	minimum = md.Energies().Potential[0]
	var mean float64
	// The softest mode of this loose packing takes some picoseconds to warm up.
	for round := -rounds; round < rounds; round++ {
		if err := md.Advance(25); err != nil {
			t.Fatal(err)
		}
		for _, energy := range md.Energies().Potential {
			if round >= 0 {
				mean += (energy - minimum) * physics.Beta(temperature) / (rounds * physics.Lanes)
			}
		}
	}
	// Three for each free atom, six for water, three for argon and five for the rigid dioxide, less the crystal's own three.
	if want := float64(3*(len(system.Lattice())-system.Molecules())+6+3+5-3) / 2; !check.Near(mean/want, 1, 0.04) {
		t.Errorf("the mean energy is %.2f kB T above the minimum, want %.1f", mean, want)
	}
}

func TestAChangeOfConformerNamesItsTorsion(t *testing.T) {
	system := specimen.Medley()
	table, order := system.Table(), observe.NewOrder(system)
	twisted := func(molecule, from, to int, angle float64, atoms ...int) (tally observe.Tally) {
		frame := system.Lattice()
		first, _ := table.Atoms(molecule)
		own := frame[first:]
		turn := geom.Turn(own[to].Centre.Sub(own[from].Centre).Unit().Scale(angle))
		for _, a := range atoms {
			own[a].Centre = own[to].Centre.Add(turn.Rotate(own[a].Centre.Sub(own[to].Centre)))
		}
		table.Refit(frame)
		order.Add(&tally, frame)
		return tally
	}
	if tally := twisted(0, 5, 6, 2.2, 7, 8, 9); tally.Displaced() != 0 {
		t.Errorf("a methyl group that hops gives %+v", tally)
	}
	if tally := twisted(0, 0, 3, 2.2, 4, 5, 6, 7, 8, 9); tally.Changed != 1 || tally.Torsion == "" || tally.Warnings(100) == nil {
		t.Errorf("a buckled ring gives %+v", tally)
	}
}
