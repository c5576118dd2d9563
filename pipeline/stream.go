package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sort"
	"strconv"
	"sync"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// The keys of a Parquet file's metadata.
const (
	formatKey       = "rigidflow.format"
	headerKey       = "rigidflow.header"
	tableKey        = "rigidflow.table"
	versionKey      = "rigidflow.version"
	seedKey         = "rigidflow.seed"
	fingerprintsKey = "rigidflow.fingerprints"
)

// stream is an edge: the log of files that an output has written. Each consumer
// follows it at its own pace, so a producer never waits.
type stream struct {
	disk *store.Disk
	dir  string

	mu      sync.Mutex
	state   streamState
	changed chan struct{} // closed and replaced at each change
}

type streamState struct {
	store.Stream
	ended   bool
	passed  string // why it ended without a header
	failed  bool   // that was a failure of its own node
	skipped bool   // that was the end of a series, here or upstream
	err     error
}

func newStream(disk *store.Disk, node string) *stream {
	return &stream{disk: disk, dir: store.NodeDir(node), changed: make(chan struct{})}
}

func (s *stream) publish(state streamState) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state = state
	close(s.changed)
	s.changed = make(chan struct{})
}

func (s *stream) view() (streamState, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state, s.changed
}

func (s *stream) fail(err error) {
	state, _ := s.view()
	state.err = err
	s.publish(state)
}

// await returns the stream once it is ready or has ended. It waits inside idle,
// and only if it must.
func (s *stream) await(ctx context.Context, ready func(streamState) bool, idle func(wait func())) (streamState, error) {
	for {
		state, changed := s.view()
		switch {
		case state.err != nil && !errors.Is(state.err, ErrInterrupted):
			return state, state.err
		case state.ended || ready(state):
			return state, nil
		case state.err != nil || ctx.Err() != nil:
			return state, ErrInterrupted
		}
		idle(func() {
			select {
			case <-changed:
			case <-ctx.Done():
			}
		})
	}
}

// justWait is the idle function of a goroutine that holds no slot.
func justWait(wait func()) { wait() }

func hasHeader(s streamState) bool { return s.Header != "" }

// beyond is ready when the stream has more than so many rows.
func beyond(rows int) func(streamState) bool {
	return func(s streamState) bool { return s.Last().End > rows }
}

// chunkOf returns the index of the chunk that holds a row, and the chunk before it.
func chunkOf(chunks []store.Chunk, row int) (int, store.Chunk) {
	i := sort.Search(len(chunks), func(i int) bool { return chunks[i].End > row })
	return i, store.Stream{Chunks: chunks[:i]}.Last()
}

// agrees reports whether the stream starts with what a consumer has seen of it.
func (s *stream) agrees(ctx context.Context, seen store.Mark) (bool, error) {
	otherHeader := func(s streamState) bool { return seen.Header != "" && seen.Header != store.Checksum([]byte(s.Header)) }
	state, err := s.await(ctx, func(s streamState) bool {
		return hasHeader(s) && (otherHeader(s) || !seen.Ended && s.Last().End >= seen.Seen)
	}, justWait)
	switch rows := state.Last().End; {
	case err != nil:
		return false, err
	case state.passed != seen.Passed:
		return false, nil
	case rows < seen.Seen || seen.Ended && rows > seen.Seen:
		return false, nil
	case otherHeader(state):
		return false, nil
	}
	i, before := chunkOf(state.Chunks, seen.Seen)
	if before.End == seen.Seen {
		return before.Digest == seen.Digest, nil
	}
	t, err := readTable(s.disk, s.dir, state.Chunks[i].File)
	return err == nil && t.Digest(before.Digest, seen.Seen-before.End) == seen.Digest, err
}

func readTable(disk *store.Disk, dir string, f store.File) (*table.Table, error) {
	data, err := disk.Get(dir, f)
	if store.IsDamage(err) {
		return nil, fmt.Errorf("%w; run the pipeline again to recompute it", err)
	} else if err != nil {
		return nil, err
	}
	t, err := table.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", disk.Path(dir+"/"+f.Name), err)
	}
	return t, nil
}

// encodeTable returns a Parquet file of the table's rows, stamped with the format and further keys.
func encodeTable(t *table.Table, meta map[string]string) ([]byte, error) {
	stamped := *t
	stamped.Meta, meta[formatKey] = meta, strconv.Itoa(store.Format)
	return stamped.Encode()
}

func writeTable(disk *store.Disk, dir, name string, t *table.Table, header string) (store.File, error) {
	data, err := encodeTable(t, map[string]string{headerKey: header})
	if err != nil {
		return store.File{}, err
	}
	return disk.Put(dir, name, data)
}
