package harmonic

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// OwnEnergy returns the energy within a crystal's rigid molecules, per molecule in kJ/mol.
func OwnEnergy(system physics.System) (mean float64) {
	table := system.Table()
	for i := range table.Of {
		mean += table.Shape(i).Energy / float64(len(table.Of))
	}
	return mean
}

// Isolated returns the same for the flexible molecules, when each is alone and at its nearest minimum.
func Isolated(system physics.System) (mean float64, err error) {
	table := system.Table()
	alone := make([]float64, len(table.Shapes))
	for s, shape := range table.Shapes {
		if shape.Flexible() {
			if alone[s], err = isolatedEnergy(shape); err != nil {
				return math.NaN(), fmt.Errorf("there is no lattice energy: %w", err)
			}
		}
	}
	for _, s := range table.Of {
		mean += alone[s] / float64(len(table.Of))
	}
	return mean, nil
}

func isolatedEnergy(shape molecule.Model) (float64, error) {
	var start []geom.Vec
	for _, s := range shape.WithVirtualSites().Sites {
		start = append(start, s.Position)
	}
	_, energy, err := shape.Field().Minimum(start)
	return energy, err
}

// Enthalpy returns U + PV per molecule, with what rigid molecules hold within themselves.
func Enthalpy(system physics.System, pressure float64) float64 {
	energy := []float64{0}
	system.NewEvaluator().Evaluate([][]geom.Pose{system.Lattice()}, energy, nil)
	return (energy[0]+pressure*system.Cell.Volume())/float64(system.Molecules()) + OwnEnergy(system)
}
