package figure

import (
	"image"
	imagedraw "image/draw"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const regionAlpha = 0x78

// plotRegion paints the points' squares into one picture, since as vectors they would show seams.
func (l layer) plotRegion(c draw.Canvas, at func(x, y float64) vg.Point) {
	// A viewer keeps a picture's proportions, so they must be the canvas's.
	size := c.Size()
	wide, high := math.Round(float64(size.X)*pixelsPerUnit), math.Round(float64(size.Y)*pixelsPerUnit)
	picture, ink := image.NewNRGBA(image.Rect(0, 0, int(wide), int(high))), image.NewUniform(l.Colour.faint(regionAlpha))
	for _, p := range l.Points {
		place := at(p.X, p.Y)
		x, y := float64((place.X-c.Min.X)/size.X), float64((c.Max.Y-place.Y)/size.Y)
		square := image.Rect(int(wide*(x-p.Z/2)), int(high*(y-p.Z/2)), int(wide*(x+p.Z/2))+1, int(high*(y+p.Z/2))+1)
		imagedraw.Draw(picture, square, ink, image.Point{}, imagedraw.Src)
	}
	c.DrawImage(c.Rectangle, picture)
}
