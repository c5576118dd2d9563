package pipeline

import (
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/internal/text"
	"github.com/rigidflow/rigidflow/pipeline/internal/param"
	"github.com/rigidflow/rigidflow/pipeline/internal/spec"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// LoadOptions says how to read a pipeline.
type LoadOptions struct {
	// Dir is the folder that relative paths in the pipeline start from.
	Dir string
	// Profile names the profile to apply, if any.
	Profile string
	// Set holds overrides, "node.key=value", applied in order after the profile.
	Set []string
}

// Graph is a pipeline that has been expanded and checked.
type Graph struct {
	Name, Profile string
	Seed          uint64
	Resources     Resources // of a node that sets none of its own

	stages Registry
	nodes  []*node // producers first
	files  map[*tree.Value]param.Found
}

// node is a stage with values.
type node struct {
	name        string
	spec        *spec.Node
	stage       *Stage
	axes        []Axis
	links       [][]link      // for each of the stage's inputs
	prototype   reflect.Value // the stage's struct with its parameters filled in
	params      *tree.Value
	files       []param.Found // those that the parameters name
	further     []param.Found // those that the stage says it also reads
	resources   Resources
	refusal     error // of its Validate method, if the node may fail
	before      *node // in its series
	seriesCount int   // how many series the variants of its base form

	identity    store.Identity
	fingerprint string
	family      string // the fingerprint without the length parameter, if there is one
	length      int64
	lengthKey   string
	noExtension string // why the node has no family, although it has a length
}

// link is one connection to an output.
type link struct {
	from *node
	port int
	pos  tree.Pos
}

func (l link) source() Source {
	port := l.from.stage.Outputs[l.port]
	return Source{Node: l.from.name, Stage: l.from.stage.Name, Port: port.Name, Result: port.Result, Axes: l.from.axes}
}

func (n *node) allLinks() []link { return slices.Concat(n.links...) }

func (n *node) dir() string { return store.NodeDir(n.name) }

// Load reads a pipeline, which messages call name, and checks all that can be
// checked without running it. Each line of an error starts with file, line and column.
func Load(stages Registry, name string, source io.Reader, options LoadOptions) (*Graph, error) {
	if err := stages.Check(); err != nil {
		return nil, err
	}
	doc, err := parse(name, source)
	if err != nil {
		return nil, err
	}
	expanded, err := spec.Read(doc, spec.Options{Profile: options.Profile, Set: options.Set, Gathers: stages.gathers})
	if err != nil {
		return nil, err
	}
	g := &Graph{Name: expanded.Name, Profile: options.Profile, Seed: expanded.Seed, stages: stages}
	if err := g.build(expanded, options.Dir); err != nil {
		return nil, err
	}
	return g, nil
}

var yamlComment = regexp.MustCompile(`(?m)(^|[ \t])#.*$`)

func parse(name string, source io.Reader) (*tree.Value, error) {
	data, err := text.Read(source, tree.MaxBytes)
	if err == nil {
		err = text.Unreadable(yamlComment.ReplaceAllString(string(data), ""))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	// Text copied from web pages and word processors is often indented with these.
	return tree.Parse(name, strings.ReplaceAll(string(data), "\u00a0", " "))
}

func (r Registry) gathers(stage, input string) bool {
	s := r.Find(stage)
	return s != nil && slices.ContainsFunc(s.Inputs, func(p Port) bool { return p.Name == input && p.Gathers })
}

func (g *Graph) build(expanded *spec.Pipeline, dir string) error {
	problems := &tree.Problems{}
	bySpec := map[*spec.Node]*node{}
	for _, s := range expanded.Nodes {
		n := &node{name: s.Name, spec: s, stage: g.stages.Find(s.Stage.Text)}
		if n.stage == nil {
			problems.Add(s.Stage.Pos, "there is no stage %q%s", s.Stage.Text, tree.Suggest(s.Stage.Text, g.stages.Names()))
			continue
		}
		for _, a := range s.Axes {
			n.axes = append(n.axes, Axis{Name: a.Name, Label: a.Label, Value: a.Value.Any()})
		}
		bySpec[s], g.nodes = n, append(g.nodes, n)
	}
	resources, err := param.Describe(reflect.TypeFor[Resources]())
	if err != nil {
		return err
	}
	wiring := newWiring(g.nodes, bySpec, problems)
	decoder := &param.Decoder{Problems: problems, Dir: dir}
	decoder.Decode(expanded.Resources, tree.Pos{File: g.Name}, "resources", resources, &g.Resources)
	for _, n := range g.nodes {
		if problems.Full() {
			break
		}
		wired := wiring.wire(n)
		n.decode(decoder, wired)
		decoder.Decode(n.spec.Resources, n.spec.Pos, "resources of "+n.name, resources, &n.resources)
	}
	if linkSeries(g.nodes, problems); problems.Count == 0 {
		g.nodes = wiring.producersFirst()
	}
	if g.files = decoder.Files; problems.Count == 0 {
		for _, n := range g.nodes {
			g.identify(n, decoder)
		}
	}
	return problems.Err()
}

// decode fills in the stage's struct. Validate is not called on a wrongly wired node.
func (n *node) decode(decoder *param.Decoder, wired bool) {
	n.prototype = reflect.New(n.stage.goType)
	n.connect(n.prototype, func(l link) *input { return &input{source: l.source()} })
	if decoder.SkipValidate = !wired; n.spec.MayFail {
		decoder.Excuse = func(err error) { n.refusal = err }
	}
	n.params = decoder.Decode(n.spec.With, n.spec.Pos, n.name, n.stage.params, n.prototype.Interface())
	decoder.SkipValidate, decoder.Excuse = false, nil
}

// connect gives the input ports of a stage's struct an input for each link, unless open returns nil.
func (n *node) connect(stage reflect.Value, open func(link) *input) {
	for i, port := range n.stage.Inputs {
		var inputs []*input
		for _, l := range n.links[i] {
			if in := open(l); in != nil {
				inputs = append(inputs, in)
			}
		}
		stage.Elem().FieldByIndex(port.field).Addr().Interface().(inputPort).connect(inputs)
	}
}

// Nodes describes the nodes, producers first.
func (g *Graph) Nodes() []NodeInfo {
	infos := make([]NodeInfo, len(g.nodes))
	for i, n := range g.nodes {
		infos[i] = NodeInfo{
			Name: n.name, Stage: n.stage.Name, Fingerprint: n.fingerprint, Seed: n.identity.Seed, Axes: n.axes,
			Outputs: portNames(n.stage.Outputs), Cheap: n.stage.Cheap, Resources: n.resources, State: Pending,
		}
		infos[i].Params, _ = n.params.Any().(map[string]any)
		for p, links := range n.links {
			for _, l := range links {
				infos[i].Inputs = append(infos[i].Inputs, Edge{n.stage.Inputs[p].Name, l.from.name, l.source().Port})
			}
		}
	}
	return infos
}

// DefaultDir returns the folder that a run goes in unless told otherwise:
// runs/NAME or runs/NAME-PROFILE.
func (g *Graph) DefaultDir() string {
	if g.Profile == "" {
		return "runs/" + spec.Segment(g.Name)
	}
	return "runs/" + spec.Segment(g.Name) + "-" + spec.Segment(g.Profile)
}

// named returns the nodes that the names stand for: a variant, some variants, or all of a node's.
func (g *Graph) named(only []string) (map[*node]bool, error) {
	selected := map[*node]bool{}
	for _, name := range only {
		wanted, found := strings.Split(name, "@"), false
		if i := slices.IndexFunc(g.nodes, func(n *node) bool { return n.name == name }); i >= 0 {
			selected[g.nodes[i]] = true
			continue
		}
		var names []string
		for _, n := range g.nodes {
			names = append(names, n.name)
			if n.spec.Base == wanted[0] && n.spec.Has(wanted[1:]) {
				selected[n], found = true, true
			}
		}
		if !found {
			return nil, marked{fmt.Errorf("there is no node %q%s", name, tree.Suggest(name, names)), ErrRefused}
		}
	}
	return selected, nil
}

// selectNodes returns the named nodes and all that they need; for no names, every node.
func (g *Graph) selectNodes(only []string) (map[*node]bool, error) {
	selected, err := g.named(only)
	if err != nil {
		return nil, err
	}
	for _, n := range slices.Backward(g.nodes) {
		if selected[n] = selected[n] || len(only) == 0; selected[n] {
			for _, l := range n.allLinks() {
				selected[l.from] = true
			}
		}
	}
	return selected, nil
}
