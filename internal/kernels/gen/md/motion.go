package md

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

func defineMotion(p *vector.Package) {
	p.Define("Kick", "adds linear times the force and angular times the body-frame torque to the momenta.", kick)
	p.Define("Drift", `moves and turns free rigid bodies. rates holds the time over the mass, then the
time over four times each moment of inertia. No body may turn by more than about half a radian.`, drift)
	p.Define("Thermalise", `multiplies the momenta by damping and adds normal noise, whose six widths are in heat.
state holds each lane's two words of xoroshiro64*, not both zero, and goes on to the next call.`, thermalise)
}

func kick(k *vector.Kernel) {
	poses, wrenches, momenta := k.Vectors("poses"), k.Vectors("wrenches"), k.Vectors("momenta")
	k.Loop(k.Int("molecules"), func() {
		rows, torque := rotation(k, poses.Vector(3)), load(k, wrenches.Vector(3))
		for a := range 3 {
			inBody := triple{rows[0][a], rows[1][a], rows[2][a]}.dot(torque)
			k.Store(momenta.Vector(a), k.Load(wrenches.Vector(a)).MulAdd(k.Float("linear"), k.Load(momenta.Vector(a))))
			k.Store(momenta.Vector(3+a), inBody.MulAdd(k.Float("angular"), k.Load(momenta.Vector(3+a))))
		}
		k.Advance(poses, poseSize)
		k.Advance(wrenches, wrenchSize)
		k.Advance(momenta, wrenchSize)
	})
}

// drift splits the free rotor into exact turns about the body axes 0, 1, 2, 1, 0, which is symplectic.
func drift(k *vector.Kernel) {
	poses, momenta, rates := k.Vectors("poses"), k.Vectors("momenta"), k.Scalars("rates")
	k.Loop(k.Int("molecules"), func() {
		for a := range 3 {
			k.Store(poses.Vector(a), k.Load(momenta.Vector(a)).MulAdd(k.Load(rates), k.Load(poses.Vector(a))))
		}
		w, v, spin := k.Load(poses.Vector(3)), load(k, poses.Vector(4)), load(k, momenta.Vector(3))
		for _, a := range []int{0, 1, 2, 1, 0} {
			b, c := (a+1)%3, (a+2)%3
			half := spin[a].Mul(k.Load(rates.At(1 + a)))
			if a == 2 {
				half = half.Add(half)
			}
			sin, cos := half.SinCos(3)
			turn := func(by phase, x, y *vector.Vec) {
				p := phase{*x, *y}.mul(by)
				*x, *y = p.re, p.im
			}
			turn(phase{cos, sin}, &w, &v[a])
			turn(phase{cos, sin}, &v[c], &v[b])
			twice := sin.Add(sin)
			turn(phase{twice.NegMulAdd(sin, k.Const(1)), twice.Mul(cos)}, &spin[c], &spin[b])
		}
		norm := w.MulAdd(w, v.dot(v)).RSqrt()
		k.Store(poses.Vector(3), w.Mul(norm))
		each(func(a int) vector.Vec { return v[a].Mul(norm) }).store(k, poses.Vector(4))
		spin.store(k, momenta.Vector(3))
		k.Advance(poses, poseSize)
		k.Advance(momenta, wrenchSize)
	})
}

func thermalise(k *vector.Kernel) {
	momenta, heat, state := k.Vectors("momenta"), k.Vectors("heat"), k.Vectors("state")
	s0, s1 := k.Var(k.Load(state)), k.Var(k.Load(state.Vector(1)))
	rotl := func(x vector.Vec, n int) vector.Vec { return x.Left(n).Or(x.Right(32 - n)) }
	// uniform lies strictly between 0 and 1, and takes the generator's 23 best bits.
	uniform := func() vector.Vec {
		bits, mixed := s0.MulInt(k.Bits(0x9e3779bb)), s1.Xor(s0)
		s0.Set(rotl(s0, 26).Xor(mixed).Xor(mixed.Left(9)))
		s1.Set(rotl(mixed, 13))
		return bits.Right(9).FromInt().MulAdd(k.Const(0x1p-23), k.Const(0x1p-24))
	}
	k.Loop(k.Int("molecules"), func() {
		for a := 0; a < 6; a += 2 { // Box and Muller
			radius := uniform().Log().Scale(-2).Sqrt()
			sin, cos := uniform().SinCosTurns()
			for i, noise := range []vector.Vec{sin, cos} {
				kept := k.Load(momenta.Vector(a + i)).Mul(k.Float("damping"))
				k.Store(momenta.Vector(a+i), radius.Mul(noise).MulAdd(k.Load(heat.Vector(a+i)), kept))
			}
		}
		k.Advance(momenta, wrenchSize)
	})
	k.Store(state, s0)
	k.Store(state.Vector(1), s1)
}
