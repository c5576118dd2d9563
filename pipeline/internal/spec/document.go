// Package spec reads a pipeline's YAML into a flat list of nodes: it applies the
// profile and overrides and expands matrices. It knows nothing of stages.
package spec

import (
	"path/filepath"
	"regexp"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// Version is the newest version of the YAML format that this release reads.
const Version = 1

// MaxNodes limits the nodes of a pipeline once its matrices are expanded.
const MaxNodes = 5_000

// The keys of a pipeline and of a node.
var (
	documentKeys = []string{"version", "name", "description", "seed", "define", "resources", "nodes", "profiles"}
	nodeKeys     = []string{"stage", "in", "with", "matrix", "exclude", "axes", "seed", "skip", "may_fail", "in_order", "resources"}
)

// Options says how to read a pipeline.
type Options struct {
	Profile string
	Set     []string // "node.key=value"
	// Gathers reports whether an input of a stage takes many producers.
	Gathers func(stage, input string) bool
}

// Pipeline is a document with its matrices expanded.
type Pipeline struct {
	Name      string
	Seed      uint64
	Resources *tree.Value
	Nodes     []*Node // producers first, else in the order written
}

// Node is one variant of a node, with overrides and axis values filled in.
type Node struct {
	Name, Base string
	Pos        tree.Pos
	Axes       []Axis // sorted by name
	Stage      *tree.Value
	With       *tree.Value
	Seed       *tree.Value
	Resources  *tree.Value // the pipeline's, overlaid with the node's
	Inputs     []Input
	MayFail    bool        // a failure passes the node over
	InOrder    *tree.Value // the axis along which its variants form a series

	skipped bool
}

// Input is one key under "in".
type Input struct {
	Name  string
	Pos   tree.Pos
	Links []Link
	Every bool // "*" was given
}

// Link leads to a producer. Port is empty if only the node was named.
type Link struct {
	Node *Node
	Port string
	Pos  tree.Pos
}

// Read expands a parsed document.
func Read(doc *tree.Value, options Options) (*Pipeline, error) {
	problems := &tree.Problems{}
	checkDocument(doc, problems)
	if problems.Count > 0 {
		return nil, problems.Err()
	}
	overrides := collectOverrides(doc, options, problems)
	for _, o := range overrides {
		if o.node == "" {
			doc = doc.With(o.path, o.value, o.pos)
		}
	}
	p := &Pipeline{Name: pipelineName(doc, problems), Seed: 1, Resources: doc.Get("resources")}
	if seed := doc.Get("seed"); !seed.IsNull() {
		p.Seed = ReadSeed(seed, problems)
	}
	problems.Mapping(doc.Get("resources"), "resources")
	if problems.Count == 0 {
		p.Nodes = expandAll(doc, overrides, options.Gathers, problems)
	}
	return p, problems.Err()
}

// ReadSeed checks and returns a seed.
func ReadSeed(v *tree.Value, problems *tree.Problems) uint64 {
	seed, ok := v.Uint()
	if !ok {
		problems.Add(v.Pos, "a seed must be a whole number, zero or more, not %s", v.Describe())
	}
	return seed
}

func checkDocument(doc *tree.Value, problems *tree.Problems) {
	if version := doc.Get("version"); !version.IsNull() {
		if n, ok := version.Int(); ok && n > Version {
			problems.Add(version.Pos, "this pipeline is of version %d, from a newer release; this one reads version %d", n, Version)
			return
		} else if n != Version {
			problems.Add(version.Pos, "version must be %d, not %s", Version, version.Describe())
		}
	}
	problems.Mapping(doc, "a pipeline", documentKeys...)
	problems.Mapping(doc.Get("profiles"), "profiles")
	nodes := doc.Get("nodes")
	problems.Mapping(nodes, "nodes")
	if len(nodes.Pairs()) == 0 && problems.Count == 0 {
		problems.Add(doc.Pos, `a pipeline needs "nodes", a mapping of at least one node`)
	}
	for _, e := range nodes.Pairs() {
		base, variant, _ := strings.Cut(e.Key, "@")
		checkName(base, "a node", e.Pos, problems)
		if base != e.Key && (e.Value.Get("axes") == nil || !variantSuffix.MatchString(variant)) {
			problems.Add(e.Pos, `"@" in a node's name is kept for the variants of a matrix`)
		}
		if e.Key == "resources" {
			problems.Add(e.Pos, `a node cannot be named "resources"`)
		}
		problems.Mapping(e.Value, "node "+e.Key, nodeKeys...)
	}
}

var (
	safeName      = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$`)
	variantSuffix = regexp.MustCompile(`^[A-Za-z0-9_@-]+$`)
	deviceName    = regexp.MustCompile(`^(?i:con|prn|aux|nul|com\d|lpt\d)$`)
	unsafeRun     = regexp.MustCompile(`[^A-Za-z0-9_-]+`)
)

// IsName reports whether a word can name a folder on every system.
func IsName(name string) bool { return safeName.MatchString(name) && !deviceName.MatchString(name) }

func checkName(name, what string, pos tree.Pos, problems *tree.Problems) {
	if deviceName.MatchString(name) {
		problems.Add(pos, "%q cannot name %s, because Windows allows no such folder", name, what)
	} else if !IsName(name) {
		problems.Add(pos, "%q cannot name %s: use up to 64 letters, digits, _ and -", name, what)
	}
}

// pipelineName returns the name key, or else the file's name.
func pipelineName(doc *tree.Value, problems *tree.Problems) string {
	name := doc.Get("name")
	if name.IsNull() {
		base, _, _ := strings.Cut(filepath.Base(doc.Pos.File), ".")
		return Segment(base)
	}
	if name.Kind != tree.Scalar || name.Text == "" {
		problems.Add(name.Pos, "name must be a word, not %s", name.Describe())
	}
	return name.Text
}

// Has reports whether the node has these matrix values, each written as in a name
// or as axis=value.
func (n *Node) Has(labels []string) bool {
	_, ok := pick(n.Axes, labels)
	return ok
}
