package pipeline

import (
	"time"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// EventKind says what happened.
type EventKind int

// The kinds of event. A selected node gets exactly one of the last six.
const (
	Notice       EventKind = iota // something about the folder, such as a damaged file
	NodeStarted                   // Text says why it runs
	NodeProgress                  // sent a few times a second while it runs; Text is its note
	NodeSaved
	NodeWarned
	NodeReused // it was done already
	NodeDone
	NodeFailed
	NodeBlocked // a node that it needs failed
	NodeStopped // the run was interrupted
	NodePassed  // it has nothing to give, now or from an earlier run; Text says why
)

// Event is news of a run.
type Event struct {
	Kind        EventKind
	Node        string
	Text        string
	Done, Total int64
	Compute     time.Duration // over all attempts
	Waiting     bool          // for a producer to send more
}

func (t *task) emit(kind EventKind, text string) {
	t.run.observe(Event{
		Kind: kind, Node: t.name, Text: text,
		Done: t.done.Load(), Total: t.total.Load(), Compute: t.computeTime(), Waiting: t.waiting.Load(),
	})
}

func (t *task) setRunning(running bool) {
	t.reporting.Lock()
	defer t.reporting.Unlock()
	if t.running = running; !running {
		t.run.disk.Report(t.name, nil)
	}
}

// report passes on a running node's progress, to the observer and to other processes.
func (t *task) report() {
	t.reporting.Lock()
	defer t.reporting.Unlock()
	if !t.running {
		return
	}
	note := ""
	if text := t.note.Load(); text != nil {
		note = *text
	}
	if t.waiting.Load() {
		note = "waiting for input"
	}
	t.emit(NodeProgress, note)
	if time.Since(t.reported) >= store.ProgressEvery {
		t.reported = time.Now()
		t.run.disk.Report(t.name, &store.Progress{Done: t.done.Load(), Total: t.total.Load(), Note: note, Compute: t.computeTime()})
	}
}
