package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/internal/verdict"
)

// answer is what the page opens with, if the run ranks crystals.
type answer struct {
	Caveat            string
	Verdicts          []headline
	Remarks           []string
	Figures, Pictures []drawing
}

// headline is a verdict's first sentence, and the others.
type headline struct{ First, Rest string }

func headlines(verdicts []string) (all []headline) {
	for _, text := range verdicts {
		first, rest, _ := strings.Cut(text, ". ")
		all = append(all, headline{strings.TrimSuffix(first, ".") + ".", rest})
	}
	return all
}

// mostCurves is as many as there are colours.
const mostCurves = 8

// surfaced reports whether the run's one ranking comes from a gibbs node, and so has smooth curves and the parts of G.
func (r *run) surfaced() bool { return len(r.done("gibbs")) == 1 && len(r.done("rank")) == 1 }

func (r *run) answer(files fileSet) (*answer, error) {
	a := &answer{Verdicts: headlines(r.verdicts()), Caveat: r.caveat(), Remarks: r.remarks()}
	if a.Verdicts == nil {
		return nil, nil
	}
	c, found := r.comparison()
	if !found || !r.surfaced() {
		return a, nil
	}
	var s section
	figures, parts := r.reactionFigures(), c.byComposition()
	for _, part := range parts {
		if len(part.temperatures) > 1 && len(part.pressures) > 1 && len(part.names) > 1 {
			figures = append(figures, part.diagram())
		}
		if len(parts) == 1 || len(part.names) > 1 {
			figures = append(figures, part.curves(), part.levels())
		}
	}
	s.add("", figures...)
	s, err := files.draw(s)
	if len(s.Groups) > 0 {
		a.Figures = s.Groups[0].Drawings
	}
	if err == nil {
		a.Pictures, err = r.pictures(files, c.byMerit())
	}
	return a, err
}

// byMerit returns the crystals by how near they come to the lowest.
func (c comparison) byMerit() (names []string) {
	all := slices.Concat(c.states...)
	slices.SortStableFunc(all, func(a, b standing) int { return cmp.Compare(a.Difference, b.Difference) })
	for _, s := range all {
		if !slices.Contains(names, s.Structure) {
			names = append(names, s.Structure)
		}
	}
	return names
}

// series returns an empty one for each of the best crystals, in the colours that all figures give them.
func (c comparison) series(mark figure.Mark) (all []figure.Series) {
	for i, name := range c.byMerit()[:min(len(c.names), mostCurves)] {
		all = append(all, figure.Series{Name: name, Mark: mark, Colour: figure.Colour(i)})
	}
	return all
}

func addTo(all []figure.Series, name string, p figure.Point) {
	if i := slices.IndexFunc(all, func(s figure.Series) bool { return s.Name == name }); i >= 0 {
		all[i].Points = append(all[i].Points, p)
	}
}

func standingOf(state []standing, name string) (standing, bool) {
	if i := slices.IndexFunc(state, func(s standing) bool { return s.Structure == name }); i >= 0 {
		return state[i], true
	}
	return standing{}, false
}

// curves draws G along the range of temperature at the lowest pressure, or else along that of pressure.
func (c comparison) curves() figure.Figure {
	f := figure.Figure{Name: "gibbs", X: temperatureAxis, Series: c.series(figure.Line), Caption: "Bands are two standard deviations, with the interpolation and the size of the supercells."}
	line, x, fixed := c.states, func(s standing) float64 { return s.Pressure }, span(c.temperatures[:1], "K")
	if len(c.temperatures) > 1 {
		line = slices.DeleteFunc(slices.Clone(line), func(state []standing) bool { return state[0].Pressure != c.pressures[0] })
		x, fixed = func(s standing) float64 { return s.Temperature }, span(c.pressures[:1], "bar")
	} else {
		f.X = pressureAxis
	}
	if len(line) < 2 {
		return figure.Figure{}
	}
	// The reference is the best of the crystals whose curves are longest.
	reference, longest := "", 0
	for _, name := range c.byMerit() {
		if n := len(slices.DeleteFunc(slices.Concat(line...), func(s standing) bool { return s.Structure != name })); n > longest {
			reference, longest = name, n
		}
	}
	f.Title, f.Y = fmt.Sprintf("ΔG from %s %s", reference, fixed), figure.Axis{Name: "ΔG", Unit: "kJ/mol"}
	if len(c.names) == 1 {
		f.Title, f.Y.Name = "G "+fixed, "G"
	} else if len(c.names) > mostCurves {
		f.Caption += fmt.Sprintf(" The best %d of %d crystals are drawn.", mostCurves, len(c.names))
	}
	for _, state := range line {
		base, found := standingOf(state, reference)
		zero, zeroBar := base.infinite()
		for _, s := range state {
			switch g, bar := s.infinite(); {
			case len(c.names) == 1:
				addTo(f.Series, s.Structure, figure.Point{X: x(s), Y: g, Error: bar})
			case s.Structure == reference:
				addTo(f.Series, s.Structure, figure.Point{X: x(s)})
			case found:
				addTo(f.Series, s.Structure, figure.Point{X: x(s), Y: g - zero, Error: math.Hypot(bar, zeroBar)})
			}
		}
	}
	for i, s := range f.Series {
		if len(s.Points) == 1 {
			f.Series[i].Mark = figure.Points
		}
	}
	return f
}

// showcase returns the hottest state at the lowest pressure that has the most crystals.
func (c comparison) showcase() (best []standing) {
	for _, state := range c.states {
		if len(state) > len(best) || len(state) == len(best) && state[0].Pressure <= best[0].Pressure {
			best = state
		}
	}
	return best
}

// levels draws how the order changes as the theory gets better.
func (c comparison) levels() figure.Figure {
	state := c.showcase()
	if len(state) < 2 || state[0].Level == verdict.Static {
		return figure.Figure{}
	}
	f := figure.Figure{
		Name: "levels", Title: "From lattice energy to free energy", Series: c.series(figure.Joined), Y: figure.Axis{Name: "above " + state[0].Structure, Unit: "kJ/mol"},
		Caption: fmt.Sprintf("At %s, with PV at each level. Where lines cross, the order changes.", state[0].state()),
		X:       figure.Axis{Name: "level", Min: 0.6, Max: 3.4, Ticks: []figure.Tick{{Value: 1, Label: "lattice energy"}, {Value: 2, Label: "harmonic"}, {Value: 3, Label: "full"}}},
	}
	for _, s := range state {
		addTo(f.Series, s.Structure, figure.Point{X: 1, Y: s.Lattice + s.PV})
		addTo(f.Series, s.Structure, figure.Point{X: 2, Y: s.Lattice + s.PV + s.Harmonic + s.Disorder})
		if s.Level != verdict.Harmonic {
			addTo(f.Series, s.Structure, figure.Point{X: 3, Y: s.Difference, Error: s.Error})
		}
	}
	return f
}

// diagram paints each state in the colour of the stable crystal, and marks the boundaries.
func (c comparison) diagram() figure.Figure {
	const pixels = 120
	t, p := c.temperatures, c.pressures
	f := figure.Figure{
		Name: "phase-diagram", Title: "Phase diagram", X: temperatureAxis, Y: pressureAxis, Series: c.series(figure.Region),
		Caption: "White is within the error, or beyond every curve. Points are the crossings along pressure, with two standard deviations.",
	}
	f.X.Min, f.X.Max, f.Y.Min, f.Y.Max = t[0], t[len(t)-1], p[0], p[len(p)-1]
	states := map[[2]float64][]standing{}
	for _, state := range c.states {
		states[[2]float64{state[0].Temperature, state[0].Pressure}] = state
	}
	for i := range pixels * pixels {
		x, y := f.X.Min+(float64(i/pixels)+0.5)/pixels*(f.X.Max-f.X.Min), f.Y.Min+(float64(i%pixels)+0.5)/pixels*(f.Y.Max-f.Y.Min)
		a, _ := slices.BinarySearch(t, x)
		b, _ := slices.BinarySearch(p, y)
		u, v := (x-t[a-1])/(t[a]-t[a-1]), (y-p[b-1])/(p[b]-p[b-1])
		corners := [][]standing{states[[2]float64{t[a-1], p[b-1]}], states[[2]float64{t[a-1], p[b]}], states[[2]float64{t[a], p[b-1]}], states[[2]float64{t[a], p[b]}]}
		if name := stableAmid(corners, []float64{(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v}); name != "" {
			addTo(f.Series, name, figure.Point{X: x, Y: y, Z: 1.0 / pixels})
		}
	}
	boundary := figure.Series{Mark: figure.Points, Colour: figure.Black}
	for _, x := range c.crossings {
		if x.Along == "pressure" && x.Verdict == "stable" {
			boundary.Points = append(boundary.Points, figure.Point{X: x.T, Y: x.P, Error: x.PError})
		}
	}
	f.Series = append(f.Series, boundary)
	return f
}

// stableAmid returns the crystal that is the lowest by more than the error in a weighted mean of states, or nothing.
func stableAmid(corners [][]standing, weights []float64) string {
	type level struct {
		name       string
		value, bar float64
	}
	var levels []level
	for _, first := range corners[0] {
		l, whole := level{name: first.Structure}, true
		for k, state := range corners {
			s, found := standingOf(state, l.name)
			g, bar := s.infinite()
			l.value, l.bar, whole = l.value+weights[k]*g, l.bar+weights[k]*bar, whole && found
		}
		if whole {
			levels = append(levels, l)
		}
	}
	for _, l := range levels {
		if !slices.ContainsFunc(levels, func(o level) bool { return o.name != l.name && o.value-l.value <= math.Hypot(o.bar, l.bar) }) {
			return l.name
		}
	}
	return ""
}

// focus cuts the sheets of a ranking from surfaces down to the sampled states, adds the parts of ΔG, and folds what led there.
func (r *run) focus(sheets []sheet) []sheet {
	c, found := r.comparison()
	if !found || !r.surfaced() {
		return sheets
	}
	shown, rows := r.tabulated(c), slices.Concat(c.states...)
	ranking := sheet{Title: sheets[0].Title, Note: "Per molecule, for the infinite crystal. ΔG is against the lowest at that state, and the next columns are its parts; quantum is the harmonic " +
		"correction for quantum nuclei. Errors are two standard deviations, with the interpolation and the size of the supercells."}
	for _, text := range []string{"structure", "verdict", "G (kJ/mol)", "lattice energy", "ΔG", "lattice", "harmonic", "anharmonic", "PV", "disorder", "quantum"} {
		ranking.Columns = append(ranking.Columns, heading{text, len(ranking.Columns) > 1})
	}
	for _, state := range shown {
		for i, s := range state {
			cells := []string{s.Structure, s.Verdict, verdict.WithError(s.infinite()), part(s.Own), verdict.WithError(s.Difference, s.Error)}
			for _, x := range []float64{s.Lattice, s.Harmonic, s.Anharmonic, s.PV, s.Disorder, s.Quantum} {
				cells = append(cells, part(x))
			}
			if len(c.names) == 1 || len(state) == 1 && s.Composition != "" {
				cells[1], cells[4] = "", ""
			}
			if ranking.add(s.Warnings, cells...); i == 0 {
				ranking.Rows[len(ranking.Rows)-1].Group = s.heading()
			}
		}
	}
	if len(ranking.Rows) < len(rows) && r.results["cells"] == nil {
		ranking.Note += " These are the ends of the range; the table ranking has the states between them too."
	} else if len(ranking.Rows) < len(rows) {
		ranking.Note += " These are the sampled states; the table ranking has those between them too."
	}
	ranking.dropEmptyColumns()
	sheets = slices.Concat([]sheet{ranking}, steps(shown), sheets[1:])
	for i, s := range sheets {
		sheets[i].Folded = i > 0 && !s.leads || (s.Title == crossingsTitle || s.Title == pairsTitle) && len(s.Rows) > 12
	}
	return sheets
}

// tabulated returns the states that were sampled or, if none was, the ends of the ranges.
func (r *run) tabulated(c comparison) [][]standing {
	type cellRow struct {
		Temperature float64 `col:"temperature"`
		Pressure    float64 `col:"pressure"`
	}
	sampled := readResults[cellRow](r, "cells")
	end := func(all []float64, x float64) bool { return x == all[0] || x == all[len(all)-1] }
	return slices.DeleteFunc(slices.Clone(c.states), func(state []standing) bool {
		at := cellRow{state[0].Temperature, state[0].Pressure}
		return sampled != nil && !slices.Contains(sampled, at) || sampled == nil && !(end(c.temperatures, at.Temperature) && end(c.pressures, at.Pressure))
	})
}

func part(x float64) string {
	if math.IsNaN(x) || math.Abs(x) < 5e-4 {
		return ""
	}
	return fmt.Sprintf("%.3f", x)
}
