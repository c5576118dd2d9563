package elastic

import (
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

func relaxedIce(t *testing.T, name string) physics.System {
	water, _ := molecule.Water("tip4p-2005")
	c, _ := crystal.Builtin(name, water)
	system, err := crystal.Relax(c.System(forcefield.Settings{Cutoff: 0.85, Switch: 0.9, Tail: forcefield.StandardTail}))
	if err != nil {
		t.Fatal(err)
	}
	return system
}

func TestEachCrystalSystemHasItsNumberOfStrains(t *testing.T) {
	for name, want := range map[string]int{"ice-XI": 3, "ice-Ic": 2, "ice-II": 2} {
		if got := len(symmetricStrains(symmetry.Search(relaxedIce(t, name)))); got != want {
			t.Errorf("%s has %d, want %d", name, got, want)
		}
	}
	if got := len(symmetricStrains(symmetry.Group{Operations: []symmetry.Operation{{Rotation: geom.Identity()}}})); got != 6 {
		t.Errorf("a triclinic crystal has %d", got)
	}
}

// Without heat the answer is known apart from any virial: it is the minimum of U + PV.
func TestTheColdSearchMinimisesEnthalpy(t *testing.T) {
	system, search := relaxedIce(t, "ice-II"), Search{Pressure: 5000 * physics.Bar, Tolerance: 1e-4}
	for round := 0; ; round++ {
		tensors := Pressures(system, system.NewEvaluator(), 0, [][]geom.Pose{system.Sites, system.Sites})
		verdict, err := search.Judge(system, tensors)
		if err != nil || round > 8 {
			t.Fatal(round, err)
		}
		if verdict.Converged {
			break
		}
		if system, err = Strained(system, search.Step); err != nil {
			t.Fatal(err)
		}
	}
	enthalpy := func(strain geom.Mat) float64 {
		strained, err := Strained(system, strain)
		if err != nil {
			t.Fatal(err)
		}
		energy, _ := strained.Energy(strained.Sites)
		return energy.Total() + search.Pressure*strained.Cell.Volume()
	}
	const h = 0.002
	middle := enthalpy(geom.Mat{})
	for a := range 3 {
		for b := range a + 1 {
			var strain geom.Mat
			strain[a][b], strain[b][a] = h, h
			up, down := enthalpy(strain), enthalpy(strain.Scale(-1))
			if offset := h * (down - up) / 2 / (up + down - 2*middle); !(up+down >= 2*middle) || !check.Near(offset, 0, 2e-4) {
				t.Errorf("along strain %d%d the minimum is %.1e away", a, b, offset)
			}
		}
	}
}

func TestReliefIsWhatRelaxingUnderAPressureGains(t *testing.T) {
	const pressure = 1000 * physics.Bar
	free, err := crystal.RelaxAt(relaxedIce(t, "ice-XI"), 0)
	if err != nil {
		t.Fatal(err)
	}
	squeezed, err := crystal.RelaxAt(free, pressure)
	if err != nil {
		t.Fatal(err)
	}
	enthalpy := func(s physics.System) float64 {
		energy, _ := s.Energy(s.Lattice())
		return (energy.Total() + pressure*s.Cell.Volume()) / float64(s.Molecules())
	}
	want := enthalpy(free) - enthalpy(squeezed)
	if got, err := Relief(t.Context(), free, geom.Identity().Scale(pressure)); err != nil || !check.Near(got, want, 0.1*want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}
