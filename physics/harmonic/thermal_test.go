package harmonic

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/physics/warning"
)

func correct(t *testing.T, expanded, static physics.System, temperature float64) Corrections {
	sampled := Sampled{System: expanded, Static: static, Temperature: temperature, Frames: solvable.Simulate(expanded, temperature, physics.Lanes)}
	return must(Correct(t.Context(), sampled, Options{Pressure: new(0.0)}))
}

// The lattice sums of r⁻¹² and r⁻⁶ over a face-centred crystal are known (Lennard-Jones and Ingham, 1925).
func TestTheCutoffCorrectionCompletesTheLatticeSum(t *testing.T) {
	static := faceCentred()
	site, neighbours := static.Molecule.Sites[0], math.Cbrt(math.Sqrt2*static.Cell.Volume()/float64(static.Molecules()))
	whole := 2 * site.Epsilon * (12.13188*math.Pow(site.Sigma/neighbours, 12) - 14.45392*math.Pow(site.Sigma/neighbours, 6))
	c := correct(t, static, static, 1)
	want := whole - enthalpy(static, 0)
	if !(math.Abs(want) > 0.02) {
		t.Fatalf("the cutoff leaves out only %g", want)
	}
	near(t, "the static correction", c.StaticCutoff, want, 0.002)
	near(t, "that of cold frames", c.Cutoff.Value, want, c.Cutoff.Error+0.002)
}

func TestAnExpandedCrystalHasTheSizeCorrectionOfItsOwnCellAndItsOwnBasin(t *testing.T) {
	const temperature = 20
	static, _ := solvable.NearestNeighbours(3)
	expanded := solvable.Deformed(static, geom.Identity().Scale(1.015))
	c := correct(t, expanded, static, temperature)
	swollen, _ := stateOf(t, expanded, nil, temperature)
	near(t, "the size correction", c.Size.Value, swollen.Size, c.Size.Error/3)
	if near(t, "the basin", c.Basin, 0, 0.01); c.Warnings != nil {
		t.Error(c.Warnings)
	}
}

// The frames of a crystal on a simple cubic lattice fall away from it at once.
func TestFramesInAnotherBasinAreNoticed(t *testing.T) {
	top := cubicArgon([3]int{3, 3, 3}, geom.Vec{})
	c := correct(t, top, top, 30)
	if !c.Warnings.Has(warning.OtherBasin) || !(c.Basin < -0.5) || !math.IsNaN(c.Size.Value) {
		t.Errorf("%+v", c)
	}
}

func TestFlexibleFramesQuenchToTheirMinimum(t *testing.T) {
	static := must(Relax(t.Context(), specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 0.7), [3]int{2, 2, 1}), Options{Pressure: new(0.0)}))
	energies := must(newJob(t.Context(), Options{}).quench(static.cell, solvable.Simulate(static.System, 40, 1)[:3]))
	for _, energy := range energies {
		near(t, "the energy per molecule", energy/static.cell.molecules(), static.cell.Energy/static.cell.molecules(), 0.02)
	}
}
