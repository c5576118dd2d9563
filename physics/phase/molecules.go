package phase

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Vibrations counts those of a periodic cell, per molecule.
func Vibrations(table molecule.Table) float64 {
	count := -3
	for i := range table.Of {
		if shape := table.Shape(i); shape.Flexible() {
			count += 3 * len(shape.Sites)
		} else {
			count += 3 + shape.Angles()
		}
	}
	return float64(count) / float64(len(table.Of))
}

// InfiniteVibrations counts those of the infinite crystal, per molecule, in which the three translations of a periodic cell vibrate too.
func InfiniteVibrations(table molecule.Table) float64 {
	return Vibrations(table) + 3/float64(len(table.Of))
}

// Conformers is what the free energy of a crystal of rigid molecules lacks for a comparison with crystals of other conformers, per molecule.
type Conformers struct {
	// Energy is what the molecules hold within themselves.
	Energy float64
	// LogSymmetry is the mean of ln s. An absolute free energy covers only 1/s of the rotations of a molecule with the symmetry number s,
	// and counts them s times over. But a molecule in a crystal stays in one orientation, whatever its symmetry.
	LogSymmetry float64
}

// ConformersOf returns the means over the molecules of a crystal.
func ConformersOf(table molecule.Table) (c Conformers) {
	logs := make([]float64, len(table.Shapes))
	for s, shape := range table.Shapes {
		logs[s] = math.Log(float64(len(shape.Copies())))
	}
	for _, s := range table.Of {
		c.Energy, c.LogSymmetry = c.Energy+table.Shapes[s].Energy, c.LogSymmetry+logs[s]
	}
	n := float64(len(table.Of))
	return Conformers{c.Energy / n, c.LogSymmetry / n}
}

// With returns the crystal with what its conformers add to G beyond those of a reference, which is the same for all that are compared.
func (c Crystal) With(own, reference Conformers) Crystal {
	kT, energy, symmetry := physics.Boltzmann*c.Temperature, own.Energy-reference.Energy, own.LogSymmetry-reference.LogSymmetry
	if c.Helmholtz.Value += energy/kT + symmetry; c.Parts != nil {
		parts := *c.Parts
		parts.Static, parts.Harmonic = parts.Static+energy, parts.Harmonic+kT*symmetry
		c.Parts = &parts
	}
	if c.Heat != nil {
		heat := *c.Heat
		heat.Enthalpy.Value += energy
		c.Heat = &heat
	}
	return c
}
