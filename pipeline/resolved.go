package pipeline

import (
	"fmt"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/spec"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// Resolved returns the graph as a pipeline file with the profile, overrides, matrices
// and defaults written out. Loading it gives the same fingerprints. If relocate is
// not nil, it gives the text to write for the path of each input file.
func (g *Graph) Resolved(relocate func(path string) string) string {
	var out strings.Builder
	fmt.Fprintf(&out, "version: %d\nname: %s\nseed: %d\nnodes:\n", spec.Version, tree.Quote(g.Name), g.Seed)
	for _, n := range g.nodes {
		fmt.Fprintf(&out, "  %s:\n    stage: %s\n", tree.Quote(n.name), tree.Quote(n.stage.Name))
		line := func(key string, v *tree.Value) {
			if !v.IsNull() && (v.Kind != tree.Map || len(v.Entries) > 0) {
				fmt.Fprintf(&out, "    %s: %s\n", key, v)
			}
		}
		axes := &tree.Value{Kind: tree.Map}
		for _, a := range n.spec.Axes {
			axes.Add(a.Name, a.Value)
		}
		line("axes", axes)
		line("seed", n.spec.Seed)
		if n.spec.MayFail {
			line("may_fail", tree.Plain("true"))
		}
		line("in_order", n.spec.InOrder)
		line("in", n.resolvedInputs())
		line("with", n.params.Rewrite(func(v *tree.Value) *tree.Value {
			if found, ok := g.files[v]; ok && relocate != nil {
				v = tree.String(relocate(found.Path))
			}
			return escaped(v)
		}))
		line("resources", n.spec.Resources.Rewrite(escaped))
	}
	return out.String()
}

func escaped(v *tree.Value) *tree.Value {
	out := *v
	out.Text = spec.Escape(v.Text)
	return &out
}

func (n *node) resolvedInputs() *tree.Value {
	inputs := &tree.Value{Kind: tree.Map}
	for i, port := range n.stage.Inputs {
		list := &tree.Value{Kind: tree.List}
		for _, l := range n.links[i] {
			list.Items = append(list.Items, tree.String(l.from.name+"."+l.source().Port))
		}
		switch {
		case len(list.Items) == 0:
		case port.Gathers:
			inputs.Add(port.Name, list)
		default:
			inputs.Add(port.Name, list.Items[0])
		}
	}
	return inputs
}
