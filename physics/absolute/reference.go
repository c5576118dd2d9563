package absolute

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/modes"
)

var errTemperature = errors.New("the temperature must be positive")

// A whole covariance is fitted only if no wave has more than widestFit modes, and the frames with
// their symmetric images are fewestPerMode times as many. With fewer, its noise outweighs what it gains.
const widestFit, fewestPerMode = 1300, 4

// Reference is a normalised Gaussian near a crystal at one temperature, from which a [Path] leads to the crystal.
type Reference struct {
	chart     *modes.Chart
	gaussian  modes.Gaussian
	beta      float64
	newEnergy func() modes.Energy
	constant  float64 // of the excess
	harmonic  float64
	stable    bool
}

// NewReference fits the Gaussian to frames at the inverse temperature beta, in mol/kJ. Without any, it is the harmonic
// crystal. For a large primitive cell only its mean and the scale of each mode are fitted, and it gives up early once ctx is cancelled.
func NewReference(ctx context.Context, system physics.System, beta float64, frames [][]geom.Pose, newEnergy func() modes.Energy, parallel modes.Parallel) (*Reference, error) {
	r, err := newBareReference(system, beta, frames, newEnergy)
	if err != nil {
		return nil, err
	}
	var m harmonic.Minimum
	c := r.chart
	if seen := len(frames) * c.Cells * len(c.Group.Operations); c.Widest() > widestFit || seen > 0 && seen < fewestPerMode*c.Width {
		m, err = r.adaptHarmonic(ctx, frames, parallel)
	} else if m, err = r.regress(ctx, frames); errors.Is(err, modes.ErrNoGaussian) && len(frames) > 0 {
		// Replicas that fell off a saddle in different ways have no one covariance, but they have a mean Hessian.
		return newThermalReference(ctx, system, beta, frames, false, newEnergy, parallel)
	}
	if err == nil && len(frames) > 0 {
		r.narrow()
	}
	return r.completed(m, err)
}

// newThermalReference needs frames, and looks for no minimum, so it has no harmonic value.
// If they are from a long run, it also follows the slow excursions of single molecules.
func newThermalReference(ctx context.Context, system physics.System, beta float64, frames [][]geom.Pose, long bool, newEnergy func() modes.Energy, parallel modes.Parallel) (*Reference, error) {
	r, err := newBareReference(system, beta, frames, newEnergy)
	if err == nil {
		err = r.fitMeanHessian(ctx, frames, long, parallel)
	}
	if err != nil {
		return nil, err
	}
	r.narrow()
	r.normalise()
	return r, nil
}

// newBareReference has no Gaussian yet.
func newBareReference(system physics.System, beta float64, frames [][]geom.Pose, newEnergy func() modes.Energy) (*Reference, error) {
	if !(beta > 0) || math.IsInf(beta, 0) {
		return nil, errTemperature
	}
	c, err := modes.NewBareChart(system)
	if err != nil {
		return nil, err
	}
	c.Walls = c.NewWalls()
	return &Reference{chart: c, beta: beta, newEnergy: newEnergy, harmonic: math.NaN()}, c.Check(frames)
}

// adaptHarmonic sets the Gaussian to the harmonic crystal, adapted to the frames.
func (r *Reference) adaptHarmonic(ctx context.Context, frames [][]geom.Pose, parallel modes.Parallel) (m harmonic.Minimum, err error) {
	c := r.chart
	if m, r.gaussian, err = harmonic.FindLargeMinimum(ctx, c, r.beta, r.newEnergy, parallel); err != nil || len(frames) == 0 {
		return m, err
	}
	s, err := r.newSample(ctx, c.Ordinary(frames), c.Size())
	if err == nil {
		r.adapt(s, lanes)
	}
	return m, err
}

// narrow shrinks a Gaussian that has the crystal's covariance, since draws from it would overlap the molecules' repulsive cores. The scale
// minimises ⟨w⟩ at λ = 0 less ⟨w⟩ at λ = 1, which bounds the squared thermodynamic length of the path. Up to a constant, that is
// ⟨u⟩ + d/(2 scale²) for d modes.
func (r *Reference) narrow() {
	c, modes := r.newChains(), float64(r.chart.Modes())
	draws := slices.Clone(c.now.z)
	lanewise.DrawNormal(draws, random.New(1))
	best, least := float32(1), math.Inf(1)
	for scale := float32(1); scale > 0.5; scale -= 0.04 {
		clear(c.now.z)
		lanewise.AddScaled(c.now.z, c.now.z, draws, scale)
		c.evaluate(&c.now)
		// The extremes are left out, as one overlap would outweigh all else.
		u := slices.Sorted(slices.Values(c.surface.U))[2 : lanes-2]
		gap := floats.Sum(u)/float64(len(u)) + modes/float64(2*scale*scale)
		if gap > least {
			break
		}
		if gap < least {
			best, least = scale, gap
		}
	}
	r.gaussian.ScaleModes(slices.Repeat([]float64{float64(best)}, r.chart.Modes()))
}

func (r *Reference) completed(m harmonic.Minimum, err error) (*Reference, error) {
	if err != nil {
		return nil, err
	}
	r.normalise()
	r.harmonic, r.stable = m.Harmonic(r.chart), m.Stable
	return r, nil
}

func (r *Reference) normalise() { r.constant = r.chart.Convention() - r.gaussian.LogDet[0] }

func (r *Reference) regress(ctx context.Context, frames [][]geom.Pose) (harmonic.Minimum, error) {
	r.chart.SetInternal()
	f, err := NewFit(ctx, r.chart, r.newEnergy(), r.beta, frames)
	if err != nil {
		return harmonic.Minimum{}, err
	}
	r.gaussian, err = f.NewGaussian(f.Mean, f.Root)
	return f.Minimum, err
}

// Harmonic returns βA in the harmonic approximation, and whether the crystal has a minimum to take it at.
func (r *Reference) Harmonic() (float64, bool) { return r.harmonic, r.stable }
