package lattice

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/modes"
)

const lanes = physics.Lanes

// Settings shape a new flow. The zero value suits any crystal.
type Settings struct {
	// Hidden is the width of each network. Zero chooses it to suit the crystal.
	Hidden int
	// Neighbours is how many molecules a network sees one by one. Zero takes those that are strongly anharmonic.
	Neighbours int
	// Seed gives the starting weights.
	Seed uint64
	// Start is the State of a flow for another cell of the same crystal. If it is
	// set, the new flow takes its networks, and the fields above do not apply.
	Start flows.State
}

// Flow is the learned lattice flow.
type Flow struct {
	chart        *modes.Chart
	base, target modes.Gaussian
	network      *network
	features     modes.Operator
}

// New fits the Gaussians to the problem's frames and returns a flow that is ready to train.
func New(system physics.System, problem flows.Problem, settings Settings) (*Flow, error) {
	fit, err := fitBase(system, problem)
	if err != nil {
		return nil, err
	}
	f, err := newFlow(fit, settings)
	if err != nil {
		return nil, err
	}
	t := problem.BaseBeta / problem.TargetBeta
	root, err := fit.RootAt(t)
	if err != nil {
		return nil, err
	}
	f.target, err = f.chart.NewGaussian(fit.MeanAt(t), root)
	return f, err
}

// newFlow returns a flow that has the fitted Gaussian at both ends.
func newFlow(fitted *absolute.Fit, settings Settings) (*Flow, error) {
	f := &designer{Fit: fitted}
	if settings.Hidden < 0 || settings.Neighbours < 0 {
		return nil, fmt.Errorf("the width (%d) and the number of neighbours (%d) cannot be negative", settings.Hidden, settings.Neighbours)
	}
	base, err := f.NewGaussian(f.Mean, f.Root)
	if err != nil {
		return nil, err
	}
	build := f.newNetwork
	if settings.Start != nil {
		build = f.transfer
	}
	n, features, err := build(settings)
	if err != nil {
		return nil, err
	}
	return &Flow{f.Chart, base, base, n, f.featureOperator(n, features)}, nil
}

// newNetwork returns an untrained network, and the rows of the features of each orbit's first molecule.
func (f *designer) newNetwork(settings Settings) (*network, []*mat.Dense, error) {
	orbits := f.Group.Orbits()
	designs, features := make([]design, len(orbits)), make([]*mat.Dense, len(orbits))
	for c, orbit := range orbits {
		designs[c], features[c] = f.newDesign(f.Group.Basis[orbit[0]], settings.Neighbours)
	}
	if settings.Hidden == 0 {
		settings.Hidden = defaultWidth(len(f.Offsets), len(orbits))
	}
	n := newNetwork(settings.Hidden, designs, orbits)
	n.randomise(random.New(settings.Seed))
	return n, features, nil
}

// defaultWidth narrows the networks where each has few molecules to learn from.
func defaultWidth(molecules, orbits int) int {
	switch each := molecules / orbits; {
	case each >= 32:
		return 128
	case each >= 4:
		return 64
	}
	return 32
}

// Parameters returns the number of trained weights.
func (f *Flow) Parameters() int { return len(f.network.weights) }
