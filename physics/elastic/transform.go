package elastic

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// From this share of departed molecules on, hardly a frame of a few dozen molecules shows the sites.
const common = 0.1

// departed returns the share of the molecules that have turned or are another conformer.
func departed(t observe.Tally) float64 {
	return min(1, float64(t.Turned+t.Changed)/float64(max(1, t.Poses)))
}

// transformed reports whether the sites no longer describe the replicas, once the cell has come to rest or has had half its rounds.
// In a disordered crystal about half of the molecules depart from any sites, so a second change needs more than that.
func (b *barostat) transformed(order observe.Tally, v Verdict) bool {
	shares, rounds := []float64{common, 0.75}, b.settings.Rounds
	changes := b.Halves.Changes
	return changes < len(shares) && departed(order) > shares[changes] && b.Round < rounds && (v.Converged || 2*b.Round >= rounds)
}

// follow starts all replicas again from the minimum that the first lies in. An ordered structure regains its
// translations there, and a disordered one gives a typical arrangement. It ends the round in which the old crystal was measured.
func (b *barostat) follow(ctx context.Context, old physics.System, order observe.Tally, v Verdict) (*Round, error) {
	sites := b.System.Around(b.replicas.Frame(0))
	// A cell at temperature need not have a minimum, and the frame then serves as it is.
	if minimum, err := crystal.Minimum(ctx, sites, nil); err == nil {
		sites = minimum
	} else if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	v.Converged = false
	round, step := b.newRound(old, v, order), b.step
	next := halves{Format: halvesFormat, Sites: &sites, Changes: b.Halves.Changes + 1, Departed: b.Halves.Departed}
	if next.Changes == 1 {
		next.Departed = departed(order)
	}
	if b.setSites(sites); b.mean.group.Cells() == 1 {
		var others observe.Tally
		for lane := 1; lane < lanes; lane++ {
			b.order.Add(&others, b.replicas.Frame(lane))
		}
		next.Unlike = departed(others)
	}
	b.System, b.Halves = sites, &next
	b.start()
	b.step = step
	b.replicas.SetStep(step)
	b.replicas.HeatLattice()
	b.nextRound(v)
	return round, nil
}

// frozenEntropy returns T S, in kJ/mol per molecule, for the mixing of arrangements that the replicas took while the crystal changed
// and no longer pass between. No sampling counts that. It is 0 if molecules still change often, as package absolute then does.
func (b *barostat) frozenEntropy(now observe.Tally) float64 {
	mixing := func(p float64) float64 { return stat.Entropy([]float64{min(p, 0.5), 1 - min(p, 0.5)}) }
	if departed(now) > common {
		return 0
	}
	return max(0, mixing(b.Halves.Unlike)-mixing(departed(now))) / physics.Beta(b.settings.Temperature)
}

func (b *barostat) changeWarnings(frozen float64) warning.List {
	if b.Halves.Changes == 0 {
		return nil
	}
	outcome := "what it becomes"
	if frozen > 0 {
		outcome = fmt.Sprintf("one of the many arrangements that it freezes into, and the error of G holds %.2g kJ/mol for the others", frozen)
	}
	return warning.New(warning.OtherBasin, "at %g K %s does not keep the structure given, since %.0f%% of its molecules turn or change their conformer; "+
		"its cell and its G are those of %s", b.settings.Temperature, b.input.Name, 100*b.Halves.Departed, outcome).About(b.input.Name)
}
