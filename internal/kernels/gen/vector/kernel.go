// Package vector is a small language for kernels on 16 float32 lanes, with back ends for
// AVX-512, AVX2, NEON and plain Go.
//
// A kernel is a Go function that records operations on a [Kernel]; Go's own loops and
// functions unroll and inline. Lanes never interact, so AVX2 runs the whole kernel twice,
// on eight lanes each time, NEON four times and plain Go 16 times. Hence two rules: a kernel must
// not write memory that it also reads through [Kernel.Scalars] or [Kernel.Ints], and a
// value made inside a loop leaves it only through a [Kernel.Var].
//
// Vector registers are allocated here, and spilled when they run out. Integers and
// pointers share 14 general registers, which are not spilled: ask for a parameter where
// it is needed, as often as you like. All offsets count elements, not bytes or vectors.
package vector

import (
	"fmt"
	"slices"
)

// Lanes is the number of elements in a vector.
const Lanes = 16

type target int

const (
	avx512 target = iota
	avx2
	neon
	plainGo
)

// Kernel records one function for one instruction set.
type Kernel struct {
	target   target
	params   []param
	code     []instruction
	values   int
	integers int
	mutable  map[int]bool

	singlePass bool
}

type paramKind int

const (
	vectorsParam paramKind = iota
	scalarsParam
	intsParam
	intParam
	floatParam
)

var goTypes = [...]string{"[]float32", "[]float32", "[]int32", "int", "float32"}

type param struct {
	name string
	kind paramKind
}

// instruction is one recorded operation. Values and integers are numbered from 1; 0 is none.
type instruction struct {
	op     string
	dst    int
	args   []Vec
	at     Ptr // of a store or an integer load
	intDst int
	intArg [2]int
	number int
	param  param
}

// Registers returns how many vectors fit in registers, for choosing a block size.
func (k *Kernel) Registers() int {
	if k.target == avx512 || k.target == neon {
		return 32
	}
	return 16
}

func (k *Kernel) record(in instruction) { k.code = append(k.code, in) }

// declare adds a parameter to the signature when it is first named.
func (k *Kernel) declare(name string, kind paramKind) param {
	p := param{name, kind}
	if i := slices.IndexFunc(k.params, func(q param) bool { return q.name == name }); i < 0 {
		k.params = append(k.params, p)
	} else if k.params[i] != p {
		panic(fmt.Sprintf("parameter %s is used as two kinds", name))
	}
	return p
}

// Int is an integer that all lanes share.
type Int struct{ id int }

// Ptr is a place in a slice parameter.
type Ptr struct {
	param       param
	base, index int
	offset      int
}

func (k *Kernel) integer(in instruction) Int {
	k.integers++
	in.intDst = k.integers
	k.record(in)
	return Int{k.integers}
}

func (k *Kernel) slice(name string, kind paramKind) Ptr {
	p := k.declare(name, kind)
	return Ptr{param: p, base: k.integer(instruction{op: "param", param: p}).id}
}

// Vectors returns the start of a []float32 parameter that is loaded and stored 16 lanes at a time.
// Parameters enter the signature in the order in which they are first named.
func (k *Kernel) Vectors(name string) Ptr { return k.slice(name, vectorsParam) }

// Scalars returns the start of a read-only []float32 parameter whose elements go to all lanes.
func (k *Kernel) Scalars(name string) Ptr { return k.slice(name, scalarsParam) }

// Ints returns the start of an []int32 parameter: a table of counts and offsets.
func (k *Kernel) Ints(name string) Ptr { return k.slice(name, intsParam) }

// Int returns an int parameter.
func (k *Kernel) Int(name string) Int {
	return k.integer(instruction{op: "param", param: k.declare(name, intParam)})
}

// Float returns a float32 parameter in all lanes.
func (k *Kernel) Float(name string) Vec {
	return k.apply("move", Vec{k: k, place: inParam, at: Ptr{param: k.declare(name, floatParam)}})
}

// IntConst returns the integer n.
func (k *Kernel) IntConst(n int) Int { return k.integer(instruction{op: "int", number: n}) }

// Times returns n·i.
func (k *Kernel) Times(i Int, n int) Int {
	return k.integer(instruction{op: "times", intArg: [2]int{i.id}, number: n})
}

// LoadInt reads an element of an [Kernel.Ints] parameter.
func (k *Kernel) LoadInt(p Ptr) Int { return k.integer(instruction{op: "loadInt", at: p}) }

// At returns the place n elements further on. It costs nothing.
func (p Ptr) At(n int) Ptr { p.offset += n; return p }

// Vector returns the place n vectors further on. It costs nothing.
func (p Ptr) Vector(n int) Ptr { return p.At(n * Lanes) }

// Plus returns the place i elements further on. It costs nothing, but can be used
// only once on a pointer; take a [Kernel.Cursor] to add another.
func (p Ptr) Plus(i Int) Ptr {
	if p.index != 0 {
		panic("Plus twice on one pointer")
	}
	p.index = i.id
	return p
}

// Cursor returns a copy of p that moves on its own.
func (k *Kernel) Cursor(p Ptr) Ptr {
	return Ptr{param: p.param, base: k.integer(instruction{op: "cursor", at: p}).id}
}

// Advance moves p, and every pointer made from it by At, Vector or Plus, on by n elements.
func (k *Kernel) Advance(p Ptr, n int) {
	k.record(instruction{op: "advance", intDst: p.base, number: n})
}

// AdvanceBy is Advance by a number known at run time.
func (k *Kernel) AdvanceBy(p Ptr, n Int) {
	k.record(instruction{op: "advanceBy", intDst: p.base, intArg: [2]int{n.id}})
}

// Loop runs body count times; zero is allowed.
func (k *Kernel) Loop(count Int, body func()) {
	counter := k.integer(instruction{op: "loop", intArg: [2]int{count.id}})
	body()
	k.record(instruction{op: "end", intDst: counter.id})
}

// Load reads 16 lanes of a [Kernel.Vectors] parameter. From a [Kernel.Scalars]
// parameter it reads one number into all lanes, and from [Kernel.Ints] one bit pattern.
func (k *Kernel) Load(p Ptr) Vec { return k.apply("move", Vec{k: k, place: inMemory, at: p}) }

// Store writes 16 lanes of a [Kernel.Vectors] parameter.
func (k *Kernel) Store(p Ptr, v Vec) {
	if p.param.kind != vectorsParam {
		panic("Store to " + p.param.name + ", which is not a Vectors parameter")
	}
	k.record(instruction{op: "store", args: []Vec{k.inRegister(v)}, at: p})
}

// Accumulate adds v to the 16 lanes at p.
func (k *Kernel) Accumulate(p Ptr, v Vec) { k.Store(p, v.Add(k.Load(p))) }

// MarkIfLess makes the element of an [Kernel.Ints] parameter at p non-zero if a < b in any
// lane, and leaves it alone otherwise. It is the one way in which lanes meet.
func (k *Kernel) MarkIfLess(p Ptr, a, b Vec) {
	k.record(instruction{op: "mark", args: k.less(a, b), at: p})
}
