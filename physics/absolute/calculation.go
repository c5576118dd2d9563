package absolute

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// These keep the random streams apart.
const (
	dynamicsDraws = iota
	pathDraws
	otherRouteDraws
	ladderDraws
)

// Fitting is the step that [Options.Progress] is told of once, before the Gaussian is built.
const Fitting = "fitting the Gaussian"

// Calculation is [FreeEnergy] taken apart, for a program that stores it between pieces of work, or has another [Route] than the path.
type Calculation struct {
	options   Options
	schedule  *schedule
	monitor   monitor
	reference *Reference
	path      *Path // nil until it is needed
	Bookkeeping
	forecast int // of all evaluations; zero before the first estimate
}

// Bookkeeping is the part of a [State] that steers the rounds.
type Bookkeeping struct {
	// WantedObservations are those of the dynamics at the end of this round.
	WantedObservations int
	// The error last fell notably to MilestoneError, after so many evaluations. Both are zero before the first round.
	MilestoneError       float64
	MilestoneEvaluations int
	// Normalisation is the logarithm of that of the Gaussian which the chains were sampled with; zero if it is not known.
	Normalisation float64
	// Discarded counts the evaluations of the paths and the dynamics that were given up.
	Discarded int
}

// State is what a calculation needs to go on, beside that of its routes. The Gaussian is too large to store, and is built again.
type State struct {
	DynamicsState
	Bookkeeping
}

// NewCalculation does no work yet.
func NewCalculation(system physics.System, o Options) (*Calculation, error) {
	switch {
	case system.Field != nil:
		return nil, fmt.Errorf("%s is not a crystal", system.Name)
	case !(o.Temperature > 0) || math.IsInf(o.Temperature, 0):
		return nil, errTemperature
	case !(o.Error > 0):
		return nil, errors.New("the error must be positive")
	}
	if o.Parallel == nil {
		o.Parallel = modes.Serial
	}
	c := &Calculation{options: o, schedule: &thorough}
	if o.Quick {
		c.schedule = &quick
	}
	c.monitor = monitor{Options: &c.options, schedule: c.schedule, system: system}
	c.WantedObservations = c.monitor.pilot()
	return c, nil
}

// State returns what [Calculation.Restore] needs. It may share memory with the calculation.
func (c *Calculation) State() State { return State{c.monitor.state(), c.Bookkeeping} }

// Restore goes back to the State of a calculation of the same system and options, but for the error. Call it before Prepare.
func (c *Calculation) Restore(s State) {
	c.monitor.DynamicsState, c.Bookkeeping = s.DynamicsState, s.Bookkeeping
}

// Prepare does the pilot run and builds the Gaussian, unless the crystal is [Calculation.Lost] by then.
func (c *Calculation) Prepare(ctx context.Context) error {
	m := &c.monitor
	if err := c.observeUntil(ctx, m.pilot()); err != nil || c.Lost() {
		return err
	}
	if m.Observations == m.pilot() && (m.needsLadder() || m.drifts()) {
		c.restart()
		return c.Prepare(ctx)
	}
	if err := c.report(ctx, Fitting, nil, 0); err != nil {
		return err
	}
	var err error
	beta, newEnergy := physics.Beta(m.Temperature), func() modes.Energy { return m.system.NewEvaluator() }
	if c.schedule.static {
		c.reference, err = NewReference(ctx, m.system, beta, c.Frames(), newEnergy, m.Parallel)
	} else {
		c.reference, err = newThermalReference(ctx, m.system, beta, c.Frames(), m.Revisions > 0, newEnergy, m.Parallel)
	}
	if disorder := m.Tally.Check(m.Temperature); err != nil && disorder != nil && ctx.Err() == nil {
		return fmt.Errorf("%s (%w)", disorder[0].Text, err)
	}
	return err
}

// Adopt follows Prepare, and reports whether stored chains belong to the Gaussian that it built. They may not if another
// kind of CPU stored them, and must then be sampled anew.
func (c *Calculation) Adopt() bool {
	const rounding = 0.02
	stored := c.Normalisation
	if c.Normalisation = c.reference.constant; stored == 0 || math.Abs(stored-c.Normalisation) < rounding {
		return true
	}
	c.MilestoneError, c.MilestoneEvaluations = 0, 0
	return false
}

// Lost reports whether the dynamics has shown that the crystal melts, leaves its sites or is too disordered. There is then nothing more to do.
func (c *Calculation) Lost() bool { return c.monitor.lost(c.WantedObservations) }

// LostResult is the result of a calculation that is [Calculation.Lost].
func (c *Calculation) LostResult() Result {
	if m := &c.monitor; !m.Tally.LostAmong(0) {
		return c.unknown(m.uncountable())
	}
	return c.unknown(nil)
}

// unknown returns the result without a value, for what the dynamics has shown and some more reasons.
func (c *Calculation) unknown(reasons warning.List) Result {
	m := &c.monitor
	r := Unknown(reasons.With(m.Tally.Check(m.Temperature)).About(m.system.Name))
	r.Evaluations = c.evaluations()
	return r
}

// Frames returns those of the pilot run, by time and then by replica.
func (c *Calculation) Frames() [][]geom.Pose { return c.monitor.unflatten(c.monitor.Pilot) }

// Replicas returns the number of independent runs of the dynamics.
func (c *Calculation) Replicas() int { return c.schedule.groups * lanes }

// starts returns the pilot run's last frames, one for each chain of a path.
func (c *Calculation) starts() [][]geom.Pose {
	frames := c.Frames()
	return frames[len(frames)-twins*lanes:]
}

// Path returns the path, which it starts when first asked. It needs the Gaussian.
func (c *Calculation) Path() PathRoute {
	if c.path == nil {
		s := c.schedule
		if c.monitor.Revisions > 0 {
			s = &revised
		} else if c.monitor.Tethered {
			s = &tethered
		}
		c.path = c.reference.newPath(s, c.starts(), random.Key(c.options.Seed, pathDraws)+uint64(c.monitor.Revisions))
	}
	return PathRoute{c.path, c.options.Parallel}
}

// NewChains returns chains in the crystal itself, for a route that compares it with something else. It needs the Gaussian.
func (c *Calculation) NewChains() *Path {
	return c.reference.NewChains(c.starts(), random.Key(c.options.Seed, otherRouteDraws))
}

func (c *Calculation) observeUntil(ctx context.Context, observations int) error {
	for m := &c.monitor; m.Observations < observations && !c.Lost(); {
		if err := m.observe(); err != nil {
			return err
		}
		if err := c.report(ctx, "dynamics", nil, 0); err != nil {
			return err
		}
	}
	return nil
}

// evaluations counts those of the dynamics and the path.
func (c *Calculation) evaluations() int {
	count := c.monitor.cost(c.monitor.Observations) + c.Discarded
	if c.path != nil {
		count += c.path.evaluations
	}
	return count
}

// report passes on the progress towards a round that ends at so many samples of a route, which is nil while none is sampled.
func (c *Calculation) report(ctx context.Context, step string, route Route, samples int) error {
	if c.options.Progress == nil {
		return ctx.Err()
	}
	done, total := c.evaluations(), c.pathForecast()
	if _, onPath := route.(PathRoute); route != nil && !onPath {
		done, total = route.Samples(), samples
	}
	if err := c.options.Progress(step, done, max(total, done+1)); err != nil {
		return err
	}
	return ctx.Err()
}

// pathForecast returns the evaluations that the path and the dynamics will need in all.
func (c *Calculation) pathForecast() int {
	// Before there is an estimate: organic crystals have about this squared thermodynamic length for each mode, and this inefficiency.
	const squarePerMode, inefficiency = 0.06, 2.5
	m, s := &c.monitor, c.schedule
	if c.forecast > 0 {
		return c.forecast
	}
	n := m.system.Molecules()
	modes := float64(3 * (n + m.system.Table().Entries()))
	moveCost := twins * lanes * int(moveLength/firstAngle(int(modes)))
	if c.path != nil {
		moveCost = c.path.moveCost()
	}
	samples := 4 * squarePerMode * modes * inefficiency / math.Pow(c.options.Error*float64(n), 2) / (twins * lanes)
	return c.capped(float64(m.cost(c.WantedObservations)+c.Discarded) + float64(moveCost)*(float64(s.tuningMoves)+max(float64(s.firstRound), samples)))
}

func (c *Calculation) capped(evaluations float64) int {
	if limit := c.options.MaxEvaluations; limit > 0 {
		evaluations = min(evaluations, float64(limit))
	}
	return int(min(evaluations, 1e15))
}
