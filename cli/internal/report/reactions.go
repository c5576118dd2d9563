package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
)

type reactionRow struct {
	Structure     string   `col:"structure"`
	From          string   `col:"from"`
	Temperature   float64  `col:"temperature"`
	Pressure      float64  `col:"pressure"`
	Equation      string   `col:"equation"`
	Water         float64  `col:"water"`
	Gibbs         float64  `col:"gibbs"`
	GibbsError    float64  `col:"gibbs_error"`
	Humidity      float64  `col:"humidity"`
	HumidityError float64  `col:"humidity_error"`
	ByVapour      float64  `col:"humidity_by_vapour"`
	Warnings      []string `col:"warnings"`
}

type hydrationRow struct {
	Temperature float64 `col:"temperature"`
	Pressure    float64 `col:"pressure"`
	Humidity    float64 `col:"humidity"`
	Structure   string  `col:"structure"`
	Driest      string  `col:"driest"`
	Difference  float64 `col:"difference"`
	Error       float64 `col:"difference_error"`
}

var humidityAxis = figure.Axis{Name: "relative humidity", Unit: "%"}

// byComposition returns a comparison for each.
func (c comparison) byComposition() (parts []comparison) {
	for _, rows := range groupBy(slices.Concat(c.states...), func(s standing) string { return s.Composition }) {
		part := comparisonOf(rows)
		part.crossings = slices.DeleteFunc(slices.Clone(c.crossings), func(x crossing) bool { return !slices.Contains(part.names, x.Below) })
		parts = append(parts, part)
	}
	return parts
}

func (r *run) reactionSheet() sheet {
	s := sheet{Title: "Hydrates and co-crystals", leads: true, Note: "ΔG is per formula unit, from the stable form of each reactant."}
	for _, text := range []string{"structure", "from", "T (K)", "P (bar)", "ΔG (kJ/mol)", "humidity (%)", "by vapour (%)"} {
		s.Columns = append(s.Columns, heading{text, len(s.Columns) > 1})
	}
	rows := readResults[reactionRow](r, "reactions")
	if c, found := r.comparison(); found {
		shown := r.tabulated(c)
		rows = slices.DeleteFunc(rows, func(row reactionRow) bool {
			return !slices.ContainsFunc(shown, func(state []standing) bool {
				return state[0].Temperature == row.Temperature && state[0].Pressure == row.Pressure
			})
		})
	}
	for i, row := range rows {
		s.add(row.Warnings, row.Structure, row.From, number(row.Temperature), number(row.Pressure), measured(row.Gibbs, row.GibbsError),
			wide(row.Humidity, row.HumidityError), shownIf(known(row.ByVapour), "%.3g", row.ByVapour))
		if i == 0 || row.Equation != rows[i-1].Equation {
			s.Rows[i].Group = row.Equation
		}
	}
	if slices.ContainsFunc(rows, func(row reactionRow) bool { return known(row.Humidity) }) {
		s.Note += " Water is the liquid, anchored on the model's ice. A hydrate is the more stable above that relative humidity; by vapour is what an anchor on the model's gas would give."
	}
	s.dropEmptyColumns()
	return s
}

// reactionFigures draws the diagram of each family of hydrates, and the reactions over temperature, all at the lowest pressure.
func (r *run) reactionFigures() (figures []figure.Figure) {
	reactions := readResults[reactionRow](r, "reactions")
	if len(reactions) == 0 {
		return nil
	}
	lowest := slices.MinFunc(reactions, func(a, b reactionRow) int { return cmp.Compare(a.Pressure, b.Pressure) }).Pressure
	reactions = slices.DeleteFunc(reactions, func(row reactionRow) bool { return row.Pressure != lowest })
	hydration := slices.DeleteFunc(readResults[hydrationRow](r, "hydration"), func(row hydrationRow) bool { return row.Pressure != lowest })
	for _, family := range groupBy(hydration, func(row hydrationRow) string { return row.Driest }) {
		figures = append(figures, hydrationFigure(family))
	}
	formation := figure.Figure{
		Name: "formation", Title: "Free energy of formation", X: temperatureAxis, Y: figure.Axis{Name: "ΔG", Unit: "kJ/mol"},
		Caption: "Per formula unit, from the stable forms. Below zero the co-crystal is the more stable.",
	}
	meeting := figure.Figure{
		Name: "humidity", Title: "Where a hydrate meets the drier form", X: temperatureAxis, Y: humidityAxis,
		Caption: "Above its line the hydrate is the more stable. Bands are two standard deviations, and leave out the model of water.",
	}
	for _, rows := range groupBy(reactions, func(row reactionRow) [2]string { return [2]string{row.Structure, row.Equation} }) {
		f, series := &formation, figure.Series{Name: rows[0].Structure}
		if rows[0].Water > 0 {
			f, series.Name = &meeting, series.Name+" from "+rows[0].From
		}
		for _, row := range rows {
			if row.Water > 0 {
				series.Points = append(series.Points, figure.Point{X: row.Temperature, Y: row.Humidity, Error: row.HumidityError})
			} else {
				series.Points = append(series.Points, figure.Point{X: row.Temperature, Y: row.Gibbs, Error: row.GibbsError})
			}
		}
		if series.Colour = figure.Colour(len(f.Series)); len(rows) > 1 && len(f.Series) < mostCurves {
			f.Series = append(f.Series, series)
		}
	}
	return append(figures, meeting, formation)
}

// hydrationFigure draws a family as a ranking in which humidity takes the part of pressure.
func hydrationFigure(rows []hydrationRow) (f figure.Figure) {
	var standings []standing
	for _, row := range rows {
		standings = append(standings, standing{
			rankingRow: rankingRow{Structure: row.Structure, Temperature: row.Temperature, Pressure: row.Humidity, Difference: row.Difference}, Gibbs: row.Difference, GibbsError: row.Error,
		})
	}
	switch c := comparisonOf(standings); {
	case len(c.temperatures) > 1 && len(c.pressures) > 1:
		f = c.diagram()
		f.Y.Name, f.Y.Unit = humidityAxis.Name, humidityAxis.Unit
		f.Title, f.Caption = "Stable form by temperature and humidity", "White is within the error, which leaves out the model of water."
	case len(c.pressures) > 1:
		f = c.curves()
		f.X, f.Caption = humidityAxis, "For each molecule that is not water. The lowest is stable."
	default:
		f = c.curves()
		reference, _, _ := strings.Cut(f.Title, " at ")
		f.Title, f.Caption = fmt.Sprintf("%s at %g%% humidity", reference, c.pressures[0]), "For each molecule that is not water. The lowest is stable."
	}
	f.Name = "hydration"
	return f
}
