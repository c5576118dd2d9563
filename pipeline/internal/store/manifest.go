package store

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Manifest is everything that a node has committed. Replacing it is the commit.
type Manifest struct {
	Identity    Identity `json:"identity"`
	Fingerprint string   `json:"fingerprint"`
	// Family is the fingerprint without the length parameter. Length grows with the work that this asks for.
	Family string `json:"family,omitempty"`
	Length int64  `json:"length,omitempty"`

	// Final is set when the node is done. Checkpoint is then kept only by a stage
	// with a length parameter.
	Final      *Commit `json:"final,omitempty"`
	Checkpoint *Commit `json:"checkpoint,omitempty"`

	Error    string        `json:"error,omitempty"`
	Compute  time.Duration `json:"compute_ns"`
	Programs []Program     `json:"programs"` // every build that has worked on the node
}

// Identity is all that decides a node's outputs; its hash is the fingerprint.
type Identity struct {
	Stage   string            `json:"stage"`
	Version int               `json:"version"`
	Seed    uint64            `json:"seed,string"`
	Params  map[string]string `json:"params"` // canonical YAML by key
	Inputs  map[string]string `json:"inputs"` // a hash of the producers by input

	Reads    []string `json:"reads,omitempty"`    // NAME@CHECKSUM of the files that no parameter names
	Revision string   `json:"revision,omitempty"` // the corrections that apply to this node
}

// Program identifies a build.
type Program struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Kernel  string `json:"kernel"`
}

// Commit is a consistent cut through a node's work.
type Commit struct {
	State    *File             `json:"state,omitempty"`
	Serial   int               `json:"serial"`
	Outputs  map[string]Stream `json:"outputs"`
	Inputs   []Mark            `json:"inputs"`
	Warnings []string          `json:"warnings,omitempty"`
	Done     int64             `json:"done"`
	Total    int64             `json:"total"`
	// Passed says why a finished node has no outputs. Excused is set if that is a failure.
	Passed  string `json:"passed,omitempty"`
	Excused Excuse `json:"excused,omitempty"`
	// Build is the checksum of the executable in which it failed.
	Build string `json:"build,omitempty"`
	// EndsSeries says that the later nodes of its series are passed over.
	EndsSeries bool `json:"ends_series,omitempty"`
}

// Excuse says how a node that may fail did so.
type Excuse string

// The ways to fail.
const (
	Refusal  Excuse = "refusal"  // when the pipeline was loaded
	Failure  Excuse = "failure"  // when it ran
	Fleeting Excuse = "fleeting" // when it ran, for a cause outside, so that the next run tries again
	Skipped  Excuse = "skipped"  // no failure: an earlier node of its series ended that
)

// Stream is what has been sent to an output.
type Stream struct {
	Header string  `json:"header"` // JSON, or empty if the port was not started
	Chunks []Chunk `json:"chunks"`
}

// Chunk is one Parquet file of a stream. End and Digest cover the stream from its start.
type Chunk struct {
	File
	End    int    `json:"end"`
	Digest uint32 `json:"digest"`
}

// Last returns the last chunk, or a zero one.
func (s Stream) Last() Chunk {
	if len(s.Chunks) == 0 {
		return Chunk{}
	}
	return s.Chunks[len(s.Chunks)-1]
}

// Mark records how much of an input a node has used, so that it can go on from
// there, and can tell if a producer that was computed again sent something else.
type Mark struct {
	Position int    `json:"position"`
	Seen     int    `json:"seen"`
	Digest   uint32 `json:"digest"`           // of the rows seen
	Header   string `json:"header,omitempty"` // the checksum of the header, if seen
	Ended    bool   `json:"ended,omitempty"`
	Passed   string `json:"passed,omitempty"` // why the producer had nothing to give
}

// Latest returns the final commit, else the checkpoint, else nil.
func (m *Manifest) Latest() *Commit {
	switch {
	case m == nil:
		return nil
	case m.Final != nil:
		return m.Final
	}
	return m.Checkpoint
}

// Files returns every file that the commit needs.
func (c *Commit) Files() []File {
	if c == nil {
		return nil
	}
	var files []File
	if c.State != nil {
		files = append(files, *c.State)
	}
	for _, port := range slices.Sorted(maps.Keys(c.Outputs)) {
		for _, chunk := range c.Outputs[port].Chunks {
			files = append(files, chunk.File)
		}
	}
	return files
}

// Files returns every file that the manifest lists, once.
func (m *Manifest) Files() []File {
	files, seen := m.Final.Files(), map[File]bool{}
	for _, f := range files {
		seen[f] = true
	}
	return append(files, slices.DeleteFunc(m.Checkpoint.Files(), func(f File) bool { return seen[f] })...)
}

// ChunkName names a port's nth file. The names sort in the order of the rows.
func ChunkName(port string, n int) string { return fmt.Sprintf("%s/part-%06d.parquet", port, n) }

// StateName names the state of a node's nth checkpoint.
func StateName(n int) string { return fmt.Sprintf("checkpoint-%06d.parquet", n) }

// Progress is what a running node says of itself, for other processes to show.
type Progress struct {
	Holder
	Done    int64         `json:"done"`
	Total   int64         `json:"total"`
	Note    string        `json:"note"`
	Compute time.Duration `json:"compute_ns"`
}

// hashOf returns the checksum of a value's JSON, in which maps are sorted.
func hashOf(value any) string {
	data, _ := json.Marshal(value) // only strings and numbers come here
	return Checksum(data)
}

// Fingerprint returns the hash of the identity.
func (id Identity) Fingerprint() string { return hashOf(id) }
