package vector

import "math"

type place int

const (
	inValue place = iota
	inMemory
	inConstant
	inParam
	inStack
)

// Vec is a float32 in each lane. Integer operations see the same 32 bits.
type Vec struct {
	k     *Kernel
	place place
	id    int // of a value or a stack slot
	at    Ptr
	bits  uint32
}

// Const returns x in all lanes. It is read from memory at each use; keep it in a
// [Kernel.Var] to spend a register on it instead.
func (k *Kernel) Const(x float64) Vec { return k.Bits(math.Float32bits(float32(x))) }

// Bits returns a bit pattern in all lanes.
func (k *Kernel) Bits(bits uint32) Vec { return Vec{k: k, place: inConstant, bits: bits} }

// Var returns a variable that starts as a copy of v and that Set may change.
func (k *Kernel) Var(v Vec) Vec {
	variable := k.apply("move", v)
	k.mutable[variable.id] = true
	return variable
}

// Set assigns x to the variable a.
func (a Vec) Set(x Vec) {
	if a.place != inValue || !a.k.mutable[a.id] {
		panic("Set on a value that is not a Var")
	}
	a.k.record(instruction{op: "move", dst: a.id, args: []Vec{x}})
}

func (k *Kernel) newValue() Vec { k.values++; return Vec{k: k, id: k.values} }

func (k *Kernel) inRegister(v Vec) Vec {
	if v.place == inValue || k.target == plainGo {
		return v
	}
	return k.apply("move", v)
}

// apply records an operation. Constants enter as loads, which are folded back where the instruction allows.
func (k *Kernel) apply(op string, args ...Vec) Vec {
	if op != "move" {
		for i := range args {
			args[i] = k.inRegister(args[i])
		}
	}
	result := k.newValue()
	k.record(instruction{op: op, dst: result.id, args: args})
	return result
}

// Add returns a + b.
func (a Vec) Add(b Vec) Vec { return a.k.apply("add", a, b) }

// Sub returns a − b.
func (a Vec) Sub(b Vec) Vec { return a.k.apply("sub", a, b) }

// Mul returns a·b.
func (a Vec) Mul(b Vec) Vec { return a.k.apply("mul", a, b) }

// Div returns a/b.
func (a Vec) Div(b Vec) Vec { return a.k.apply("div", a, b) }

// Scale returns a times a constant.
func (a Vec) Scale(x float64) Vec { return a.Mul(a.k.Const(x)) }

// Shift returns a plus a constant.
func (a Vec) Shift(x float64) Vec { return a.Add(a.k.Const(x)) }

// MulAdd returns a·b + c.
func (a Vec) MulAdd(b, c Vec) Vec { return a.k.apply("mulAdd", a, b, c) }

// MulSub returns a·b − c.
func (a Vec) MulSub(b, c Vec) Vec { return a.k.apply("mulSub", a, b, c) }

// NegMulAdd returns c − a·b.
func (a Vec) NegMulAdd(b, c Vec) Vec { return a.k.apply("negMulAdd", a, b, c) }

// Min returns a where a < b, else b; so a NaN in b survives and one in a does not.
func (a Vec) Min(b Vec) Vec {
	if a.k.target == neon { // whose own minimum treats NaN differently
		return a.k.IfLess(a, b, a, b)
	}
	return a.k.apply("min", a, b)
}

// Max returns a where a > b, else b.
func (a Vec) Max(b Vec) Vec {
	if a.k.target == neon {
		return a.k.IfLess(b, a, a, b)
	}
	return a.k.apply("max", a, b)
}

// Sqrt returns √a.
func (a Vec) Sqrt() Vec { return a.k.apply("sqrt", a) }

// Round returns the nearest integer, ties to even.
func (a Vec) Round() Vec { return a.k.apply("round", a) }

// And returns the bitwise a & b.
func (a Vec) And(b Vec) Vec { return a.k.apply("and", a, b) }

// Or returns the bitwise a | b.
func (a Vec) Or(b Vec) Vec { return a.k.apply("or", a, b) }

// Xor returns the bitwise a ^ b.
func (a Vec) Xor(b Vec) Vec { return a.k.apply("xor", a, b) }

// AddInt returns a + b as 32-bit integers.
func (a Vec) AddInt(b Vec) Vec { return a.k.apply("addInt", a, b) }

// MulInt returns the low 32 bits of a·b as integers.
func (a Vec) MulInt(b Vec) Vec { return a.k.apply("mulInt", a, b) }

// ToInt returns the integer nearest to a.
func (a Vec) ToInt() Vec { return a.k.apply("toInt", a) }

// FromInt returns the signed integer a as a float.
func (a Vec) FromInt() Vec { return a.k.apply("fromInt", a) }

// Left returns the bits of a shifted left by n.
func (a Vec) Left(n int) Vec { return a.shifted("left", n) }

// Right returns the bits of a shifted right by n, with zeros coming in.
func (a Vec) Right(n int) Vec { return a.shifted("right", n) }

func (a Vec) shifted(op string, n int) Vec {
	result := a.k.apply(op, a)
	a.k.code[len(a.k.code)-1].number = n
	return result
}

// IfLess returns x where a < b, else y.
func (k *Kernel) IfLess(a, b, x, y Vec) Vec {
	x, y = k.inRegister(x), k.inRegister(y)
	return k.apply("select", append([]Vec{x, y}, k.less(a, b)...)...)
}

// KeepIfLess returns x where a < b, else exactly zero.
func (k *Kernel) KeepIfLess(a, b, x Vec) Vec {
	x = k.inRegister(x)
	return k.apply("keep", append([]Vec{x}, k.less(a, b)...)...)
}

// less returns the arguments through which the next operation sees a < b: none on
// AVX-512, where it lies in a mask register; a vector on AVX2 and NEON; a and b in Go.
func (k *Kernel) less(a, b Vec) []Vec {
	switch k.target {
	case avx512:
		k.record(instruction{op: "less", args: []Vec{k.inRegister(a), k.inRegister(b)}})
		return nil
	case avx2, neon:
		return []Vec{k.apply("less", a, b)}
	}
	return []Vec{a, b}
}
