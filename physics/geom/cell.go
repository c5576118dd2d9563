package geom

import (
	"iter"
	"math"
)

// Cell is a periodic cell of any shape: its three edge vectors.
type Cell [3]Vec

// Box returns the rectangular cell with the given edges.
func Box(a, b, c float64) Cell { return Cell(diagonal(Vec{a, b, c})) }

// CellOf returns the cell with the given edge lengths and angles α, β, γ in degrees,
// with a along x and b in the xy plane. Impossible angles give a volume that is NaN.
func CellOf(lengths, angles Vec) Cell {
	var cos Vec
	for i, angle := range angles {
		cos[i] = math.Sin((90 - angle) * math.Pi / 180) // exactly zero at a right angle
	}
	sinGamma := math.Sqrt(1 - cos[2]*cos[2])
	y := (cos[0] - cos[1]*cos[2]) / sinGamma
	return Cell{
		{lengths[0], 0, 0},
		Vec{cos[2], sinGamma, 0}.Scale(lengths[1]),
		Vec{cos[1], y, math.Sqrt(1 - cos[1]*cos[1] - y*y)}.Scale(lengths[2]),
	}
}

// Parameters returns the edge lengths and the angles α, β, γ in degrees.
func (c Cell) Parameters() (lengths, angles Vec) {
	for i := range c {
		lengths[i] = c[i].Norm()
		angles[i] = math.Acos(c[(i+1)%3].Unit().Dot(c[(i+2)%3].Unit())) * 180 / math.Pi
	}
	return lengths, angles
}

// Volume returns the cell's volume in nm³.
func (c Cell) Volume() float64 { return math.Abs(Mat(c).Det()) }

// Reciprocal returns the matrix that takes a position to fractional coordinates.
// Its rows are the reciprocal vectors, without the factor 2π.
func (c Cell) Reciprocal() Mat { return Mat(c).T().Inverse() }

// Fractional returns r in units of the edges.
func (c Cell) Fractional(r Vec) Vec { return c.Reciprocal().Apply(r) }

// Cartesian returns the position with fractional coordinates f.
func (c Cell) Cartesian(f Vec) Vec {
	return c[0].Scale(f[0]).Add(c[1].Scale(f[1])).Add(c[2].Scale(f[2]))
}

// Widths returns the distances between opposite faces.
func (c Cell) Widths() Vec {
	r := c.Reciprocal()
	return Vec{1 / r[0].Norm(), 1 / r[1].Norm(), 1 / r[2].Norm()}
}

// Reduced returns the same lattice spanned by its shortest vectors (Minkowski reduction).
// Edges that cannot be shortened keep their place and sign.
func (c Cell) Reduced() Cell {
	for changed := true; changed; {
		changed = false
		for i := range c {
			u, v := c[(i+1)%3], c[(i+2)%3]
			for _, step := range [...]Vec{u, v, u.Add(v), u.Sub(v)} {
				shorter := c[i].Sub(step.Scale(math.Round(c[i].Dot(step) / step.Dot(step))))
				if shorter.Dot(shorter) < c[i].Dot(c[i])*(1-1e-9) {
					c[i], changed = shorter, true
				}
			}
		}
	}
	return c
}

// Periodicity finds the periodic images of displacements in one cell.
type Periodicity struct {
	cell       Cell
	reciprocal Mat
	widths     Vec
}

// Periodicity prepares the search for images, which a skewed cell does not slow down.
func (c Cell) Periodicity() *Periodicity {
	c = c.Reduced()
	return &Periodicity{c, c.Reciprocal(), c.Widths()}
}

// Images yields every lattice vector s with |d + s| < radius, in a fixed order.
func (p *Periodicity) Images(d Vec, radius float64) iter.Seq[Vec] {
	return func(yield func(Vec) bool) {
		var low, high Vec
		for i, f := range p.reciprocal.Apply(d) {
			low[i], high[i] = math.Ceil(-f-radius/p.widths[i]), math.Floor(-f+radius/p.widths[i])
			if !(math.Abs(f) < 1e9) {
				return
			}
		}
		for a := low[0]; a <= high[0]; a++ {
			for b := low[1]; b <= high[1]; b++ {
				for c := low[2]; c <= high[2]; c++ {
					shift := p.cell.Cartesian(Vec{a, b, c})
					if r := d.Add(shift); r.Dot(r) < radius*radius && !yield(shift) {
						return
					}
				}
			}
		}
	}
}

// Nearest returns the shortest periodic image of the displacement d.
func (p *Periodicity) Nearest(d Vec) Vec {
	f := p.reciprocal.Apply(d)
	d = d.Sub(p.cell.Cartesian(Vec{math.Round(f[0]), math.Round(f[1]), math.Round(f[2])}))
	best, length := d, d.Norm()
	if 2*length <= min(p.widths[0], p.widths[1], p.widths[2]) {
		return d
	}
	for shift := range p.Images(d, length) {
		if r := d.Add(shift); r.Dot(r) < best.Dot(best) {
			best = r
		}
	}
	return best
}
