package lattice

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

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
		x, frames := make([]float64, c.Size()), [][]geom.Pose{k.heldOut[0]}
		c.Encode(k.heldOut[0], x)
		// Steps along the Gaussian's axes, and the images in them.
		const h = 0.05
		m, z := f.newMapper(), make([]float64, c.Size())
		for mode := range c.Modes() {
			clear(m.xi())
			m.xi()[mode*lanes] = h
			m.Apply(m.wide, &f.base.Root, m.xi())
			for _, sign := range []float64{1, -1} {
				for i := range z {
					z[i] = x[i] + sign*float64(m.wide[i*lanes])
				}
				frames = append(frames, make([]geom.Pose, c.Entries))
				c.Decode(z, geom.Vec{}, frames[len(frames)-1])
			}
		}
		mapped, volumes := apply(loaded, flows.Forward, frames)
		jacobian := mat.NewDense(c.Modes(), c.Modes(), nil)
		for mode := range c.Modes() {
			m.enter(&f.base, mapped[1+2*mode:][:2])
			for j := range c.Modes() {
				jacobian.Set(mode, j, float64(m.xi()[j*lanes]-m.xi()[j*lanes+1])/(2*h))
			}
		}
		want, _ := mat.LogDet(jacobian)
		c.Encode(mapped[0], z)
		want += c.Measure(x) - c.Measure(z)
		if got := volumes[0].LogDet; !check.Near(got, want, 0.01) {
			t.Errorf("%s: the log-determinant is %.4f, by differences %.4f", system.Name, got, want)
		}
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
