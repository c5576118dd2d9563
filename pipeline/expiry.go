package pipeline

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Some results hold only for the run that made them, since they depend on what no fingerprint can see. What follows
// such a node is kept if it sends the same again. The jobs of one submission count as one run.

// volatile is a stage that looks at something outside, such as the weights behind a user's program, in every run.
type volatile interface{ Volatile() bool }

// Fleeting marks an error whose cause lies outside, and may be mended without any change that a fingerprint sees.
// Under may_fail it is excused like any other, but the next run tries the node again.
func Fleeting(err error) error {
	if err == nil {
		return nil
	}
	return marked{err, errFleeting}
}

var errFleeting = errors.New("fleeting")

// expire plans to run again the nodes whose results have expired and, unless this is only a plan, discards those.
// A cluster's jobs are not submitted for a volatile node alone, or the command that collects them would never find them done.
func (r *run) expire(ctx context.Context, discard, delegating bool) error {
	var expired []*task
	for _, t := range r.tasks {
		if r.selected[t.node] && t.step.Action == Keep && t.fleeting {
			t.step.Action, t.step.Reason, expired = Compute, "it failed last time", append(expired, t)
		}
	}
	idle := delegating && !slices.ContainsFunc(r.tasks, func(t *task) bool { return r.selected[t.node] && t.step.Action != Keep })
	for _, t := range r.tasks {
		if stage, able := reflect.TypeAssert[volatile](t.prototype); able && !idle && r.selected[t.node] && t.step.Action == Keep && stage.Volatile() {
			t.step.Action, t.step.Reason, expired = Compute, "what it looks at may have changed", append(expired, t)
		}
	}
	for _, t := range expired {
		if !discard {
			break
		}
		unlock, err := r.disk.LockNode(ctx, t.name, 0)
		if err != nil {
			return err
		}
		_, err = r.disk.Discard(store.NodeDir(t.name))
		if unlock(); err != nil {
			return err
		}
		t.manifest = nil
	}
	return nil
}

// FilesInPlace returns the paths of the input files that must not be copied for a cluster's jobs, since they use others beside them.
func (g *Graph) FilesInPlace() (paths []string) {
	for _, n := range g.nodes {
		if stage, able := reflect.TypeAssert[interface{ InPlace() []string }](n.prototype); able {
			paths = append(paths, stage.InPlace()...)
		}
	}
	return paths
}
