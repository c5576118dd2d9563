package absolute

import (
	"context"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/warning"
)

const (
	roundGrowth = 1.25
	// After this many times the first round, more samples will not cure what an estimator warns of.
	patience = 32
	// dynamicsShare of the chains' work goes to the dynamics in any case, so that a smaller error also looks for rarer events.
	dynamicsShare = 0.2
	// States that share less than leastOverlap give no value at all, since its error could be anything.
	leastOverlap = 0.005
)

// Route is one way from a Gaussian to the crystal.
type Route interface {
	// Advance does a short piece of work. If it returns the error of ctx, it can still be stored and go on.
	Advance(ctx context.Context) error
	// Samples returns how many each chain has given, and FirstRound how many the first estimate needs.
	Samples() int
	FirstRound() int
	Evaluations() int
	// Estimate returns βA and the mean energy in kJ/mol, both for the whole cell, without the frames that [Path.Excludes].
	Estimate() (estimate.Estimate, estimate.Measure, error)
}

// PathRoute is the path as a [Route].
type PathRoute struct {
	*Path
	parallel modes.Parallel
}

// Advance implements [Route].
func (r PathRoute) Advance(ctx context.Context) error { return r.move(ctx, r.parallel) }

// FirstRound implements [Route].
func (r PathRoute) FirstRound() int { return r.schedule.firstRound }

// Round samples until each chain of the route has so many samples, or its first round, and estimates.
// The result counts the evaluations of the dynamics and the path only.
func (c *Calculation) Round(ctx context.Context, route Route, samples int) (Result, error) {
	if c.Lost() {
		return c.LostResult(), nil
	}
	for samples = max(samples, route.FirstRound()); route.Samples() < samples; {
		if err := route.Advance(ctx); err != nil {
			return Result{}, err
		}
		if err := c.report(ctx, c.sampling(route), route, samples); err != nil {
			return Result{}, err
		}
	}
	if err := c.observeUntil(ctx, c.WantedObservations); err != nil || c.Lost() {
		return c.LostResult(), err
	}
	free, energy, err := route.Estimate()
	m := &c.monitor
	disorder := m.Tally.Check(m.Temperature)
	if err != nil && disorder != nil {
		err = fmt.Errorf("%s (%w)", disorder[0].Text, err)
	}
	if err != nil {
		return Result{}, err
	}
	n, correction := m.system.Molecules(), m.correction()
	if correction.failure != nil {
		return c.unknown(correction.failure), nil
	}
	if correction.energy != nil {
		energy = *correction.energy
	}
	free.Value, free.Error = free.Value+correction.Value, math.Hypot(free.Error, correction.Error)
	r := Result{
		Free: free.Per(n), Turned: correction.Value / float64(n), Energy: estimate.Measure{Value: energy.Value / float64(n), Error: energy.Error / float64(n)},
		Harmonic: math.NaN(), Evaluations: c.evaluations(), Warnings: m.tetherWarnings().With(disorder).With(free.TypedWarnings()).About(m.system.Name),
	}
	if c.reference.stable {
		r.Harmonic = c.reference.harmonic / float64(n)
	}
	c.forecast = c.capped(float64(r.Evaluations) * max(roundGrowth, math.Pow(r.Free.Error/max(c.options.Error, c.options.OtherError/3), 2)))
	return r, nil
}

func (c *Calculation) sampling(route Route) string {
	if route.Samples() == 0 {
		return "tuning the chains"
	}
	return "sampling"
}

// Disordered reports whether the dynamics has shown anything to warn of.
func (c *Calculation) Disordered() bool { return c.monitor.Tally.Check(c.options.Temperature) != nil }

// RouteError returns the part of a result's error that comes from the route and not from the dynamics, for the whole cell.
func (c *Calculation) RouteError(r Result) float64 {
	all, dynamics := r.Free.Error*float64(c.monitor.system.Molecules()), c.monitor.correction().Error
	return math.Sqrt(max(0, all*all-dynamics*dynamics))
}

// Ends reports whether a round's result is the last, and adds the warning if that is short of the error.
func (c *Calculation) Ends(route Route, r *Result) bool {
	if r.Lost() || r.Free.Error < c.options.OtherError/3 && r.Free.Overlap > 10*leastOverlap {
		return true
	}
	if c.revisable(route, *r) && (c.options.MaxEvaluations <= 0 || r.Evaluations < c.options.MaxEvaluations) {
		return false
	}
	if _, onPath := route.(PathRoute); onPath && r.Free.Overlap < leastOverlap && (c.Disordered() || c.schedule.revises || route.Samples()/route.FirstRound() > patience) {
		*r = c.unknown(warning.New(warning.Unconfined, "the crystal has no free energy here: at %.4g K it does not vibrate about one structure, "+
			"so that no path from a Gaussian reaches it (two states share %.1f%% of their frames)", c.options.Temperature, 100*r.Free.Overlap))
		return true
	}
	reached, target, limit := r.Free.Error, c.options.Error, c.options.MaxEvaluations
	stalledWork, stalledShare := c.stall()
	if c.MilestoneEvaluations == 0 || reached <= stalledShare*c.MilestoneError {
		c.MilestoneError, c.MilestoneEvaluations = reached, r.Evaluations
	}
	var more warning.List
	warned := r.Free.Warnings != nil
	switch hopeless := c.Disordered() && !c.schedule.revises || warned && route.Samples()/route.FirstRound() > patience; {
	case reached <= target && (!warned || hopeless):
	case hopeless:
		more = warning.New(warning.ErrorNotReached, "sampling ended at an error of %.2g, where %g was asked for, since more would not make the value trustworthy", reached, target)
	case c.monitor.Tethered && reached > target && c.path.secondOrder()/2 > max(0.9*reached, 0.95*target)*float64(c.monitor.system.Molecules()):
		more = warning.New(warning.ErrorNotReached, "sampling ended at an error of %.2g, where %g was asked for, since most of that is due to the springs", reached, target)
	case limit > 0 && r.Evaluations >= limit:
		more = warning.New(warning.ErrorNotReached, "the cap of %d evaluations was reached at an error of %.2g, where %g was asked for; "+
			"raise max_evaluations", limit, reached, target)
	case reached > target && r.Evaluations > stalledWork*c.MilestoneEvaluations:
		more = warning.New(warning.ErrorNotReached, "sampling ended at an error of %.2g, where %g was asked for, since %d times the work has hardly lowered it: "+
			"the crystal may be changing slowly; check its structure at this temperature", reached, target, stalledWork)
	default:
		return false
	}
	r.Warnings = r.Warnings.With(more.About(c.monitor.system.Name))
	return true
}

// stall says when an error has stalled: so many times the work have not brought it down to this share.
// Sampling alone would bring it to 1/√work, which is a quarter after 16 times and 0.71 after twice.
func (c *Calculation) stall() (work int, share float64) {
	if c.monitor.Tethered { // each chain of a creeping crystal keeps to a place of its own, however long it runs
		return 2, 0.87
	}
	return 16, 0.7
}

// Plan returns the route's samples at the end of the next round. It lengthens the chains or the dynamics,
// whichever takes more off the variance for its cost. Neither depends on the error that is asked for.
func (c *Calculation) Plan(route Route, r Result) (samples int) {
	chains, dynamics := float64(route.Evaluations()), float64(c.monitor.cost(c.monitor.Observations))
	chainError, dynamicsError := c.RouteError(r), c.monitor.correction().Error
	if !c.monitor.Tethered && (dynamicsError*dynamicsError/dynamics > chainError*chainError/chains || dynamics < dynamicsShare*chains) {
		c.WantedObservations = int(roundGrowth * float64(c.WantedObservations))
		return route.Samples()
	}
	return int(roundGrowth * float64(route.Samples()))
}
