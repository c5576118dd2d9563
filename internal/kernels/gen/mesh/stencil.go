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
	stencilMoreYs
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
	p.Define("Gather", "adds the force of the potential on the grid to one stencil's site. work comes from Slopes.", gather)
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

// rows visits each y of the stencil. The window's own width is unrolled.
func rows(k *vector.Kernel, body func(first bool, row vector.Int, weight vector.Ptr)) {
	y := newSide(k, 1)
	for i := range width {
		body(i == 0, k.LoadInt(y.offset.At(i)), y.weight.At(i*weightSize))
	}
	y.walk(k, stencilMoreYs, 1, func() { body(false, k.LoadInt(y.offset.At(width)), y.weight.At(width*weightSize)) })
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
			rows(k, func(_ bool, row vector.Int, weight vector.Ptr) {
				wy := k.Load(weight)
				for i, column := range columns {
					k.Store(column.Plus(row), wy.MulAdd(wxz[i], k.Load(column.Plus(row))))
				}
			})
		})
	})
}

// sumColumns sums each column over y, with the window's weights and with its slopes.
func sumColumns(k *vector.Kernel, columns []vector.Ptr) [][2]vector.Vec {
	sums := make([][2]vector.Vec, len(columns))
	rows(k, func(first bool, row vector.Int, weight vector.Ptr) {
		weights := [2]vector.Vec{k.Load(weight), k.Load(weight.Vector(3))}
		for i, column := range columns {
			potential := k.Load(column.Plus(row))
			for j, w := range weights {
				if first {
					sums[i][j] = k.Var(w.Mul(potential))
				} else {
					sums[i][j].Set(w.MulAdd(potential, sums[i][j]))
				}
			}
		}
	})
	return sums
}

// gather is not in a single pass, where AVX2 would lack the registers to read each point only once.
func gather(k *vector.Kernel) {
	zeros := func() [3]vector.Vec { return [3]vector.Vec{k.Var(k.Const(0)), k.Var(k.Const(0)), k.Var(k.Const(0))} }
	add := func(sum, a vector.Vec, b vector.Ptr) { sum.Set(a.MulAdd(k.Load(b), sum)) }
	gradient, x := zeros(), newSide(k, 0)
	x.walk(k, stencilXs, 1, func() {
		plane := zeros() // the potential, and its slopes in y and z
		strips(k, x, func(columns []vector.Ptr, wz vector.Ptr) {
			for i, sum := range sumColumns(k, columns) {
				w := k.Load(wz.At(i * weightSize))
				plane[0].Set(sum[0].MulAdd(w, plane[0]))
				plane[1].Set(sum[1].MulAdd(w, plane[1]))
				add(plane[2], sum[0], wz.At(i*weightSize).Vector(3))
			}
		})
		for a, weight := range []vector.Ptr{x.weight.Vector(3), x.weight, x.weight} {
			add(gradient[a], plane[a], weight)
		}
	})
	q, site := charge(k), k.Vectors("sites").Plus(k.LoadInt(k.Ints("stencil").At(stencilSite)))
	for a, f := range transformed(k, k.Scalars("toForce"), gradient) {
		k.Store(site.Vector(3+a), q.MulAdd(f, k.Load(site.Vector(3+a))))
	}
}
