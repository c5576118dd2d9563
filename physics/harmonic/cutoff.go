package harmonic

import (
	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// converged is Lennard-Jones without a cutoff, to about 0.002 kJ/mol per molecule. The tail correction assumes a uniform density,
// which holds for a crystal if the switching range is as wide as the distance between its molecules.
func converged(s forcefield.Settings) forcefield.Settings {
	return forcefield.Settings{Cutoff: max(2, s.Cutoff), Switch: 0.6, Tail: forcefield.StandardTail}
}

// cutoffCorrections returns U(converged) − U(cutoff) per molecule, for each frame.
func cutoffCorrections(system physics.System, frames [][]geom.Pose) []float64 {
	cut, whole := make([]float64, len(frames)), make([]float64, len(frames))
	system.NewEvaluator().Evaluate(frames, cut, nil)
	system.Interactions = converged(system.Interactions)
	system.NewEvaluator().Evaluate(frames, whole, nil)
	floats.Sub(whole, cut)
	floats.Scale(1/float64(system.Molecules()), whole)
	return whole
}

// staticCutoffCorrection is that of the sites.
func staticCutoffCorrection(system physics.System) float64 {
	primitive := crystal.Primitive(system, symmetry.Search(system))
	return cutoffCorrections(primitive, [][]geom.Pose{primitive.Lattice()})[0]
}
