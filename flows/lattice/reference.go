package lattice

import (
	"context"
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// A whole covariance is fitted only if no wave has more than widestFit modes, and the frames with
// their symmetric images are fewestPerMode times as many. With fewer, its noise outweighs what it gains.
const widestFit, fewestPerMode = 1300, 4

// Reference is a normalised Gaussian near a crystal at one temperature, from which a [Path] leads to the crystal.
type Reference struct {
	chart     *chart
	gaussian  gaussian
	beta      float64
	newEnergy func() flows.Energy
	constant  float64 // of the excess
	harmonic  float64
	stable    bool
}

// NewReference fits the Gaussian to frames at the inverse temperature beta, in mol/kJ. Without any, it is the harmonic
// crystal. For a large primitive cell only its mean and the scale of each mode are fitted, and it gives up early once ctx is cancelled.
func NewReference(ctx context.Context, system physics.System, beta float64, frames [][]geom.Pose, newEnergy func() flows.Energy, parallel flows.Parallel) (*Reference, error) {
	if !(beta > 0) || math.IsInf(beta, 0) {
		return nil, errTemperature
	}
	c, err := newBareChart(system)
	if err != nil {
		return nil, err
	}
	c.edges = c.newEdges()
	r := &Reference{chart: c, beta: beta, newEnergy: newEnergy}
	if seen := len(frames) * c.cells * len(c.group.Operations); c.widest() > widestFit || seen > 0 && seen < fewestPerMode*c.width {
		return r.completed(r.expand(ctx, frames, parallel))
	}
	return r.completed(r.regress(frames))
}

func (r *Reference) completed(m minimum, err error) (*Reference, error) {
	if err != nil {
		return nil, err
	}
	r.constant, r.harmonic, r.stable = r.chart.convention()-r.gaussian.logDet[0], m.harmonic(r.chart), m.stable
	return r, nil
}

func (s *spectrum) widest() (modes int) {
	for _, wave := range s.waves {
		modes = max(modes, len(wave)*s.width)
	}
	return modes
}

func (r *Reference) regress(frames [][]geom.Pose) (minimum, error) {
	r.chart.setInternal()
	f, err := newFit(r.chart, r.newEnergy(), r.beta, frames)
	if err != nil {
		return minimum{}, err
	}
	r.gaussian, err = f.newGaussian(f.mean, f.root)
	return f.minimum, err
}

// Harmonic returns βA in the harmonic approximation, and whether the crystal has a minimum to take it at.
func (r *Reference) Harmonic() (float64, bool) { return r.harmonic, r.stable }
