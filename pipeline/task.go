package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/slots"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// task is a node within one run.
type task struct {
	*node
	run      *run
	account  *slots.Account
	streams  []*stream
	manifest *store.Manifest // nil until the node has one
	step     Step
	earlier  atomic.Int64 // compute time of earlier attempts
	computed bool
	skipped  bool // the stored node was left out of its series
	fleeting bool // its stored failure holds only for the run that met it
	result   atomic.Pointer[error]
	finished chan struct{} // closed once there is a result

	done, total atomic.Int64
	waiting     atomic.Bool
	note        atomic.Pointer[string]

	reporting sync.Mutex
	running   bool
	reported  time.Time
}

// errLookAgain says that the node's folder has changed: another process worked on it, or a stored version was taken over.
var errLookAgain = errors.New("the node's folder has changed")

// start is how a node that is not done begins.
type start struct {
	outdated string  // why what it has committed must go
	version  *stored // to take over
	skipped  string  // why its series has ended
}

func (t *task) execute(ctx context.Context) error {
	for {
		outdated, err := t.checkStored(ctx)
		if err != nil || outdated == "" && t.manifest != nil && t.manifest.Final != nil {
			return err
		}
		how := start{outdated: outdated}
		if t.manifest.Latest() == nil {
			how.version, err = t.findServing(ctx)
		}
		if err == nil && how.version == nil && t.passUnrun("") == nil {
			how.skipped, err = t.awaitSeries(ctx, t.lead(), justWait)
		}
		if err == nil {
			err = t.computeLocked(ctx, how)
		}
		if !errors.Is(err, errLookAgain) {
			return err
		}
	}
}

// checkStored waits until every input has begun, and says why what the node has committed no longer counts, if that is so.
// A producer that was computed again may send something else, as on another kind of CPU.
func (t *task) checkStored(ctx context.Context) (outdated string, err error) {
	for _, l := range t.allLinks() {
		if _, err := t.run.byNode[l.from].streams[l.port].await(ctx, hasHeader, justWait); err != nil {
			return "", err
		}
	}
	latest := t.manifest.Latest()
	if why := t.lapsed(t.manifest); latest == nil || why != "" {
		return why, nil
	}
	if agree, err := t.inputsAgree(ctx, latest); err != nil || !agree {
		return "an input was computed again and differs", err
	}
	if latest.Excused == store.Skipped && t.ordered() {
		if reason, err := t.awaitSeries(ctx, 1, justWait); err != nil || reason != latest.Passed {
			return "it was left out last time", err
		}
	}
	return "", nil
}

// inputsAgree reports whether every input begins with what a commit has seen of it.
func (t *task) inputsAgree(ctx context.Context, commit *store.Commit) (bool, error) {
	for i, l := range t.allLinks() {
		if agrees, err := t.run.byNode[l.from].streams[l.port].agrees(ctx, commit.Inputs[i]); err != nil || !agrees {
			return false, err
		}
	}
	return true, nil
}

func (t *task) computeLocked(ctx context.Context, how start) error {
	t.account.Acquire()
	defer t.account.Release()
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	disk := t.run.disk
	unlock, err := disk.LockNode(ctx, t.name, 0)
	if _, busy := errors.AsType[*store.Busy](err); busy && t.run.Shared {
		t.account.Release() // the holder may be waiting for a node of ours that needs the slot
		unlock, err = disk.LockNode(ctx, t.name, sharedPatience)
		t.account.Acquire()
	}
	if err != nil {
		return err
	}
	defer unlock()
	if current, err := disk.Manifest(t.dir()); err != nil || !reflect.DeepEqual(current.Latest(), t.manifest.Latest()) {
		return cmp.Or(t.settle(true), errLookAgain)
	}
	if how.version != nil {
		return cmp.Or(t.takeOver(*how.version), errLookAgain)
	}
	t.step.Reason = strings.TrimSuffix(t.step.Reason, mayBeKept)
	if how.outdated != "" {
		t.step.Reason = how.outdated
		if _, err := disk.MoveAside(t.dir(), t.name, "outdated"); err != nil {
			return err
		}
		t.manifest = nil
	}
	if end := t.passUnrun(how.skipped); end != nil {
		t.claim()
		return t.pass(end)
	}
	if err := t.begin(); err != nil {
		return err
	}
	t.setRunning(true)
	defer t.setRunning(false)
	if err = t.compute(ctx); err != nil {
		t.recordStop(err)
	}
	return err
}

func (t *task) newManifest() *store.Manifest {
	return &store.Manifest{Identity: t.identity, Fingerprint: t.fingerprint, Family: t.family, Length: t.length}
}

// claim makes the manifest this attempt's.
func (t *task) claim() {
	if t.manifest == nil {
		t.manifest = t.newManifest()
	}
	m := t.manifest
	if !slices.Contains(m.Programs, t.run.Program) {
		m.Programs = append(m.Programs, t.run.Program)
	}
	m.Error, t.computed = "", true
	t.earlier.Store(int64(m.Compute))
}

// begin writes the manifest, which must exist before any data does, and removes
// whatever an earlier attempt left uncommitted.
func (t *task) begin() error {
	t.claim()
	m := t.manifest
	if m.Checkpoint != nil {
		t.done.Store(m.Checkpoint.Done)
		t.total.Store(m.Checkpoint.Total)
	}
	if err := t.commit(); err != nil {
		return err
	}
	if t.step.Action == Extend {
		t.step.Reason += ", so it is extended"
	}
	t.emit(NodeStarted, t.step.Reason)
	return t.run.disk.Sweep(t.dir(), m)
}

func (t *task) computeTime() time.Duration { return time.Duration(t.earlier.Load()) + t.account.Used() }

func (t *task) commit() error {
	t.manifest.Compute = t.computeTime()
	return t.run.disk.Commit(t.dir(), t.manifest)
}

// recordStop notes in the manifest why the node stopped. If that fails too, the
// first error is still the one to report.
func (t *task) recordStop(cause error) {
	m, err := t.run.disk.Manifest(t.dir()) // the one in memory may not have been committed
	if m == nil || err != nil || m.Final != nil {
		return
	}
	if !errors.Is(cause, ErrInterrupted) && !errors.As(cause, &blockedError{}) {
		m.Error = cause.Error()
	}
	t.manifest = m
	_ = t.commit()
}

// compute runs the stage and commits its outputs.
func (t *task) compute(parent context.Context) error {
	if err := t.checkFiles(); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(parent)
	c := &Context{Context: ctx, task: t, ended: make(chan struct{}), saved: time.Now()}
	defer func() {
		cancel()
		close(c.ended)
		c.feeders.Wait()
	}()
	stage, err := t.instantiate(c)
	if err != nil {
		return err
	}
	var passed *store.Commit
	if err := runStage(stage, c); err != nil {
		if passed = t.passAfter(c, err); passed == nil {
			return err
		}
	}
	// With slots to spare the node began early. Its outcome must not depend on that.
	if reason, err := t.awaitSeries(ctx, 1, c.idle); err != nil {
		return err
	} else if reason != "" {
		passed = t.passUnrun(reason)
	}
	if err := t.checkFiles(); err != nil {
		return err
	} else if passed != nil {
		return t.pass(passed)
	}
	c.warnOfAbsent()
	for _, o := range c.outputs {
		if err := o.close(); err != nil {
			return err
		}
	}
	if t.manifest.Final = c.cut(); t.family == "" {
		t.manifest.Checkpoint = nil
	}
	if err := t.commit(); err != nil {
		return err
	}
	return t.run.disk.Sweep(t.dir(), t.manifest)
}

// instantiate returns a copy of the node's stage with its ports connected.
func (t *task) instantiate(c *Context) (Runner, error) {
	stage := reflect.New(t.stage.goType)
	stage.Elem().Set(t.prototype.Elem())
	t.connect(stage, func(l link) *input {
		in := &input{source: l.source(), stream: t.run.byNode[l.from].streams[l.port], ctx: c}
		c.inputs = append(c.inputs, in)
		if in.mark.Passed = t.passedReason(l); in.mark.Passed != "" {
			return nil
		}
		return in
	})
	for i, port := range t.stage.Outputs {
		buffer, err := table.New(port.Columns)
		if err != nil {
			return nil, err
		}
		o := &output{port: port, stream: t.streams[i], ctx: c, buffer: buffer}
		stage.Elem().FieldByIndex(port.field).Addr().Interface().(outputPort).attach(o)
		c.outputs = append(c.outputs, o)
	}
	if checkpoint := t.manifest.Checkpoint; checkpoint != nil {
		c.resume(checkpoint)
	}
	return stage.Interface().(Runner), nil
}

// runStage calls Run. An error that the engine gave the stage comes before what the stage made of it.
func runStage(stage Runner, c *Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = slots.Caught(cause)
		}
		if cause := c.spoilage(); cause != nil {
			err = cause
		} else if c.Context.Err() != nil && (c.told.Load() || errors.Is(err, context.Canceled)) {
			err = ErrInterrupted
		} else if errors.Is(err, ErrInterrupted) && c.Context.Err() == nil {
			err = errors.New("the stage says that it was interrupted, but the run was not")
		}
	}()
	return stage.Run(c)
}

// finish tells the consumers and the observer how the node ended.
func (t *task) finish(err error) {
	downstream := err
	switch {
	case err == nil && t.manifest.Final.Passed != "":
		t.emit(NodePassed, t.manifest.Final.Passed)
	case err == nil && t.computed:
		t.emit(NodeDone, "")
	case err == nil:
		for _, warning := range t.manifest.Final.Warnings {
			t.emit(NodeWarned, warning)
		}
		t.emit(NodeReused, "")
	case errors.Is(err, ErrInterrupted) || errors.Is(err, context.Canceled):
		err, downstream = ErrInterrupted, ErrInterrupted
		t.emit(NodeStopped, "")
	case errors.As(err, &blockedError{}):
		t.emit(NodeBlocked, err.Error())
	default:
		downstream = blockedError{t.name}
		t.emit(NodeFailed, err.Error())
	}
	t.result.Store(&err)
	close(t.finished)
	for i, s := range t.streams {
		port := t.stage.Outputs[i].Name
		if err != nil {
			s.fail(downstream)
		} else if reason, excuse := t.manifest.Final.Passed, t.manifest.Final.Excused; reason != "" {
			s.publish(streamState{ended: true, passed: reason, failed: excuse != "" && excuse != store.Skipped, skipped: t.leftOut()})
		} else if written, has := t.manifest.Final.Outputs[port]; has {
			s.publish(streamState{Stream: written, ended: true})
		} else {
			s.fail(fmt.Errorf("%s was computed by a release that had no output %s; remove %s to compute it again", t.name, port, t.run.disk.Path(t.dir())))
		}
	}
}
