package pipeline

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// A node's fingerprint holds those of its producers, so it changes with any of them. But what a node computes depends only on
// what they send. A stored version that differs in nothing but its producers is therefore taken over if they send the same again.

// stored is a version of a node in a folder of its own.
type stored struct {
	dir string
	*store.Manifest
}

// storedVersions returns what the node's own folder and its superseded ones hold, the longest first.
func (t *task) storedVersions(current *store.Manifest) ([]stored, error) {
	disk, all := t.run.disk, []stored{{t.dir(), current}}
	for _, label := range disk.List(store.SupersededDir(t.name)) {
		if dir := path.Join(store.SupersededDir(t.name), label); len(label) >= len(t.fingerprint) { // not "damaged" or "outdated"
			m, err := disk.Manifest(dir)
			if err != nil && !store.IsDamage(err) {
				return nil, err
			}
			all = append(all, stored{dir, m})
		}
	}
	all = slices.DeleteFunc(all, func(s stored) bool { return s.Latest() == nil })
	slices.SortStableFunc(all, func(a, b stored) int { return cmp.Compare(b.Length, a.Length) })
	return all, nil
}

// serves returns the commit of a stored version that the node can go on from if its inputs agree, or nil.
// A gathered input must have the same producers, since a stage may put their names into its outputs.
func (t *task) serves(m *store.Manifest) *store.Commit {
	if m.Fingerprint == t.fingerprint || !slices.Equal(slices.Sorted(maps.Keys(m.Identity.Inputs)), slices.Sorted(maps.Keys(t.identity.Inputs))) {
		return nil
	}
	for _, port := range t.stage.Inputs {
		if port.Gathers && m.Identity.Inputs[port.Name] != t.identity.Inputs[port.Name] {
			return nil
		}
	}
	id := m.Identity
	if id.Inputs = t.identity.Inputs; id.Fingerprint() == t.fingerprint {
		return m.Latest()
	}
	if id.Params = maps.Clone(id.Params); t.family != "" && m.Length < t.length {
		if delete(id.Params, t.lengthKey); id.Fingerprint() == t.family {
			return m.Checkpoint
		}
	}
	return nil
}

// findServing waits for the inputs, and returns the first intact stored version that has seen just what they send now.
func (t *task) findServing(ctx context.Context) (*stored, error) {
	versions, err := t.storedVersions(nil)
	for _, version := range versions {
		commit := t.serves(version.Manifest)
		if commit == nil {
			continue
		}
		if agrees, err := t.inputsAgree(ctx, commit); err != nil {
			return nil, err
		} else if agrees && t.run.disk.CheckAll(version.dir, version.Files()) == nil {
			return &version, nil
		}
	}
	return nil, err
}

// takeOver makes a stored version the node's own. The caller holds the node's lock.
func (t *task) takeOver(version stored) error {
	disk := t.run.disk
	if disk.Exists(t.dir()) {
		if _, err := supersede(disk, t.name, t.manifest); err != nil {
			return err
		}
	}
	if version.Length < t.length {
		t.step.Action, t.step.Reason = Extend, t.changes(version.Identity)
		return t.adopt(version.dir, version.Manifest)
	}
	if err := disk.Move(version.dir, t.dir()); err != nil {
		return err
	}
	disk.RemoveIfEmpty(store.SupersededDir(t.name))
	t.manifest, t.step.Action, t.step.Reason = version.Manifest, Resume, "from its checkpoint"
	t.manifest.Identity, t.manifest.Fingerprint, t.manifest.Family = t.identity, t.fingerprint, t.family
	return disk.Commit(t.dir(), t.manifest)
}
