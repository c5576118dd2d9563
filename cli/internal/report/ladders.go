package report

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
)

type overlapRow struct {
	From    float64 `col:"t_from"`
	To      float64 `col:"t_to"`
	Overlap float64 `col:"overlap"`
}

func (r *run) ladders() section {
	s := section{ID: "ladders", Title: "Ladders", Lead: "MBAR can be trusted when each rung shares a few percent of its frames with its neighbours."}
	var figures []figure.Figure
	mappings := map[string]mapping{}
	for _, e := range readResults[estimateRow](r, "estimates") {
		mappings[e.Node] = e.mapping
	}
	for _, n := range s.first(inTableOrder(r.done("mbar"), func(node string) mapping { return mappings[node] })) {
		_, rows := readPort[struct{}, overlapRow](r, n.Name, "overlap")
		figures = append(figures, overlapFigure(n.Name, rows))
	}
	s.add("", figures...)
	return s
}

func overlapFigure(node string, rows []overlapRow) figure.Figure {
	var rungs []float64
	for _, row := range rows {
		if !slices.Contains(rungs, row.To) {
			rungs = append(rungs, row.To)
		}
	}
	var ticks []figure.Tick
	for k := 0; k < len(rungs); k += 1 + (len(rungs)-1)/10 {
		ticks = append(ticks, figure.Tick{Value: float64(k), Label: fmt.Sprintf("%.3g", rungs[k])})
	}
	cells := figure.Series{Name: "overlap", Mark: figure.Cells}
	for _, row := range rows {
		cells.Points = append(cells.Points, figure.Point{X: float64(slices.Index(rungs, row.To)), Y: float64(slices.Index(rungs, row.From)), Z: row.Overlap})
	}
	return figure.Figure{
		Name: "overlap-" + node, Title: "Overlap matrix of " + node, Caption: "The chance that a frame of one rung is taken for a frame of another.",
		X: figure.Axis{Name: "taken for", Unit: "K", Ticks: ticks, Levels: rungs}, Y: figure.Axis{Name: "sampled at", Unit: "K", Ticks: ticks, Levels: rungs},
		Z: figure.Axis{Name: "overlap"}, Series: []figure.Series{cells},
	}
}
