package phase

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// Calculated returns a calculator's static crystal, which has no vibrations yet and no lattice energy. Remaining is what its relaxation left to gain.
func Calculated(state State, volume, energy, remaining float64) Static {
	return Static{State: state, Volume: volume, Energy: energy, Lattice: math.NaN(), Error: 2 * remaining}.Frozen()
}

// Vibrating returns the crystal with the harmonic A − U of the infinite crystal, and its correction for quantum nuclei.
func (s Static) Vibrating(classical estimate.Measure, quantum float64) Static {
	s.Harmonic, s.Error, s.Quantum = s.Energy+classical.Value, math.Hypot(s.Error, classical.Error), quantum
	return s
}

// Free is a crystal's classical G at one state, per molecule, as a calculator corrects it.
type Free struct {
	State
	// Supercell is G of the periodic cell, with its Error, and Size is what the infinite crystal adds.
	Supercell, Error float64
	Size             estimate.Measure
	Volume           float64
	Parts
}

// Gibbs returns G of the infinite crystal.
func (g Free) Gibbs() float64 { return g.Supercell + g.Size.Value }

// Alone returns G of the static or harmonic crystal itself.
func (s Static) Alone() Free {
	g := Free{State: s.State, Supercell: s.Gibbs().Value, Error: s.Error, Size: s.Size, Volume: s.Volume}
	g.Parts = s.Parts(g.Gibbs(), s.Volume)
	g.Anharmonic = 0
	return g
}

// WithStatic returns G with the calculator's E + PV at its own minimum in place of the model's. The thermal expansion stays the model's.
func (g Free) WithStatic(model, calculator Static) Free {
	energy, volume := calculator.Energy-model.Energy, calculator.Volume-model.Volume
	g.Supercell, g.Volume = g.Supercell+energy+physics.Bar*g.Pressure*volume, g.Volume+volume
	g.Static, g.Lattice, g.Error = calculator.Energy, calculator.Lattice, math.Hypot(g.Error, calculator.Error)
	return g
}

// WithHarmonic returns the calculator's harmonic G with the model's anharmonic part.
func (g Free) WithHarmonic(model, calculator Static) Free {
	g = g.WithStatic(model, calculator)
	harmonic := calculator.Alone().Harmonic
	g.Supercell, g.Harmonic, g.Quantum = g.Supercell+harmonic-g.Harmonic, harmonic, calculator.Quantum
	return g
}

// WithoutAnharmonic returns a harmonic G whose error allows for the part that it lacks: the largest that any other crystal has, and at least kB T/2.
func (g Free) WithoutAnharmonic(largest float64) Free {
	g.Error = math.Hypot(g.Error, max(largest, physics.Boltzmann*g.Temperature/2))
	return g
}

// Replacing returns the slopes of a free energy in which one part has given way to another.
func (h Heat) Replacing(old, with Heat) Heat {
	h.Enthalpy.Value, h.Capacity.Value, h.Calorimetric = h.Enthalpy.Value-old.Enthalpy.Value, h.Capacity.Value-old.Capacity.Value, h.Calorimetric-old.Calorimetric
	return h.Plus(with)
}

// Entropic returns what the symmetry numbers add to G at a temperature.
func (c Conformers) Entropic(temperature float64) float64 {
	return physics.Boltzmann * temperature * c.LogSymmetry
}
