package pipeline

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/singleflight"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// The answers of costly calls belong to the run folder and to no node, so no change of the graph loses one. Each is a Parquet
// file of one row, written whole or not at all: calls/KE/KEY-CHECKSUM.parquet, where KEY is a hash of what was asked.
const callsDir, logsDir = "calls", "logs"

// Call returns the row that is stored under a key. If there is none, it has ask make it, and stores it before it returns.
// The key must hold all that the row depends on. Nodes of one run that want the same row at the same time share one call.
func Call[R any](c *Context, key string, ask func() (R, error)) (row R, _ error) {
	run, hash := c.task.run, store.Checksum([]byte(key))
	found, err, _ := run.calls.Do(hash, func() (any, error) {
		if t, err := recall(run.disk, hash); t != nil || err != nil {
			return t, c.spoil(err)
		}
		row, err := ask()
		if err != nil {
			return nil, err
		}
		t, err := table.From([]R{row})
		if err != nil {
			return nil, err
		}
		data, err := t.Encode()
		if err != nil {
			return nil, err
		}
		name := path.Join(callsDir, hash[:2], hash+"-"+store.Checksum(data)+".parquet")
		if err := run.disk.Write(name, data); err != nil && !run.disk.Exists(name) { // another job may have written the same
			return nil, c.spoil(err)
		}
		return t, nil
	})
	if err != nil {
		return row, err
	}
	rows, err := table.Rows[R](found.(*table.Table))
	if err != nil || len(rows) != 1 {
		return row, fmt.Errorf("the stored call %s is not of this stage: %w", hash, err)
	}
	return rows[0], nil
}

// recall returns nil if no intact file has the hash. It removes a damaged one.
func recall(disk *store.Disk, hash string) (*table.Table, error) {
	for _, name := range callFiles(disk, hash[:2]) {
		if !strings.HasPrefix(path.Base(name), hash) {
			continue
		}
		t, err := readCall(disk, name)
		if !store.IsDamage(err) {
			return t, err
		}
		disk.Notify(fmt.Sprintf("%v; that call is made again", err))
		if err := disk.Remove(name); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// callFiles lists those of the given folders, or of all.
func callFiles(disk *store.Disk, folders ...string) (names []string) {
	if folders == nil {
		folders = disk.List(callsDir)
	}
	for _, folder := range folders {
		for _, name := range disk.List(path.Join(callsDir, folder)) {
			if strings.HasSuffix(name, ".parquet") {
				names = append(names, path.Join(callsDir, folder, name))
			}
		}
	}
	return names
}

func readCall(disk *store.Disk, name string) (*table.Table, error) {
	data, err := os.ReadFile(disk.Path(name))
	if err != nil {
		return nil, err
	} else if !strings.HasSuffix(name, "-"+store.Checksum(data)+".parquet") {
		return nil, &store.Damage{Path: disk.Path(name), Cause: "does not match its checksum"}
	}
	return table.Decode(data)
}

// Calls yields the row of each stored [Call], in no meaningful order.
func (f *Folder) Calls() iter.Seq2[*table.Table, error] {
	return func(yield func(*table.Table, error) bool) {
		for _, name := range callFiles(f.disk) {
			if !yield(readCall(f.disk, name)) {
				return
			}
		}
	}
}

// LogDir returns the folder for what other programs print, which may not exist yet. Nothing in it is a result.
func (c *Context) LogDir() string { return c.task.run.disk.Path(logsDir) }

// common is what the nodes of one run share.
type common struct {
	calls     singleflight.Group
	opening   sync.Mutex
	resources map[string]io.Closer
}

// Resource returns what all nodes of this run share under a key, such as the processes of another program. It is opened once, and closed when the run ends.
func Resource[T io.Closer](c *Context, key string, open func() (T, error)) (T, error) {
	run := c.task.run
	run.opening.Lock()
	defer run.opening.Unlock()
	if resource, known := run.resources[key].(T); known {
		return resource, nil
	}
	resource, err := open()
	if run.resources == nil {
		run.resources = map[string]io.Closer{}
	}
	if err == nil {
		run.resources[key] = resource
	}
	return resource, err
}

func (c *common) closeResources() (err error) {
	c.opening.Lock()
	defer c.opening.Unlock()
	for _, key := range slices.Sorted(maps.Keys(c.resources)) {
		err = errors.Join(err, c.resources[key].Close())
	}
	return err
}
