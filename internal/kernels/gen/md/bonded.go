package md

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels/gen/vector"
)

// tiny keeps a division finite where three atoms are in a line.
const tiny = 1e-20

func defineBonded(p *vector.Package) {
	const doc = " of one molecule to its sites' forces and to energy. Each of count terms holds its sites' offsets, then\n"
	p.Define("Bonds", "adds the bonds"+doc+"the length and the stiffness.", bonds)
	p.Define("Angles", "adds the angles"+doc+"the angle and the stiffness.", angles)
	p.Define("Torsions", "adds the torsions"+doc+"an order L, and the factors of cos nφ and sin nφ for n from 1 to L.", torsions)
	p.Define("Impropers", "adds the harmonic torsions"+doc+"the cosine and sine of the angle, and the stiffness.", impropers)
	p.Define("Exceptions", "adds the exceptional pairs"+doc+`the qq that the reciprocal sum has counted and that is taken
off again, and the pair's own qq, c12 and c6. shape is that of the Coulomb kernels.`, exceptions)
}

// eachTerm loops over terms of so many atoms. The body gets their positions and the term's numbers, which it
// must step past, and returns the energy and the forces on all atoms but the last, which takes the reaction.
func eachTerm(k *vector.Kernel, atoms int, body func(x []triple, numbers vector.Ptr) (vector.Vec, []triple)) {
	sites, terms, out := k.Vectors("sites"), k.Ints("terms"), k.Vectors("energy")
	sum := k.Var(k.Load(out))
	k.Loop(k.Int("count"), func() {
		var at []vector.Ptr
		var x []triple
		for a := range atoms {
			at = append(at, sites.Plus(k.LoadInt(terms.At(a))))
			x = append(x, load(k, at[a]))
		}
		k.Advance(terms, atoms)
		energy, forces := body(x, terms)
		sum.Set(sum.Add(energy))
		for axis := range 3 {
			reaction := k.Load(at[atoms-1].Vector(3 + axis))
			for a, f := range forces {
				k.Accumulate(at[a].Vector(3+axis), f[axis])
				reaction = reaction.Sub(f[axis])
			}
			k.Store(at[atoms-1].Vector(3+axis), reaction)
		}
	})
	k.Store(out, sum)
}

// numbers reads a term's next parameters.
func numbers(k *vector.Kernel, at vector.Ptr, count int) (values []vector.Vec) {
	for i := range count {
		values = append(values, k.Var(k.Load(at.At(i))))
	}
	k.Advance(at, count)
	return values
}

func spring(stiffness, stretch vector.Vec) (energy, slope vector.Vec) {
	slope = stiffness.Mul(stretch)
	return slope.Mul(stretch).Scale(0.5), slope
}

func bonds(k *vector.Kernel) {
	eachTerm(k, 2, func(x []triple, at vector.Ptr) (vector.Vec, []triple) {
		p, d := numbers(k, at, 2), x[1].sub(x[0])
		r := d.dot(d).Sqrt()
		energy, slope := spring(p[1], r.Sub(p[0]))
		return energy, []triple{d.times(slope.Div(r))}
	})
}

// angles has the vertex last.
func angles(k *vector.Kernel) {
	eachTerm(k, 3, func(x []triple, at vector.Ptr) (vector.Vec, []triple) {
		p, u, v := numbers(k, at, 2), x[0].sub(x[2]), x[1].sub(x[2])
		normal := u.cross(v)
		area := normal.dot(normal).Shift(tiny).Sqrt()
		energy, slope := spring(p[1], atan2(k, area, u.dot(v)).Sub(p[0]))
		return energy, []triple{normal.cross(u).times(slope.Div(area.Mul(u.dot(u)))), v.cross(normal).times(slope.Div(area.Mul(v.dot(v))))}
	})
}

// dihedral returns e^{iφ}, and a function that gives the forces on the first three atoms for a slope dU/dφ.
func dihedral(x []triple) (phase, func(slope vector.Vec) []triple) {
	u, v, w := x[1].sub(x[0]), x[2].sub(x[1]), x[3].sub(x[2])
	m, n := u.cross(v), v.cross(w)
	mm, nn, vv := m.dot(m).Shift(1e-15), n.dot(n).Shift(1e-15), v.dot(v)
	length, scale := vv.Sqrt(), mm.Mul(nn).RSqrt()
	return phase{m.dot(n).Mul(scale), u.dot(n).Mul(length).Mul(scale)}, func(slope vector.Vec) []triple {
		lever := slope.Mul(length)
		first, last := m.times(lever.Div(mm)), n.times(lever.Div(nn).Neg())
		between := last.times(w.dot(v).Div(vv)).sub(first.times(u.dot(v).Div(vv)))
		return []triple{first, between.sub(first), each(func(a int) vector.Vec { return between[a].Add(last[a]).Neg() })}
	}
}

func torsions(k *vector.Kernel) {
	eachTerm(k, 4, func(x []triple, at vector.Ptr) (vector.Vec, []triple) {
		turn, forces := dihedral(x)
		power := phase{k.Var(turn.re), k.Var(turn.im)}
		energy, slope, n := k.Var(k.Const(0)), k.Var(k.Const(0)), k.Var(k.Const(1))
		order := k.LoadInt(at)
		k.Advance(at, 1)
		k.Loop(order, func() {
			p := numbers(k, at, 2)
			energy.Set(p[0].MulAdd(power.re, p[1].MulAdd(power.im, energy)))
			slope.Set(n.MulAdd(p[1].MulSub(power.re, p[0].Mul(power.im)), slope))
			next := power.mul(turn)
			power.im.Set(next.im)
			power.re.Set(next.re)
			n.Set(n.Shift(1))
		})
		return energy, forces(slope)
	})
}

func impropers(k *vector.Kernel) {
	eachTerm(k, 4, func(x []triple, at vector.Ptr) (vector.Vec, []triple) {
		p := numbers(k, at, 3)
		turn, forces := dihedral(x)
		rest := turn.mul(phase{p[0], p[1].Neg()})
		energy, slope := spring(p[2], atan2(k, rest.im.Abs(), rest.re).Or(rest.im.And(k.Bits(1<<31))))
		return energy, forces(slope)
	})
}

func exceptions(k *vector.Kernel) {
	eachTerm(k, 2, func(x []triple, at vector.Ptr) (vector.Vec, []triple) {
		p, d, shape := numbers(k, at, 4), x[0].sub(x[1]), k.Scalars("shape")
		r2 := d.dot(d)
		inverse, u := r2.RSqrt(), []vector.Vec{r2.Sub(k.Load(shape.At(1)))}
		inverse2 := inverse.Mul(inverse)
		inverse3 := inverse2.Mul(inverse)
		inverse6 := inverse3.Mul(inverse3)
		smooth := k.IfLess(r2, k.Load(shape), k.Horner(shape.At(2+degree), degree+1, u)[0], inverse)
		slope := k.IfLess(r2, k.Load(shape), k.Horner(shape.At(2), degree, u)[0], inverse3.Neg())
		repulsion := inverse6.Mul(p[2])
		difference := repulsion.Sub(p[3])
		energy := p[0].NegMulAdd(smooth, p[1].MulAdd(inverse, difference.Mul(inverse6)))
		force := p[0].MulAdd(slope, p[1].MulAdd(inverse3, difference.Add(repulsion).Mul(inverse6).Mul(inverse2).Scale(6)))
		return energy, []triple{d.times(force)}
	})
}

// atan2 returns the angle of the point (x, y), for y ≥ 0.
func atan2(k *vector.Kernel, y, x vector.Vec) vector.Vec {
	size := x.Abs()
	t := y.Min(size).Div(y.Max(size).Shift(tiny))
	// Halving the angle leaves |t| ≤ tan(π/8), where eight terms of the series are exact to float32.
	t = t.Div(t.MulAdd(t, k.Const(1)).Sqrt().Shift(1))
	angle := t.Mul(t).Polynomial(2, -2.0/3, 2.0/5, -2.0/7, 2.0/9, -2.0/11, 2.0/13, -2.0/15).Mul(t)
	angle = k.IfLess(size, y, k.Const(math.Pi/2).Sub(angle), angle)
	return k.IfLess(x, k.Const(0), k.Const(math.Pi).Sub(angle), angle)
}
