package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/pipeline"
)

type (
	densityRow struct {
		Node     string   `col:"node"`
		Layer    string   `col:"rotation_layer"`
		Hidden   int      `col:"hidden"`
		KL       float64  `col:"kl_bound"`
		Error    float64  `col:"kl_error"`
		Warnings []string `col:"warnings"`
	}
	quaternionRow struct {
		Source string  `col:"source"`
		X      float32 `col:"qx"`
		Y      float32 `col:"qy"`
	}
)

const densityCells = 48 // along each axis

// sortDensities orders the lines by layer and H, where the nodes' names would put 128 before 32.
func (r *run) sortDensities(s *sheet) {
	rows := readResults[densityRow](r, "densities")
	if len(rows) != len(s.Rows) {
		return
	}
	order, lines := make([]int, len(rows)), slices.Clone(s.Rows)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		return cmp.Or(cmp.Compare(rows[i].Layer, rows[j].Layer), cmp.Compare(rows[i].Hidden, rows[j].Hidden))
	})
	for place, i := range order {
		s.Rows[place] = lines[i]
	}
}

func (r *run) rotations() section {
	s := section{
		ID: "rotations", Title: "Rotation layers",
		Lead: "Densities of the unit quaternion q = (w, x, y, z), projected on x and y, with q and −q counted alike. A good layer finds all the modes of the data; the best come first.",
	}
	densities := readResults[densityRow](r, "densities")
	var figures []figure.Figure
	nodes := r.done("score")
	place := func(n pipeline.NodeInfo) int {
		return slices.IndexFunc(densities, func(d densityRow) bool { return d.Node == n.Name })
	}
	slices.SortStableFunc(densities, func(a, b densityRow) int { return cmp.Compare(a.KL, b.KL) })
	slices.SortStableFunc(nodes, func(a, b pipeline.NodeInfo) int { return place(a) - place(b) })
	for i, n := range s.first(nodes) {
		_, rows := readPort[struct{}, quaternionRow](r, n.Name, "samples")
		if i == 0 {
			figures = append(figures, quaternionFigure("quaternions-data", "Data", "Frames of the dynamics, as given to "+n.Name+".", rows, "data"))
		}
		title, caption := n.Name, ""
		if k := place(n); k >= 0 {
			title, caption = densities[k].Layer, fmt.Sprintf("Samples of %s, without weights. Its KL bound is %.3g.", n.Name, densities[k].KL)
			if densities[k].Hidden > 0 {
				title += fmt.Sprintf(", H = %d", densities[k].Hidden)
			}
		}
		figures = append(figures, quaternionFigure("quaternions-"+n.Name, title, caption, rows, "model"))
	}
	if len(figures) > 0 { // all share the scale of the data
		var darkest float64
		for _, cell := range figures[0].Series[0].Points {
			darkest = max(darkest, cell.Z)
		}
		for i := range figures {
			figures[i].Z.Max = darkest
		}
	}
	s.add("", figures...)
	return s
}

func quaternionFigure(name, title, caption string, rows []quaternionRow, source string) figure.Figure {
	const width = 2.0 / densityCells
	cells := figure.Series{Name: source, Mark: figure.Cells}
	rows = slices.DeleteFunc(slices.Clone(rows), func(q quaternionRow) bool { return q.Source != source || math.IsNaN(float64(q.X+q.Y)) })
	for i := 0; i < densityCells*densityCells && len(rows) > 0; i++ {
		cells.Points = append(cells.Points, figure.Point{X: (float64(i%densityCells)+0.5)*width - 1, Y: (float64(i/densityCells)+0.5)*width - 1})
	}
	place := func(x float32) int { return max(0, min(densityCells-1, int((x+1)/width))) }
	for _, q := range rows {
		for _, sign := range []float32{1, -1} {
			cells.Points[place(sign*q.Y)*densityCells+place(sign*q.X)].Z += 1 / (2 * float64(len(rows)) * width * width)
		}
	}
	return figure.Figure{
		Name: name, Title: title, Caption: asInPaper("2b", caption), Equal: true, Series: []figure.Series{cells},
		X: figure.Axis{Name: "quaternion x"}, Y: figure.Axis{Name: "quaternion y"}, Z: figure.Axis{Name: "probability density"},
	}
}
