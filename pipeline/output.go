package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"reflect"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// chunkBytes is the size at which buffered rows become a file.
const chunkBytes = 16 << 20

// NoHeader is the header of a stream that needs none.
type NoHeader struct{}

// Out is an output port, for use from Run's own goroutine. A port that is never
// started ends with a zero header and no rows.
type Out[H, R any] struct{ output *output }

func (out *Out[H, R]) describe() (Port, error) { return describeStream[H, R]() }

func (out *Out[H, R]) attach(o *output) { out.output = o }

// Start sends the header. Call it once before Send, also when resuming.
func (out *Out[H, R]) Start(header H) error {
	text, err := json.Marshal(header)
	if err != nil {
		return out.output.spoil(fmt.Errorf("its header cannot be stored: %w", err))
	}
	return out.output.spoil(out.output.start(string(text)))
}

// Send appends rows. They are copied, so their slices can be used again.
func (out *Out[H, R]) Send(rows ...R) error {
	o := out.output
	if err := o.ready(); err != nil {
		return o.spoil(err)
	}
	for block := range slices.Chunk(rows, 256) {
		err := table.Append(o.buffer, block)
		if err == nil && o.buffer.Size() >= chunkBytes {
			err = o.flush()
		}
		if err != nil {
			return o.spoil(err)
		}
	}
	return nil
}

// Write is Start and Send together, for a stage that has all its rows at once.
func (out *Out[H, R]) Write(header H, rows ...R) error {
	if err := out.Start(header); err != nil {
		return err
	}
	return out.Send(rows...)
}

// Len returns the number of rows sent, with those restored from a checkpoint.
func (out *Out[H, R]) Len() int { return out.output.written.Last().End + out.output.buffer.Len() }

// output is an output port without its types.
type output struct {
	port    Port
	stream  *stream
	ctx     *Context
	written store.Stream // at first, what a checkpoint restored
	started bool
	buffer  *table.Table
}

func (o *output) spoil(err error) error {
	if err != nil && !errors.Is(err, ErrInterrupted) {
		err = fmt.Errorf("output %s: %w", o.port.Name, err)
	}
	return o.ctx.spoil(err)
}

func (o *output) start(header string) error {
	switch {
	case o.started && header != o.written.Header:
		return errors.New("it was started twice, with different headers")
	case header != o.written.Header && len(o.written.Chunks) > 0:
		if err := o.restamp(header); err != nil {
			return err
		}
	}
	o.started, o.written.Header = true, header
	o.publish()
	return nil
}

// publish shows consumers what has been written. A node that may fail shows nothing until it is done,
// so that none begins on rows that are then withdrawn.
func (o *output) publish() {
	if !o.ctx.task.spec.MayFail {
		o.stream.publish(streamState{Stream: o.written})
	}
}

// ready makes sure that the header has been sent.
func (o *output) ready() error {
	switch {
	case o.started:
		return o.ctx.mayGoOn()
	case o.written.Header != "":
		return o.start(o.written.Header)
	case o.port.Header == reflect.TypeFor[NoHeader]():
		return o.start("{}")
	}
	return errors.New("the stage called Send before Start")
}

func (o *output) nextName(after store.Chunk) string {
	last := -1
	_, _ = fmt.Sscanf(path.Base(after.Name), "part-%d", &last) // fails before the first chunk
	return store.ChunkName(o.port.Name, last+1)
}

// restamp writes restored chunks again with a new header, as when a stream that
// names its length in the header is extended.
func (o *output) restamp(header string) error {
	disk, dir := o.stream.disk, o.stream.dir
	old, renewed := o.written, store.Stream{Header: header}
	last := old.Last()
	for _, chunk := range old.Chunks {
		t, err := readTable(disk, dir, chunk.File)
		if err != nil {
			return err
		}
		if chunk.File, err = writeTable(disk, dir, o.nextName(last), t, header); err != nil {
			return err
		}
		last, renewed.Chunks = chunk, append(renewed.Chunks, chunk)
	}
	o.written, o.ctx.task.manifest.Checkpoint.Outputs[o.port.Name] = renewed, renewed
	err := o.ctx.task.commit()
	for _, chunk := range old.Chunks {
		if err == nil {
			err = disk.Tidy(path.Join(dir, chunk.Name))
		}
	}
	return err
}

// flush turns the buffered rows, if there are any, into a file that consumers can read.
func (o *output) flush() error {
	if o.buffer == nil || o.buffer.Len() == 0 {
		return nil
	}
	return o.writeChunk()
}

func (o *output) writeChunk() error {
	last, rows := o.written.Last(), o.buffer.Len()
	file, err := writeTable(o.stream.disk, o.stream.dir, o.nextName(last), o.buffer, o.written.Header)
	if err != nil {
		return err
	}
	o.written.Chunks = append(o.written.Chunks, store.Chunk{File: file, End: last.End + rows, Digest: o.buffer.Digest(last.Digest, rows)})
	o.publish()
	o.buffer, err = table.New(o.buffer.Columns())
	return err
}

// close writes the last rows. An empty stream gets one empty file, which holds its
// header and columns.
func (o *output) close() error {
	if o.written.Header == "" {
		o.written.Header = "{}"
		if o.port.Header != nil {
			zero, err := json.Marshal(reflect.New(o.port.Header).Interface())
			if err != nil {
				return err
			}
			o.written.Header = string(zero)
		}
	}
	if len(o.written.Chunks) == 0 && len(o.buffer.Columns()) > 0 {
		return o.writeChunk()
	}
	return o.flush()
}
