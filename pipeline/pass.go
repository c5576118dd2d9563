package pipeline

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"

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
	// Failed says that the producer itself failed, and did not just follow another or have nothing to give.
	Failed bool
	// LeftOut says that it lies beyond the end of a series; see [Context.EndSeries].
	LeftOut bool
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
			if state, _ := t.run.byNode[l.from].streams[l.port].view(); state.passed != "" {
				all = append(all, Absence{l.source(), t.stage.Inputs[i].Name, state.passed, state.failed, state.skipped})
			}
		}
	}
	return all
}

// passUnrun returns the end of a node that need not run: it was refused when loaded, an input has nothing for it, or its series has ended.
func (t *task) passUnrun(skipped string) *store.Commit {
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
	if end.Passed, end.Excused = skipped, store.Skipped; skipped != "" {
		return end
	}
	return nil
}

// Transient marks an error that says nothing about the node, such as a program that was killed for lack of memory.
// It is not excused by may_fail: the node fails, keeps its checkpoint, and goes on from there in the next run.
// The operating system's own errors for a lack of memory, disk, files or processes need no mark.
func Transient(err error) error {
	if err == nil {
		return nil
	}
	return marked{err, errTransient}
}

var errTransient = errors.New("transient")

func isTransient(err error) bool {
	return slices.ContainsFunc([]error{errTransient, syscall.ENOMEM, syscall.ENOSPC, syscall.EDQUOT, syscall.EIO, syscall.EMFILE, syscall.ENFILE, syscall.EAGAIN},
		func(cause error) bool { return errors.Is(err, cause) })
}

// thisBuild identifies the running executable. A version would not do, as all builds from a folder of sources have the same.
var thisBuild = sync.OnceValue(func() string {
	sum := "unknown"
	if path, err := os.Executable(); err == nil {
		if found, err := store.ChecksumFile(path); err == nil {
			sum = found
		}
	}
	return sum
})

// passAfter returns the end of a node whose stage returned an error, or nil if the node has failed.
// What the engine gave the stage, such as a full disk, says nothing about the node and is never excused.
func (t *task) passAfter(c *Context, err error) *store.Commit {
	reason, wanted := errors.AsType[passError](err)
	unseen := t.spec.MayFail || wanted && !slices.ContainsFunc(c.outputs, func(o *output) bool { return o.started })
	if !unseen || c.spoilage() != nil || errors.Is(err, ErrInterrupted) || isTransient(err) {
		return nil
	}
	end := c.cut()
	if end.Outputs, end.Passed = nil, string(reason); reason == "" {
		end.Passed, end.Excused, end.Build = t.failure(err), store.Failure, thisBuild()
	}
	if errors.Is(err, errFleeting) {
		end.Excused = store.Fleeting
	}
	return end
}

func (n *node) failure(err error) string {
	return n.name + " failed: " + strings.ReplaceAll(strings.TrimSpace(err.Error()), "\n", "; ")
}

// pass finishes the node without outputs.
func (t *task) pass(end *store.Commit) error {
	t.manifest.Final, t.manifest.Checkpoint = end, nil
	if err := t.commit(); err != nil {
		return err
	}
	return t.run.disk.Sweep(t.dir(), t.manifest)
}

// lapsed says why a stored node that was passed over should be tried again, or nothing if it should not.
func (n *node) lapsed(m *store.Manifest) string {
	if m == nil || m.Final == nil {
		return ""
	}
	switch excuse := m.Final.Excused; {
	case excuse == store.Failure && !n.spec.MayFail, excuse == store.Refusal && n.refusal == nil:
		return "it failed last time"
	case excuse == store.Failure && m.Final.Build != thisBuild():
		return "it failed in another build of the program"
	case excuse == store.Skipped && n.before == nil:
		return "it was left out last time"
	}
	return ""
}

// warnOfAbsent keeps a stage that knows nothing of absent producers from dropping them silently.
func (c *Context) warnOfAbsent() {
	if absent := c.task.absent(); len(absent) > 0 && !c.asked.Load() {
		c.Warnf("%d of its inputs were passed over and are left out, the first being %s: %s", len(absent), absent[0].Node, absent[0].Reason)
	}
}
