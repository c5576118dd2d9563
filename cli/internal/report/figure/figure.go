// Package figure draws the report's figures as SVG, and gives the numbers behind each as a table.
package figure

import (
	"math"

	"github.com/rigidflow/rigidflow/codecs/table"
)

// Axis describes one quantity of a figure.
type Axis struct {
	Name, Unit string
	Log        bool
	// Ticks, if given, are the only values labelled.
	Ticks []Tick
	// Levels, if given, are the true values of the positions 0, 1, 2 and so on. The table holds those.
	Levels []float64
	// Max, if above Min, cuts the axis to that range.
	Min, Max float64
}

// Tick is a labelled value on an axis.
type Tick struct {
	Value float64
	Label string
}

// Mark is how a series is drawn.
type Mark int

// The marks. Lines show errors as a band, and points as bars.
const (
	Line   Mark = iota
	Dashed      // a line for reference
	Points
	Joined // points on a line
	Dots   // a cloud of thousands
	Cells  // Z as the shade of each cell of a regular grid
	Region // an area of squares, whose side is the share Z of both axes
)

// Point is one datum. Error belongs to Y.
type Point struct {
	X, Y, Error, Z float64
}

// Series is a named set of points.
type Series struct {
	Name   string
	Mark   Mark
	Colour Colour
	Points []Point
}

// Figure is one panel, sized to be read on a phone.
type Figure struct {
	// Name is the base name of its files.
	Name           string
	Title, Caption string
	X, Y, Z        Axis
	// Equal gives both axes the same scale.
	Equal  bool
	Series []Series
}

// Empty reports whether there is nothing to draw.
func (f Figure) Empty() bool {
	for _, s := range f.Series {
		if len(f.drawable(s.Points)) > 0 {
			return false
		}
	}
	return true
}

// drawable leaves out the points that have no place on the axes.
func (f Figure) drawable(points []Point) []Point {
	var kept []Point
	for _, p := range points {
		if math.Abs(p.X)+math.Abs(p.Y)+math.Abs(p.Error)+math.Abs(p.Z) < 1e100 && (p.X > 0 || !f.X.Log) && (p.Y > 0 || !f.Y.Log) {
			kept = append(kept, p)
		}
	}
	return kept
}

func (a Axis) label() string {
	if a.Unit == "" {
		return a.Name
	}
	return a.Name + " (" + a.Unit + ")"
}

func (a Axis) value(position float64) float64 {
	if a.Levels == nil {
		return position
	}
	return a.Levels[int(position)]
}

// Table returns the figure's numbers: series, x, y, and then z for cells or error for the rest.
func (f Figure) Table() (*table.Table, error) {
	last := table.Column{Name: "error", Kind: table.Float64, Unit: f.Y.Unit, Doc: "two standard deviations of y, or 0 where there is none"}
	if f.Z.Name != "" {
		last = table.Column{Name: "z", Kind: table.Float64, Unit: f.Z.Unit, Doc: f.Z.Name}
	}
	t, err := table.New([]table.Column{
		{Name: "series", Kind: table.String, Doc: "the entry of the legend"},
		{Name: "x", Kind: table.Float64, Unit: f.X.Unit, Doc: f.X.Name},
		{Name: "y", Kind: table.Float64, Unit: f.Y.Unit, Doc: f.Y.Name},
		last,
	})
	if err != nil {
		return nil, err
	}
	for _, s := range f.Series {
		for _, p := range s.Points {
			value := p.Error
			if f.Z.Name != "" {
				value = p.Z
			}
			if err := t.AppendValues(s.Name, f.X.value(p.X), f.Y.value(p.Y), value); err != nil {
				return nil, err
			}
		}
	}
	return t, nil
}
