package pipeline

import (
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/spec"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// maxLinks limits the connections of a pipeline.
const maxLinks = 500_000

// wiring connects inputs to outputs and checks their types.
type wiring struct {
	*tree.Problems
	nodes  []*node
	byName []*node // the order in which "*" gathers
	bySpec map[*spec.Node]*node
	links  int
}

func newWiring(nodes []*node, bySpec map[*spec.Node]*node, problems *tree.Problems) *wiring {
	return &wiring{Problems: problems, nodes: nodes, byName: byName(nodes), bySpec: bySpec}
}

// byName orders nodes in a way that does not depend on how the file is written.
func byName(nodes []*node) []*node {
	return slices.SortedFunc(slices.Values(nodes), func(a, b *node) int { return spec.CompareNames(a.name, b.name) })
}

// wire fills in a node's links and reports whether they are all right.
func (w *wiring) wire(n *node) bool {
	before, ports := w.Count, n.stage.Inputs
	n.links = make([][]link, len(ports))
	given := make([]bool, len(ports))
	for _, in := range n.spec.Inputs {
		i := portIndex(ports, in.Name)
		switch {
		case i < 0:
			w.Add(in.Pos, "stage %s has no input %q%s", n.stage.Name, in.Name, tree.Suggest(in.Name, portNames(ports)))
		case !ports[i].Gathers && (in.Every || len(in.Links) != 1):
			w.Add(in.Pos, "input %s of stage %s takes one node", in.Name, n.stage.Name)
		default:
			given[i], n.links[i] = true, w.resolve(n, ports[i], in)
		}
	}
	for i, port := range ports {
		if !given[i] && !port.Optional && w.Count == before {
			w.Add(n.spec.Pos, "%s needs the input %q (%s)", n.name, port.Name, port.Doc)
		}
	}
	return w.Count == before
}

func (w *wiring) resolve(n *node, port Port, in spec.Input) []link {
	var links []link
	seen := map[link]bool{}
	add := func(from *node, outputs []int, pos tree.Pos) {
		for _, output := range outputs {
			if key := (link{from: from, port: output}); !seen[key] {
				seen[key], links = true, append(links, link{from, output, pos})
			}
		}
	}
	for _, l := range in.Links {
		if from := w.bySpec[l.Node]; from != nil {
			add(from, w.outputsFor(port, from, l), l.Pos)
		} else {
			w.Count++ // its stage is unknown, which has been said
		}
	}
	if in.Every && w.links <= maxLinks {
		for _, from := range w.byName {
			if from.spec.Base != n.spec.Base && spec.Agree(n.spec.Axes, from.spec.Axes) {
				add(from, fitting(port, from.stage), in.Pos)
			}
		}
		if len(links) == 0 && !port.Optional {
			w.Add(in.Pos, "no node has an output that fits input %s of %s", port.Name, n.name)
		}
	}
	if w.links += len(links); w.links > maxLinks {
		w.Add(in.Pos, "the pipeline has more than the limit of %d connections", maxLinks)
	}
	return links
}

// fitting returns the outputs of a stage that an input takes without their being named.
func fitting(input Port, stage *Stage) []int {
	var fits []int
	for i, output := range stage.Outputs {
		if input.accepts(output) && (input.Row != nil || output.Result != "") {
			fits = append(fits, i)
		}
	}
	return fits
}

// outputsFor returns the outputs that a reference to a node means.
func (w *wiring) outputsFor(input Port, from *node, l spec.Link) []int {
	outputs := from.stage.Outputs
	if l.Port != "" {
		i := portIndex(outputs, l.Port)
		switch {
		case i < 0:
			w.Add(l.Pos, "%s (stage %s) has no output %q%s", from.name, from.stage.Name, l.Port, tree.Suggest(l.Port, portNames(outputs)))
			return nil
		case !input.accepts(outputs[i]):
			w.Add(l.Pos, "input %s takes %s, but %s.%s gives %s", input.Name, input.Type(), from.name, l.Port, outputs[i].Type())
			return nil
		}
		return []int{i}
	}
	fits := fitting(input, from.stage)
	switch {
	case input.Row == nil && len(outputs) == 1:
		return []int{0}
	case len(fits) == 1 || input.Row == nil && len(fits) > 0:
		return fits
	case len(fits) == 0:
		var gives []string
		for _, output := range outputs {
			gives = append(gives, output.Name+" ("+output.Type()+")")
		}
		w.Add(l.Pos, "input %s takes %s, but %s (stage %s) gives [%s]", input.Name, input.Type(), from.name, from.stage.Name, strings.Join(gives, ", "))
		return nil
	}
	if i := portIndex(outputs, input.Name); slices.Contains(fits, i) {
		return []int{i}
	}
	var choices []string
	for _, i := range fits {
		choices = append(choices, from.spec.Base+"."+outputs[i].Name)
	}
	w.Add(l.Pos, "%s has several outputs that fit; write %s", from.spec.Base, strings.Join(choices, " or "))
	return nil
}

// producersFirst orders the nodes. Only "*" or in_order can have made a cycle by now.
func (w *wiring) producersFirst() []*node {
	var order []*node
	finished := map[*node]bool{} // false while a node is being visited
	var visit func(n *node)
	visit = func(n *node) {
		if _, seen := finished[n]; seen {
			return
		}
		finished[n] = false
		for _, l := range n.allLinks() {
			if done, seen := finished[l.from]; seen && !done {
				w.Add(l.pos, `the nodes form a cycle through "*": %s needs %s, which needs it in turn`, n.name, l.from.name)
			}
			visit(l.from)
		}
		if n.before != nil {
			if done, seen := finished[n.before]; seen && !done {
				w.Add(n.spec.InOrder.Pos, "the nodes form a cycle: %s comes after %s, which needs it", n.name, n.before.name)
			}
			visit(n.before)
		}
		finished[n], order = true, append(order, n)
	}
	for _, n := range w.nodes {
		visit(n)
	}
	return order
}

// Type names what travels through the port, for messages and the reference.
func (p Port) Type() string {
	if p.Row == nil {
		return "any table"
	}
	name := p.Row.Name()
	if name == "" {
		return "rows"
	}
	return strings.TrimSuffix(strings.ToLower(name[:1])+name[1:], "Row") + " rows"
}
