package harmonic

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
)

// Crystal is a relaxed crystal with its vibrations.
type Crystal struct {
	System physics.System
	cell   *Vibrations
	limit  infinite
	// Descent is how far it lies below the saddle that it came from, in kJ/mol per molecule.
	Descent float64
}

func New(system physics.System, tolerance float64) (c Crystal, err error) {
	c.System = system
	if c.cell, err = NewVibrations(system); err != nil {
		return c, err
	}
	if c.limit, err = extrapolate(system, tolerance); err != nil {
		return c, fmt.Errorf("in a larger cell, for the size correction: %w", err)
	}
	return c, nil
}

func (c Crystal) Stable() bool { return c.cell.Stable && !math.IsNaN(c.limit.vibration.Value) }

// State is the static and the harmonic crystal at one temperature. Energies are in kJ/mol per molecule.
type State struct {
	Temperature, Volume                float64
	Energy, OwnEnergy, LatticeEnergy   float64
	Stable                             bool
	Harmonic, Size, SizeError, Quantum float64
}

// At returns a state for each temperature, and the warnings about them.
func (c Crystal) At(temperatures ...float64) (states []State, warnings []string, _ error) {
	system, cell, limit := c.System, c.cell, c.limit
	frequencies, err := limit.sample.Frequencies()
	if err != nil {
		return nil, nil, err
	}
	alone, err := Isolated(system)
	if err != nil {
		warnings = append(warnings, err.Error())
	}
	if !c.Stable() {
		warnings = append(warnings, saddle(system.Name))
	}
	if system.Interactions.Tail == forcefield.OpenMMTail {
		warnings = append(warnings, "the size correction leaves out that the tail openmm depends on the size too; use tail: standard")
	}
	n := float64(system.Molecules())
	for _, temperature := range temperatures {
		beta := physics.Beta(temperature)
		size := limit.sizeCorrection(cell, n, beta) / beta
		states = append(states, State{
			Temperature: temperature, Volume: system.Cell.Volume() / n,
			Energy: cell.Energy / n, OwnEnergy: OwnEnergy(system), LatticeEnergy: cell.Energy/n - alone,
			Stable: cell.Stable, Harmonic: (cell.Energy + cell.Classical(beta)/beta) / n,
			Size: size, SizeError: limit.vibration.Error/beta + 0*size,
			Quantum: quantumCorrection(frequencies, beta) / beta / float64(limit.molecules),
		})
	}
	return states, warnings, nil
}
