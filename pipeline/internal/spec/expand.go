package spec

import (
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// maxValues limits the parameters and connections of all nodes together.
const maxValues = 2_000_000

// family is a node as written, which stands for all its variants.
type family struct {
	tree.Entry
	overrides []override
	variants  []*Node // in the order of CompareNames
	state     int
}

// The states of a family.
const (
	unread = iota
	reading
	read
)

type expander struct {
	*tree.Problems
	doc      *tree.Value
	gathers  func(stage, input string) bool
	families map[string]*family
	selected map[string]*selection
	path     []string // the families being read, to name a cycle
	nodes    []*Node
	values   int
	// reshaped is the last layer of overrides that changed which variants exist,
	// or -1. What was written before it may name variants that are gone.
	reshaped int
}

func expandAll(doc *tree.Value, overrides []override, gathers func(stage, input string) bool, problems *tree.Problems) []*Node {
	x := &expander{
		Problems: problems, doc: doc, gathers: gathers, reshaped: -1,
		families: map[string]*family{}, selected: map[string]*selection{},
	}
	for _, e := range doc.Get("nodes").Pairs() {
		x.families[e.Key] = &family{Entry: e}
	}
	for _, o := range overrides {
		if f := x.families[o.node]; o.reshapes() {
			f.Value, x.reshaped = f.Value.With(o.path, o.value, o.pos), o.layer
		} else if f != nil {
			f.overrides = append(f.overrides, o)
		}
	}
	for _, e := range doc.Get("nodes").Pairs() {
		x.expand(x.families[e.Key], e.Pos)
	}
	folders := map[string]*Node{}
	for _, n := range x.nodes {
		if other := folders[strings.ToLower(n.Name)]; other != nil {
			x.Add(n.Pos, "%s and %s would share a folder where upper and lower case are the same", other.Name, n.Name)
		}
		folders[strings.ToLower(n.Name)] = n
	}
	return slices.DeleteFunc(x.nodes, func(n *Node) bool { return n.skipped })
}

// expand makes the variants of a family, after those of its producers.
func (x *expander) expand(f *family, from tree.Pos) {
	if f.state == reading {
		cycle := append(slices.Clone(x.path[slices.Index(x.path, f.Key):]), f.Key)
		x.Add(from, "the nodes form a cycle: %s", strings.Join(cycle, " needs "))
	}
	if f.state != unread || x.Full() || x.values > maxValues {
		return
	}
	f.state, x.path = reading, append(x.path, f.Key)
	defer func() { f.state, x.path = read, x.path[:len(x.path)-1] }()

	before := x.Count
	x.Mapping(f.Value.Get("in"), "in")
	drafts, complete := x.drafts(f)
	if !complete || x.Count > before {
		return
	}
	variants := make([][]Axis, len(drafts))
	for i, d := range drafts {
		variants[i] = d.axes
	}
	exclusions := readExclusions(f.Value.Get("exclude"), x.Problems)
	for _, rule := range exclusions {
		rule.check(variants, x.reshaped >= 0, x.Problems)
	}
	x.checkSelectors(f, variants)
	for _, d := range drafts {
		if !slices.ContainsFunc(exclusions, func(rule exclusion) bool { return rule.covers(d.axes) }) && x.values <= maxValues {
			f.variants = append(f.variants, x.finish(f, d))
		}
	}
	if len(f.variants) == 0 {
		x.Add(f.Pos, "every variant of %s is excluded; to leave a node out, write skip: true", f.Key)
	}
	x.nodes = append(x.nodes, f.variants...)
	slices.SortFunc(f.variants, func(a, b *Node) int { return CompareNames(a.Name, b.Name) })
}

// checkSelectors refuses overrides for variants that do not exist.
func (x *expander) checkSelectors(f *family, variants [][]Axis) {
	for i := range f.overrides {
		o := &f.overrides[i]
		name := strings.Join(append([]string{f.Key}, o.labels...), "@")
		o.labels = qualify(o.labels, variants, o.pos, x.Problems)
		if o.layer >= x.reshaped && !slices.ContainsFunc(variants, func(axes []Axis) bool { _, ok := pick(axes, o.labels); return ok }) {
			x.Add(o.pos, "there is no variant %s%s", name, suggestVariant(name, f.Key, variants))
		}
	}
}

func suggestVariant(name, base string, variants [][]Axis) string {
	var names []string
	for _, axes := range variants {
		names = append(names, variantName(base, axes))
	}
	return tree.Suggest(name, names)
}

// body returns a node's keys with the overrides for one variant applied.
func (x *expander) body(f *family, axes []Axis) *tree.Value {
	body := f.Value
	for _, o := range f.overrides {
		if _, ok := pick(axes, o.labels); !ok {
			continue
		}
		// An override may reach into a mapping that a placeholder stands for.
		for depth := 1; depth < len(o.path); depth++ {
			inner := body
			for _, key := range o.path[:depth] {
				inner = inner.Get(key)
			}
			if inner != nil && inner.Kind == tree.Scalar {
				body = body.With(o.path[:depth], substitute(inner, axes, false, &tree.Problems{}), o.pos)
			}
		}
		body = body.With(o.path, o.value, o.pos)
	}
	return body
}

func (x *expander) finish(f *family, d draft) *Node {
	body := x.body(f, d.axes)
	get := func(key string) *tree.Value { return substitute(body.Get(key), d.axes, false, x.Problems) }
	n := &Node{Name: f.Key, Pos: f.Pos, Axes: d.axes, Stage: get("stage"), With: get("with"), Seed: get("seed"), InOrder: get("in_order")}
	n.Base, _, _ = strings.Cut(f.Key, "@")
	if f.Value.Get("axes") == nil {
		n.Name = variantName(f.Key, d.axes)
	}
	if len(n.Name) > maxNameLength {
		x.Add(f.Pos, "the name %s is longer than the limit of %d characters", n.Name, maxNameLength)
	}
	if n.Stage.IsNull() || n.Stage.Kind != tree.Scalar {
		x.Add(f.Pos, `node %s needs "stage", the name of a stage`, f.Key)
	}
	x.Mapping(n.With, "with")
	own := get("resources")
	x.Mapping(own, "resources")
	n.Resources = x.doc.Get("resources")
	for _, e := range own.Pairs() {
		n.Resources = n.Resources.With([]string{e.Key}, e.Value, e.Pos)
	}
	n.skipped, n.MayFail = x.flag("skip", get("skip")), x.flag("may_fail", get("may_fail"))
	x.connect(n, d)
	x.spend(f.Pos, n.With.Size())
	return n
}

func (x *expander) flag(key string, v *tree.Value) bool {
	if v.IsNull() {
		return false
	}
	set, ok := v.Bool()
	if !ok {
		x.Add(v.Pos, "%s must be true or false, not %s", key, v.Describe())
	}
	return set
}

// spend counts values against the limit on the whole pipeline.
func (x *expander) spend(pos tree.Pos, values int) {
	if x.values <= maxValues && x.values+values > maxValues {
		x.Add(pos, "the expanded pipeline has more than the limit of %d parameter values and connections", maxValues)
	}
	x.values += values
}
