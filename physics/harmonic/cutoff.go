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
	if !s.Learned.IsZero() { // it was fitted with this cutoff
		return s
	}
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

// thermalCutoffCorrection returns what Lennard-Jones without a cutoff adds to β(A − U) per molecule. A shell of neighbours
// within the switch feels its curvature, which in cold argon changes the entropy by 0.08 kB. It is 0 if either crystal is a saddle.
func (j *job) thermalCutoffCorrection(cut *Vibrations) (float64, error) {
	system := cut.chart.System
	system.Interactions = converged(system.Interactions)
	whole, err := j.vibrations(system)
	if err != nil || !whole.Stable || !cut.Stable {
		return 0, err
	}
	return (whole.constant - cut.constant) / cut.molecules(), nil
}
