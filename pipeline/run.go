package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/rigidflow/rigidflow/pipeline/internal/slots"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Program identifies the build that made a run: its Name, its Version, and the
// vector instructions in use, Kernel.
type Program = store.Program

// RunOptions says how to run a graph. The zero value is a good one.
type RunOptions struct {
	// Jobs is the number of CPU slots; by default, one for each core.
	Jobs int
	// Only limits the run to these nodes and what they need.
	Only []string
	// Program is recorded in the folder.
	Program Program
	// CheckpointEvery is the time between checkpoints; by default 20 seconds.
	CheckpointEvery time.Duration
	// Grace is how long an interrupted run waits for nodes to save; by default 4 seconds.
	Grace time.Duration
	// Observe, if set, is told what happens, by one goroutine at a time.
	Observe func(Event)
	// Shared makes the run one of several jobs in a folder that Prepare has set up.
	// It then touches only its own nodes, and leaves the results to Collect.
	Shared bool
	// Files holds contents by name, such as the pipeline's own YAML. Each is written into the folder,
	// whole or not at all, once the folder's lock is held. A Shared run ignores them.
	Files map[string][]byte

	fault func(op, name string) error
}

// sharedPatience is how long a job waits for a lock: that of a cheap node which
// another job needs too, or of its own earlier self on another host.
const sharedPatience = 30 * time.Minute

// run is one attempt at a graph in a folder.
type run struct {
	RunOptions
	graph    *Graph
	disk     *store.Disk
	pool     *slots.Pool
	selected map[*node]bool
	tasks    []*task // one for each node of the graph
	byNode   map[*node]*task
	common

	observing sync.Mutex
	over      bool // Run has returned; guarded by observing
}

func (g *Graph) newRun(dir string, options RunOptions) (*run, error) {
	selected, err := g.selectNodes(options.Only)
	if err != nil {
		return nil, err
	}
	options.Jobs = cmp.Or(max(options.Jobs, 0), runtime.GOMAXPROCS(0))
	options.CheckpointEvery = cmp.Or(options.CheckpointEvery, 20*time.Second)
	options.Grace = cmp.Or(options.Grace, 4*time.Second)
	r := &run{RunOptions: options, graph: g, selected: selected, pool: slots.New(options.Jobs), byNode: map[*node]*task{}}
	r.disk = &store.Disk{Dir: dir, Fault: options.fault, Notify: func(text string) { r.observe(Event{Kind: Notice, Text: text}) }}
	for _, n := range g.nodes {
		t := &task{node: n, run: r, account: r.pool.NewAccount(), finished: make(chan struct{})}
		for range n.stage.Outputs {
			t.streams = append(t.streams, newStream(r.disk, n.name))
		}
		r.tasks, r.byNode[n] = append(r.tasks, t), t
	}
	return r, checkFolder(r.disk)
}

func (r *run) observe(e Event) {
	r.observing.Lock()
	defer r.observing.Unlock()
	if r.Observe != nil && !r.over {
		r.Observe(e)
	}
}

// close keeps a node that outlasted the grace from writing or reporting anything more.
func (r *run) close() {
	r.disk.Stop(ErrInterrupted)
	if err := r.closeResources(); err != nil {
		r.disk.Notify(err.Error())
	}
	r.observing.Lock()
	defer r.observing.Unlock()
	r.over = true
}

func (r *run) patience() time.Duration {
	if r.Shared {
		return sharedPatience
	}
	return 0
}

// Run runs the graph in dir, going on from whatever is there, and writes the
// results of the nodes that are done. Cancelling ctx makes the nodes save and stop.
// Its error may match ErrInterrupted, ErrFailed or ErrRefused.
func (g *Graph) Run(ctx context.Context, dir string, options RunOptions) error {
	r, err := g.newRun(dir, options)
	if err != nil {
		return err
	}
	if !r.Shared {
		unlock, err := r.disk.LockRun(ctx, 0)
		if err != nil {
			return err
		}
		defer unlock()
	}
	defer r.close()
	if err := r.prepare(ctx, false); err != nil {
		return err
	}
	outcome := r.execute(ctx)
	if r.Shared {
		return outcome
	}
	if err := writeResults(r.disk); err != nil {
		if outcome == nil {
			return err
		}
		return errors.Join(errors.New(outcome.Error()), err) // without the mark that promises results
	}
	return outcome
}

// execute runs each selected node in a goroutine of its own.
func (r *run) execute(ctx context.Context) error {
	var running sync.WaitGroup
	for _, t := range r.tasks {
		if r.selected[t.node] {
			running.Go(func() { t.finish(t.execute(ctx)) })
		}
	}
	finished := make(chan struct{})
	go func() {
		running.Wait()
		close(finished)
	}()
	r.watch(ctx, finished)
	return r.outcome()
}

// watch reports progress until the nodes have finished or, after an interruption,
// have had their grace.
func (r *run) watch(ctx context.Context, finished <-chan struct{}) {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	var graceOver <-chan time.Time
	for interrupted := ctx.Done(); ; {
		select {
		case <-finished:
			return
		case <-graceOver:
			return
		case <-interrupted:
			r.pool.Open()
			interrupted, graceOver = nil, time.After(r.Grace)
		case <-ticker.C:
			for _, t := range r.tasks {
				t.report()
			}
		}
	}
}

func (r *run) outcome() error {
	var failures []string
	blocked, interrupted := 0, false
	for _, t := range r.tasks {
		if !r.selected[t.node] {
			continue
		}
		switch err := t.result.Load(); {
		case err == nil || errors.Is(*err, ErrInterrupted):
			interrupted = true
		case errors.As(*err, &blockedError{}):
			blocked++
		case *err != nil:
			failures = append(failures, fmt.Sprintf("%s failed: %v", t.name, *err))
		}
	}
	switch {
	case interrupted:
		return ErrInterrupted
	case len(failures) == 0:
		return nil
	case len(failures) > 10:
		failures = append(failures[:10], fmt.Sprintf("%d more failed", len(failures)-10))
	}
	if blocked > 0 {
		failures = append(failures, fmt.Sprintf("nodes that could not run as a result: %d", blocked))
	}
	return marked{errors.New(strings.Join(failures, "\n")), ErrFailed}
}
