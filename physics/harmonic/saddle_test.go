package harmonic

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

// cubicArgon is at rest in a cubic cell with atoms at the given fractions.
func cubicArgon(repeat [3]int, sites ...geom.Vec) physics.System {
	edge := 0.37 * math.Cbrt(float64(len(sites))/math.Sqrt2)
	var atoms []molecule.Model
	for _, site := range sites {
		atoms = append(atoms, specimen.Placed(specimen.Argon(), geom.Pose{Centre: site.Scale(edge), Orientation: geom.NoTurn()}, 1))
	}
	return must(crystal.RelaxAt(specimen.Crystal(geom.Cell(geom.Identity().Scale(edge)), repeat, atoms...), 0))
}

func bodyCentred() physics.System {
	return cubicArgon([3]int{2, 2, 2}, geom.Vec{}, geom.Vec{0.5, 0.5, 0.5})
}

func faceCentred() physics.System {
	return cubicArgon([3]int{2, 2, 2}, geom.Vec{}, geom.Vec{0.5, 0.5, 0}, geom.Vec{0.5, 0, 0.5}, geom.Vec{0, 0.5, 0.5})
}

// Lennard-Jones atoms are unstable on a body-centred lattice, and shear into a close packing.
func TestAnUnstableShearLeadsToItsMinimum(t *testing.T) {
	centred, packed := bodyCentred(), faceCentred()
	if must(NewVibrations(centred)).Stable {
		t.Fatal("the relaxation has left the saddle, or the Hessian misses it")
	}
	bottom := must(Relax(t.Context(), centred, Options{Pressure: new(0.0)}))
	if !packing.NewFingerprint(bottom.System).Same(packing.NewFingerprint(packed)) {
		t.Fatal("it has not become face-centred")
	}
	near(t, "the descent", bottom.Descent, enthalpy(centred, 0)-enthalpy(packed, 0), 1e-3)
	got, _ := stateOf(t, centred, new(0.0), 20)
	want, _ := stateOf(t, packed, new(0.0), 20)
	near(t, "the harmonic free energy", got.Harmonic+got.Size, want.Harmonic+want.Size, got.SizeError+want.SizeError+1e-3)

	screened := must(RelaxInfinite(t.Context(), centred, Options{Pressure: new(0.0)}))
	near(t, "the enthalpy without a periodic cell", screened.Enthalpy, want.Energy, 1e-3)
	beta := physics.Beta(20)
	near(t, "its vibrations", screened.Vibration+1.5*math.Log(beta), beta*(want.Harmonic+want.Size-want.Energy), 0.005)
}

// Shifting every other plane doubles the primitive cell, and gives the hexagonal packing (Burgers's path).
func TestAnUnstableWaveLeadsIntoItsSupercell(t *testing.T) {
	j, top := newJob(t.Context(), Options{Pressure: new(0.0)}), must(NewVibrations(bodyCentred()))
	hexagonal, found := packing.NewFingerprint(must(crystal.RelaxAt(solvable.HexagonalPacking(0.37), 0))), false
	for _, wave := range top.unstable {
		nudged := j.nudged(top, wave)
		if basis := len(symmetry.Search(nudged).Basis); basis != top.chart.Period(wave) {
			t.Errorf("a wave with the period %d gives a primitive cell of %d", top.chart.Period(wave), basis)
		}
		found = found || packing.NewFingerprint(must(crystal.RelaxAt(nudged, 0))).Same(hexagonal)
	}
	if !found {
		t.Errorf("none of %d unstable waves ends in the hexagonal packing", len(top.unstable))
	}
}

// No wave doubles a cell of three planes, so the way down from a simple cubic lattice needs a larger supercell.
func TestASaddleIsFollowedIntoAnySupercell(t *testing.T) {
	top := cubicArgon([3]int{3, 3, 3}, geom.Vec{})
	bottom := must(Relax(t.Context(), top, Options{}))
	state, _ := bottom.Static()
	if basis := len(symmetry.Search(bottom.System).Basis); !state.Stable || basis%3 != 0 || bottom.System.Cell != top.Cell {
		t.Fatalf("stable is %v, with %d atoms in the primitive cell", state.Stable, basis)
	}
	energy, wrenches := bottom.System.Energy(bottom.System.Lattice())
	before, _ := top.Energy(top.Lattice())
	near(t, "the descent", bottom.Descent, (before.Total()-energy.Total())/27, 1e-3)
	for _, w := range wrenches {
		near(t, "a force by the oracle", w.Force.Norm(), 0, 0.5)
	}
}
