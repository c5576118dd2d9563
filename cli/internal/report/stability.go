package report

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
)

type rankingRow struct {
	Node        string  `col:"node"`
	Structure   string  `col:"structure"`
	Temperature float64 `col:"temperature"`
	Pressure    float64 `col:"pressure"`
	Difference  float64 `col:"difference"`
	Error       float64 `col:"difference_error"`
}

type curveRow struct {
	Node        string  `col:"node"`
	Temperature float64 `col:"temperature"`
	Helmholtz   float64 `col:"helmholtz"`
	Error       float64 `col:"helmholtz_error"`
}

var (
	temperatureAxis = figure.Axis{Name: "temperature", Unit: "K"}
	pressureAxis    = figure.Axis{Name: "pressure", Unit: "bar"}
)

func (r *run) stability() section {
	s := section{ID: "stability", Title: "Stability", Lead: "Free energies are per molecule. Bars and bands are two standard deviations."}
	var figures []figure.Figure
	for _, rows := range groupBy(readResults[rankingRow](r, "ranking"), func(row rankingRow) string { return row.Node }) {
		if !r.surfaced() { // the answer has those figures
			figures = append(figures, rankingFigures(rows)...)
		}
	}
	curves := groupBy(readResults[curveRow](r, "curves"), func(row curveRow) string { return row.Node })
	for some := range slices.Chunk(curves, 6) {
		f := figure.Figure{
			Name: "curves", Title: "Helmholtz free energy", Caption: "One absolute value, carried along the ladder by MBAR in a fixed cell.",
			X: temperatureAxis, Y: figure.Axis{Name: "A/N", Unit: "kJ/mol"},
		}
		for i, rows := range some {
			line := figure.Series{Name: rows[0].Node, Colour: figure.Colour(i)}
			for _, row := range rows {
				line.Points = append(line.Points, figure.Point{X: row.Temperature, Y: row.Helmholtz, Error: row.Error})
			}
			f.Series = append(f.Series, line)
		}
		figures = append(figures, f)
	}
	s.LeftOut = max(0, len(figures)-mostNodes)
	s.add("", figures[:len(figures)-s.LeftOut]...)
	return s
}

// rankingFigures draws the ranking along whichever of pressure and temperature has more values, and state by state.
func rankingFigures(rows []rankingRow) (figures []figure.Figure) {
	var names []string
	for _, row := range rows {
		names = append(names, row.Structure)
	}
	slices.Sort(names)
	names = slices.Compact(names)
	x, fixed := func(row rankingRow) float64 { return row.Pressure }, func(row rankingRow) float64 { return row.Temperature }
	axis, unit := pressureAxis, "K"
	if len(groupBy(rows, fixed)) > len(groupBy(rows, x)) {
		x, fixed, axis, unit = fixed, x, temperatureAxis, "bar"
	}
	above := figure.Axis{Name: "G above the lowest", Unit: "kJ/mol"}
	for _, line := range groupBy(rows, fixed) {
		if len(groupBy(line, x)) < 2 {
			continue
		}
		f := figure.Figure{
			Name: fmt.Sprintf("%s-%g%s", line[0].Node, fixed(line[0]), unit), Title: fmt.Sprintf("Ranking at %g %s", fixed(line[0]), unit),
			Caption: "The stable crystal lies at zero. Lines only join the states that were computed.", X: axis, Y: above,
		}
		for _, crystal := range groupBy(line, func(row rankingRow) string { return row.Structure }) {
			series := figure.Series{Name: crystal[0].Structure, Mark: figure.Joined, Colour: figure.Colour(slices.Index(names, crystal[0].Structure))}
			for _, row := range crystal {
				series.Points = append(series.Points, figure.Point{X: x(row), Y: row.Difference, Error: row.Error})
			}
			f.Series = append(f.Series, series)
		}
		figures = append(figures, f)
	}
	states := groupBy(rows, func(row rankingRow) [2]float64 { return [2]float64{row.Temperature, row.Pressure} })
	if len(states) > 4 && len(figures) > 0 {
		return figures
	}
	for _, state := range states {
		at := state[0]
		f := figure.Figure{
			Name: fmt.Sprintf("%s-%gK-%gbar", at.Node, at.Temperature, at.Pressure), Title: fmt.Sprintf("Ranking at %g K and %g bar", at.Temperature, at.Pressure),
			Caption: "Bars are statistical; the table adds an allowance for the size of the supercells.", X: figure.Axis{Name: "rank", Min: 0.5, Max: float64(len(state)) + 0.5}, Y: above,
		}
		for i, row := range state {
			f.X.Ticks = append(f.X.Ticks, figure.Tick{Value: float64(i + 1), Label: fmt.Sprint(i + 1)})
			f.Series = append(f.Series, figure.Series{
				Name: row.Structure, Mark: figure.Points, Colour: figure.Colour(slices.Index(names, row.Structure)),
				Points: []figure.Point{{X: float64(i + 1), Y: row.Difference, Error: row.Error}},
			})
		}
		figures = append(figures, f)
	}
	return figures
}
