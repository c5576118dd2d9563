package pipeline

import (
	"context"
	"slices"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Following returns the named nodes and all that rest on them, producers first.
func (g *Graph) Following(names []string) (following []string, err error) {
	chosen, err := g.named(names)
	if err != nil {
		return nil, err
	}
	for _, n := range g.nodes {
		if chosen[n] = chosen[n] || slices.ContainsFunc(n.allLinks(), func(l link) bool { return chosen[l.from] }); chosen[n] {
			following = append(following, n.name)
		}
	}
	return following, nil
}

// Forget sets aside what dir holds of the nodes that [Graph.Following] returns, so that the next run computes them from
// their start. It is for a stage whose code has changed, so none of their results for other parameters can return either.
func (g *Graph) Forget(ctx context.Context, dir string, names []string) error {
	following, err := g.Following(names)
	if err != nil {
		return err
	}
	r, err := g.newRun(dir, RunOptions{})
	if err != nil || !r.disk.Exists("nodes") {
		return err
	}
	unlock, err := r.disk.LockRun(ctx, 0)
	if err != nil {
		return err
	}
	defer unlock()
	if rec, _ := store.Load[record](r.disk, recordName); rec != nil { // the run will say if it is damaged
		if err := withdrawResults(r.disk, rec, nil); err != nil {
			return err
		}
	}
	// Consumers go first, so that a crash leaves none without its producer.
	for _, t := range slices.Backward(r.tasks) {
		if slices.Contains(following, t.name) {
			if err := t.forget(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *task) forget(ctx context.Context) error {
	disk := t.run.disk
	unlock, err := disk.LockNode(ctx, t.name, 0)
	if err != nil {
		return err
	}
	defer unlock()
	versions, err := t.storedVersions(nil)
	if disk.Exists(t.dir()) {
		versions = append(versions, stored{dir: t.dir()})
	}
	for i := 0; i < len(versions) && err == nil; i++ {
		_, err = disk.MoveAside(versions[i].dir, t.name, "outdated")
	}
	return err
}
