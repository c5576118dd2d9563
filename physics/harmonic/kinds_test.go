package harmonic

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

const thermalLength = 0.1 // nm

func harmonicValue(t *testing.T, system physics.System, temperature float64) float64 {
	t.Helper()
	c := must(modes.NewChart(system))
	m := must(FindMinimum(t.Context(), c.NewSurface(system.NewEvaluator()), physics.Beta(temperature)))
	if !m.Stable {
		t.Fatalf("%s is at no minimum", system.Name)
	}
	return m.Harmonic(c) / float64(system.Molecules())
}

// cartesianValue is the harmonic βA/N of free atoms, from the oracle's Hessian in their positions.
func cartesianValue(system physics.System, temperature float64) float64 {
	const h = 1e-5
	beta, frame, n := physics.Beta(temperature), system.Lattice(), system.Molecules()
	atoms := len(frame) - n
	hessian := mat.NewDense(3*atoms, 3*atoms, nil)
	for k := range 3 * atoms {
		for _, sign := range []float64{1, -1} {
			moved := slices.Clone(frame)
			moved[n+k/3].Centre[k%3] += sign * h
			_, wrenches := system.Energy(moved)
			for j := range 3 * atoms {
				hessian.Set(k, j, hessian.At(k, j)-sign*beta*wrenches[n+j/3].Force[j%3]/(2*h))
			}
		}
	}
	// The first atom is held.
	logDet, _ := mat.LogDet(hessian.Slice(3, 3*atoms, 3, 3*atoms))
	energy, _ := system.Energy(frame)
	return (beta*energy.Total() + logDet/2 - float64(3*atoms-3)/2*math.Log(2*math.Pi) +
		3*float64(atoms)*math.Log(thermalLength) - math.Log(system.Cell.Volume()/float64(n))) / float64(n)
}

func TestInnerCoordinatesGiveTheCartesianHarmonicValue(t *testing.T) {
	for _, system := range []physics.System{
		specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 2), [3]int{1, 1, 1}),
		specimen.DryIce(specimen.Flexible(specimen.Dioxide(), 1, 0), [3]int{1, 1, 1}),
	} {
		system = must(crystal.Relax(system))
		if got, want := harmonicValue(t, system, 100), cartesianValue(system, 100); !check.Near(got, want, 0.002) {
			t.Errorf("%s: got %.4f, want %.4f", system.Name, got, want)
		}
	}
}

func TestAStiffMoleculeHasTheRigidFreeEnergy(t *testing.T) {
	const temperature, factor, length = 100, 20, 0.116
	rigid := must(crystal.Relax(specimen.DryIce(specimen.Dioxide(), [3]int{2, 2, 2})))
	stiff := must(crystal.Relax(specimen.DryIce(specimen.Flexible(specimen.Dioxide(), factor, 0), [3]int{2, 2, 2})))
	// The isolated molecule: two bonds, all directions of the first, and the bend of the second.
	beta := physics.Beta(temperature)
	bond := length * length * math.Sqrt(2*math.Pi/(beta*3e5*factor)) / (thermalLength * thermalLength * thermalLength)
	isolated := bond * bond * 4 * math.Pi * 2 * math.Pi / (beta * 450 * factor)
	if got, want := harmonicValue(t, stiff, temperature), harmonicValue(t, rigid, temperature)+math.Log(2/isolated); !check.Near(got, want, 0.003) {
		t.Errorf("got %.4f, want %.4f", got, want)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestAnAngleJustShortOfStraightHasTheVibrationsOfAStraightOne(t *testing.T) {
	straight := specimen.Flexible(specimen.Dioxide(), 1, 0)
	bent, terms := straight, *straight.Terms
	terms.Angles = slices.Clone(terms.Angles)
	bent.Terms, terms.Angles[0].Angle = &terms, 179.6*math.Pi/180
	want, _ := stateOf(t, specimen.DryIce(straight, [3]int{1, 1, 1}), new(0.0), 100)
	got, _ := stateOf(t, specimen.DryIce(bent, [3]int{1, 1, 1}), new(0.0), 100)
	near(t, "the harmonic free energy", got.Harmonic+got.Size, want.Harmonic+want.Size, 0.01)
}
