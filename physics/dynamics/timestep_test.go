package dynamics_test

import (
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

// A straight molecule couples its bonds the most. Equipartition gives each of its 9 − 3/N coordinates ½ kB T.
func TestTheLongestTimestepSuitsStiffBonds(t *testing.T) {
	const temperature, looks = 20, 100
	for _, stiffer := range []float64{1, 4, 16} {
		system, err := crystal.Relax(specimen.DryIce(specimen.Flexible(specimen.Dioxide(), stiffer, 0), [3]int{1, 1, 1}))
		if err != nil {
			t.Fatal(err)
		}
		step := dynamics.LongestTimestep(system.Table())
		l := start(system, dynamics.Settings{Timestep: step, Friction: 0.05 / step}, temperature)
		lowest := l.Energies().Potential[0]
		advance(t, l, 2000)
		var rise float64
		for range looks {
			advance(t, l, 40)
			for _, u := range l.Energies().Potential {
				rise += (u - lowest) / (looks * physics.Lanes)
			}
		}
		if share := rise / (physics.Boltzmann * temperature * float64(9*system.Molecules()-3) / 2); !(share >= 0.95) || !(share <= 1.05) {
			t.Errorf("with bonds %g times as stiff and steps of %.2g ps, the energy is %.3f of the harmonic crystal's", stiffer, step, share)
		}
	}
}
