package md

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

// triple is a three-dimensional vector in each lane.
type triple [3]vector.Vec

func each(f func(axis int) vector.Vec) triple { return triple{f(0), f(1), f(2)} }

// load reads three vectors.
func load(k *vector.Kernel, p vector.Ptr) triple {
	return each(func(a int) vector.Vec { return k.Load(p.Vector(a)) })
}

// splat reads three numbers that all lanes share.
func splat(k *vector.Kernel, p vector.Ptr) triple {
	return each(func(a int) vector.Vec { return k.Load(p.At(a)) })
}

func zeros(k *vector.Kernel) triple {
	return each(func(int) vector.Vec { return k.Var(k.Const(0)) })
}

func (t triple) store(k *vector.Kernel, p vector.Ptr) {
	for a := range t {
		k.Store(p.Vector(a), t[a])
	}
}

// increase adds u to the variables t.
func (t triple) increase(u triple) {
	for a := range t {
		t[a].Set(t[a].Add(u[a]))
	}
}

func (t triple) sub(u triple) triple {
	return each(func(a int) vector.Vec { return t[a].Sub(u[a]) })
}

func (t triple) times(s vector.Vec) triple {
	return each(func(a int) vector.Vec { return t[a].Mul(s) })
}

func (t triple) dot(u triple) vector.Vec { return t[2].MulAdd(u[2], t[1].MulAdd(u[1], t[0].Mul(u[0]))) }

func (t triple) cross(u triple) triple {
	return each(func(a int) vector.Vec {
		b, c := (a+1)%3, (a+2)%3
		return t[b].MulSub(u[c], t[c].Mul(u[b]))
	})
}

// transform multiplies t by the 3×3 matrix of shared numbers at m, stored by rows.
func (t triple) transform(k *vector.Kernel, m vector.Ptr) triple {
	return each(func(a int) vector.Vec { return t.dot(splat(k, m.At(3*a))) })
}

// rotation returns the rows of the rotation matrix of the quaternion at p, which need not have length one.
func rotation(k *vector.Kernel, p vector.Ptr) (rows [3]triple) {
	w, v := k.Load(p), load(k, p.Vector(1))
	s := k.Const(2).Div(w.MulAdd(w, v.dot(v)))
	scaled := each(func(a int) vector.Vec { return v[a].Mul(s) })
	for a := range rows {
		b, c := (a+1)%3, (a+2)%3
		rows[a][a] = scaled[b].NegMulAdd(v[b], scaled[c].NegMulAdd(v[c], k.Const(1)))
		both := scaled[a].Mul(v[b])
		rows[a][b], rows[b][a] = scaled[c].NegMulAdd(w, both), scaled[c].MulAdd(w, both)
	}
	return rows
}
