package vector

import (
	"fmt"
	"slices"
	"strings"
)

// armBytes is the size of a NEON register, which holds a quarter of the lanes.
const armBytes = 16

// The general registers with a fixed job. R18 belongs to the system on darwin and windows, R27 to
// Go's assembler, R28 to the goroutine, and R29 and R30 hold the frame and the return address.
const (
	armScratch, armScratch2 = "R16", "R17"
	armConstants            = "R25" // the start of the kernel's constants
	armQuarter              = "R26" // the byte offset of the four lanes in hand
)

// armIntegers are the general registers left for a kernel's integers and pointers.
var armIntegers = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 19, 20, 21, 22, 23, 24}

// armAssembler turns one recorded kernel into one arm64 function. This file has its
// frame, integers and loops; armvector.go has the vector instructions.
type armAssembler struct {
	k         *Kernel
	body      strings.Builder
	registers map[int]int
	integers  map[int]string
	factors   map[int]bool
	arguments map[param]string
	constants []uint32
}

func assembleARM(k *Kernel, name string) string {
	a := &armAssembler{k: k}
	k.hoistConstants()
	var slots int
	a.registers, slots = k.allocate()
	k.resolveIndices()
	a.integers, a.factors = k.allocateIntegers(), k.sharedFactors()
	size := a.placeArguments()
	for _, in := range k.code {
		if in.intDst != 0 {
			a.scalar(in)
		} else {
			a.vector(in)
		}
	}

	var out strings.Builder
	frame := 0
	if slots > 0 {
		frame = (slots + 1) * armBytes
	}
	fmt.Fprintf(&out, "\n// func %s(%s)\nTEXT ·%[1]s(SB), $%[3]d-%d\n", name, k.signature(), frame, size)
	if len(a.constants) > 0 {
		fmt.Fprintf(&out, "\tMOVD $%sConstants<>(SB), %s\n", name, armConstants)
	}
	fmt.Fprintf(&out, "\tMOVD $0, %s\nquarter:\n%s\tADD $%d, %[1]s\n\tTBZ $6, %[1]s, quarter\n\tRET\n", armQuarter, &a.body, armBytes)
	for i, bits := range a.constants {
		for half := range 2 {
			fmt.Fprintf(&out, "DATA %sConstants<>+%d(SB)/8, $0x%08x%08[3]x\n", name, i*armBytes+8*half, bits)
		}
	}
	if len(a.constants) > 0 {
		fmt.Fprintf(&out, "GLOBL %sConstants<>(SB), RODATA|NOPTR, $%d\n", name, len(a.constants)*armBytes)
	}
	return out.String()
}

func (a *armAssembler) emit(format string, args ...any) {
	fmt.Fprintf(&a.body, "\t"+format+"\n", args...)
}

// placeArguments names each parameter's place in the caller's frame, and returns the size of them all.
func (a *armAssembler) placeArguments() (offset int) {
	a.arguments = map[param]string{}
	for _, p := range a.k.params {
		name, size := p.name+"_base", 24
		switch p.kind {
		case intParam:
			name, size = p.name, 8
		case floatParam:
			name, size = p.name, elementBytes
		}
		align := min(size, 8)
		offset = (offset + align - 1) / align * align
		a.arguments[p] = fmt.Sprintf("%s+%d(FP)", name, offset)
		offset += size
	}
	return offset
}

// address returns p as an operand. An arm64 address has an index or an offset, so both take an addition.
func (a *armAssembler) address(p Ptr) string {
	base := a.integers[p.base]
	switch {
	case p.index != 0 && p.offset == 0:
		return fmt.Sprintf("(%s)(%s<<2)", base, a.integers[p.index])
	case p.index != 0:
		base = a.pointTo(Ptr{base: p.base, index: p.index}, armScratch)
	}
	return fmt.Sprintf("%d(%s)", p.offset*elementBytes, base)
}

// pointTo returns a register that points to p: its base if that will do, else spare.
func (a *armAssembler) pointTo(p Ptr, spare string) string {
	from := a.integers[p.base]
	if p.index != 0 {
		a.emit("ADD %s<<2, %s, %s", a.integers[p.index], from, spare)
		from = spare
	}
	if p.offset != 0 {
		a.emit("ADD $%d, %s, %s", p.offset*elementBytes, from, spare)
		from = spare
	}
	return from
}

func (a *armAssembler) scalar(in instruction) {
	dst, arg := a.integers[in.intDst], a.integers[in.intArg[0]]
	switch in.op {
	case "param":
		a.emit("MOVD %s, %s", a.arguments[in.param], dst)
		if in.param.kind == vectorsParam {
			a.emit("ADD %s, %s", armQuarter, dst)
		}
	case "int":
		a.emit("MOVD $%d, %s", in.number, dst)
	case "times":
		a.emit("MOVD $%d, %s", in.number, armScratch)
		a.emit("MUL %s, %s, %s", armScratch, arg, dst)
	case "loadInt":
		a.emit("MOVW %s, %s", a.address(in.at), dst)
	case "cursor":
		if from := a.pointTo(in.at, dst); from != dst {
			a.emit("MOVD %s, %s", from, dst)
		}
	case "advance":
		a.pointTo(Ptr{base: in.intDst, offset: in.number}, dst)
	case "advanceBy":
		a.pointTo(Ptr{base: in.intDst, index: in.intArg[0]}, dst)
	case "loop":
		a.emit("ADDS $0, %s, %s", arg, dst)
		a.emit("BLE done%d\nloop%[1]d:", in.intDst)
	case "end":
		a.emit("SUB $1, %s", dst)
		a.emit("CBNZ %s, loop%d\ndone%[2]d:", dst, in.intDst)
	default:
		panic("no NEON form of " + in.op)
	}
}

// hoistConstants loads each constant and float parameter that a loop uses once, at the start, since
// NEON has no operands in memory. Those that do not fit are spilled, which puts their loads back.
func (k *Kernel) hoistConstants() {
	var start, rest []instruction
	first, renamed, depth := map[Vec]int{}, map[int]int{}, 0
	for _, in := range k.code {
		depth += map[string]int{"loop": 1, "end": -1}[in.op]
		in.args = slices.Clone(in.args)
		for i, arg := range in.args {
			if id, ok := renamed[arg.id]; ok && arg.place == inValue {
				in.args[i].id = id
			}
		}
		if depth == 0 || in.op != "move" || k.mutable[in.dst] || in.args[0].place != inConstant && in.args[0].place != inParam {
			rest = append(rest, in)
			continue
		}
		if first[in.args[0]] == 0 {
			first[in.args[0]] = in.dst
			start = append(start, in)
		}
		renamed[in.dst] = first[in.args[0]]
	}
	k.code = slices.Concat(start, rest)
}

// resolveIndices gives each indexed pointer to vectors a cursor, which serves until its base moves or a loop begins or ends.
func (k *Kernel) resolveIndices() {
	cursors := map[[2]int]int{}
	resolve := func(p *Ptr) {
		if p.index == 0 || p.param.kind != vectorsParam {
			return
		}
		key := [2]int{p.base, p.index}
		if cursors[key] == 0 {
			cursors[key] = k.Cursor(Ptr{base: p.base, index: p.index}).base
		}
		p.base, p.index = cursors[key], 0
	}
	old := k.code
	k.code = nil
	for _, in := range old {
		in.args = slices.Clone(in.args)
		for i := range in.args {
			resolve(&in.args[i].at)
		}
		switch in.op {
		case "store":
			resolve(&in.at)
		case "advance", "advanceBy", "loop", "end":
			clear(cursors)
		}
		k.record(in)
	}
}

// allocateIntegers gives each integer and pointer a general register.
func (k *Kernel) allocateIntegers() map[int]string {
	lives := k.lifetimesOf(func(in instruction) []int {
		ids := []int{in.intDst, in.intArg[0], in.at.base, in.at.index}
		for _, arg := range in.args {
			ids = append(ids, arg.at.base, arg.at.index)
		}
		return ids
	})
	registers, holder := map[int]string{}, make([]int, len(armIntegers))
	for at, in := range k.code {
		if in.intDst == 0 || lives[in.intDst].first != at {
			continue
		}
		chosen := slices.IndexFunc(holder, func(id int) bool { return id == 0 || lives[id].last <= at })
		if chosen < 0 {
			panic("the general registers of arm64 have run out")
		}
		holder[chosen], registers[in.intDst] = in.intDst, fmt.Sprint("R", armIntegers[chosen])
	}
	return registers
}
