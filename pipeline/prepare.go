package pipeline

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Prepare sets dir up for Shared runs of the graph, and returns what is left to do.
// It leaves alone the nodes that such runs are working on.
func (g *Graph) Prepare(ctx context.Context, dir string, options RunOptions) ([]Step, error) {
	r, err := g.newRun(dir, options)
	if err != nil {
		return nil, err
	}
	unlock, err := r.disk.LockRun(ctx, 0)
	if err != nil {
		return nil, err
	}
	defer unlock()
	err = r.prepare(ctx, true)
	return r.steps(), err
}

// prepare makes nodes/ hold only valid results of this graph, and records the graph.
func (r *run) prepare(ctx context.Context, delegating bool) error {
	var old *record
	if !r.Shared {
		var err error
		if old, err = r.checkRecord(); err != nil {
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(r.Files)) {
			if stored, _ := os.ReadFile(r.disk.Path(name)); bytes.Equal(stored, r.Files[name]) {
				continue
			} else if err := r.disk.Write(name, r.Files[name]); err != nil {
				return err
			}
		}
	}
	err := r.eachTask(func(t *task) error {
		if ctx.Err() != nil {
			return ErrInterrupted
		} else if r.Shared && !r.selected[t.node] {
			return nil
		}
		err := t.prepare(ctx, r.selected[t.node] && !delegating)
		if _, busy := errors.AsType[*store.Busy](err); busy && delegating {
			return nil
		}
		return err
	})
	if err != nil || r.Shared {
		return err
	}
	if err := cmp.Or(r.expire(ctx, true, delegating), r.setAsideStrangers(ctx)); err != nil {
		return err
	}
	return r.writeRecord(old, slices.ContainsFunc(r.steps(), func(s Step) bool { return s.Action != Keep }))
}

// prepare takes the node's lock only if its folder must change.
func (t *task) prepare(ctx context.Context, extend bool) error {
	f, err := t.survey()
	if err != nil {
		return err
	}
	if f.damage == nil && f.earlier == nil && f.spoilt == nil && (f.current == nil || f.current.Fingerprint == t.fingerprint) {
		t.manifest = f.current
		return nil
	}
	unlock, err := t.run.disk.LockNode(ctx, t.name, t.run.patience())
	if err != nil {
		return err
	}
	defer unlock()
	return t.settle(extend)
}

// settle sets aside what is damaged or superseded, and brings back what can serve
// again. The caller holds the node's lock.
func (t *task) settle(extend bool) error {
	disk := t.run.disk
	f, err := t.survey()
	if err != nil {
		return err
	}
	t.manifest = f.current
	for dir, damage := range f.spoilt {
		if err := t.run.quarantine(t.name, dir, damage); err != nil {
			return err
		}
	}
	returns := f.earlier != nil && f.earlier.Fingerprint == t.fingerprint
	switch {
	case f.damage != nil:
		err = t.run.quarantine(t.name, t.dir(), f.damage)
	case disk.Exists(t.dir()) && (returns || f.current != nil && f.current.Fingerprint != t.fingerprint):
		var to string
		if to, err = supersede(disk, t.name, f.current); f.earlierDir == t.dir() {
			f.earlierDir = to
		}
	}
	if !disk.Exists(t.dir()) {
		t.manifest = nil
	}
	switch {
	case err != nil:
		return err
	case returns:
		t.manifest = f.earlier
		defer disk.RemoveIfEmpty(store.SupersededDir(t.name))
		return disk.Move(f.earlierDir, t.dir())
	case f.earlier != nil && extend:
		return t.adopt(f.earlierDir, f.earlier)
	}
	return nil
}

// quarantine reports a damaged folder of a node and moves it out of the way.
func (r *run) quarantine(node, dir string, damage error) error {
	to, err := r.disk.MoveAside(dir, node, "damaged")
	if err != nil {
		return errors.Join(damage, err)
	}
	for line := range strings.SplitSeq(damage.Error(), "\n") {
		r.disk.Notify(fmt.Sprintf("%s; set aside in %s", line, r.disk.Path(to)))
	}
	return nil
}

// supersede sets a node's folder aside under its fingerprint, or deletes it if it holds no work.
func supersede(disk *store.Disk, node string, m *store.Manifest) (to string, err error) {
	dir, label := store.NodeDir(node), "other"
	if m != nil {
		if err := disk.Sweep(dir, m); err != nil {
			return "", err
		}
	}
	if m.Latest() != nil {
		label = m.Fingerprint
	} else if _, err := disk.Discard(dir); err != nil || !disk.Exists(dir) {
		return "", err
	}
	return disk.MoveAside(dir, node, label)
}

// adopt starts the node from a copy of a shorter version's checkpoint, which stays as it is.
func (t *task) adopt(from string, shorter *store.Manifest) error {
	disk, m := t.run.disk, t.newManifest()
	if err := disk.Commit(t.dir(), m); err != nil {
		return err
	}
	for _, f := range shorter.Checkpoint.Files() {
		data, err := disk.Get(from, f)
		if err == nil {
			_, err = disk.Put(t.dir(), f.Name, data)
		}
		if err != nil {
			return err
		}
	}
	m.Checkpoint, m.Compute, m.Programs = shorter.Checkpoint, shorter.Compute, shorter.Programs
	m.Checkpoint.Total, t.manifest = 0, m
	return disk.Commit(t.dir(), m)
}

// setAsideStrangers supersedes the nodes that are no longer in the graph.
func (r *run) setAsideStrangers(ctx context.Context) error {
	known := map[string]bool{}
	for _, t := range r.tasks {
		known[t.name] = true
	}
	for _, name := range r.disk.List("nodes") {
		if known[name] || !r.disk.IsDir(store.NodeDir(name)) {
			continue
		}
		if err := r.setAsideStranger(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) setAsideStranger(ctx context.Context, name string) error {
	m, cause := r.disk.Manifest(store.NodeDir(name))
	if m == nil && !store.IsDamage(cause) {
		return cause // without an error, the folder is not ours
	}
	unlock, err := r.disk.LockNode(ctx, name, 0)
	if err != nil {
		return err
	}
	defer unlock()
	if cause != nil {
		return r.quarantine(name, store.NodeDir(name), cause)
	}
	_, err = supersede(r.disk, name, m)
	return err
}

// checkFolder refuses a folder of a newer release, and one in which a run would
// overwrite somebody's files.
func checkFolder(disk *store.Disk) error {
	if info, err := os.Stat(disk.Dir); err == nil && !info.IsDir() {
		return marked{fmt.Errorf("%s is a file, not a folder", disk.Dir), ErrRefused}
	}
	if _, err := store.Load[record](disk, recordName); err != nil && !store.IsDamage(err) {
		return marked{err, ErrRefused}
	} else if disk.Exists("locks") || err == nil && disk.Exists(recordName) {
		return nil
	}
	for _, name := range []string{recordName, resolvedName, resultsName, reportName, "nodes", "tables", "superseded"} {
		if disk.Exists(name) && !slices.ContainsFunc(disk.List("nodes"), func(node string) bool {
			return disk.Exists(path.Join(store.NodeDir(node), "manifest.json"))
		}) {
			return marked{fmt.Errorf("%s is not a run folder, and a run would overwrite its %s; choose another", disk.Dir, name), ErrRefused}
		}
	}
	return nil
}
