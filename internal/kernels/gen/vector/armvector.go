package vector

import (
	"fmt"
	"slices"
	"strings"
)

// armSpare is the vector register that the allocator leaves to the assembler.
const armSpare = 31

// armForm is an instruction in ARM's syntax, and its encoding with zero for the registers d, n and m.
// Go's assembler lacks most of them, so all are written as words.
type armForm struct {
	text string
	word uint32
}

var armForms = map[string]armForm{
	"add":            {"fadd vD.4s, vN.4s, vM.4s", 0x4e20d400},
	"sub":            {"fsub vD.4s, vN.4s, vM.4s", 0x4ea0d400},
	"mul":            {"fmul vD.4s, vN.4s, vM.4s", 0x6e20dc00},
	"div":            {"fdiv vD.4s, vN.4s, vM.4s", 0x6e20fc00},
	"mulAdd":         {"fmla vD.4s, vN.4s, vM.4s", 0x4e20cc00},
	"negMulAdd":      {"fmls vD.4s, vN.4s, vM.4s", 0x4ea0cc00},
	"mulByOne":       {"fmul vD.4s, vN.4s, vM.s[0]", 0x4f809000},
	"mulAddByOne":    {"fmla vD.4s, vN.4s, vM.s[0]", 0x4f801000},
	"negMulAddByOne": {"fmls vD.4s, vN.4s, vM.s[0]", 0x4f805000},
	"greater":        {"fcmgt vD.4s, vN.4s, vM.4s", 0x6ea0e400},
	"rsqrtStep":      {"frsqrts vD.4s, vN.4s, vM.4s", 0x4ea0fc00},
	"addInt":         {"add vD.4s, vN.4s, vM.4s", 0x4ea08400},
	"mulInt":         {"mul vD.4s, vN.4s, vM.4s", 0x4ea09c00},
	"and":            {"and vD.16b, vN.16b, vM.16b", 0x4e201c00},
	"keep":           {"and vD.16b, vN.16b, vM.16b", 0x4e201c00},
	"or":             {"orr vD.16b, vN.16b, vM.16b", 0x4ea01c00},
	"xor":            {"eor vD.16b, vN.16b, vM.16b", 0x6e201c00},
	"selectByD":      {"bsl vD.16b, vN.16b, vM.16b", 0x6e601c00},
	"insertIf":       {"bit vD.16b, vN.16b, vM.16b", 0x6ea01c00},
	"insertUnless":   {"bif vD.16b, vN.16b, vM.16b", 0x6ee01c00},
	"move":           {"mov vD.16b, vN.16b", 0x4ea01c00},
	"neg":            {"fneg vD.4s, vN.4s", 0x6ea0f800},
	"sqrt":           {"fsqrt vD.4s, vN.4s", 0x6ea1f800},
	"rsqrt":          {"frsqrte vD.4s, vN.4s", 0x6ea1d800},
	"round":          {"frintn vD.4s, vN.4s", 0x4e218800},
	"toInt":          {"fcvtns vD.4s, vN.4s", 0x4e21a800},
	"fromInt":        {"scvtf vD.4s, vN.4s", 0x4e21d800},
	"largest":        {"umaxv sD, vN.4s", 0x6eb0a800},
}

func (a *armAssembler) word(op string, d, n, m int) {
	form, ok := armForms[op]
	if !ok {
		panic("no NEON form of " + op)
	}
	text := strings.NewReplacer("D", fmt.Sprint(d), "N", fmt.Sprint(n), "M", fmt.Sprint(m)).Replace(form.text)
	a.emit("WORD $0x%08x // %s", form.word|uint32(m<<16|n<<5|d), text)
}

func (a *armAssembler) move(dst, src int) {
	if dst != src {
		a.word("move", dst, src, src)
	}
}

func isFused(op string) bool { return op == "mulAdd" || op == "mulSub" || op == "negMulAdd" }

// sharedFactors returns the values that are one number for all lanes and are only ever multiplied by.
// They need no broadcast, since NEON can take the second factor of a product from one element.
func (k *Kernel) sharedFactors() map[int]bool {
	factors := map[int]bool{}
	for _, in := range k.code {
		if in.op == "move" && in.args[0].needsBroadcast() && !k.mutable[in.dst] {
			factors[in.dst] = true
		}
		for i, arg := range in.args {
			product := in.op == "mul" || isFused(in.op)
			if arg.place == inValue && (!product || i == 2 || i == 1 && factors[in.args[0].id]) {
				delete(factors, arg.id)
			}
		}
	}
	return factors
}

func (a *armAssembler) vector(in instruction) {
	var r [3]int
	for i, arg := range in.args {
		r[i] = a.registers[arg.id]
	}
	dst := a.registers[in.dst]
	switch in.op {
	case "move":
		a.load(dst, in.args[0], a.factors[in.dst])
	case "store":
		a.emit("FMOVQ F%d, %s", r[0], a.address(in.at))
	case "spill":
		a.emit("FMOVQ F%d, %s", r[0], armSlot(in.number))
	case "mul", "mulAdd", "mulSub", "negMulAdd":
		a.product(in, dst, r[0], r[1], r[2])
	case "less":
		a.word("greater", dst, r[1], r[0])
	case "select":
		a.choose(dst, r[0], r[1], r[2])
	case "left":
		a.emit("VSHL $%d, V%d.S4, V%d.S4", in.number, r[0], dst)
	case "right":
		a.emit("VUSHR $%d, V%d.S4, V%d.S4", in.number, r[0], dst)
	case "mark":
		a.word("largest", armSpare, r[0], 0)
		at := a.pointTo(in.at, armScratch)
		a.emit("FMOVS F%d, %s", armSpare, armScratch2)
		a.emit("CBZW %s, 3(PC)", armScratch2)
		a.emit("MOVD $1, %s", armScratch2)
		a.emit("MOVW %s, (%s)", armScratch2, at)
	default:
		if len(in.args) == 1 {
			r[1] = 0
		}
		a.word(in.op, dst, r[0], r[1])
	}
}

// armSlot returns a place on the stack, above the saved return address.
func armSlot(n int) string { return fmt.Sprintf("%d(RSP)", (n+1)*armBytes) }

// load brings v into a register; a shared factor only into its first element.
func (a *armAssembler) load(dst int, v Vec, factor bool) {
	switch {
	case v.place == inValue:
		a.move(dst, a.registers[v.id])
	case v.place == inStack:
		a.emit("FMOVQ %s, F%d", armSlot(v.id), dst)
	case v.place == inConstant:
		if !slices.Contains(a.constants, v.bits) {
			a.constants = append(a.constants, v.bits)
		}
		a.emit("FMOVQ %d(%s), F%d", slices.Index(a.constants, v.bits)*armBytes, armConstants, dst)
	case v.place == inParam:
		a.emit("FMOVS %s, F%d", a.arguments[v.at.param], dst)
		if !factor {
			a.emit("VDUP V%d.S[0], V%[1]d.S4", dst)
		}
	case factor:
		a.emit("FMOVS %s, F%d", a.address(v.at), dst)
	case v.needsBroadcast():
		a.emit("VLD1R (%s), [V%d.S4]", a.pointTo(v.at, armScratch), dst)
	default:
		a.emit("FMOVQ %s, F%d", a.address(v.at), dst)
	}
}

// product emits dst = ±x·y ± z. The instruction overwrites z, so that is copied first.
func (a *armAssembler) product(in instruction, dst, x, y, z int) {
	suffix := ""
	if a.factors[in.args[0].id] {
		x, y, suffix = y, x, "ByOne"
	} else if a.factors[in.args[1].id] {
		suffix = "ByOne"
	}
	if in.op == "mul" {
		a.word("mul"+suffix, dst, x, y)
		return
	}
	sum := dst
	if (dst == x || dst == y) && (dst != z || in.op == "mulSub") {
		sum = armSpare
	}
	if in.op == "mulSub" {
		a.word("neg", sum, z, 0)
		in.op = "mulAdd"
	} else {
		a.move(sum, z)
	}
	a.word(in.op+suffix, sum, x, y)
	a.move(dst, sum)
}

// choose emits dst = x where mask is set, else y, in the form that overwrites the argument already in dst.
func (a *armAssembler) choose(dst, x, y, mask int) {
	switch dst {
	case x:
		a.word("insertUnless", dst, y, mask)
	case y:
		a.word("insertIf", dst, x, mask)
	default:
		a.move(dst, mask)
		a.word("selectByD", dst, x, y)
	}
}
