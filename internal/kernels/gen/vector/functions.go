package vector

import "math"

// Neg returns −a.
func (a Vec) Neg() Vec { return a.Xor(a.k.Bits(1 << 31)) }

// Abs returns |a|.
func (a Vec) Abs() Vec { return a.And(a.k.Bits(1<<31 - 1)) }

// RSqrtEstimate returns 1/√a to at least 11 bits, which differ between CPUs.
func (a Vec) RSqrtEstimate() Vec {
	y := a.k.apply("rsqrt", a)
	if a.k.target == neon { // whose estimate has 8 bits
		return y.Mul(a.k.apply("rsqrtStep", y.Mul(y), a))
	}
	return y
}

// RSqrt returns 1/√a for a > 0, within a few units in the last place.
func (a Vec) RSqrt() Vec {
	y := a.RSqrtEstimate()
	if a.k.target == plainGo {
		return y
	}
	// One Newton step on the hardware's estimate.
	return y.Scale(0.5).MulAdd(a.Mul(y).NegMulAdd(y, a.k.Const(1)), y)
}

// Reciprocal returns 1/a for a finite a other than zero, within a few units in the last place.
func (a Vec) Reciprocal() Vec {
	if a.k.target == neon { // whose estimate would need two steps
		return a.k.Const(1).Div(a)
	}
	y := a.k.apply("reciprocal", a)
	if a.k.target == plainGo {
		return y
	}
	return y.MulAdd(a.NegMulAdd(y, a.k.Const(1)), y)
}

// Polynomial returns c[0] + c[1]·a + c[2]·a² + …
func (a Vec) Polynomial(c ...float64) Vec {
	sum := a.k.Const(c[len(c)-1])
	for i := len(c) - 2; i >= 0; i-- {
		sum = sum.MulAdd(a, a.k.Const(c[i]))
	}
	return sum
}

// Horner returns a polynomial at each x, side by side. Its count coefficients are in memory, highest first.
func (k *Kernel) Horner(coefficients Ptr, count int, x []Vec) []Vec {
	sums := make([]Vec, len(x))
	for n := range count {
		c := k.Load(coefficients.At(n))
		for i := range sums {
			if n == 0 {
				sums[i] = c
			} else {
				sums[i] = sums[i].MulAdd(x[i], c)
			}
		}
	}
	return sums
}

// Exp returns eᵃ, with a limited to ±87 so that the result is a normal number. NaN stays NaN.
func (a Vec) Exp() Vec {
	k := a.k
	a = k.Const(87).Min(k.Const(-87).Max(a))
	n := a.Scale(math.Log2E).Round()
	const ln2High = 355.0 / 512 // few bits, so that its product with n is exact
	r := n.NegMulAdd(k.Const(math.Ln2-ln2High), n.NegMulAdd(k.Const(ln2High), a))
	power := n.ToInt().AddInt(k.Bits(127)).Left(23)
	return r.Polynomial(1, 1, 1.0/2, 1.0/6, 1.0/24, 1.0/120, 1.0/720).Mul(power)
}

// Sigmoid returns 1/(1 + e⁻ᵃ).
func (a Vec) Sigmoid() Vec { return a.Neg().Exp().Shift(1).Reciprocal() }

// Log returns ln a for a normal, positive a.
func (a Vec) Log() Vec {
	k := a.k
	// a = 2ⁿ m with m from √½ to √2, and ln m = 2 artanh((m−1)/(m+1)).
	low := math.Float32bits(math.Sqrt2 / 2)
	moved := a.AddInt(k.Bits(math.Float32bits(1) - low))
	n := moved.Right(23).FromInt().Shift(-127)
	m := moved.And(k.Bits(1<<23 - 1)).AddInt(k.Bits(low))
	s := m.Shift(-1).Div(m.Shift(1))
	return n.MulAdd(k.Const(math.Ln2), s.Mul(s.Mul(s).Polynomial(2, 2.0/3, 2.0/5, 2.0/7, 2.0/9)))
}

// SinCos returns sin a and cos a from so many terms of each Taylor series.
// Seven terms are exact to float32 for |a| ≤ π/2, and three for |a| ≤ 0.15.
func (a Vec) SinCos(terms int) (sin, cos Vec) {
	odd, even := []float64{1}, []float64{1}
	for i := 1; i < terms; i++ {
		even = append(even, -odd[i-1]/float64(2*i))
		odd = append(odd, even[i]/float64(2*i+1))
	}
	square := a.Mul(a)
	return square.Polynomial(odd...).Mul(a), square.Polynomial(even...)
}

// SinCosTurns returns sin 2πa and cos 2πa for any a.
func (a Vec) SinCosTurns() (sin, cos Vec) {
	s, c := a.Sub(a.Round()).Scale(math.Pi).SinCos(7)
	return s.Add(s).Mul(c), c.Sub(s).Mul(c.Add(s))
}
