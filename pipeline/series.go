package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// A series is the variants of a node that differ only in the axis that its key in_order names, by rising value.

// EndSeries says that the later variants of the node's series are not worth computing, as when a crystal has melted and
// they are hotter. They are passed over once this node is done, provided that an earlier variant was done without calling it: a crystal
// that is not stable in the cold may still be so when hot. Without the key in_order, and on a cluster, it has no effect.
func (c *Context) EndSeries() { c.endsSeries.Store(true) }

// linkSeries gives each node of a series the one before it.
func linkSeries(nodes []*node, problems *tree.Problems) {
	last, count := map[string]*node{}, map[string]int{}
	for _, n := range byName(nodes) {
		order := n.spec.InOrder
		if order.IsNull() {
			continue
		}
		others := slices.DeleteFunc(slices.Clone(n.axes), func(a Axis) bool { return a.Name == order.Text })
		if len(others) == len(n.axes) {
			problems.Add(order.Pos, "in_order must name an axis of %s, not %s", n.spec.Base, order.Describe())
		} else if !n.spec.MayFail {
			problems.Add(order.Pos, "in_order needs may_fail: true, since variants of %s may be passed over", n.spec.Base)
		}
		key := fmt.Sprint(n.spec.Base, others)
		if n.before, last[key] = last[key], n; n.before == nil {
			count[n.spec.Base]++
		}
	}
	for _, n := range nodes {
		n.seriesCount = count[n.spec.Base]
	}
}

// ordered reports whether this run holds the node to its series. Jobs on a cluster do not wait for each other.
func (t *task) ordered() bool { return t.before != nil && !t.run.Shared && t.run.selected[t.before] }

// lead is how many of a series may run at once: as many as it takes to use every slot.
func (t *task) lead() int { return (t.run.Jobs + t.seriesCount - 1) / max(1, t.seriesCount) }

// awaitSeries waits for the nodes that are at least so many places earlier in the series. If one ended it, the reason says so.
func (t *task) awaitSeries(ctx context.Context, places int, idle func(wait func())) (reason string, err error) {
	var earlier []*task
	for next := t; next.ordered(); earlier = append(earlier, next) {
		next = t.run.byNode[next.before]
	}
	begun := false
	for _, other := range slices.Backward(earlier[min(len(earlier), max(0, places-1)):]) {
		if other.result.Load() == nil {
			idle(func() {
				select {
				case <-other.finished:
				case <-ctx.Done():
				}
			})
		}
		switch result := other.result.Load(); {
		case result == nil || *result == ErrInterrupted: //nolint:errorlint // finish stores this very value
			return "", ErrInterrupted
		case *result != nil || other.manifest.Final.Passed != "" && !other.manifest.Final.EndsSeries:
		case !other.manifest.Final.EndsSeries:
			begun = true
		case begun:
			return fmt.Sprintf("the states beyond %s are left out", other.name), nil
		}
	}
	return "", nil
}

// leftOut reports whether a node that was passed over lies beyond the end of a series, or follows one that does.
func (t *task) leftOut() bool {
	return t.manifest.Final.Excused == store.Skipped || slices.ContainsFunc(t.allLinks(), func(l link) bool {
		state, _ := t.run.byNode[l.from].streams[l.port].view()
		return state.skipped && state.passed == t.manifest.Final.Passed
	})
}
