package phase

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// Static is a supercell that was relaxed at 0 K under the pressure of its State, with its harmonic vibrations at that temperature.
type Static struct {
	State
	Volume float64
	// Energy is the potential energy U at the minimum, and Lattice is U counted from the isolated molecules.
	Energy, Lattice float64
	// Harmonic is the classical harmonic Helmholtz free energy, with U.
	Harmonic float64
	// Size is what an infinite crystal adds to Harmonic, and Quantum what quantum nuclei add.
	Size    estimate.Measure
	Quantum float64
	// QuantumEnthalpy and QuantumCapacity, in kJ/mol/K, are the slopes of Quantum.
	QuantumEnthalpy, QuantumCapacity float64
	// Error is that of an interpolation in pressure, and of a calculator's relaxation and force constants.
	Error float64
}

// Frozen returns the crystal without its vibrations, whose G is U + PV.
func (s Static) Frozen() Static {
	s.Harmonic, s.Size, s.Quantum = s.Energy, estimate.Measure{}, math.NaN()
	return s
}

// Shifted returns the crystal with a correction added to its potential energy.
func (s Static) Shifted(by float64) Static {
	s.Energy, s.Lattice, s.Harmonic = s.Energy+by, s.Lattice+by, s.Harmonic+by
	return s
}

// Gibbs returns the harmonic G of the supercell.
func (s Static) Gibbs() estimate.Measure {
	return estimate.Measure{Value: s.Harmonic + physics.Bar*s.Pressure*s.Volume, Error: s.Error}
}

// Towards returns the crystal at a pressure between its own and that of the next, if the volume falls linearly on the way.
func (s Static) Towards(next Static, pressure float64) Static {
	t := (pressure - s.Pressure) / (next.Pressure - s.Pressure)
	mix := func(x, y float64) float64 { return x + t*(y-x) }
	compression := physics.Bar * (next.Volume - s.Volume)
	// Since dU = −P dV, U then sags below its chord. By how much U misses −∫P dV over the whole step shows how far V is from linear.
	sag := t * (1 - t) * (next.Pressure - s.Pressure) * compression / 2
	miss := next.Energy - s.Energy + (s.Pressure+next.Pressure)/2*compression
	return Static{
		State: State{s.Temperature, pressure}, Volume: mix(s.Volume, next.Volume),
		Energy: mix(s.Energy, next.Energy), Lattice: mix(s.Lattice, next.Lattice), Harmonic: mix(s.Harmonic, next.Harmonic),
		Size:    estimate.Measure{Value: mix(s.Size.Value, next.Size.Value), Error: mix(s.Size.Error, next.Size.Error)},
		Quantum: mix(s.Quantum, next.Quantum), Error: mix(s.Error, next.Error) + 4*t*(1-t)*math.Abs(miss),
		QuantumEnthalpy: mix(s.QuantumEnthalpy, next.QuantumEnthalpy), QuantumCapacity: mix(s.QuantumCapacity, next.QuantumCapacity),
	}.Shifted(sag)
}

// SizeCorrection is [Correction] for a supercell of this crystal that has expanded to the given volume.
func (s Static) SizeCorrection(volume float64, molecules int) estimate.Measure {
	return Correction(s.Size, math.Log(volume/s.Volume), molecules, s.Temperature)
}

// WithAnharmonicError widens the error of a size correction that was found in the cell at temperature. What expansion has changed since
// this static crystal is the first anharmonic term, and half of it stands for those that no harmonic crystal has.
func (s Static) WithAnharmonicError(size estimate.Measure, molecules int) estimate.Measure {
	if first := math.Abs(size.Value - s.Size.Value); !math.IsNaN(first) {
		// More than c ever strays is the fall of a saddle, which heat may have undone.
		size.Error = math.Hypot(size.Error, min(first, organicSpread*physics.Boltzmann*s.Temperature/float64(molecules))/2)
	}
	return size
}

// WithSoftMode is for [Static.SizeCorrection] where the cell at temperature has no harmonic minimum. The crystal then has a mode that only heat holds,
// and whatever sets its harmonic size effect apart from a typical crystal's may be that mode's. So half of it is taken off, and all of it is in doubt.
func (s Static) WithSoftMode(size estimate.Measure, molecules int) estimate.Measure {
	apart := size.Value - physics.Boltzmann*s.Temperature*typicalSizeEffect(molecules)
	return estimate.Measure{Value: size.Value - apart/2, Error: math.Hypot(size.Error, apart)}
}

// Parts splits G of the infinite crystal, which has the given volume at this state. What the harmonic crystal does not explain is anharmonic.
func (s Static) Parts(gibbs, volume float64) Parts {
	infinite := s.Harmonic + s.Size.Value
	return Parts{
		Static: s.Energy, Harmonic: infinite - s.Energy, Anharmonic: gibbs - physics.Bar*s.Pressure*volume - infinite,
		Quantum: s.Quantum, Lattice: s.Lattice,
	}
}
