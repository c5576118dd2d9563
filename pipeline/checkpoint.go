package pipeline

import (
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Save commits state, which is a row struct, together with the rows sent so far
// and the position in each input. If the run is being interrupted it then returns
// ErrInterrupted. A stage with a length parameter also saves when it ends; rows
// sent after its last Save are dropped when the length grows.
func Save[S any](c *Context, state S) error {
	t, err := table.From([]S{state})
	if err == nil {
		err = c.save(t)
	}
	if err == nil && c.Context.Err() != nil {
		err = ErrInterrupted
	}
	return c.spoil(err)
}

// Restore returns the state of the last Save, if the node is resuming from one.
// The ports are then already where they were at that Save.
func Restore[S any](c *Context) (state S, resumed bool, err error) {
	c.saves.Store(true)
	checkpoint := c.task.manifest.Checkpoint
	if checkpoint == nil {
		return state, false, nil
	}
	t, err := readTable(c.task.run.disk, c.task.dir(), *checkpoint.State)
	if err != nil {
		return state, false, c.spoil(err)
	}
	rows, err := table.Rows[S](t)
	if err != nil {
		return state, false, c.spoil(fmt.Errorf("the checkpoint does not fit this version of the stage: %w", err))
	}
	return rows[0], true, nil
}

func (c *Context) save(state *table.Table) error {
	if err := c.spoilage(); err != nil {
		return err
	}
	for _, o := range c.outputs {
		if err := o.flush(); err != nil {
			return err
		}
	}
	t, commit := c.task, c.cut()
	previous := t.manifest.Checkpoint
	if previous != nil {
		commit.Serial = previous.Serial + 1
	}
	file, err := writeTable(t.run.disk, t.dir(), store.StateName(commit.Serial), state, "{}")
	if err != nil {
		return err
	}
	commit.State, t.manifest.Checkpoint = &file, commit
	if err := t.commit(); err != nil {
		return err
	}
	c.saved = time.Now()
	t.emit(NodeSaved, "")
	if previous == nil {
		return nil
	}
	return t.run.disk.Tidy(path.Join(t.dir(), previous.State.Name))
}

// cut describes the ports as they are now. The outputs must have been flushed.
func (c *Context) cut() *store.Commit {
	c.mu.Lock()
	defer c.mu.Unlock()
	commit := &store.Commit{
		Outputs: map[string]store.Stream{}, Warnings: slices.Clone(c.warnings),
		Done: c.task.done.Load(), Total: c.task.total.Load(), EndsSeries: c.endsSeries.Load(),
	}
	for _, o := range c.outputs {
		commit.Outputs[o.port.Name] = o.written
	}
	for _, in := range c.inputs {
		commit.Inputs = append(commit.Inputs, in.mark)
	}
	return commit
}

// resume puts the ports where a checkpoint left them.
func (c *Context) resume(from *store.Commit) {
	c.warnings = slices.Clone(from.Warnings)
	c.endsSeries.Store(from.EndsSeries)
	for _, o := range c.outputs {
		o.written = from.Outputs[o.port.Name]
	}
	for i, in := range c.inputs {
		in.mark = from.Inputs[i]
	}
}
