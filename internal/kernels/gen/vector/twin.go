package vector

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// goForms gives each operation as a Go expression in its arguments $0, $1, … and its number $n.
var goForms = map[string]string{
	"move":       "$0",
	"add":        "$0 + $1",
	"sub":        "$0 - $1",
	"mul":        "float32($0 * $1)", // the conversion keeps the compiler from fusing it with a later sum
	"div":        "$0 / $1",
	"mulAdd":     "$0*$1 + $2",
	"mulSub":     "$0*$1 - $2",
	"negMulAdd":  "$2 - $0*$1",
	"min":        "ifLess($0, $1, $0, $1)",
	"max":        "ifLess($1, $0, $0, $1)",
	"keep":       "ifLess($1, $2, $0, 0)",
	"select":     "ifLess($2, $3, $0, $1)",
	"sqrt":       "float32(math.Sqrt(float64($0)))",
	"rsqrt":      "1 / float32(math.Sqrt(float64($0)))",
	"reciprocal": "1 / $0",
	"round":      "float32(math.RoundToEven(float64($0)))",
	"and":        "fromBits(toBits($0) & toBits($1))",
	"or":         "fromBits(toBits($0) | toBits($1))",
	"xor":        "fromBits(toBits($0) ^ toBits($1))",
	"addInt":     "fromBits(toBits($0) + toBits($1))",
	"mulInt":     "fromBits(toBits($0) * toBits($1))",
	"left":       "fromBits(toBits($0) << $n)",
	"right":      "fromBits(toBits($0) >> $n)",
	"toInt":      "fromBits(uint32(int32(math.RoundToEven(float64($0)))))",
	"fromInt":    "float32(int32(toBits($0)))",
}

const goHelpers = `
func toBits(x float32) uint32 { return math.Float32bits(x) }

func fromBits(b uint32) float32 { return math.Float32frombits(b) }

func ifLess(a, b, x, y float32) float32 {
	if a < b {
		return x
	}
	return y
}
`

// twin returns the kernel as a plain Go function that takes the lanes one by one.
// Pointers become indices, so Go checks every access that the assembly makes blindly.
func (k *Kernel) twin(name string) string {
	var lines []string
	declared := map[int]bool{}
	for _, in := range k.code {
		if in.dst == 0 {
			lines = append(lines, goStatement(in))
			continue
		}
		assign := ":="
		if declared[in.dst] {
			assign = "="
		}
		declared[in.dst] = true
		lines = append(lines, fmt.Sprintf("v%d %s %s", in.dst, assign, goExpression(goForms[in.op], in)))
	}
	body := strings.Join(lines, "\n")
	return fmt.Sprintf("\nfunc %s(%s) {\nfor lane := range %d {\n_ = lane\n%s\n}\n}\n", name, k.signature(), Lanes, body)
}

func goStatement(in instruction) string {
	define := func(value string) string { return fmt.Sprintf("i%d := %s; _ = i%[1]d", in.intDst, value) }
	switch in.op {
	case "param":
		return define(map[paramKind]string{vectorsParam: "lane", scalarsParam: "0", intsParam: "0", intParam: in.param.name}[in.param.kind])
	case "int":
		return define(strconv.Itoa(in.number))
	case "times":
		return define(fmt.Sprintf("%d * i%d", in.number, in.intArg[0]))
	case "loadInt":
		return define("int(" + goElement(in.at) + ")")
	case "cursor":
		return define(goIndex(in.at))
	case "advance":
		return fmt.Sprintf("i%d += %d", in.intDst, in.number)
	case "advanceBy":
		return fmt.Sprintf("i%d += i%d", in.intDst, in.intArg[0])
	case "loop":
		return fmt.Sprintf("for range i%d {", in.intArg[0])
	case "end":
		return "}"
	case "store":
		return goExpression(goElement(in.at)+" = $0", in)
	case "mark":
		return goExpression("if $0 < $1 {\n"+goElement(in.at)+" = 1\n}", in)
	}
	panic("no Go form of " + in.op)
}

func goExpression(form string, in instruction) string {
	pairs := []string{"$n", strconv.Itoa(in.number)}
	for i, arg := range in.args {
		pairs = append(pairs, fmt.Sprint("$", i), goOperand(arg))
	}
	return strings.NewReplacer(pairs...).Replace(form)
}

func goOperand(v Vec) string {
	switch v.place {
	case inParam:
		return v.at.param.name
	case inMemory:
		if v.at.param.kind == intsParam {
			return "fromBits(uint32(" + goElement(v.at) + "))"
		}
		return goElement(v.at)
	case inConstant:
		if x := math.Float32frombits(v.bits); v.bits == 0 || math.Abs(float64(x)) > 1e-30 && math.Abs(float64(x)) < 1e30 {
			return fmt.Sprintf("float32(%v)", x)
		}
		return fmt.Sprintf("fromBits(%#x)", v.bits)
	}
	return fmt.Sprint("v", v.id)
}

func goElement(p Ptr) string { return p.param.name + "[" + goIndex(p) + "]" }

func goIndex(p Ptr) string {
	index := fmt.Sprint("i", p.base)
	if p.index != 0 {
		index += fmt.Sprint("+i", p.index)
	}
	if p.offset != 0 {
		index += fmt.Sprintf("%+d", p.offset)
	}
	return index
}
