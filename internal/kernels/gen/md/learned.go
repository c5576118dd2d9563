package md

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

// These repeat the form of physics/learned/terms.
const (
	pairTerms = 14
	basisSize = 6 // Inner, Reach², 1/Reach², −1/Decay, and the a and b of x
	spanSize  = 5 * lanes
)

func defineLearned(p *vector.Package) {
	p.Define("BoundDistances", "writes five vectors for each of count distances: its bounded function t, a zero for ∂U/∂t, and the gradient of t.", boundDistances)
	p.Define("Products", "adds count weighted products of three t to the energy, and their slopes to each ∂U/∂t.", products)
	p.Define("PullDistances", "adds the forces of count distances to the sites.", pullDistances)
	defineMoments(p)
}

// chebyshev is what every radial function starts from. The slopes are in r, and zero within the inner radius.
type chebyshev struct{ x, xSlope, fade, fadeSlope vector.Vec }

func newChebyshev(k *vector.Kernel, basis vector.Ptr, r vector.Vec) (c chebyshev) {
	held := r.Max(k.Load(basis))
	e := held.Mul(k.Load(basis.At(3))).Exp().Mul(k.Load(basis.At(4)))
	over := held.Mul(k.Load(basis.At(2)))
	rest := over.NegMulAdd(held, k.Const(1)).Max(k.Const(0))
	c.x, c.fade = e.Add(k.Load(basis.At(5))), rest.Mul(rest)
	c.xSlope, c.fadeSlope = k.KeepIfLess(k.Load(basis), r, e.Mul(k.Load(basis.At(3)))), k.KeepIfLess(k.Load(basis), r, rest.Mul(over).Scale(-4))
	return c
}

// clenshaw sums count Chebyshev polynomials, whose coefficients come lowest first.
func clenshaw(k *vector.Kernel, coefficients vector.Ptr, count int, x vector.Vec) vector.Vec {
	twice, last := x.Add(x), k.Load(coefficients.At(count-1))
	next := twice.MulAdd(last, k.Load(coefficients.At(count-2)))
	for n := count - 3; n > 0; n-- {
		next, last = twice.MulAdd(next, k.Load(coefficients.At(n)).Sub(last)), next
	}
	return x.MulAdd(next, k.Load(coefficients).Sub(last))
}

// learnedPair is a faded Chebyshev series and a cubic wall. The shape is a basis and the wall's stiffness. A pair holds
// the place after those of where its wall starts, its coefficients, and those of the series' slope.
func learnedPair(k *vector.Kernel, shape vector.Ptr, entries []vector.Ptr, r2 []vector.Vec) (force, energy []vector.Vec) {
	force, energy = make([]vector.Vec, len(r2)), make([]vector.Vec, len(r2))
	inTwos(k, func(i int) {
		law, inverse := shape.At(basisSize+1).Plus(k.LoadInt(entries[i].At(5))), r2[i].RSqrt()
		r := r2[i].Mul(inverse)
		c := newChebyshev(k, shape, r)
		series, slope := clenshaw(k, law.At(1), pairTerms, c.x), clenshaw(k, law.At(1+pairTerms), pairTerms-1, c.x)
		depth := k.Load(law).Sub(r).Max(k.Const(0))
		wall := depth.Mul(depth).Mul(k.Load(shape.At(basisSize)))
		force[i] = wall.MulSub(k.Const(3), slope.Mul(c.xSlope).MulAdd(c.fade, series.Mul(c.fadeSlope))).Mul(inverse)
		energy[i] = wall.MulAdd(depth, series.Mul(c.fade))
	})
	return force, energy
}

// A distance is two sites, its centre and its inverse width.
func boundDistances(k *vector.Kernel) {
	sites, distances, spans := k.Vectors("sites"), k.Ints("distances"), k.Vectors("spans")
	k.Loop(k.Int("count"), func() {
		d := load(k, sites.Plus(k.LoadInt(distances))).sub(load(k, sites.Plus(k.LoadInt(distances.At(1)))))
		r := d.dot(d).Sqrt()
		z := r.Sub(k.Load(distances.At(2))).Mul(k.Load(distances.At(3)))
		root := z.MulAdd(z, k.Const(1)).RSqrt()
		k.Store(spans, z.Mul(root))
		k.Store(spans.Vector(1), k.Const(0))
		d.times(root.Mul(root).Mul(root).Mul(k.Load(distances.At(3))).Div(r)).store(k, spans.Vector(2))
		k.Advance(distances, 4)
		k.Advance(spans, spanSize)
	})
}

// A product is the places of three spans, and a weight.
func products(k *vector.Kernel) {
	spans, terms, out := k.Vectors("spans"), k.Ints("terms"), k.Vectors("energy")
	energy := k.Var(k.Const(0))
	k.Loop(k.Int("count"), func() {
		at := [3]vector.Ptr{spans.Plus(k.LoadInt(terms)), spans.Plus(k.LoadInt(terms.At(1))), spans.Plus(k.LoadInt(terms.At(2)))}
		t := each(func(f int) vector.Vec { return k.Load(at[f]) })
		slopes := each(func(f int) vector.Vec { return t[(f+1)%3].Mul(t[(f+2)%3]).Mul(k.Load(terms.At(3))) })
		energy.Set(slopes[0].MulAdd(t[0], energy))
		for f, slope := range slopes {
			k.Accumulate(at[f].Vector(1), slope)
		}
		k.Advance(terms, 4)
	})
	k.Accumulate(out, energy)
}

func pullDistances(k *vector.Kernel) {
	sites, distances, spans := k.Vectors("sites"), k.Ints("distances"), k.Vectors("spans")
	k.Loop(k.Int("count"), func() {
		gradient := load(k, spans.Vector(2)).times(k.Load(spans.Vector(1)))
		first, second := sites.Plus(k.LoadInt(distances)), sites.Plus(k.LoadInt(distances.At(1)))
		for a, g := range gradient {
			k.Store(first.Vector(3+a), k.Load(first.Vector(3+a)).Sub(g))
			k.Accumulate(second.Vector(3+a), g)
		}
		k.Advance(distances, 4)
		k.Advance(spans, spanSize)
	})
}
