package absolute

import (
	"context"
	"slices"
)

// revisable reports whether a round shows that the pilot run was too short: displaced molecules have become common, or
// the chains in the crystal itself wander where the Gaussian does not go. It does not depend on the error that is asked for.
func (c *Calculation) revisable(route Route, r Result) bool {
	const wandering, slowRounds = 2.5, 4
	path, onPath := route.(PathRoute)
	switch m := &c.monitor; {
	case !onPath || !c.schedule.revises || m.Held || m.Tethered:
		return false
	case m.needsLadder() || r.Free.Overlap < leastOverlap:
		return true
	case r.Free.Warnings == nil:
		return false
	case m.Revisions > 0:
		return route.Samples() > slowRounds*route.FirstRound()
	}
	spreads := make([]float64, len(path.couplings))
	for k := range spreads {
		spreads[k] = path.spread(k)
	}
	last := spreads[len(spreads)-1]
	slices.Sort(spreads)
	return last > wandering*spreads[len(spreads)/2] || route.Samples() > slowRounds*route.FirstRound()
}

// Revise follows a round that did not end the calculation. If that has shown the Gaussian to be unfit, it gives up the
// path and reports true. All routes are then void, and the calculation goes on with [Calculation.Prepare].
func (c *Calculation) Revise(route Route, r Result) bool {
	if !c.revisable(route, r) {
		return false
	}
	c.restart()
	return true
}

// restart takes the next remedy: the ladder for disorder, a longer pilot run, or if that has not helped a tether.
func (c *Calculation) restart() {
	m, discarded := &c.monitor, c.Discarded
	if c.path != nil {
		discarded += c.path.evaluations
	}
	switch {
	case m.needsLadder():
		m.hold()
	case m.Revisions == 0:
		m.revise()
	default:
		discarded += m.cost(m.Observations)
		m.tether()
	}
	c.Bookkeeping, c.reference, c.path, c.forecast = Bookkeeping{WantedObservations: m.pilot(), Discarded: discarded}, nil, nil, 0
	if m.Held {
		c.WantedObservations += shortestLadder
	}
}

// sample goes on from a new Gaussian, round by round, until the calculation ends or is revised.
func (c *Calculation) sample(ctx context.Context) (_ Result, revised bool, _ error) {
	if err := c.Prepare(ctx); err != nil || c.Lost() {
		return c.LostResult(), false, err
	}
	for path, samples := c.Path(), 0; ; {
		result, err := c.Round(ctx, path, samples)
		if err != nil || c.Ends(path, &result) {
			return result, false, err
		}
		if c.Revise(path, result) {
			return result, true, nil
		}
		samples = c.Plan(path, result)
	}
}
