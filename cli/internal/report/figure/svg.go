package figure

import (
	"fmt"
	"html"
	"image/color"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	width     vg.Length = 300
	plotHigh  vg.Length = 205
	keyHigh   vg.Length = 13 // one row of the legend
	keyWide   vg.Length = 18
	margin    vg.Length = 6
	maxLabel            = 48 // characters
	fontStack           = "font-family:Liberation Sans,Arial,Helvetica,sans-serif;"
)

// textElement matches the end of a text element as the plotting library writes it: the size, the rest of the style, and the text.
var textElement = regexp.MustCompile(`style="font-family:[^"]*font-size:([0-9.]+)px([^"]*)">([^<]*)</text>`)

// fitLabel holds a label to the width that the layout gave it, whichever font the reader has.
func fitLabel(element string) string {
	parts := textElement.FindStringSubmatch(element)
	size, _ := strconv.ParseFloat(parts[1], 64) // the pattern has matched a number
	return fmt.Sprintf(`textLength="%.1f" lengthAdjust="spacingAndGlyphs" style="%sfont-size:%spx%s">%s</text>`,
		textStyle(vg.Length(size)).Width(html.UnescapeString(parts[3])), fontStack, parts[1], parts[2], parts[3])
}

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: Black.solid(), Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// SVG returns the drawing as an svg element, which serves both as a file and inside a page.
func (f Figure) SVG() ([]byte, error) {
	p := plot.New()
	p.BackgroundColor = nil
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 0xe8}
	if !f.Equal && f.Z.Name == "" {
		p.Add(grid)
	}
	for _, s := range f.Series {
		if s.Points = f.drawable(s.Points); len(s.Points) > 0 {
			p.Add(layer{s, f.shadeMax(), f.Y.Log})
		}
	}
	f.X.apply(&p.X, f.Z.Name == "")
	f.Y.apply(&p.Y, f.Z.Name == "")

	keys, rows := f.layOutLegend()
	legendHigh, high := keyHigh*vg.Length(rows)+margin, plotHigh
	if f.Equal {
		high = vg.Length(max(150, min(290, 35+250*(p.Y.Max-p.Y.Min)/(p.X.Max-p.X.Min))))
	}
	canvas := vgsvg.New(width, high+legendHigh)
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	area := draw.Crop(whole, 2, -margin, 2, -legendHigh)
	if f.Equal {
		equalize(p, area)
	}
	p.Draw(area)
	f.drawLegend(whole, keys)

	var out strings.Builder
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, fmt.Errorf("figure %s: %w", f.Name, err)
	}
	svg := out.String()
	return []byte(textElement.ReplaceAllStringFunc(svg[strings.Index(svg, "<svg"):], fitLabel)), nil
}

func (a Axis) apply(axis *plot.Axis, pad bool) {
	axis.Label.Text = shorten(a.label())
	axis.Label.TextStyle.Font, axis.Tick.Label.Font = textStyle(10).Font, textStyle(9).Font
	axis.Padding, axis.Tick.Length, axis.Label.Padding = 0, 4, 3
	axis.Tick.Marker = plot.TickerFunc(roundTicks)
	switch {
	case a.Max > a.Min:
		axis.Min, axis.Max = a.Min, a.Max
	case a.Log:
		axis.Min, axis.Max = axis.Min/1.3, axis.Max*1.3
	case pad:
		room := max(0.04*(axis.Max-axis.Min), 1e-6*math.Abs(axis.Max))
		if axis.Max == axis.Min {
			room = max(0.05*math.Abs(axis.Max), 0.5)
		}
		axis.Min, axis.Max = axis.Min-room, axis.Max+room
	}
	if a.Log {
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
	}
	if a.Ticks != nil {
		var ticks plot.ConstantTicks
		for _, t := range a.Ticks {
			ticks = append(ticks, plot.Tick{Value: t.Value, Label: shorten(t.Label)})
		}
		axis.Tick.Marker = ticks
	}
}

// roundTicks labels three to seven multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/6)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 6.5 {
			step *= factor
		}
	}
	decimals := max(0, int(math.Ceil(-math.Log10(step)-1e-9)))
	for i := range 8 {
		if x := (math.Ceil(low/step) + float64(i)) * step; x <= high {
			label := strconv.FormatFloat(x, 'f', decimals, 64)
			if len(label) > 10 {
				label = strconv.FormatFloat(x, 'g', 7, 64)
			}
			ticks = append(ticks, plot.Tick{Value: x, Label: strings.Replace(label, "-", "−", 1)})
		}
	}
	return ticks
}

func logTicks(low, high float64) (ticks []plot.Tick) {
	if high < 4*low {
		return roundTicks(low, high)
	}
	for power := math.Floor(math.Log10(low)); math.Pow(10, power) <= high; power++ {
		for _, digit := range []float64{1, 2, 5} {
			if x := digit * math.Pow(10, power); x >= low && x <= high && (digit == 1 || high < 300*low) {
				ticks = append(ticks, plot.Tick{Value: x, Label: strconv.FormatFloat(x, 'g', 4, 64)})
			}
		}
	}
	return ticks
}

// equalize widens one axis until both have the same scale.
func equalize(p *plot.Plot, area draw.Canvas) {
	data := p.DataCanvas(area)
	size := data.Size()
	scale := max((p.X.Max-p.X.Min)/float64(size.X), (p.Y.Max-p.Y.Min)/float64(size.Y))
	widen := func(axis *plot.Axis, length vg.Length) {
		middle, half := (axis.Min+axis.Max)/2, scale*float64(length)/2
		axis.Min, axis.Max = middle-half, middle+half
	}
	widen(&p.X, size.X)
	widen(&p.Y, size.Y)
}

// shorten makes a user's text fit on one line, and fit for XML.
func shorten(label string) string {
	runes := []rune(label)
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = ' '
		}
	}
	if len(runes) > maxLabel {
		runes = append(runes[:maxLabel-1], '…')
	}
	return string(runes)
}
