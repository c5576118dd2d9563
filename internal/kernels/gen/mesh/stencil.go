// Package mesh defines the kernels of the reciprocal sum on a grid: each grid point is a vector.
//
// The window is zero past its width, so one box of points, a stencil, serves every lane whose own
// window it covers. A lane's weight at a point, and the order of its sums, do not depend on the box.
package mesh

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

// These repeat the layout that the generated package declares.
const (
	lanes      = vector.Lanes
	width      = 7
	terms      = 9
	weightSize = 6 * lanes // the window along each axis, then its slopes
)

// The words of a stencil.
const (
	stencilSite = iota
	stencilCharge
	stencilLanes
	stencilLongest
	stencilXs
	stencilYs
	stencilFours
	stencilThrees
	stencilStart
	stencilOffsets = stencilStart + 3
)

// Define adds the kernels to p.
func Define(p *vector.Package) {
	p.Define("Locate", "writes, for count charges, the first grid point of the window along each axis, as integers.", locate)
	p.Define("Spread", "adds one stencil's charge to the grid. work has six vectors for each point of the longest side.", spread)
	p.Define("Slopes", "writes one stencil's weights and their slopes to work.", func(k *vector.Kernel) {
		k.SinglePass()
		weights(k, true)
	})
	p.Define("Gather", "adds the force of the potential on the grid to one stencil's site. work comes from Slopes; gradient is three spare vectors.", gather)
	defineTransform(p)
}

// transformed multiplies v by the 3×3 matrix at m, stored by rows.
func transformed(k *vector.Kernel, m vector.Ptr, v [3]vector.Vec) (out [3]vector.Vec) {
	for a := range out {
		out[a] = v[2].MulAdd(k.Load(m.At(3*a+2)), v[1].MulAdd(k.Load(m.At(3*a+1)), v[0].Mul(k.Load(m.At(3*a)))))
	}
	return out
}

func load(k *vector.Kernel, p vector.Ptr) [3]vector.Vec {
	return [3]vector.Vec{k.Load(p), k.Load(p.Vector(1)), k.Load(p.Vector(2))}
}

func locate(k *vector.Kernel) {
	sites, charges, shape, out := k.Vectors("sites"), k.Ints("charges"), k.Scalars("shape"), k.Vectors("firsts")
	k.Loop(k.Int("count"), func() {
		for a, u := range transformed(k, shape, load(k, sites.Plus(k.LoadInt(charges)))) {
			k.Store(out.Vector(a), u.ToInt())
		}
		k.Advance(charges, 2)
		k.Advance(out, 3*lanes)
	})
}

// weights fills work. At a distance t the window is s² p(v) and its slope t s q(v), where
// s = max(0, (width/2)² − t²) and v is s less half its range. shape holds the matrix to grid units, then p and q, highest first.
func weights(k *vector.Kernel, slopes bool) {
	sites, stencil, shape, work := k.Vectors("sites"), k.Ints("stencil"), k.Scalars("shape"), k.Vectors("work")
	u := transformed(k, shape, load(k, sites.Plus(k.LoadInt(stencil.At(stencilSite)))))
	var point [3]vector.Vec
	for a := range point {
		point[a] = k.Var(k.Load(stencil.At(stencilStart + a)))
	}
	k.Loop(k.LoadInt(stencil.At(stencilLongest)), func() {
		var t, s, v [3]vector.Vec
		k.Interleave(3, func(a int) {
			t[a] = u[a].Sub(point[a])
			point[a].Set(point[a].Shift(1))
			s[a] = t[a].NegMulAdd(t[a], k.Const(width*width/4.0)).Max(k.Const(0))
			v[a] = s[a].Shift(-width * width / 8.0)
		})
		for a, p := range k.Horner(shape.At(9), terms, v[:]) {
			k.Store(work.Vector(a), p.Mul(s[a].Mul(s[a])))
		}
		if slopes {
			for a, q := range k.Horner(shape.At(9+terms), terms, v[:]) {
				k.Store(work.Vector(3+a), q.Mul(s[a].Mul(t[a])))
			}
		}
		k.Advance(work, weightSize)
	})
}

// charge returns the stencil's charge in its lanes, and zero in the others. bits has 2ⁿ in lane n.
func charge(k *vector.Kernel) vector.Vec {
	stencil := k.Ints("stencil")
	member := k.Load(k.Vectors("bits")).And(k.Load(stencil.At(stencilLanes))).FromInt()
	return k.KeepIfLess(k.Const(0), member, k.Load(stencil.At(stencilCharge)))
}

// side walks along one side of the stencil: the offsets of its points in the grid, and their weights.
type side struct{ offset, weight vector.Ptr }

func newSide(k *vector.Kernel, axis int) side {
	offset := k.Cursor(k.Ints("offsets").Plus(k.LoadInt(k.Ints("stencil").At(stencilOffsets + axis))))
	return side{offset, k.Vectors("work").Vector(axis)}
}

// walk runs body as often as a word of the stencil says, and moves on by so many points each time.
func (s side) walk(k *vector.Kernel, word, points int, body func()) {
	k.Loop(k.LoadInt(k.Ints("stencil").At(word)), func() {
		body()
		k.Advance(s.offset, points)
		k.Advance(s.weight, points*weightSize)
	})
}

// strips visits one x of the stencil in strips of four, then three, z. A column is at y = 0.
func strips(k *vector.Kernel, x side, body func(columns []vector.Ptr, weights vector.Ptr)) {
	z := newSide(k, 2)
	for _, size := range [][2]int{{stencilFours, 4}, {stencilThrees, 3}} {
		z.walk(k, size[0], size[1], func() {
			plane := k.Cursor(k.Vectors("grid").Plus(k.LoadInt(x.offset)))
			var columns []vector.Ptr
			for i := range size[1] {
				columns = append(columns, k.Cursor(plane.Plus(k.LoadInt(z.offset.At(i)))))
			}
			body(columns, z.weight)
		})
	}
}

func spread(k *vector.Kernel) {
	k.SinglePass()
	weights(k, false)
	q, x := charge(k), newSide(k, 0)
	x.walk(k, stencilXs, 1, func() {
		wx := q.Mul(k.Load(x.weight))
		strips(k, x, func(columns []vector.Ptr, wz vector.Ptr) {
			var wxz []vector.Vec
			for i := range columns {
				wxz = append(wxz, wx.Mul(k.Load(wz.At(i*weightSize))))
			}
			y := newSide(k, 1)
			y.walk(k, stencilYs, 1, func() {
				wy, row := k.Load(y.weight), k.LoadInt(y.offset)
				for i, column := range columns {
					k.Store(column.Plus(row), wy.MulAdd(wxz[i], k.Load(column.Plus(row))))
				}
			})
		})
	})
}

func gather(k *vector.Kernel) {
	zero := func() vector.Vec { return k.Var(k.Const(0)) }
	add := func(sum, a, b vector.Vec) { sum.Set(a.MulAdd(b, sum)) }
	for a := range 3 { // in memory, since AVX2 has no registers left for it
		k.Store(k.Vectors("gradient").Vector(a), k.Const(0))
	}
	x := newSide(k, 0)
	x.walk(k, stencilXs, 1, func() {
		plane := [3]vector.Vec{zero(), zero(), zero()} // the potential, and its slopes in y and z
		strips(k, x, func(columns []vector.Ptr, wz vector.Ptr) {
			var values, slopes []vector.Vec
			for range columns {
				values, slopes = append(values, zero()), append(slopes, zero())
			}
			y := newSide(k, 1)
			y.walk(k, stencilYs, 1, func() {
				wy, dy, row := k.Load(y.weight), k.Load(y.weight.Vector(3)), k.LoadInt(y.offset)
				for i, column := range columns {
					potential := k.Load(column.Plus(row))
					add(values[i], potential, wy)
					add(slopes[i], potential, dy)
				}
			})
			for i := range columns {
				w := k.Load(wz.At(i * weightSize))
				add(plane[0], values[i], w)
				add(plane[1], slopes[i], w)
				add(plane[2], values[i], k.Load(wz.At(i*weightSize).Vector(3)))
			}
		})
		gradient := k.Vectors("gradient")
		for a, w := range []vector.Ptr{x.weight.Vector(3), x.weight, x.weight} {
			k.Store(gradient.Vector(a), plane[a].MulAdd(k.Load(w), k.Load(gradient.Vector(a))))
		}
	})
	q, site := charge(k), k.Vectors("sites").Plus(k.LoadInt(k.Ints("stencil").At(stencilSite)))
	for a, f := range transformed(k, k.Scalars("toForce"), load(k, k.Vectors("gradient"))) {
		k.Store(site.Vector(3+a), q.MulAdd(f, k.Load(site.Vector(3+a))))
	}
}
