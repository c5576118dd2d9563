package pipeline

import (
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/results"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// State is how far a node has come.
type State string

// The states of a node.
const (
	Pending State = "pending" // not started
	Running State = "running"
	Partial State = "partial" // stopped, with or without a checkpoint
	Failed  State = "failed"
	Done    State = "done"
	Passed  State = "passed" // finished with nothing to give
)

// Edge connects an output to one of a node's inputs.
type Edge struct {
	Input string `json:"input,omitempty"`
	Node  string `json:"node"`
	Port  string `json:"port"`
}

// NodeInfo is what a graph or a run folder knows of one node.
type NodeInfo struct {
	Name        string         `json:"name"` // "train@100" for a variant of "train"
	Stage       string         `json:"stage"`
	Fingerprint string         `json:"fingerprint"`
	Seed        uint64         `json:"seed,string"`
	Params      map[string]any `json:"params"` // with defaults; from a folder, as encoding/json reads them
	Axes        []Axis         `json:"axes,omitempty"`
	Inputs      []Edge         `json:"inputs,omitempty"`
	Outputs     []string       `json:"outputs"`
	Notes       []string       `json:"notes,omitempty"` // those of its [Forecast]; only from a folder
	Cheap       bool           `json:"-"`               // only from a graph
	Resources   Resources      `json:"-"`               // only from a graph

	State       State         `json:"-"`
	Done, Total int64         `json:"-"` // progress, if the stage reports any
	Note        string        `json:"-"` // of a running node
	Error       string        `json:"-"` // why it failed
	Reason      string        `json:"-"` // why it was passed over
	Warnings    []string      `json:"-"`
	Compute     time.Duration `json:"-"` // CPU time, over all attempts
	Programs    []Program     `json:"-"` // every build that worked on it
}

// Folder is a run folder opened for reading. The run may be unfinished or live.
type Folder struct {
	Dir           string
	Name, Profile string
	Seed          uint64
	Program       Program
	YAML          string     // the resolved pipeline
	Nodes         []NodeInfo // producers before their consumers

	disk    *store.Disk
	record  *record
	index   map[string]int
	commits []*store.Commit
}

// Open reads a run folder. Checksums are checked as files are read, not here.
func Open(dir string) (*Folder, error) { return open(&store.Disk{Dir: dir}) }

func open(disk *store.Disk) (*Folder, error) {
	rec, err := store.Load[record](disk, recordName)
	switch {
	case store.IsDamage(err):
		return nil, fmt.Errorf("%w; run the pipeline again to restore it", err)
	case err != nil:
		return nil, marked{err, ErrRefused}
	case rec == nil:
		return nil, marked{fmt.Errorf("%s is not a run folder: it has no %s", disk.Dir, recordName), ErrRefused}
	}
	f := &Folder{
		Dir: disk.Dir, Name: rec.Name, Profile: rec.Profile, Seed: rec.Seed, Program: rec.Program, YAML: rec.YAML,
		Nodes: slices.Clone(rec.Nodes), disk: disk, record: rec, index: map[string]int{}, commits: make([]*store.Commit, len(rec.Nodes)),
	}
	for i := range f.Nodes {
		f.index[f.Nodes[i].Name] = i
		if f.commits[i], err = readState(disk, &f.Nodes[i]); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// readState fills in how far a node is, and returns its latest commit.
func readState(disk *store.Disk, n *NodeInfo) (*store.Commit, error) {
	m, err := disk.Manifest(store.NodeDir(n.Name))
	n.State = Pending
	if store.IsDamage(err) {
		n.State, n.Error = Failed, err.Error()
		return nil, nil
	} else if m == nil || m.Fingerprint != n.Fingerprint {
		return nil, err
	}
	n.State, n.Error, n.Compute, n.Programs = Partial, m.Error, m.Compute, m.Programs
	latest := m.Latest()
	if latest != nil {
		n.Done, n.Total, n.Warnings = latest.Done, latest.Total, latest.Warnings
	}
	if m.Final != nil && m.Final.Passed != "" {
		n.State, n.Reason = Passed, m.Final.Passed
	} else if m.Final != nil {
		n.State = Done
	} else if live := disk.Running(n.Name); live != nil {
		n.State, n.Done, n.Total, n.Note, n.Compute = Running, live.Done, live.Total, live.Note, live.Compute
	} else if m.Error != "" {
		n.State = Failed
	}
	return latest, nil
}

// Node returns the named node, or nil.
func (f *Folder) Node(name string) *NodeInfo {
	if i, ok := f.index[name]; ok {
		return &f.Nodes[i]
	}
	return nil
}

func (f *Folder) stream(node, port string) (store.Stream, error) {
	n := f.Node(node)
	if n == nil {
		var names []string
		for _, n := range f.Nodes {
			names = append(names, n.Name)
		}
		return store.Stream{}, fmt.Errorf("%s has no node %q%s", f.Dir, node, tree.Suggest(node, names))
	}
	if !slices.Contains(n.Outputs, port) {
		return store.Stream{}, fmt.Errorf("%s has no output %q%s", node, port, tree.Suggest(port, n.Outputs))
	}
	if commit := f.commits[f.index[node]]; commit != nil && commit.Outputs[port].Header != "" {
		return commit.Outputs[port], nil
	}
	if n.State == Passed {
		return store.Stream{}, fmt.Errorf("%s was passed over, so it has no outputs: %s", node, n.Reason)
	}
	return store.Stream{}, fmt.Errorf("%s has not yet committed anything to its output %s", node, port)
}

// Tables returns what a node has committed to a port, a table for each file.
func (f *Folder) Tables(node, port string) iter.Seq2[*table.Table, error] {
	return func(yield func(*table.Table, error) bool) {
		s, err := f.stream(node, port)
		if err != nil {
			yield(nil, err)
			return
		}
		for _, chunk := range s.Chunks {
			if t, err := readTable(f.disk, store.NodeDir(node), chunk.File); !yield(t, err) || err != nil {
				return
			}
		}
	}
}

// Rows returns how many rows a node has committed to a port.
func (f *Folder) Rows(node, port string) (int, error) {
	s, err := f.stream(node, port)
	return s.Last().End, err
}

// ReadHeader returns the header that a node has committed to a port. H may leave out fields.
func ReadHeader[H any](f *Folder, node, port string) (header H, err error) {
	s, err := f.stream(node, port)
	if err == nil {
		err = json.Unmarshal([]byte(s.Header), &header)
	}
	return header, err
}

// ReadPort returns the header and the rows that a node has committed to a port.
// H and R may leave out fields and columns.
func ReadPort[H, R any](f *Folder, node, port string) (header H, rows []R, err error) {
	if header, err = ReadHeader[H](f, node, port); err != nil {
		return header, nil, err
	}
	for t, err := range f.Tables(node, port) {
		if err != nil {
			return header, nil, err
		}
		more, err := table.Rows[R](t)
		if err != nil {
			return header, nil, fmt.Errorf("%s.%s: %w", node, port, err)
		}
		rows = append(rows, more...)
	}
	return header, rows, nil
}

// Results returns the result tables by name, from the nodes that are done. Read
// one with table.Rows; its first column is "node", and its last are the matrix axes.
func (f *Folder) Results() (map[string]*table.Table, error) {
	tables := map[string]*table.Table{}
	var summary results.Summary
	for _, result := range f.record.Tables {
		if result.Summary { // it is the last
			var err error
			tables[result.Name], err = summary.Table()
			return tables, err
		}
		var parts []results.Part
		for _, port := range result.Ports {
			n := f.Node(port.Node)
			if n.State != Done {
				continue
			} else if _, has := f.commits[f.index[n.Name]].Outputs[port.Port]; !has {
				continue // the node is older than the port
			}
			for t, err := range f.Tables(port.Node, port.Port) {
				if err != nil {
					return nil, err
				}
				parts = append(parts, results.Part{Node: n.Name, Axes: n.Axes, Rows: t})
			}
		}
		summary.Add(result.Name, result.Seeds, parts)
		empty, err := table.New(result.Columns)
		if len(parts) == 0 {
			parts = []results.Part{{Rows: empty}}
		}
		if err == nil {
			tables[result.Name], err = results.Merge(parts, result.Columns)
		}
		if err != nil {
			return nil, fmt.Errorf("table %s: %w", result.Name, err)
		}
	}
	return tables, nil
}
