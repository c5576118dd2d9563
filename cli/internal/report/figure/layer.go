package figure

import (
	"fmt"
	"image"
	"image/color"
	imagedraw "image/draw"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	labelledCells = 12  // a grid up to this wide has its values written in
	pixelsPerUnit = 2.5 // of the clouds of dots, which as vectors would take megabytes
)

// layer draws one series, as a plot.Plotter.
type layer struct {
	Series
	shadeMax float64
	logY     bool
}

func (s Series) line() draw.LineStyle {
	style := draw.LineStyle{Color: s.Colour.solid(), Width: 1.3}
	if s.Mark == Dashed {
		style.Width, style.Dashes = 1, []vg.Length{4, 2.5}
	}
	return style
}

func (s Series) glyph() draw.GlyphStyle {
	shapes := []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}}
	style := draw.GlyphStyle{Color: s.Colour.solid(), Radius: 2.4, Shape: shapes[int(s.Colour)%len(shapes)]}
	if s.Mark == Dots {
		style.Shape = draw.CircleGlyph{}
	}
	return style
}

// bounds returns the ends of a point's error bar.
func (l layer) bounds(p Point) (low, high float64) {
	if l.logY {
		return max(p.Y-p.Error, p.Y/10), p.Y + p.Error
	}
	return p.Y - p.Error, p.Y + p.Error
}

// DataRange implements plot.DataRanger.
func (l layer) DataRange() (xmin, xmax, ymin, ymax float64) {
	xmin, xmax, ymin, ymax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	var dx, dy float64
	if l.Mark == Cells {
		_, dx = l.grid(func(p Point) float64 { return p.X })
		_, dy = l.grid(func(p Point) float64 { return p.Y })
	}
	for _, p := range l.Points {
		low, high := l.bounds(p)
		xmin, xmax, ymin, ymax = min(xmin, p.X-dx/2), max(xmax, p.X+dx/2), min(ymin, low-dy/2), max(ymax, high+dy/2)
	}
	return xmin, xmax, ymin, ymax
}

// grid returns the number of cells along one axis, and their spacing.
func (l layer) grid(coordinate func(Point) float64) (count int, step float64) {
	var values []float64
	for _, p := range l.Points {
		values = append(values, coordinate(p))
	}
	slices.Sort(values)
	if values = slices.Compact(values); len(values) == 1 {
		return 1, 1
	}
	return len(values), (values[len(values)-1] - values[0]) / float64(len(values)-1)
}

// Plot implements plot.Plotter.
func (l layer) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	at := func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(y)} }
	switch l.Mark {
	case Cells:
		l.plotCells(c, at)
	case Region:
		l.plotRegion(c, at)
	case Dots:
		l.plotDots(c, at)
	default:
		l.plotCurve(c, at)
	}
}

func (l layer) plotCurve(c draw.Canvas, at func(x, y float64) vg.Point) {
	var curve, lower, upper []vg.Point
	for _, p := range l.Points {
		low, high := l.bounds(p)
		curve, lower, upper = append(curve, at(p.X, p.Y)), append(lower, at(p.X, low)), append(upper, at(p.X, high))
	}
	banded := l.Mark == Line || l.Mark == Dashed
	if banded && !slices.Equal(lower, upper) {
		slices.Reverse(lower)
		c.FillPolygon(l.Colour.faint(0x2c), c.ClipPolygonXY(slices.Concat(upper, lower)))
	}
	if l.Mark != Points {
		c.StrokeLines(l.line(), c.ClipLinesXY(curve)...)
	}
	if banded {
		return
	}
	bar := draw.LineStyle{Color: l.Colour.solid(), Width: 0.8}
	for i, point := range curve {
		if lower[i] != upper[i] {
			c.StrokeLines(bar, c.ClipLinesXY([]vg.Point{lower[i], upper[i]})...)
		}
		c.DrawGlyph(l.glyph(), point)
	}
}

func (l layer) plotDots(c draw.Canvas, at func(x, y float64) vg.Point) {
	size := c.Size()
	picture := image.NewNRGBA(image.Rect(0, 0, int(size.X*pixelsPerUnit), int(size.Y*pixelsPerUnit)))
	ink := image.NewUniform(l.Colour.faint(0x70))
	for _, p := range l.Points {
		place := at(p.X, p.Y)
		x, y := int((place.X-c.Min.X)*pixelsPerUnit), int((c.Max.Y-place.Y)*pixelsPerUnit)
		for _, box := range []image.Rectangle{image.Rect(x-2, y-1, x+2, y+1), image.Rect(x-1, y-2, x+1, y+2)} {
			imagedraw.Draw(picture, box, ink, image.Point{}, imagedraw.Over)
		}
	}
	c.DrawImage(c.Rectangle, picture)
}

func (l layer) plotCells(c draw.Canvas, at func(x, y float64) vg.Point) {
	columns, dx := l.grid(func(p Point) float64 { return p.X })
	rows, dy := l.grid(func(p Point) float64 { return p.Y })
	if columns > labelledCells {
		const pixels = 6 // to a cell, so that a viewer's smoothing does not blur the grid
		xmin, xmax, ymin, ymax := l.DataRange()
		picture := image.NewNRGBA(image.Rect(0, 0, columns*pixels, rows*pixels))
		for _, p := range l.Points {
			x, y := int((p.X-xmin)/dx)*pixels, int((ymax-p.Y)/dy)*pixels
			imagedraw.Draw(picture, image.Rect(x, y, x+pixels, y+pixels), image.NewUniform(shade(p.Z/l.shadeMax)), image.Point{}, imagedraw.Src)
		}
		c.DrawImage(vg.Rectangle{Min: at(xmin, ymin), Max: at(xmax, ymax)}, picture)
		return
	}
	style := textStyle(min(9, 80/vg.Length(columns)))
	style.XAlign, style.YAlign = text.XCenter, text.YCenter
	for _, p := range l.Points {
		low, high := at(p.X-dx/2, p.Y-dy/2), at(p.X+dx/2, p.Y+dy/2)
		fillBox(c, shade(p.Z/l.shadeMax), low.X, low.Y, high.X, high.Y)
		if style.Color = Black.solid(); p.Z > 0.55*l.shadeMax {
			style.Color = color.White
		}
		if p.Z >= 0.005 {
			c.FillText(style, at(p.X, p.Y), fmt.Sprintf("%.2f", p.Z))
		}
	}
}

func fillBox(c draw.Canvas, fill color.Color, left, bottom, right, top vg.Length) {
	c.FillPolygon(fill, []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}})
}
