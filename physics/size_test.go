package physics_test

import (
	"runtime"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
)

// What plan refuses for its memory must not have worked, so the estimate may not exceed the truth.
func TestTheMemoryOfDynamicsIsSlightlyUnderestimated(t *testing.T) {
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	for name, repeats := range map[string][]int{"ice-XI": {1, 4}, "argon": {6}} {
		for _, n := range repeats {
			system, before := supercell(t, unitCell(t, name), [3]int{n, n, n}), heap()
			integrator := dynamics.New(system, dynamics.Settings{Timestep: 0.001, ReciprocalEvery: 1}, [physics.Lanes]float64{}, [physics.Lanes]uint64{})
			err := integrator.Advance(1)
			share := float64(dynamics.SizeOf(system).Memory(physics.Lanes)) / (heap() - before)
			if runtime.KeepAlive(integrator); err != nil || !(share > 0.4 && share < 1) {
				t.Errorf("%s × %d³: the estimate is %.2f of the memory taken (%v)", name, n, share, err)
			}
			t.Logf("%s × %d³: %.2f", name, n, share)
		}
	}
}
