package absolute

import (
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// The Gaussian is that of springs twice as stiff, so that the tether's work is many times the error.
func TestATetheredPathGivesTheFreeEnergyWithoutItsTether(t *testing.T) {
	system := solvable.Ice("ice-Ic", [3]int{1, 1, 1})
	s, stiff := solvable.NewSprings(system, 5000, 40, 30), solvable.NewSprings(system, 10000, 80, 60)
	r := must(NewReference(t.Context(), system, 1, nil, func() modes.Energy { return stiff }, modes.Serial))
	r.newEnergy = func() modes.Energy { return s }
	path := r.newPath(&tethered, solvable.Simulate(system, 20, lanes), 1)
	for path.Samples() < 300 {
		path.Move(modes.Serial)
	}
	// Each mode of a harmonic crystal has half of kB T, and with the tether 7% less.
	free, energy, err := path.Estimate()
	if err != nil || !check.Near(free.Value, s.Exact(), 1.5*free.Error) || !(free.Error < 0.2) || !check.Near(energy.Value, float64(r.chart.Modes())/2, 0.5+energy.Error) {
		t.Errorf("%+v and %+v, %v; want %.3f", free, energy, err, s.Exact())
	}
}

func TestACrystalThatDriftsIsTetheredAndSaysSo(t *testing.T) {
	c := must(NewCalculation(solvable.Ice("ice-XI", [3]int{1, 1, 1}), Options{Temperature: 100, Error: 0.05, Quick: true}))
	must(0, c.Prepare(t.Context()))
	c.restart()
	c.monitor.Earlier.Squares /= 2 // as if it had kept closer to its sites at first
	r, revised, err := c.sample(t.Context())
	if err != nil || revised || !c.monitor.Tethered || !r.Warnings.Has(warning.OtherBasin) || !check.Near(r.Free.Value, -60.9291, 1.5*r.Free.Error) {
		t.Errorf("%+v, %v", r, err)
	}
}
