package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
)

type (
	ensembleHeader struct {
		Title   string `json:"title"`
		Atom    string `json:"atom"`
		Site    string `json:"site"`
		Species string `json:"species"`
	}
	histogramRow struct {
		Ensemble string  `col:"ensemble"`
		Energy   float64 `col:"energy"`
		Density  float64 `col:"density"`
		Error    float64 `col:"error"`
	}
	pairRow struct {
		Ensemble string  `col:"ensemble"`
		Radius   float64 `col:"radius"`
		G        float64 `col:"g"`
		Error    float64 `col:"error"`
	}
	atomRow struct {
		Ensemble string  `col:"ensemble"`
		Element  string  `col:"element"`
		X        float64 `col:"x"`
		Z        float64 `col:"z"`
	}
)

var ensembleStyles = map[string]figure.Series{
	"base":       {Colour: figure.Orange},
	"mapped":     {Colour: figure.Sky},
	"reweighted": {Colour: figure.Blue},
	"target":     {Colour: figure.Black, Mark: figure.Dashed},
}

func (r *run) ensembles() section {
	s := section{
		ID: "ensembles", Title: "Ensembles",
		Lead: "A flow maps base frames towards the target, and weights correct what is left. Where the target was also simulated, reweighted and target should agree. Bands are two standard deviations.",
	}
	averages := readResults[averageRow](r, "observables")
	for _, n := range s.first(inTableOrder(r.done("sample"), r.mappingOf)) {
		header, histogram := readPort[ensembleHeader, histogramRow](r, n.Name, "histogram")
		_, pairs := readPort[struct{}, pairRow](r, n.Name, "pairs")
		_, atoms := readPort[struct{}, atomRow](r, n.Name, "snapshots")
		s.add(fmt.Sprintf("%s (%s)", header.Title, n.Name),
			energyFigure("energy-"+n.Name, "Potential energy", histogram),
			energyFigure("energy-near-target-"+n.Name, "The same, near the target",
				slices.DeleteFunc(slices.Clone(histogram), func(b histogramRow) bool { return b.Ensemble == "base" })),
			pairFigure(n.Name, header, pairs))
		if slices.ContainsFunc(averages, func(a averageRow) bool { return a.Node == n.Name && len(a.Warnings) > 0 }) {
			s.Groups[len(s.Groups)-1].Alert = "These curves may be off by more than their bands: see this node's warnings under Reweighted averages."
		}
		s.add("", projections(n.Name, atoms)...)
	}
	return s
}

func energyFigure(name, title string, bins []histogramRow) figure.Figure {
	f := figure.Figure{
		Name: name, Title: title, Caption: asInPaper("3", ""),
		X: figure.Axis{Name: "U/N", Unit: "kJ/mol"}, Y: figure.Axis{Name: "probability density", Unit: "mol/kJ"},
	}
	f.Series = ensembleSeries(bins, func(b histogramRow) (string, figure.Point) {
		f.Y.Max = max(f.Y.Max, 1.15*b.Density)
		return b.Ensemble, figure.Point{X: b.Energy, Y: b.Density, Error: b.Error}
	})
	return f
}

func pairFigure(node string, about ensembleHeader, bins []pairRow) figure.Figure {
	f := figure.Figure{
		Name: "pairs-" + node, Title: fmt.Sprintf("%s–%[1]s radial distribution", about.Atom),
		X: figure.Axis{Name: "r", Unit: "nm", Min: math.Inf(1)}, Y: figure.Axis{Name: "g(r)"},
	}
	if about.Site != "" {
		f.Caption = fmt.Sprintf("Between the atoms %s of the molecules of %s, and no others.", about.Site, about.Species)
	}
	f.Caption = asInPaper("3", f.Caption)
	f.Series = ensembleSeries(bins, func(b pairRow) (string, figure.Point) {
		if b.G > 0.01 { // the axis starts just before the first peak
			f.X.Min, f.X.Max = min(f.X.Min, 0.9*b.Radius), max(f.X.Max, b.Radius)
		}
		return b.Ensemble, figure.Point{X: b.Radius, Y: b.G, Error: b.Error}
	})
	return f
}

func ensembleSeries[R any](rows []R, point func(R) (string, figure.Point)) (all []figure.Series) {
	for _, row := range rows {
		name, p := point(row)
		if len(all) == 0 || all[len(all)-1].Name != name {
			series := ensembleStyles[name]
			series.Name = name
			all = append(all, series)
		}
		all[len(all)-1].Points = append(all[len(all)-1].Points, p)
	}
	return all
}

// projections draws each ensemble's atoms on the same axes.
func projections(node string, atoms []atomRow) (figures []figure.Figure) {
	if len(atoms) == 0 {
		return nil
	}
	x := figure.Axis{Name: "x", Unit: "nm", Min: atoms[0].X, Max: atoms[0].X}
	z := figure.Axis{Name: "z", Unit: "nm", Min: atoms[0].Z, Max: atoms[0].Z}
	for _, a := range atoms {
		x.Min, x.Max, z.Min, z.Max = min(x.Min, a.X-0.02), max(x.Max, a.X+0.02), min(z.Min, a.Z-0.02), max(z.Max, a.Z+0.02)
	}
	colours := map[string]figure.Colour{"H": figure.Grey, "O": figure.Red, "N": figure.Blue, "C": figure.Black}
	for _, ensemble := range groupBy(atoms, func(a atomRow) string { return a.Ensemble }) {
		name := ensemble[0].Ensemble
		f := figure.Figure{
			Name: fmt.Sprintf("atoms-%s-%s", node, name), Title: "Atoms of " + name + " frames", Caption: asInPaper("11", "Many frames at once, seen along y."),
			X: x, Y: z, Equal: true,
		}
		for i, element := range groupBy(ensemble, func(a atomRow) string { return a.Element }) {
			colour, known := colours[element[0].Element]
			if !known {
				colour = []figure.Colour{figure.Green, figure.Purple, figure.Orange, figure.Sky}[i%4]
			}
			dots := figure.Series{Name: element[0].Element, Mark: figure.Dots, Colour: colour}
			for _, a := range element {
				dots.Points = append(dots.Points, figure.Point{X: a.X, Y: a.Z})
			}
			f.Series = append([]figure.Series{dots}, f.Series...) // the first element, usually the heavy one, goes on top
		}
		figures = append(figures, f)
	}
	return figures
}
