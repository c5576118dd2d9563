package harmonic

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// ownEnergy returns the energy within a crystal's rigid molecules, per molecule in kJ/mol.
func ownEnergy(system physics.System) (mean float64) {
	table := system.Table()
	for i := range table.Of {
		mean += table.Shape(i).Energy / float64(len(table.Of))
	}
	return mean
}

// isolated returns the same for the flexible molecules, when each is alone and at its nearest minimum.
func isolated(system physics.System) (mean float64, err error) {
	if !system.Interactions.Learned.IsZero() { // it has never seen a molecule alone
		return math.NaN(), nil
	}
	table := system.Table()
	alone := make([]float64, len(table.Shapes))
	for s, shape := range table.Shapes {
		if !shape.Flexible() {
			continue
		}
		// A mirror image or a symmetry mate has the same energy.
		if k := slices.IndexFunc(table.Shapes[:s], func(other molecule.Model) bool { return other.SameSpecies(shape) && len(other.Onto(shape)) > 0 }); k >= 0 {
			alone[s] = alone[k]
		} else if alone[s], err = isolatedEnergy(shape); err != nil {
			return math.NaN(), fmt.Errorf("there is no lattice energy: %w", err)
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

// enthalpy returns U + PV per molecule, for a pressure in kJ/mol/nm³.
func enthalpy(system physics.System, pressure float64) float64 {
	primitive, energy := crystal.Primitive(system, symmetry.Search(system)), []float64{0}
	primitive.NewEvaluator().Evaluate([][]geom.Pose{primitive.Lattice()}, energy, nil)
	return (energy[0] + pressure*primitive.Cell.Volume()) / float64(primitive.Molecules())
}
