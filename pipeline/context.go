package pipeline

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Context is what a running node knows of the engine. As a context.Context it is
// cancelled when the run is interrupted. Its methods are safe in a Parallel body.
type Context struct {
	context.Context

	task    *task
	inputs  []*input
	outputs []*output
	feeders sync.WaitGroup
	ended   chan struct{}

	saved      time.Time   // of the last checkpoint, or the start
	saves      atomic.Bool // the stage asks whether a checkpoint is due
	told       atomic.Bool // Err has told the stage of an interruption
	asked      atomic.Bool // the stage knows of its absent producers
	endsSeries atomic.Bool
	spoiled    atomic.Pointer[error]

	mu       sync.Mutex
	warnings []string
}

// Node returns the node's name, for messages.
func (c *Context) Node() string { return c.task.name }

// Seed returns the node's own seed. It depends on the pipeline's seed, the node's
// name with its matrix values, and the node's seed key, and on no other node.
func (c *Context) Seed() uint64 { return c.task.identity.Seed }

// Err is non-nil once the run is interrupted. A stage that has been told so can
// still Save, but its outputs no longer count as complete.
func (c *Context) Err() error {
	err := c.Context.Err()
	if err != nil {
		c.told.Store(true)
	}
	return err
}

// Progress reports how much of the work is done. It is cheap.
func (c *Context) Progress(done, total int) {
	c.task.total.Store(int64(total))
	c.task.done.Store(int64(done))
}

// Notef sets a short text beside the progress, such as the current loss.
func (c *Context) Notef(format string, args ...any) {
	note := fmt.Sprintf(format, args...)
	c.task.note.Store(&note)
}

// Warnf shows a warning and keeps it with the node.
func (c *Context) Warnf(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	c.mu.Lock()
	defer c.mu.Unlock()
	if !slices.Contains(c.warnings, text) {
		c.warnings = append(c.warnings, text)
		c.task.emit(NodeWarned, text)
	}
}

// Workers bounds the worker index that Parallel passes.
func (c *Context) Workers() int { return c.task.account.Workers() }

// Parallel calls body for every i in [0, n), on this node's CPU slot and any that
// are free, and returns when all are done. No two calls at once have the same
// worker, which is below both n and Workers. A panic in body becomes the node's error.
func (c *Context) Parallel(n int, body func(worker, i int)) { c.task.account.Parallel(n, body) }

// Due reports whether it is time to Save: some seconds have passed, or the run is
// being interrupted. Call it at least once a second; it is cheap, and lets other nodes have a turn.
func (c *Context) Due() bool {
	c.saves.Store(true)
	c.task.account.Yield()
	return c.Context.Err() != nil || time.Since(c.saved) >= c.task.run.CheckpointEvery
}

// idle waits without a slot.
func (c *Context) idle(wait func()) {
	c.task.account.Release()
	c.task.waiting.Store(true)
	wait()
	c.task.waiting.Store(false)
	c.task.account.Acquire()
}

// spoil remembers the first error that the engine gave the stage. After one the
// node cannot end as done, even if the stage ignores it.
func (c *Context) spoil(err error) error {
	if err != nil {
		c.spoiled.CompareAndSwap(nil, &err)
	}
	return err
}

func (c *Context) spoilage() error {
	if err := c.spoiled.Load(); err != nil {
		return *err
	}
	return nil
}

// mayGoOn is asked by each use of a port. An interruption stops a stage here only
// if it does not save: one that does is left to reach its next checkpoint.
func (c *Context) mayGoOn() error {
	c.task.account.Yield()
	if c.Context.Err() != nil && !c.saves.Load() {
		return c.spoil(ErrInterrupted)
	}
	return c.spoilage()
}
