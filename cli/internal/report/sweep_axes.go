package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/pipeline"
)

// sweptAxis is something in which the variants of a node differ, other than the seed.
type sweptAxis struct {
	name    string
	numeric bool
	labels  map[string]string  // by node
	values  map[string]float64 // by node, if it is numeric
}

func newSweptAxis(name string, nodes []pipeline.NodeInfo, value func(pipeline.NodeInfo) any) sweptAxis {
	a := sweptAxis{name, true, map[string]string{}, map[string]float64{}}
	for _, n := range nodes {
		a.labels[n.Name] = fmt.Sprint(value(n))
		switch x := value(n).(type) {
		case int64:
			a.values[n.Name] = float64(x)
		case float64:
			a.values[n.Name] = x
		default:
			a.numeric = false
		}
	}
	return a
}

func (a sweptAxis) count() int { return len(slices.Compact(slices.Sorted(maps.Values(a.labels)))) }

// sweptAxes returns the axes that vary, the best one to plot against first. An axis of mappings of which one number varies, such as
// {kind: convex, H: 8}, counts as its fields.
func sweptAxes(nodes []pipeline.NodeInfo) (axes []sweptAxis) {
	for _, first := range nodes[0].Axes {
		of := func(n pipeline.NodeInfo) pipeline.Axis {
			if i := slices.IndexFunc(n.Axes, func(a pipeline.Axis) bool { return a.Name == first.Name }); i >= 0 {
				return n.Axes[i]
			}
			return pipeline.Axis{}
		}
		var fields []sweptAxis
		numbers := 0
		mapping, isMapping := first.Value.(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(mapping)) {
			field := newSweptAxis(key, nodes, func(n pipeline.NodeInfo) any { m, _ := of(n).Value.(map[string]any); return m[key] })
			if key != "name" && field.count() > 1 {
				if fields = append(fields, field); field.numeric {
					numbers++
				}
			}
		}
		switch {
		case first.Name == "seed":
		case numbers == 1:
			axes = append(axes, fields...)
		case isMapping:
			axes = append(axes, newSweptAxis(first.Name, nodes, func(n pipeline.NodeInfo) any { return of(n).Label }))
		default:
			axes = append(axes, newSweptAxis(first.Name, nodes, func(n pipeline.NodeInfo) any { return of(n).Value }))
		}
	}
	axes = slices.DeleteFunc(axes, func(a sweptAxis) bool { return a.count() < 2 })
	slices.SortStableFunc(axes, func(a, b sweptAxis) int { return cmp.Or(len(b.values)-len(a.values), b.count()-a.count()) })
	return axes
}

// describe names a variant by its values, as in "convex, H = 8".
func describe(axes []sweptAxis, node string) string {
	var words []string
	for _, a := range slices.Backward(axes) {
		if a.numeric {
			words = append(words, a.name+" = "+a.labels[node])
		} else {
			words = append(words, a.labels[node])
		}
	}
	return strings.Join(words, ", ")
}

// key returns the parameter that has the axis's value in every node, or else the axis's name.
func (a sweptAxis) key(nodes []pipeline.NodeInfo) string {
	for _, key := range slices.Sorted(maps.Keys(nodes[len(nodes)-1].Params)) {
		if !slices.ContainsFunc(nodes, func(n pipeline.NodeInfo) bool {
			x, _ := n.Params[key].(float64) // a key that is left out is zero
			return a.numeric && x != a.values[n.Name] || !a.numeric && fmt.Sprint(n.Params[key]) != a.labels[n.Name]
		}) {
			return key
		}
	}
	return a.name
}

// axis has a tick for each of the nodes' values. Names stand at 1, 2, 3 and so on.
func (a sweptAxis) axis(nodes []pipeline.NodeInfo) figure.Axis {
	x := figure.Axis{Name: a.name}
	for i, same := range groupBy(nodes, func(n pipeline.NodeInfo) string { return a.labels[n.Name] }) {
		tick := figure.Tick{Value: float64(i + 1), Label: a.labels[same[0].Name]}
		if a.numeric {
			tick.Value = a.values[same[0].Name]
		}
		x.Ticks = append(x.Ticks, tick)
	}
	slices.SortFunc(x.Ticks, func(s, t figure.Tick) int { return cmp.Compare(s.Value, t.Value) })
	first, last := x.Ticks[0].Value, x.Ticks[len(x.Ticks)-1].Value
	if x.Log = a.numeric && first > 0 && last >= 8*first; !a.numeric {
		x.Min, x.Max = 0.5, last+0.5
	}
	return x
}

func (a sweptAxis) position(x figure.Axis, node string) float64 {
	if i := slices.IndexFunc(x.Ticks, func(t figure.Tick) bool { return t.Label == a.labels[node] }); i >= 0 {
		return x.Ticks[i].Value
	}
	return 0
}

// numbered puts numbers in place of names that would not fit under the axis, and returns what they stand for.
func (a sweptAxis) numbered(x *figure.Axis) string {
	const room = 48 // letters
	if a.numeric || !slices.ContainsFunc(x.Ticks, func(t figure.Tick) bool { return len(t.Label)*len(x.Ticks) > room }) {
		return ""
	}
	var names []string
	for i, tick := range x.Ticks {
		names, x.Ticks[i].Label = append(names, fmt.Sprintf("%d: %s", i+1, tick.Label)), fmt.Sprint(i+1)
	}
	return strings.Join(names, "; ") + "."
}
