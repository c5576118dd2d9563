package lattice

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func harmonicValue(t *testing.T, system physics.System, temperature float64) float64 {
	t.Helper()
	c := must(newChart(system))
	m := must(findMinimum(c.newSurface(system.NewEvaluator()), physics.Beta(temperature)))
	if !m.stable {
		t.Fatalf("%s is at no minimum", system.Name)
	}
	return (m.u + m.logDet/2 + c.convention()) / float64(system.Molecules())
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

// The flow's volume is checked as a whole: the chart, the Gaussians, and the features that symmetry carries between molecules.
func TestTheVolumeOfEveryKindMatchesFiniteDifferences(t *testing.T) {
	for _, system := range []physics.System{
		specimen.DryIce(specimen.Dioxide(), [3]int{1, 1, 2}),
		specimen.Racemate(specimen.Methanol(), [3]int{1, 1, 1}),
		specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 2), [3]int{1, 1, 1}),
		specimen.DryIce(specimen.Flexible(specimen.Dioxide(), 1, 0), [3]int{1, 1, 2}),
		specimen.Medley(),
	} {
		k := newTask(must(crystal.Relax(system)), 8, 5, 128)
		f := k.scrambled()
		loaded := must(Load(k.system, f.State()))
		c := f.chart
		x, frames := make([]float64, c.size()), [][]geom.Pose{k.heldOut[0]}
		c.encode(k.heldOut[0], x)
		// Steps along the Gaussian's axes, and the images in them.
		const h = 0.05
		m, z := f.newMapper(), make([]float64, c.size())
		for mode := range c.modes() {
			clear(m.xi())
			m.xi()[mode*lanes] = h
			m.apply(m.wide, &f.base.root, m.xi())
			for _, sign := range []float64{1, -1} {
				for i := range z {
					z[i] = x[i] + sign*float64(m.wide[i*lanes])
				}
				frames = append(frames, make([]geom.Pose, c.entries))
				c.decode(z, geom.Vec{}, frames[len(frames)-1])
			}
		}
		mapped, volumes := apply(loaded, flows.Forward, frames)
		jacobian := mat.NewDense(c.modes(), c.modes(), nil)
		for mode := range c.modes() {
			m.enter(&f.base, mapped[1+2*mode:][:2])
			for j := range c.modes() {
				jacobian.Set(mode, j, float64(m.xi()[j*lanes]-m.xi()[j*lanes+1])/(2*h))
			}
		}
		want, _ := mat.LogDet(jacobian)
		c.encode(mapped[0], z)
		want += c.measure(x) - c.measure(z)
		if got := volumes[0].LogDet; !check.Near(got, want, 0.01) {
			t.Errorf("%s: the log-determinant is %.4f, by differences %.4f", system.Name, got, want)
		}
	}
}

func TestTheGradientOfEveryKindMatchesFiniteDifferences(t *testing.T) {
	system, stream := must(crystal.Relax(specimen.Medley())), random.New(5)
	s := must(newChart(system)).newSurface(system.NewEvaluator())
	var direction []float64
	for i := range s.bodies {
		for _, stride := range s.bodies[i].strides() {
			direction = append(direction, stride.difference*stream.NormFloat64()/4)
		}
	}
	for i, step := range direction {
		x := 4 * step * stream.NormFloat64()
		s.x[0][i], s.x[1][i], s.x[2][i] = x, x+step, x-step
	}
	s.evaluate(3, 0.4, 1)
	var got float64
	for i, step := range direction {
		got += step * s.gradient[0][i]
	}
	if want := (s.u[1] - s.u[2]) / 2; !check.Near(got, want, 1e-3) || !(math.Abs(want) >= 0.01) {
		t.Errorf("slope %g, by differences %g", got, want)
	}
}

func TestAFlexibleFlowCarriesOverToAnotherCell(t *testing.T) {
	unit := specimen.Flexible(specimen.Dioxide(), 1, 0)
	small := newTask(must(crystal.Relax(specimen.DryIce(unit, [3]int{1, 1, 1}))), 8, 5, 64)
	flow := small.scrambled()
	if again := must(New(small.system, small.Problem, Settings{Start: flow.State()})); !(largestDifference(small.works(flow), small.works(again)) <= 0.02) {
		t.Error("the flow changes when it is carried to its own cell")
	}
	large := newTask(must(crystal.Relax(specimen.DryIce(unit, [3]int{2, 2, 2}))), 8, 5, 32)
	if _, err := New(large.system, large.Problem, Settings{Start: flow.State()}); err != nil {
		t.Error(err)
	}
}
