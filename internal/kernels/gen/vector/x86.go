package vector

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	elementBytes = 4
	vectorBytes  = Lanes * elementBytes
)

// assembler turns one recorded kernel into one assembly function. This file has its
// frame, integers and loops; x86vector.go has the vector instructions.
type assembler struct {
	*build.Context
	k         *Kernel
	constants map[string]operand.Mem
	registers map[int]int
	integers  map[int]reg.GPVirtual
	stack     reg.GPVirtual
	half      operand.Mem // on AVX2, the byte offset of the eight lanes in hand
}

func assemble(c *build.Context, k *Kernel, name string, constants map[string]operand.Mem) {
	a := &assembler{Context: c, k: k, constants: constants, integers: map[int]reg.GPVirtual{}}
	var slots int
	a.registers, slots = k.allocate()
	a.Function(name)
	a.SignatureExpr("func(" + k.signature() + ")")
	a.Pragma("noescape")
	if slots > 0 {
		a.stack = a.GP64()
		a.LEAQ(a.AllocLocal((slots+1)*vectorBytes).Offset(vectorBytes-1), a.stack)
		a.ANDQ(operand.I8(-vectorBytes), a.stack)
	}
	if k.inHalves() {
		a.half = a.AllocLocal(8)
		a.MOVQ(operand.U32(0), a.half)
		a.Label("half")
	}
	for _, in := range k.code {
		if !a.scalar(in) {
			a.vector(in)
		}
	}
	if k.inHalves() {
		a.XORQ(operand.U8(vectorBytes/2), a.half)
		a.JNZ(operand.LabelRef("half"))
	}
	a.VZEROUPPER()
	a.RET()
}

func (k *Kernel) inHalves() bool { return k.target == avx2 && !k.singlePass }

func (a *assembler) integer(id int) reg.GPVirtual {
	if a.integers[id] == nil {
		a.integers[id] = a.GP64()
	}
	return a.integers[id]
}

func (a *assembler) address(p Ptr) operand.Mem {
	m := operand.Mem{Base: a.integer(p.base), Disp: p.offset * elementBytes}
	if p.index != 0 {
		m = m.Idx(a.integer(p.index), elementBytes)
	}
	return m
}

// scalar emits in if it works on integers, and reports whether it did.
func (a *assembler) scalar(in instruction) bool {
	if in.intDst == 0 {
		return false
	}
	dst := a.integer(in.intDst)
	top, done := fmt.Sprint("loop", in.intDst), fmt.Sprint("done", in.intDst)
	switch in.op {
	case "param":
		if in.param.kind == intParam {
			a.Load(a.Param(in.param.name), dst)
			break
		}
		a.Load(a.Param(in.param.name).Base(), dst)
		if in.param.kind == vectorsParam && a.k.inHalves() {
			a.ADDQ(a.half, dst)
		}
	case "int":
		a.MOVQ(operand.I32(in.number), dst)
	case "times":
		a.IMUL3Q(operand.I32(in.number), a.integer(in.intArg[0]), dst)
	case "loadInt":
		a.MOVLQSX(a.address(in.at), dst)
	case "cursor":
		a.LEAQ(a.address(in.at), dst)
	case "advance":
		a.ADDQ(operand.I32(in.number*elementBytes), dst)
	case "advanceBy":
		a.LEAQ(a.address(Ptr{base: in.intDst, index: in.intArg[0]}), dst)
	case "loop":
		a.MOVQ(a.integer(in.intArg[0]), dst)
		a.TESTQ(dst, dst)
		a.JLE(operand.LabelRef(done))
		a.Label(top)
	case "end":
		a.DECQ(dst)
		a.JNZ(operand.LabelRef(top))
		a.Label(done)
	}
	return true
}
