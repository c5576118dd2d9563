package md

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

// These repeat the layout that the generated package declares.
const (
	pairSize  = 6 // offset of the other site, its shift, two coefficients
	pairGroup = 4
	degree    = 11 // of the smooth part of 1/r, in r²
	sumsSize  = 7 * lanes
)

type detail int

const (
	forcesOnly detail = iota
	withEnergy
	withVirial
)

// law gives −U'(r)/r and U for several pairs at once, so that their latencies overlap.
// Each pair's entry holds its coefficients. What is not used is dropped by the generator.
type law func(k *vector.Kernel, shape vector.Ptr, entries []vector.Ptr, r2 []vector.Vec) (force, energy []vector.Vec)

func definePairs(p *vector.Package) {
	const doc = "adds the forces of count rows of a pair list to the sites."
	for d, variant := range []struct{ suffix, doc string }{
		{"Forces", doc},
		{"Energy", doc + "\nIt writes each row's energy to the first of its seven vectors in sums."},
		{"Virial", doc + "\nIt writes each row's energy and Σ r⊗f (xx, yx, yy, zx, zy, zz) to sums."},
	} {
		p.Define("Coulomb"+variant.suffix, variant.doc, func(k *vector.Kernel) { pairRows(k, coulomb, detail(d)) })
		p.Define("LennardJones"+variant.suffix, variant.doc, func(k *vector.Kernel) { pairRows(k, lennardJones, detail(d)) })
		p.Define("Fused"+variant.suffix, variant.doc, func(k *vector.Kernel) { pairRows(k, fused, detail(d)) })
		p.Define("Learned"+variant.suffix, variant.doc, func(k *vector.Kernel) { pairRows(k, learnedPair, detail(d)) })
	}
	p.Define("MarkNear", "marks each of count pairs whose site is within √reach of own in some lane.", markNear)
}

func separation(k *vector.Kernel, own triple, other, entry vector.Ptr) triple {
	return own.sub(load(k, other)).sub(splat(k, entry.At(1)))
}

func markNear(k *vector.Kernel) {
	sites, own, pairs := k.Vectors("sites"), load(k, k.Vectors("own")), k.Ints("pairs")
	k.SinglePass()
	count, reach, marks := k.Int("count"), k.Float("reach"), k.Ints("marks")
	k.Loop(count, func() {
		d := separation(k, own, sites.Plus(k.LoadInt(pairs)), pairs)
		k.MarkIfLess(marks, d.dot(d), reach)
		k.Advance(pairs, pairSize)
		k.Advance(marks, 1)
	})
}

// pairRows adds pairs strictly in list order, and exactly zero for one past the cutoff,
// so a lane's sums do not depend on which other pairs the list holds.
func pairRows(k *vector.Kernel, interact law, want detail) {
	sites, rows, pairs, shape := k.Vectors("sites"), k.Ints("rows"), k.Ints("pairs"), k.Scalars("shape")
	var out vector.Ptr
	if want > forcesOnly {
		out = k.Vectors("sums")
	}
	k.SinglePass()
	k.Loop(k.Int("count"), func() {
		own, total := load(k, sites.Plus(k.LoadInt(rows))), zeros(k)
		sums := make([]vector.Vec, [...]int{0, 1, 7}[want])
		for i := range sums {
			sums[i] = k.Var(k.Const(0))
		}
		k.Loop(k.LoadInt(rows.At(1)), func() {
			var entries, others []vector.Ptr
			d, r2 := make([]triple, pairGroup), make([]vector.Vec, pairGroup)
			for i := range pairGroup {
				entries = append(entries, pairs.At(i*pairSize))
				others = append(others, sites.Plus(k.LoadInt(entries[i])))
				d[i] = separation(k, own, others[i], entries[i])
				r2[i] = d[i].dot(d[i])
			}
			force, energy := interact(k, shape.At(1), entries, r2)
			running := total // which AVX2 keeps on the stack, and then touches once a group
			for i := range pairGroup {
				f := k.KeepIfLess(r2[i], k.Load(shape), force[i])
				for a := range total {
					running[a] = f.MulAdd(d[i][a], running[a])
					k.Store(others[i].Vector(3+a), f.NegMulAdd(d[i][a], k.Load(others[i].Vector(3+a))))
				}
				if want > forcesOnly {
					sums[0].Set(sums[0].Add(k.KeepIfLess(r2[i], k.Load(shape), energy[i])))
				}
				if want == withVirial {
					addVirial(sums[1:], f, d[i])
				}
			}
			for a := range total {
				total[a].Set(running[a])
			}
			k.Advance(pairs, pairGroup*pairSize)
		})
		self := sites.Plus(k.LoadInt(rows))
		for a := range total {
			k.Accumulate(self.Vector(3+a), total[a])
		}
		for i, sum := range sums {
			k.Store(out.Vector(i), sum)
		}
		if want > forcesOnly {
			k.Advance(out, sumsSize)
		}
		k.Advance(rows, 2)
	})
}

// inTwos runs body for each pair of a group, two interleaved at a time.
func inTwos(k *vector.Kernel, body func(i int)) {
	for first := 0; first < pairGroup; first += 2 {
		k.Interleave(2, func(i int) { body(first + i) })
	}
}

func addVirial(sums []vector.Vec, f vector.Vec, d triple) {
	for a := range d {
		fa := f.Mul(d[a])
		for b := range a + 1 {
			sum := sums[a*(a+1)/2+b]
			sum.Set(fa.MulAdd(d[b], sum))
		}
	}
}

// coulomb is qq (1/r − P(u)), u = r² − shape[0]. The coefficients of 2P' and of P follow, highest first.
func coulomb(k *vector.Kernel, shape vector.Ptr, entries []vector.Ptr, r2 []vector.Vec) (force, energy []vector.Vec) {
	var u []vector.Vec
	for _, x := range r2 {
		u = append(u, x.Sub(k.Load(shape)))
	}
	slope, smooth := k.Horner(shape.At(1), degree, u), k.Horner(shape.At(1+degree), degree+1, u)
	force, energy = make([]vector.Vec, len(r2)), make([]vector.Vec, len(r2))
	inTwos(k, func(i int) {
		x := r2[i]
		// With y ≈ 1/r and e = r²y², one Newton step is 1/r = y (3 − e)/2 and 1/r³ = y³ (5 − 3e)/2.
		y := x.RSqrtEstimate()
		y2 := y.Mul(y)
		e := x.Mul(y2)
		cube := y.Mul(y2).MulAdd(e.NegMulAdd(k.Const(1.5), k.Const(2.5)), slope[i])
		force[i] = cube.Mul(k.Load(entries[i].At(4)))
		energy[i] = x.RSqrt().Sub(smooth[i]).Mul(k.Load(entries[i].At(4)))
	})
	return force, energy
}

// lennardJones is (c12/r¹² − c6/r⁶ − c12·shape[2] + c6·shape[3])(1 − 10t³ + 15t⁴ − 6t⁵), t = max(0, r·shape[0] − shape[1]).
func lennardJones(k *vector.Kernel, shape vector.Ptr, entries []vector.Ptr, r2 []vector.Vec) (force, energy []vector.Vec) {
	force, energy = make([]vector.Vec, len(r2)), make([]vector.Vec, len(r2))
	inTwos(k, func(i int) {
		x := r2[i]
		inverse := x.RSqrt()
		inverse2 := k.Const(1).Div(x)
		inverse6 := inverse2.Mul(inverse2).Mul(inverse2)
		repulsion := inverse6.Mul(k.Load(entries[i].At(4)))
		difference := repulsion.Sub(k.Load(entries[i].At(5)))
		shift := k.Load(entries[i].At(4)).MulSub(k.Load(shape.At(2)), k.Load(entries[i].At(5)).Mul(k.Load(shape.At(3))))
		full := difference.MulSub(inverse6, shift)
		push := difference.Add(repulsion).Mul(inverse6).Mul(inverse2).Scale(6)

		t := x.Mul(inverse).MulSub(k.Load(shape), k.Load(shape.At(1))).Max(k.Const(0))
		t2 := t.Mul(t)
		on := t2.Mul(t).NegMulAdd(t.Polynomial(10, -15, 6), k.Const(1))
		fall := t.Sub(t2)
		fall = fall.Mul(fall).Mul(k.Load(shape)).Scale(30)
		force[i] = on.MulAdd(push, fall.Mul(full).Mul(inverse))
		energy[i] = on.Mul(full)
	})
	return force, energy
}

// fused is coulomb and lennardJones from one 1/r. After coulomb's shape come the square of Lennard-Jones's cutoff, and
// a and b in t = max(0, r·a/5 − b). A pair holds qq, and the place after those of six times its c12, c6 and shift.
func fused(k *vector.Kernel, shape vector.Ptr, entries []vector.Ptr, r2 []vector.Vec) (force, energy []vector.Vec) {
	var u []vector.Vec
	middle := k.Load(shape)
	for _, x := range r2 {
		u = append(u, x.Sub(middle))
	}
	slope, smooth := k.Horner(shape.At(1), degree, u), k.Horner(shape.At(1+degree), degree+1, u)
	shape = shape.At(2 + 2*degree)
	for i, x := range r2 {
		r := x.Sqrt() // the divider is idle, and the multipliers are not
		inverse, scaled := k.Const(1).Div(r), r.Mul(k.Load(shape.At(1)))
		t := scaled.MulSub(k.Const(0.2), k.Load(shape.At(2))).Max(k.Const(0))
		t2 := t.Mul(t)
		fall := t.Sub(t2)
		fall = fall.Mul(fall).Mul(scaled)
		on := t.Polynomial(10, -15, 6).NegMulAdd(t2.Mul(t), k.Const(1))

		law, inverse2 := shape.At(3).Plus(k.LoadInt(entries[i].At(5))), inverse.Mul(inverse)
		inverse6 := inverse2.Mul(inverse2).Mul(inverse2)
		c12 := k.Load(law)
		difference := c12.MulSub(inverse6, k.Load(law.At(1)))
		push := c12.MulAdd(inverse6, difference).Mul(inverse6)
		full := difference.MulSub(inverse6, k.Load(law.At(2)))
		push = k.KeepIfLess(x, k.Load(shape), on.MulAdd(push, fall.Mul(full)))

		qq := k.Load(entries[i].At(4))
		force = append(force, qq.MulAdd(inverse, push).MulAdd(inverse2, qq.Mul(slope[i])))
		energy = append(energy, qq.MulAdd(inverse.Sub(smooth[i]), k.KeepIfLess(x, k.Load(shape), on.Mul(full).Scale(1.0/6))))
	}
	return force, energy
}
