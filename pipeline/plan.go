package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Action is what a run would do with a node.
type Action string

// The actions.
const (
	Keep    Action = "keep"    // it is done
	Recheck Action = "recheck" // its stored work is kept if a producer that runs again, or has changed, sends the same
	Compute Action = "run"
	Resume  Action = "resume" // from its checkpoint
	Extend  Action = "extend" // from the checkpoint of a shorter version of itself
)

// Step is the plan for one node.
type Step struct {
	Node, Stage string
	Action      Action
	Reason      string
}

// Plan says what Run would do in dir with the given nodes (all, if none) and why.
// It checks every current file, and changes nothing.
func (g *Graph) Plan(dir string, only []string) ([]Step, error) {
	r, err := g.newRun(dir, RunOptions{Only: only})
	if err != nil {
		return nil, err
	}
	err = r.eachTask(func(t *task) (err error) {
		if r.selected[t.node] {
			_, err = t.survey()
		}
		return err
	})
	if err == nil {
		err = r.expire(context.Background(), false, false)
	}
	return r.steps(), err
}

func (r *run) eachTask(do func(*task) error) error {
	var group errgroup.Group
	group.SetLimit(min(r.Jobs, runtime.GOMAXPROCS(0)))
	for _, t := range r.tasks {
		group.Go(func() error { return do(t) })
	}
	return group.Wait()
}

func (r *run) steps() []Step {
	var steps []Step
	for _, t := range r.tasks {
		if !r.selected[t.node] {
			continue
		}
		for _, l := range t.allLinks() {
			if t.step.Action == Keep && r.byNode[l.from].step.Action != Keep {
				t.step.Action, t.step.Reason = Recheck, "kept if "+l.from.name+" comes out as before"
			}
		}
		if t.step.Action == Keep && t.skipped && r.byNode[t.before].step.Action != Keep {
			t.step.Action, t.step.Reason = Recheck, "left out again if "+t.before.name+" comes out as before"
		}
		steps = append(steps, t.step)
	}
	return steps
}

// findings is what the folder holds for a node.
type findings struct {
	current *store.Manifest // in the node's folder, whatever its fingerprint
	damage  error           // of the node's folder
	// earlier is a valid folder that holds this very node or, with Extend, a shorter version.
	earlier    *store.Manifest
	earlierDir string
	mayServe   bool             // a stored version differs only in its producers
	spoilt     map[string]error // damaged superseded folders that would have served
}

// survey reads what there is of a node, and sets its step.
func (t *task) survey() (f findings, err error) {
	disk := t.run.disk
	if f.current, err = disk.Manifest(t.dir()); f.current != nil && f.current.Fingerprint == t.fingerprint {
		f.current, err = disk.Inspect(t.dir())
	}
	if store.IsDamage(err) {
		f.current, f.damage = nil, err
	} else if err != nil {
		return f, err
	}
	t.step = Step{Node: t.name, Stage: t.stage.Name}
	m := f.current
	if m == nil || m.Fingerprint != t.fingerprint || m.Latest() == nil {
		if err := t.findEarlier(&f); err != nil {
			return f, err
		}
		if f.earlier != nil {
			m = f.earlier
		}
	}
	t.step.Action, t.step.Reason = t.decide(m, f)
	if f.mayServe && f.earlier == nil && t.refusal == nil {
		t.step.Action, t.step.Reason = Recheck, t.step.Reason+mayBeKept
	}
	t.skipped, t.fleeting = m.Latest() != nil && m.Latest().Excused == store.Skipped, m.Latest() != nil && m.Latest().Excused == store.Fleeting
	return f, nil
}

const mayBeKept = "; its stored work is kept if the same rows arrive"

func (t *task) decide(m *store.Manifest, f findings) (Action, string) {
	switch {
	case f.earlier != nil && m.Fingerprint != t.fingerprint:
		return Extend, t.changes(m.Identity)
	case f.damage != nil && m == nil:
		first, _, _ := strings.Cut(f.damage.Error(), "\n")
		return Compute, first
	case t.refusal != nil && (m == nil || m.Final == nil || m.Fingerprint != t.fingerprint):
		return Compute, "it will be passed over: " + t.failure(t.refusal)
	case m == nil:
		return Compute, "new"
	case m.Fingerprint != t.fingerprint:
		return Compute, t.changes(m.Identity)
	case t.lapsed(m) != "":
		return Compute, t.lapsed(m)
	case m.Final != nil && m.Final.Passed != "":
		return Keep, "passed over: " + m.Final.Passed
	case m.Final != nil && f.earlier != nil:
		return Keep, "an earlier result returns"
	case m.Final != nil:
		return Keep, "up to date"
	case m.Checkpoint != nil && m.Checkpoint.Total > 0:
		return Resume, fmt.Sprintf("from its checkpoint at %d%%", 100*m.Checkpoint.Done/m.Checkpoint.Total)
	case m.Checkpoint != nil:
		return Resume, "from its checkpoint"
	case m.Error != "":
		return Compute, "it failed last time"
	}
	return Compute, "it stopped before its first checkpoint"
}

// findEarlier looks for the node among the superseded results, and else for the
// longest shorter version of it.
func (t *task) findEarlier(f *findings) error {
	versions, err := t.storedVersions(f.current)
	if err != nil {
		return err
	}
	f.mayServe = slices.ContainsFunc(versions, func(s stored) bool { return !t.canUse(s.Manifest) && t.serves(s.Manifest) != nil })
	for _, version := range versions {
		if !t.canUse(version.Manifest) {
			continue
		}
		err := t.run.disk.CheckAll(version.dir, version.Files())
		if err == nil {
			f.earlier, f.earlierDir = version.Manifest, version.dir
			return nil
		} else if !store.IsDamage(err) {
			return err
		}
		if f.spoilt == nil {
			f.spoilt = map[string]error{}
		}
		f.spoilt[version.dir] = err
	}
	return nil
}

func (t *task) canUse(m *store.Manifest) bool {
	return m.Latest() != nil && (m.Fingerprint == t.fingerprint ||
		t.family != "" && m.Family == t.family && m.Length < t.length && m.Checkpoint != nil)
}

// changes says how the node differs from an earlier version of itself.
func (t *task) changes(old store.Identity) string {
	now := t.identity
	switch {
	case old.Stage != now.Stage:
		return fmt.Sprintf("stage changed from %s to %s", old.Stage, now.Stage)
	case old.Version != now.Version:
		return fmt.Sprintf("stage %s went from version %d to %d", now.Stage, old.Version, now.Version)
	}
	var reasons []string
	for _, key := range differingKeys(old.Params, now.Params) {
		reasons = append(reasons, paramChange(key, old.Params[key], now.Params[key]))
	}
	if t.noExtension != "" && slices.Equal(differingKeys(old.Params, now.Params), []string{t.lengthKey}) {
		reasons[0] += ", and " + t.noExtension
	}
	if i := slices.IndexFunc(now.Reads, func(f string) bool { return !slices.Contains(old.Reads, f) }); i >= 0 {
		reasons = append(reasons, "the file "+now.Reads[i][:strings.LastIndex(now.Reads[i], "@")]+" is new or changed")
	} else if !slices.Equal(old.Reads, now.Reads) {
		reasons = append(reasons, "the files that it reads changed")
	}
	if len(reasons) == 0 && old.Revision != now.Revision { // else the correction may have come with the change
		reasons = append(reasons, "corrected in this release: "+cmp.Or(now.Revision, old.Revision))
	}
	if old.Seed != now.Seed {
		reasons = append(reasons, "seed changed")
	}
	for _, key := range differingKeys(old.Inputs, now.Inputs) {
		reasons = append(reasons, "input "+key+" changed")
	}
	return strings.Join(reasons, "; ")
}

func paramChange(key, old, now string) string {
	oldFile, _, _ := strings.Cut(old, "@")
	file, _, isFile := strings.Cut(now, "@")
	switch {
	case isFile && file == oldFile:
		return fmt.Sprintf("%s changed: the contents of %s", key, strings.TrimLeft(file, `["`))
	case len(old)+len(now) > 70 || isFile:
		return key + " changed"
	case old == "":
		old = "unset"
	case now == "":
		now = "unset"
	}
	return fmt.Sprintf("%s changed from %s to %s", key, old, now)
}

func differingKeys(a, b map[string]string) []string {
	both := map[string]string{}
	maps.Copy(both, a)
	maps.Copy(both, b)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(both)), func(key string) bool { return a[key] == b[key] })
}
