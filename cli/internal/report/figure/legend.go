package figure

import (
	"fmt"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// key is one entry of the legend, which stands above the plot so that it hides no data.
type key struct {
	series Series
	x      vg.Length
	row    int
}

func (f Figure) layOutLegend() (keys []key, rows int) {
	if f.Z.Name != "" {
		return nil, 1
	}
	x, style := width, textStyle(9)
	for _, s := range f.Series {
		if s.Name == "" || len(f.drawable(s.Points)) == 0 {
			continue
		}
		wide := keyWide + style.Width(shorten(s.Name)) + 2*margin
		if x+wide > width {
			x, rows = margin, rows+1
		}
		keys, x = append(keys, key{s, x, rows - 1}), x+wide
	}
	return keys, rows
}

func (f Figure) drawLegend(c draw.Canvas, keys []key) {
	style := textStyle(9)
	style.YAlign = text.YCenter
	top := c.Max.Y - keyHigh/2 - 1
	for _, k := range keys {
		y := top - keyHigh*vg.Length(k.row)
		if k.series.Mark == Region {
			fillBox(c, k.series.Colour.faint(regionAlpha), k.x, y-4, k.x+keyWide, y+4)
		} else if k.series.Mark != Points && k.series.Mark != Dots {
			c.StrokeLine2(k.series.line(), k.x, y, k.x+keyWide, y)
		}
		if k.series.Mark != Line && k.series.Mark != Dashed && k.series.Mark != Region {
			c.DrawGlyphNoClip(k.series.glyph(), vg.Point{X: k.x + keyWide/2, Y: y})
		}
		c.FillText(style, vg.Point{X: k.x + keyWide + 3, Y: y}, shorten(k.series.Name))
	}
	if f.Z.Name == "" {
		return
	}
	const steps, stepWide = 20, 3
	label := shorten(f.Z.label()) + "  0"
	c.FillText(style, vg.Point{X: margin, Y: top}, label)
	x := margin + style.Width(label) + 4
	for i := range steps {
		fillBox(c, shade((float64(i)+0.5)/steps), x, top-4, x+stepWide+0.3, top+4)
		x += stepWide
	}
	c.FillText(style, vg.Point{X: x + 4, Y: top}, fmt.Sprintf("%.3g", f.shadeMax()))
}

// shadeMax returns the value of the darkest shade.
func (f Figure) shadeMax() float64 {
	if f.Z.Max > 0 {
		return f.Z.Max
	}
	top := 1e-100
	for _, s := range f.Series {
		for _, p := range f.drawable(s.Points) {
			top = max(top, p.Z)
		}
	}
	return top
}
