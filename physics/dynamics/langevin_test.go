package dynamics_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

func ice(t testing.TB, repeat int) physics.System {
	t.Helper()
	water, _ := molecule.Water("tip4p-ew")
	c, err := crystal.Builtin("ice-XI", water)
	if err == nil {
		c, err = c.Repeat([3]int{repeat, repeat, repeat})
	}
	if err != nil {
		t.Fatal(err)
	}
	settings := forcefield.DefaultSettings(c.Cell)
	settings.Cutoff, settings.Tail = min(settings.Cutoff, 0.73357), forcefield.OpenMMTail
	return c.System(settings)
}

func start(system physics.System, settings dynamics.Settings, temperature float64) *dynamics.Langevin {
	var temperatures [physics.Lanes]float64
	var seeds [physics.Lanes]uint64
	for lane := range seeds {
		temperatures[lane], seeds[lane] = temperature, uint64(lane)
	}
	return dynamics.New(system, settings, temperatures, seeds)
}

func advance(t testing.TB, l *dynamics.Langevin, steps int) {
	t.Helper()
	if err := l.Advance(steps); err != nil {
		t.Fatal(err)
	}
}

func totalEnergy(l *dynamics.Langevin) (totals [physics.Lanes]float64) {
	e := l.Energies()
	for lane := range totals {
		totals[lane] = e.Potential[lane] + e.Translation[lane] + e.Rotation[lane]
	}
	return totals
}

// energyErrors follows 16 replicas without friction. In kJ/mol per molecule, it returns the largest
// change in any replica's energy, and how far the mean moves from the first half to the second.
func energyErrors(t *testing.T, settings dynamics.Settings, picoseconds float64) (largest, drift float64) {
	const samples = 20
	l := start(ice(t, 1), settings, 400)
	first := totalEnergy(l)
	for i := range samples {
		advance(t, l, int(math.Round(picoseconds/samples/settings.Timestep)))
		for lane, total := range totalEnergy(l) {
			change := (total - first[lane]) / 16
			largest = max(largest, math.Abs(change))
			drift += float64(2*(2*i/samples)-1) * change / (samples / 2 * physics.Lanes)
		}
	}
	return largest, drift
}

// verletBound is (ω dt)²/4 of the energy in a vibration: here the fastest libration of ice,
// near 1000/cm, holding all of the 5 kJ/mol that rotation starts with.
func verletBound(timestep float64) float64 { return 5 * (190 * timestep) * (190 * timestep) / 4 }

func TestEnergyIsConservedToSecondOrder(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		time := 4.0
		if kernels.Active() == kernels.Go || testing.Short() {
			time = 0.2
		}
		coarse, _ := energyErrors(t, dynamics.Settings{Timestep: 0.002}, time)
		fine, drift := energyErrors(t, dynamics.Settings{Timestep: 0.001}, time)
		t.Logf("over %g ps, per molecule: at most %.4f kJ/mol at 1 fs, drifting by %.5f; %.4f at 2 fs", time, fine, drift, coarse)
		if !(fine <= verletBound(0.001)) || !check.Near(drift, 0, fine/20) || !check.Near(coarse/fine, 4, 1) {
			t.Error("the error should be bounded, not drift, and grow fourfold with the step")
		}
	})
}

func TestImpulsesDoNoWorseThanTheirLongStep(t *testing.T) {
	if miss, _ := energyErrors(t, dynamics.Settings{Timestep: 0.001, ReciprocalEvery: 2}, 0.4); !(miss <= verletBound(0.002)) {
		t.Errorf("the energy is off by %.4f kJ/mol per molecule", miss)
	}
}

func TestThermostatGivesTemperatureAndMeanEnergy(t *testing.T) {
	if kernels.Active() == kernels.Go {
		t.Skip("too slow without vector instructions; TestPathsAgree ties the plain path to the others")
	}
	// The means are OpenMM's.
	for temperature, want := range map[float64]float64{250: -55.27, 100: -59.42, 50: -60.69} {
		l := start(ice(t, 1), dynamics.Settings{Timestep: 0.001, Friction: 5}, temperature)
		advance(t, l, 3000)
		var potential, translation, rotation []float64
		for range 300 {
			advance(t, l, 100)
			e := l.Energies()
			potential = append(potential, e.Potential[:]...)
			translation, rotation = append(translation, e.Translation[:]...), append(rotation, e.Rotation[:]...)
		}
		perKelvin := 1.5 * 16 * physics.Boltzmann
		u, moving, turning := stat.Mean(potential, nil)/16, stat.Mean(translation, nil)/perKelvin, stat.Mean(rotation, nil)/perKelvin
		t.Logf("%g K: U/N %.3f, translation %.1f K, rotation %.1f K", temperature, u, moving, turning)
		if !check.Near(u, want, 0.05) || !check.Near(moving/temperature, 1, 0.015) || !check.Near(turning/temperature, 1, 0.015) {
			t.Errorf("want U/N %.2f at %g K", want, temperature)
		}
	}
}

func TestPathsAgree(t *testing.T) {
	var first []float32
	kerneltest.OnEachPath(t, func(t *testing.T) {
		l := start(ice(t, 1), dynamics.Settings{Timestep: 0.001, Friction: 20}, 250)
		advance(t, l, 30)
		momenta := l.Momenta(11)
		if first == nil {
			first = momenta
		}
		for i := range momenta {
			if !check.Near(float64(momenta[i]-first[i]), 0, 1e-3) {
				t.Fatalf("momentum %d is %g, and %g on the first path", i, momenta[i], first[i])
			}
		}
	})
}

func TestReplicaDependsOnNeitherLaneNorInterruption(t *testing.T) {
	system, settings := ice(t, 1), dynamics.Settings{Timestep: 0.002, Friction: 1, ReciprocalEvery: 2}
	whole := start(system, settings, 250)
	advance(t, whole, 37)
	frame, momenta := whole.Frame(3), whole.Momenta(3)
	advance(t, whole, 163)

	var temperatures [physics.Lanes]float64
	var seeds [physics.Lanes]uint64
	temperatures[12], seeds[12] = 250, 3
	resumed := dynamics.New(system, settings, temperatures, seeds)
	resumed.SetReplica(12, frame, momenta)
	resumed.SetStep(37)
	advance(t, resumed, 100)
	resumed.Energies()
	advance(t, resumed, 63)
	if !slices.Equal(resumed.Frame(12), whole.Frame(3)) {
		t.Error("the trajectories differ")
	}
}

func TestBlowUpIsReported(t *testing.T) {
	var unstable *dynamics.Unstable
	if err := start(ice(t, 1), dynamics.Settings{Timestep: 0.05, Friction: 1}, 250).Advance(500); !errors.As(err, &unstable) {
		t.Fatalf("got %v", err)
	}
}

func BenchmarkStep(b *testing.B) {
	for _, repeat := range []int{1, 2, 3, 4, 5} {
		system := ice(b, repeat)
		b.Run(fmt.Sprint(system.Molecules()), func(b *testing.B) {
			l := start(system, dynamics.Settings{Timestep: 0.001, Friction: 50}, 250)
			advance(b, l, 100)
			b.ReportAllocs()
			for b.Loop() {
				advance(b, l, 20)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*20*physics.Lanes), "µs/replica-step")
		})
	}
}

func TestAReversedReplicaRetracesItsSteps(t *testing.T) {
	l := start(ice(t, 1), dynamics.Settings{Timestep: 0.004}, 100)
	advance(t, l, 10)
	before := [2][]geom.Pose{l.Frame(0), l.Frame(1)}
	advance(t, l, 20)
	l.Reverse([]int{1})
	advance(t, l, 20)
	for lane, frame := range before {
		var farthest float64
		for i, pose := range l.Frame(lane) {
			farthest = max(farthest, pose.Centre.Sub(frame[i].Centre).Norm(), pose.Orientation.Mul(frame[i].Orientation.Conj()).Vector().Norm())
		}
		if (farthest < 1e-4) != (lane == 1) {
			t.Errorf("replica %d is %g from where it was", lane, farthest)
		}
	}
}
