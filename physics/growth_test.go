package physics_test

import (
	"fmt"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// unitCell returns that of a built-in ice, or of face-centred cubic argon.
func unitCell(t testing.TB, name string) crystal.Crystal {
	if name == "argon" {
		const a = 0.526
		c := crystal.Crystal{Cell: geom.Box(a, a, a), Molecule: molecule.Model{Name: name, Sites: []molecule.Site{{Name: "Ar", Element: "Ar", Mass: 39.948, Sigma: 0.3405, Epsilon: 0.996}}}}
		for _, r := range []geom.Vec{{0, 0, 0}, {0, 1, 1}, {1, 0, 1}, {1, 1, 0}} {
			c.Sites = append(c.Sites, geom.Pose{Centre: r.Scale(a / 2), Orientation: geom.Quat{1}})
		}
		return c
	}
	water, _ := molecule.Water("tip4p-ew")
	c, err := crystal.Builtin(name, water)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func supercell(t testing.TB, unit crystal.Crystal, repeat [3]int) physics.System {
	c, err := unit.Repeat(repeat)
	if err != nil {
		t.Fatal(err)
	}
	return c.System(forcefield.Settings{Cutoff: 0.85, Switch: 0.9, Tail: forcefield.StandardTail})
}

// The unit cell's waves are summed one by one, and the supercell's on a mesh.
func TestALargeCellHasTheEnergyAndForcesOfItsUnitCell(t *testing.T) {
	for _, name := range []string{"ice-II", "ice-XI"} {
		unit, rng := unitCell(t, name), random.New(1)
		for i := range unit.Sites {
			unit.Sites[i].Centre = unit.Sites[i].Centre.Add(geom.Vec{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}.Scale(0.01))
		}
		small, large := supercell(t, unit, [3]int{1, 1, 1}), supercell(t, unit, [3]int{2, 3, 5})
		want, wanted := small.Energy(small.Lattice())
		got, wrenches := large.Energy(large.Lattice())
		if !check.Near(got.Coulomb/30/want.Coulomb, 1, 1e-8) || !check.Near(got.LennardJones/30, want.LennardJones, 1e-9) {
			t.Errorf("%s: 30 cells have %+v, and one has %+v", name, got, want)
		}
		for i, w := range wrenches {
			if own := wanted[i%len(wanted)]; !(w.Force.Sub(own.Force).Norm() < 1e-4 && w.Torque.Sub(own.Torque).Norm() < 1e-5) {
				t.Fatalf("%s: molecule %d has %v, and in the unit cell %v", name, i, w, own)
			}
		}
	}
}

// benchmarkGrowth takes two sizes that differ tenfold. Their times should differ less than twentyfold.
func benchmarkGrowth(b *testing.B, work func(physics.System)) {
	for _, c := range []struct {
		name         string
		small, large [3]int
		defect       bool
	}{{"argon", [3]int{4, 5, 6}, [3]int{8, 10, 15}, false}, {"argon", [3]int{4, 5, 6}, [3]int{8, 10, 15}, true}, {"ice-XI", [3]int{4, 3, 3}, [3]int{10, 6, 6}, false}} {
		for _, repeat := range [][3]int{c.small, c.large} {
			system := supercell(b, unitCell(b, c.name), repeat)
			name := fmt.Sprint(c.name, "-", system.Molecules())
			if c.defect {
				system.Sites[system.Molecules()-1].Centre[0] += 0.02
				name += "-defect"
			}
			b.Run(name, func(b *testing.B) {
				for b.Loop() {
					work(system)
				}
			})
		}
	}
}

func BenchmarkEnergy(b *testing.B) {
	benchmarkGrowth(b, func(s physics.System) { s.Energy(s.Lattice()) })
}

func BenchmarkSymmetry(b *testing.B) {
	benchmarkGrowth(b, func(s physics.System) { symmetry.Search(s) })
}
