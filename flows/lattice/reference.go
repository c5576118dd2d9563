package lattice

import (
	"errors"
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Reference is a normalised Gaussian near a crystal at one temperature, from which a [Path] leads to the crystal.
type Reference struct {
	chart     *chart
	gaussian  gaussian
	beta      float64
	newEnergy func() flows.Energy
	constant  float64 // of the excess
	harmonic  float64
	stable    bool
	fit       *fit
}

// NewReference fits the Gaussian to frames at the inverse temperature beta, in mol/kJ. Without any, it is the harmonic crystal.
func NewReference(system physics.System, beta float64, frames [][]geom.Pose, newEnergy func() flows.Energy, parallel flows.Parallel) (*Reference, error) {
	if !(beta > 0) || math.IsInf(beta, 0) {
		return nil, errors.New("the temperature must be positive")
	}
	c, err := newChart(system)
	if err != nil {
		return nil, err
	}
	f, err := newFit(c, newEnergy(), beta, frames)
	if err != nil {
		return nil, err
	}
	g, err := c.newGaussian(f.mean, f.root)
	if err != nil {
		return nil, err
	}
	return &Reference{
		chart: c, gaussian: g, beta: beta, newEnergy: newEnergy, constant: c.convention() - g.logDet[0],
		harmonic: f.minimum.u + f.minimum.logDet/2 + c.convention(), stable: f.minimum.stable, fit: f,
	}, nil
}

// NewGenerator returns an untrained generator that starts from this Gaussian.
func (r *Reference) NewGenerator(settings Settings) (*Generator, error) {
	flow, err := r.fit.newFlow(settings)
	return &Generator{flow, r.beta, r.newEnergy, r.fit.minimum}, err
}

// Harmonic returns βA in the harmonic approximation, and whether the crystal has a minimum to take it at.
func (r *Reference) Harmonic() (float64, bool) { return r.harmonic, r.stable }
