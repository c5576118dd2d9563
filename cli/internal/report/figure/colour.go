package figure

import "image/color"

// Colour picks one of Okabe and Ito's colours, which colour-blind readers can tell apart. It also picks the shape of points.
type Colour int

// The colours, in the order in which unnamed series take them.
const (
	Blue Colour = iota
	Orange
	Green
	Red
	Purple
	Sky
	Black
	Grey
)

var palette = [...]color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xd5, 0x5e, 0x00, 0xff},
	{0xcc, 0x79, 0xa7, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x1a, 0x1a, 0x1a, 0xff}, {0x8c, 0x8c, 0x8c, 0xff},
}

func (c Colour) solid() color.NRGBA { return palette[int(c)%len(palette)] }

func (c Colour) faint(alpha uint8) color.NRGBA {
	faint := c.solid()
	faint.A = alpha
	return faint
}

// shade runs from white at 0 through blue to near black at 1, so that it also reads in grey.
func shade(level float64) color.NRGBA {
	stops := [...][3]float64{{255, 255, 255}, {140, 200, 235}, {0, 114, 178}, {5, 25, 70}}
	place := max(0, min(1, level)) * float64(len(stops)-1)
	i := min(int(place), len(stops)-2)
	mix := func(channel int) uint8 {
		return uint8(stops[i][channel] + (place-float64(i))*(stops[i+1][channel]-stops[i][channel]))
	}
	return color.NRGBA{mix(0), mix(1), mix(2), 0xff}
}
