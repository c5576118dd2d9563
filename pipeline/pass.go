package pipeline

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// PassOver is what Run returns when it has nothing to give, and that is no fault. The node is finished,
// and keeps the reason. Unless the node may fail, it must not have started an output.
func PassOver(format string, args ...any) error { return passError(fmt.Sprintf(format, args...)) }

type passError string

func (e passError) Error() string { return string(e) }

// Absence is a producer that a gathering input lacks, because it was passed over.
type Absence struct {
	Source
	Input, Reason string
}

// Absent lists the producers that were left out of the gathering inputs.
// A stage that never asks gets a warning about them.
func (c *Context) Absent() []Absence {
	c.asked.Store(true)
	return c.task.absent()
}

// passedReason is empty unless the producer was passed over, which is known once the stream has begun.
func (t *task) passedReason(l link) string {
	state, _ := t.run.byNode[l.from].streams[l.port].view()
	return state.passed
}

func (t *task) absent() (all []Absence) {
	for i, links := range t.links {
		for _, l := range links {
			if reason := t.passedReason(l); reason != "" {
				all = append(all, Absence{l.source(), t.stage.Inputs[i].Name, reason})
			}
		}
	}
	return all
}

// passUnrun returns the end of a node that need not run: it was refused when loaded, or an input has nothing for it.
func (t *task) passUnrun() *store.Commit {
	end := &store.Commit{}
	for _, l := range t.allLinks() {
		end.Inputs = append(end.Inputs, store.Mark{Passed: t.passedReason(l)})
	}
	if t.refusal != nil {
		end.Passed, end.Excused = t.failure(t.refusal), store.Refusal
		return end
	}
	for i, links := range t.links {
		needed := !t.stage.Inputs[i].Gathers || !t.stage.Inputs[i].Optional
		if len(links) > 0 && needed && !slices.ContainsFunc(links, func(l link) bool { return t.passedReason(l) == "" }) {
			end.Passed = t.passedReason(links[0])
			return end
		}
	}
	return nil
}

// passAfter returns the end of a node whose stage returned an error, or nil if the node has failed.
// What the engine gave the stage, such as a full disk, says nothing about the node and is never excused.
func (t *task) passAfter(c *Context, err error) *store.Commit {
	reason, wanted := errors.AsType[passError](err)
	unseen := t.spec.MayFail || wanted && !slices.ContainsFunc(c.outputs, func(o *output) bool { return o.started })
	if !unseen || c.spoilage() != nil || errors.Is(err, ErrInterrupted) {
		return nil
	}
	end := c.cut()
	if end.Outputs, end.Passed = nil, string(reason); reason == "" {
		end.Passed, end.Excused = t.failure(err), store.Failure
	}
	return end
}

func (n *node) failure(err error) string {
	first, _, _ := strings.Cut(err.Error(), "\n")
	return n.name + " failed: " + first
}

// pass finishes the node without outputs.
func (t *task) pass(end *store.Commit) error {
	t.manifest.Final, t.manifest.Checkpoint = end, nil
	if err := t.commit(); err != nil {
		return err
	}
	return t.run.disk.Sweep(t.dir(), t.manifest)
}

// excuseLapsed reports whether a stored node was passed over for a failure that no longer counts as that.
func (n *node) excuseLapsed(m *store.Manifest) bool {
	return m != nil && m.Final != nil &&
		(m.Final.Excused == store.Failure && !n.spec.MayFail || m.Final.Excused == store.Refusal && n.refusal == nil)
}

// warnOfAbsent keeps a stage that knows nothing of absent producers from dropping them silently.
func (c *Context) warnOfAbsent() {
	if absent := c.task.absent(); len(absent) > 0 && !c.asked.Load() {
		c.Warnf("%d of its inputs were passed over and are left out, the first being %s: %s", len(absent), absent[0].Node, absent[0].Reason)
	}
}
