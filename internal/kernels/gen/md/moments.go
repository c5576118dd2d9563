package md

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

// radials repeats the number of radial functions at each degree. A channel's moments come by degree, radial function and monomial.
var radials = [...]int{8, 6, 6, 4}

// A neighbour's expansion has these vectors.
const (
	atDirection   = 0
	atInverse     = 3
	atRadials     = 4
	atSlopes      = 12
	expansionSize = 20 * lanes

	channelSize  = (8 + 6*3 + 6*6 + 4*10) * lanes
	couplingSize = 8*8 + 6*6 + 6*6 + 4*4
)

func defineMoments(p *vector.Package) {
	p.Define("Expand", "writes the direction, 1/r, and the radial functions with their slopes, of each of count neighbours of own.", expand)
	p.Define("Moments", "sums the moments of count expansions.", moments)
	p.Define("Couple", "writes the slope of ½ M·C M in each moment of count channels, and adds M·C M to twice.", couple)
	const doc = "adds the forces between own and count neighbours, from their expansions and the slopes of their channel."
	p.Define("PullMoments", doc, func(k *vector.Kernel) { pullMoments(k, false) })
	p.Define("PullMomentsVirial", doc+"\nIt adds Σ r⊗f (xx, yx, yy, zx, zy, zz) to sums.", func(k *vector.Kernel) { pullMoments(k, true) })
}

type monomial [3]int

func monomials(degree int) (all []monomial) {
	for x := degree; x >= 0; x-- {
		for y := degree - x; y >= 0; y-- {
			all = append(all, monomial{x, y, degree - x - y})
		}
	}
	return all
}

func (m monomial) multinomial() float64 {
	factorial := [...]float64{1, 1, 2, 6}
	return factorial[m[0]+m[1]+m[2]] / (factorial[m[0]] * factorial[m[1]] * factorial[m[2]])
}

// powers makes each monomial of a direction once, when it is first wanted.
type powers struct {
	k         *vector.Kernel
	direction vector.Ptr
	known     map[monomial]vector.Vec
}

// times returns v times a monomial.
func (p powers) times(v vector.Vec, m monomial) vector.Vec {
	if m == (monomial{}) {
		return v
	}
	return v.Mul(p.of(m))
}

func (p powers) of(m monomial) vector.Vec {
	if v, found := p.known[m]; found {
		return v
	}
	axis, rest := 2, m
	for m[axis] == 0 {
		axis--
	}
	rest[axis]--
	p.known[m] = p.times(p.k.Load(p.direction.Vector(axis)), rest)
	return p.known[m]
}

// addTo returns sum plus v times a monomial.
func (p powers) addTo(sum, v vector.Vec, m monomial) vector.Vec {
	if m == (monomial{}) {
		return sum.Add(v)
	}
	return v.MulAdd(p.of(m), sum)
}

// block is some radial functions and monomials of one degree, whose sums fit the registers.
type block struct {
	degree, first int // of the degree's moments, in vectors
	rows, columns []int
}

func (b block) at(n, m int) int { return b.first + n*len(monomials(b.degree)) + m }

func blocks(k *vector.Kernel) (all []block) {
	span := func(from, to int) (indices []int) {
		for i := from; i < to; i++ {
			indices = append(indices, i)
		}
		return indices
	}
	shapes := [...][2]int{{8, 1}, {3, 3}, {3, 3}, {4, 2}}
	if k.Registers() > 16 {
		shapes = [...][2]int{{8, 1}, {6, 3}, {6, 3}, {4, 5}}
	}
	first := 0
	for l, count := range radials {
		width := len(monomials(l))
		for n := 0; n < count; n += shapes[l][0] {
			for m := 0; m < width; m += shapes[l][1] {
				all = append(all, block{l, first, span(n, n+shapes[l][0]), span(m, m+shapes[l][1])})
			}
		}
		first += count * width
	}
	return all
}

func (b block) zeros(k *vector.Kernel) map[[2]int]vector.Vec {
	sums := map[[2]int]vector.Vec{}
	for _, n := range b.rows {
		for _, m := range b.columns {
			sums[[2]int{n, m}] = k.Var(k.Const(0))
		}
	}
	return sums
}

func expand(k *vector.Kernel) {
	sites, own, pairs, basis, out := k.Vectors("sites"), k.Vectors("own"), k.Ints("pairs"), k.Scalars("basis"), k.Vectors("expansions")
	k.SinglePass()
	k.Loop(k.Int("count"), func() {
		d := separation(k, load(k, own), sites.Plus(k.LoadInt(pairs)), pairs)
		r2 := d.dot(d)
		inverse := r2.RSqrt()
		d.times(inverse).store(k, out.Vector(atDirection))
		k.Store(out.Vector(atInverse), inverse)
		c := newChebyshev(k, basis, r2.Mul(inverse))
		// Past the reach all is exactly zero, as if the list lacked the pair.
		inside := func(v vector.Vec) vector.Vec { return k.KeepIfLess(r2, k.Load(basis.At(1)), v) }
		values, slopes := []vector.Vec{inside(c.fade)}, []vector.Vec{inside(c.fadeSlope)}
		twice, twiceSlope := c.x.Add(c.x), c.xSlope.Add(c.xSlope)
		for n := range radials[0] {
			if n == 1 {
				values, slopes = append(values, c.x.Mul(values[0])), append(slopes, c.x.MulAdd(slopes[0], c.xSlope.Mul(values[0])))
			} else if n > 1 {
				values, slopes = append(values, twice.MulSub(values[n-1], values[n-2])), append(slopes, twice.MulAdd(slopes[n-1], twiceSlope.MulSub(values[n-1], slopes[n-2])))
			}
			k.Store(out.Vector(atRadials+n), values[n])
			k.Store(out.Vector(atSlopes+n), slopes[n])
		}
		k.Advance(pairs, pairSize)
		k.Advance(out, expansionSize)
	})
}

func moments(k *vector.Kernel) {
	expansions, out := k.Vectors("expansions"), k.Vectors("moments")
	for _, b := range blocks(k) {
		sums, at := b.zeros(k), k.Cursor(expansions)
		k.Loop(k.Int("count"), func() {
			p := powers{k, at.Vector(atDirection), map[monomial]vector.Vec{}}
			for _, n := range b.rows {
				radial := k.Load(at.Vector(atRadials + n))
				for _, m := range b.columns {
					sums[[2]int{n, m}].Set(p.addTo(sums[[2]int{n, m}], radial, monomials(b.degree)[m]))
				}
			}
			k.Advance(at, expansionSize)
		})
		for _, n := range b.rows {
			for _, m := range b.columns {
				k.Store(out.Vector(b.at(n, m)), sums[[2]int{n, m}])
			}
		}
	}
}

// couple does one channel of the slopes, whose own moments are given again. The couplings are its row.
func couple(k *vector.Kernel) {
	all, own, couplings, out, twice := k.Vectors("moments"), k.Vectors("own"), k.Scalars("couplings"), k.Vectors("slopes"), k.Vectors("twice")
	for _, b := range blocks(k) {
		count, first := radials[b.degree], 0
		for _, before := range radials[:b.degree] {
			first += before * before
		}
		sums, other, row := b.zeros(k), k.Cursor(all), k.Cursor(couplings)
		k.Loop(k.Int("count"), func() {
			for column := range count {
				var loaded []vector.Vec
				for _, m := range b.columns {
					loaded = append(loaded, k.Load(other.Vector(b.at(column, m))))
				}
				for _, n := range b.rows {
					weight := k.Load(row.At(first + n*count + column))
					for c, m := range b.columns {
						sums[[2]int{n, m}].Set(weight.MulAdd(loaded[c], sums[[2]int{n, m}]))
					}
				}
			}
			k.Advance(other, channelSize)
			k.Advance(row, couplingSize)
		})
		energy := k.Load(twice)
		for _, n := range b.rows {
			for _, m := range b.columns {
				slope := sums[[2]int{n, m}]
				if factor := monomials(b.degree)[m].multinomial(); factor != 1 {
					slope = slope.Scale(factor)
				}
				k.Store(out.Vector(b.at(n, m)), slope)
				energy = slope.MulAdd(k.Load(own.Vector(b.at(n, m))), energy)
			}
		}
		k.Store(twice, energy)
	}
}

// pullMoments has, for each monomial Y, g = Σ R ∂U/∂M and h = Σ R' ∂U/∂M. The gradient is u Σ h Y + (I − u u) Σ g ∇Y / r.
func pullMoments(k *vector.Kernel, virial bool) {
	sites, own, pairs, at, slopes := k.Vectors("sites"), k.Vectors("own"), k.Ints("pairs"), k.Vectors("expansions"), k.Vectors("slopes")
	var sums vector.Ptr
	if virial {
		sums = k.Vectors("sums")
	}
	k.Loop(k.Int("count"), func() {
		along, first := k.Const(0), 0
		turning := each(func(int) vector.Vec { return k.Const(0) })
		for l, count := range radials {
			all, p := monomials(l), powers{k, at.Vector(atDirection), map[monomial]vector.Vec{}}
			for from := 0; from < len(all); from += 4 {
				group := all[from:min(len(all), from+4)]
				g, h := make([]vector.Vec, len(group)), make([]vector.Vec, len(group))
				for n := range count {
					radial, radialSlope := k.Load(at.Vector(atRadials+n)), k.Load(at.Vector(atSlopes+n))
					for m := range group {
						if slope := k.Load(slopes.Vector(first + n*len(all) + from + m)); n == 0 {
							g[m], h[m] = slope.Mul(radial), slope.Mul(radialSlope)
						} else {
							g[m], h[m] = slope.MulAdd(radial, g[m]), slope.MulAdd(radialSlope, h[m])
						}
					}
				}
				clear(p.known)
				for m, powers := range group {
					along = p.addTo(along, h[m], powers)
					for axis, power := range powers {
						lower, factor := powers, g[m]
						if lower[axis]--; power > 1 {
							factor = factor.Scale(float64(power))
						}
						if power > 0 {
							turning[axis] = p.addTo(turning[axis], factor, lower)
						}
					}
				}
			}
			first += count * len(all)
		}
		u, inverse := load(k, at.Vector(atDirection)), k.Load(at.Vector(atInverse))
		turning = turning.times(inverse)
		along = along.Sub(turning.dot(u))
		other := sites.Plus(k.LoadInt(pairs))
		for a := range u {
			gradient := along.MulAdd(u[a], turning[a])
			k.Accumulate(other.Vector(3+a), gradient)
			k.Store(own.Vector(3+a), k.Load(own.Vector(3+a)).Sub(gradient))
			for b := 0; virial && b <= a; b++ {
				k.Accumulate(sums.Vector(a*(a+1)/2+b), gradient.Mul(u[b]).Div(inverse).Neg())
			}
		}
		k.Advance(pairs, pairSize)
		k.Advance(at, expansionSize)
	})
}
