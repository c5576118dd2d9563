// Package transformer is the flow of Köhler, Invernizzi, de Haan and Noé, "Rigid Body Flows for
// Sampling Molecular Crystal Structures" (ICML 2023), for any cell and any rigid molecule.
//
// Four rounds each move the positions given the rotations, then the rotations given the
// positions. A position is three points on circles: its fractional coordinates relative to
// molecule 0, which stays put. Each of the eight couplings gets its parameters from a
// transformer over the molecules whose width is their number.
package transformer

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const couplings = 8

// MaxMolecules is the largest system that the flow accepts. Its memory grows as N², and the cost of a step as N³.
const MaxMolecules = 256

// Flow is the transformer flow of one system.
type Flow struct {
	cell         geom.Cell
	reciprocal   geom.Mat
	anchor       geom.Vec // the point of a molecule that counts as its position
	rotation     sphere.Layer
	conditioners [couplings]conditioner

	weightLayout, derivedLayout nn.Layout
	weights, derived            []float32
}

// CheckSize refuses more than [MaxMolecules].
func CheckSize(molecules int) error {
	if molecules > MaxMolecules {
		return fmt.Errorf("the transformer flow takes at most %d molecules, not %d; use the lattice flow", MaxMolecules, molecules)
	}
	return nil
}

// New returns a flow close to the identity, with weights drawn from the seed.
// The paper's rotation layer is [sphere.Moebius].
func New(system physics.System, rotation sphere.Layer, seed uint64) (*Flow, error) {
	n := system.Molecules()
	if !(system.Cell.Volume() > 0) || n < 2 {
		return nil, errors.New("the transformer flow needs a crystal of at least two molecules")
	}
	if system.Others != nil || system.Molecule.Flexible() || system.Molecule.Angles() < 3 {
		return nil, errors.New("the transformer flow is the paper's, which treats all molecules as one rigid, non-linear shape; " +
			"for several species, both hands, linear or flexible molecules use the lattice flow")
	}
	if err := CheckSize(n); err != nil {
		return nil, err
	}
	f := &Flow{cell: system.Cell, reciprocal: system.Cell.Reciprocal(), anchor: anchorOf(system.Molecule), rotation: rotation}
	shared := newConstants(n)
	for i := range f.conditioners {
		f.conditioners[i] = conditioner{constants: shared, fromRotations: true, inputs: 4, outputs: 6, closed: 6}
		if i%2 == 1 {
			f.conditioners[i] = conditioner{constants: shared, inputs: 6, outputs: rotation.Size(), closed: 3}
		}
		f.conditioners[i].layOut(&f.weightLayout, &f.derivedLayout)
	}
	f.weights, f.derived = f.weightLayout.Zeros(), f.derivedLayout.Zeros()
	for i := range f.conditioners {
		// Two counters keep these streams apart from those of the training steps.
		f.conditioners[i].initialize(nn.Buffer{Values: f.weights}, random.New(seed, 0, uint64(i)))
	}
	f.derive()
	return f, nil
}

// anchorOf returns the place of the heaviest atom, such as water's oxygen, or the centre of mass if several tie.
func anchorOf(m molecule.Model) geom.Vec {
	var anchor geom.Vec
	var heaviest float64
	for _, site := range m.Sites {
		if site.Mass > heaviest {
			anchor, heaviest = site.Position, site.Mass
		} else if site.Mass == heaviest {
			anchor = geom.Vec{}
		}
	}
	return anchor
}

func (f *Flow) derive() {
	var tape nn.Tape
	for i := range f.conditioners {
		f.conditioners[i].derive(&tape, nn.Buffer{Values: f.weights}, nn.Buffer{Values: f.derived})
	}
}

// Parameters returns the number of weights.
func (f *Flow) Parameters() int { return f.weightLayout.Count() }

// State implements [flows.Flow].
func (f *Flow) State() flows.State { return flows.State{{Name: "weights", Singles: f.weights}} }

// Load takes the weights from a stored state.
func (f *Flow) Load(state flows.State) error {
	if err := state.CopyTo(f.State()); err != nil {
		return err
	}
	f.derive()
	return nil
}

// NewMapper implements [flows.Flow].
func (f *Flow) NewMapper() flows.Mapper { return f.newPass() }

// Pull carries a gradient back through the map of one frame, in either direction. On entry,
// wrenches are minus a loss's gradient at the mapped frame, and logDetGrad is its derivative
// with respect to the log-determinant. On return they are minus its gradient at frame.
func (f *Flow) Pull(direction flows.Direction, frame []geom.Pose, wrenches []geom.Wrench, logDetGrad float64) {
	p := f.newPass()
	p.tape.Reset(true)
	p.run(direction, [][]geom.Pose{frame}, [][]geom.Pose{make([]geom.Pose, len(frame))}, make([]flows.Volume, 1))
	p.pull([][]geom.Wrench{wrenches}, 1, logDetGrad)
}
