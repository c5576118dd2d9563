package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/pipeline"
)

// sweep is the variants of one train node.
type sweep struct {
	name    string
	axes    []sweptAxis
	nodes   []pipeline.NodeInfo
	headers map[string]flowHeader
	epochs  map[string][]epochRow
}

func (r *run) sweeps() section {
	s := section{
		ID: "sweeps", Title: "Sweeps",
		Lead: "The variants of a training, side by side. Those that differ only in the axis seed are drawn as their mean, with two standard deviations of it.",
	}
	variants := slices.DeleteFunc(r.done("train"), func(n pipeline.NodeInfo) bool { return len(n.Axes) == 0 })
	for _, nodes := range groupBy(variants, func(n pipeline.NodeInfo) string { return baseName(n.Name) }) {
		w := sweep{baseName(nodes[0].Name), sweptAxes(nodes), nodes, map[string]flowHeader{}, map[string][]epochRow{}}
		slices.SortStableFunc(nodes, w.order)
		for _, n := range nodes {
			w.headers[n.Name], w.epochs[n.Name] = readPort[flowHeader, epochRow](r, n.Name, "epochs")
		}
		quality, warned := r.qualityFigure(w)
		s.add(w.name, append(w.lossFigures(), quality)...)
		alerts := notesOf(nodes)
		if warned {
			alerts = append(alerts, "Some of these results carry a warning: see their table.")
		}
		s.Groups[len(s.Groups)-1].Alert = strings.Join(alerts, " ")
	}
	return s
}

// order keeps together the variants that differ only in the first axis.
func (w sweep) order(m, n pipeline.NodeInfo) int {
	for _, a := range slices.Backward(w.axes) {
		if c := cmp.Or(cmp.Compare(a.values[m.Name], a.values[n.Name]), cmp.Compare(a.labels[m.Name], a.labels[n.Name])); c != 0 {
			return c
		}
	}
	return 0
}

// overSeeds returns the mean of points that share their X. One point keeps its own error.
func overSeeds(points []figure.Point) figure.Point {
	if len(points) == 1 {
		return points[0]
	}
	var values []float64
	for _, p := range points {
		values = append(values, p.Y)
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	return figure.Point{X: points[0].X, Y: mean, Error: 2 * deviation / math.Sqrt(float64(len(values)))}
}

func meansOverSeeds(points []figure.Point) (means []figure.Point) {
	for _, same := range groupBy(points, func(p figure.Point) float64 { return p.X }) {
		means = append(means, overSeeds(same))
	}
	return means
}

// lossFigures overlays the variants whose losses have one floor.
func (w sweep) lossFigures() (figures []figure.Figure) {
	const colours = int(figure.Grey) + 1
	question := func(n pipeline.NodeInfo) string {
		h := w.headers[n.Name]
		return mapping{Structure: h.System.Name, Molecules: h.System.Molecules(), Base: h.Base, Target: h.Target}.question()
	}
	trained := slices.DeleteFunc(slices.Clone(w.nodes), func(n pipeline.NodeInfo) bool { return len(w.epochs[n.Name]) == 0 })
	for _, nodes := range groupBy(trained, question) {
		system := w.headers[nodes[0].Name].System
		f := figure.Figure{
			Name: "losses-" + w.name, Title: "Training loss", Caption: asInPaper("3", question(nodes[0])+"."),
			X: stepAxis, Y: figure.Axis{Name: "mean work per molecule", Unit: "kB T"},
		}
		if system.Field != nil {
			f.Name, f.Caption, f.Y = "loss-densities", "By likelihood, the floor is ln Z.", figure.Axis{Name: "loss", Unit: "nat"}
		} else if len(nodes) < 2 {
			continue
		}
		settings := groupBy(nodes, func(n pipeline.NodeInfo) string { return describe(w.axes, n.Name) })
		if len(settings) > 2*colours {
			f.Caption += fmt.Sprintf(" The first %d of %d variants are drawn.", 2*colours, len(settings))
		}
		for i, seeds := range settings[:min(len(settings), 2*colours)] {
			var points []figure.Point
			for _, n := range seeds {
				points = append(points, trainingCurve(w.epochs[n.Name], float64(system.Molecules()))...)
			}
			f.Series = append(f.Series, figure.Series{
				Name: describe(w.axes, seeds[0].Name), Mark: []figure.Mark{figure.Line, figure.Dashed}[i/colours], Colour: figure.Colour(i), Points: meansOverSeeds(points),
			})
		}
		pastTheStart(&f)
		figures = append(figures, f)
	}
	return figures
}

// flowBehind returns the node whose flow a result was made with.
func (r *run) flowBehind(node string) string {
	for _, edge := range r.Node(node).Inputs {
		switch edge.Input {
		case "flow":
			return edge.Node
		case "works":
			return r.flowBehind(edge.Node)
		}
	}
	return ""
}

// qualities returns each variant's KL bound, or else its ESS in LFEP, or else that of its validation frames.
func (r *run) qualities(w sweep) (f figure.Figure, found map[string][]figure.Point, warned bool) {
	found = map[string][]figure.Point{}
	var judge string // where several nodes judge the same flows, the first one counts
	take := func(node string, warnings []string, p figure.Point) {
		if flow := r.flowBehind(node); baseName(flow) == w.name && cmp.Or(judge, baseName(node)) == baseName(node) {
			judge, found[flow], warned = baseName(node), append(found[flow], p), warned || len(warnings) > 0
		}
	}
	for _, d := range readResults[densityRow](r, "densities") {
		take(d.Node, d.Warnings, figure.Point{Y: d.KL, Error: d.Error})
	}
	if len(found) > 0 {
		return figure.Figure{Name: "kl", Title: "KL bound", Caption: "Lower is better.", Y: figure.Axis{Name: "KL bound", Unit: "nat", Log: true}}, found, warned
	}
	f = figure.Figure{Name: "ess", Title: "ESS", Caption: "The share of the frames that LFEP keeps.", Y: figure.Axis{Name: "ESS", Unit: "%"}}
	for _, e := range readResults[estimateRow](r, "estimates") {
		if e.Estimator == "lfep" {
			take(e.Node, e.Warnings, figure.Point{Y: 100 * e.ESS})
		}
	}
	if len(found) == 0 {
		f.Caption = "The share of the validation frames that is kept after the last epoch."
		for node, epochs := range w.epochs {
			if len(epochs) > 0 {
				found[node] = []figure.Point{{Y: 100 * epochs[len(epochs)-1].ESS}}
			}
		}
	}
	return f, found, warned
}

// qualityFigure draws the qualities against the first axis, with a series for each value of the others.
func (r *run) qualityFigure(w sweep) (figure.Figure, bool) {
	f, found, warned := r.qualities(w)
	if len(w.axes) == 0 {
		return figure.Figure{}, warned
	}
	swept := w.axes[0]
	key := swept.key(w.nodes)
	// Zero stands for a layer without hidden terms.
	level := func(n pipeline.NodeInfo) bool { return key == "hidden" && swept.values[n.Name] == 0 && f.Y.Log }
	f.Name, f.Title, f.X = f.Name+"-against-"+key, f.Title+" against "+swept.name, swept.axis(slices.DeleteFunc(slices.Clone(w.nodes), level))
	if f.Y.Log && key == "hidden" {
		f.Caption = asInPaper("6", "That shows the densities, and this their distance from the exact one. "+f.Caption)
	}
	for _, nodes := range groupBy(w.nodes, func(n pipeline.NodeInfo) string { return fmt.Sprint(describe(w.axes[1:], n.Name), level(n)) }) {
		var points []figure.Point
		for _, n := range nodes {
			for _, p := range found[n.Name] {
				p.X = swept.position(f.X, n.Name)
				points = append(points, p)
			}
		}
		series := figure.Series{Name: describe(w.axes[1:], nodes[0].Name), Mark: figure.Points, Colour: figure.Colour(len(f.Series)), Points: meansOverSeeds(points)}
		if swept.numeric {
			series.Mark = figure.Joined
		}
		if level(nodes[0]) && points != nil {
			p, ticks := series.Points[0], f.X.Ticks
			series.Mark, series.Points = figure.Dashed, []figure.Point{{X: ticks[0].Value, Y: p.Y}, {X: ticks[len(ticks)-1].Value, Y: p.Y}}
		}
		f.Series = append(f.Series, series)
	}
	if names := swept.numbered(&f.X); names != "" {
		f.Caption += " " + names
	}
	return f, warned
}
