package parameters

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// formula is a compiled energy expression of one of OpenMM's custom forces, in its language Lepton.
type formula func(variables []float64) float64

// function is one that a formula may call.
type function struct {
	arguments int
	at        func(x, y float64) float64
}

var builtinFunctions = map[string]function{
	"sqrt": {1, func(x, _ float64) float64 { return math.Sqrt(x) }}, "abs": {1, func(x, _ float64) float64 { return math.Abs(x) }},
	"square": {1, func(x, _ float64) float64 { return x * x }}, "cube": {1, func(x, _ float64) float64 { return x * x * x }},
	"recip": {1, func(x, _ float64) float64 { return 1 / x }}, "pow": {2, math.Pow}, "min": {2, math.Min}, "max": {2, math.Max},
	"floor": {1, func(x, _ float64) float64 { return math.Floor(x) }}, "step": {1, func(x, _ float64) float64 { return min(1, max(0, math.Floor(x)+1)) }},
}

var operators = map[string]struct {
	precedence int
	apply      func(x, y float64) float64
}{
	"+": {1, func(x, y float64) float64 { return x + y }}, "-": {1, func(x, y float64) float64 { return x - y }},
	"*": {2, func(x, y float64) float64 { return x * y }}, "/": {2, func(x, y float64) float64 { return x / y }},
	"^": {3, math.Pow},
}

const maxFormula = 1000 // characters

var leptonToken = regexp.MustCompile(`(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|\S`)

// compile reads "expression; name = expression; …", in which each part may use the names that those after it define.
// The formula takes the values of the given names, in their order.
func compile(text string, names []string, tables map[string]function) (formula, error) {
	if len(text) > maxFormula {
		return nil, fmt.Errorf("the expression is longer than the limit of %d characters", maxFormula)
	}
	p := leptonParser{names: slices.Clone(names), tables: tables}
	var steps []formula
	for k, part := range slices.Backward(strings.Split(strings.TrimRight(text, "; \t\n"), ";")) {
		name := ""
		if k > 0 {
			name, part, _ = strings.Cut(part, "=")
		}
		p.tokens = leptonToken.FindAllString(part, -1)
		if steps = append(steps, p.expression(1)); len(p.tokens) > 0 {
			p.unexpected(p.tokens[0])
		}
		p.names = append(p.names, strings.TrimSpace(name))
	}
	var values []float64
	return func(variables []float64) float64 {
		values = append(values[:0], variables...)
		for _, step := range steps {
			values = append(values, step(values))
		}
		return values[len(values)-1]
	}, p.err
}

// leptonParser descends by the precedence of operators. The first error sticks.
type leptonParser struct {
	tokens, names []string
	tables        map[string]function
	err           error
}

func (p *leptonParser) unexpected(token string) {
	if p.err == nil {
		p.err = fmt.Errorf("%.40q in the expression is not understood", token)
	}
	p.tokens = nil
}

func (p *leptonParser) next() (token string) {
	if len(p.tokens) > 0 {
		token, p.tokens = p.tokens[0], p.tokens[1:]
	}
	return token
}

func (p *leptonParser) expect(token string) {
	if got := p.next(); got != token {
		p.unexpected(got)
	}
}

func (p *leptonParser) expression(lowest int) formula {
	value := p.operand()
	for len(p.tokens) > 0 && operators[p.tokens[0]].precedence >= lowest {
		operator := operators[p.next()]
		// Powers group from the right, and the others from the left.
		left, right := value, p.expression(min(operator.precedence+1, operators["^"].precedence))
		value = func(v []float64) float64 { return operator.apply(left(v), right(v)) }
	}
	return value
}

func (p *leptonParser) operand() formula {
	token := p.next()
	f, callable := p.tables[token]
	if !callable {
		f, callable = builtinFunctions[token]
	}
	switch {
	case token == "-":
		inner := p.expression(operators["^"].precedence)
		return func(v []float64) float64 { return -inner(v) }
	case token == "(":
		defer p.expect(")")
		return p.expression(1)
	case callable && len(p.tokens) > 0 && p.tokens[0] == "(":
		p.next()
		defer p.expect(")")
		x := p.expression(1)
		if f.arguments == 1 {
			return func(v []float64) float64 { return f.at(x(v), 0) }
		}
		p.expect(",")
		y := p.expression(1)
		return func(v []float64) float64 { return f.at(x(v), y(v)) }
	}
	for k, name := range slices.Backward(p.names) {
		if name == token && name != "" {
			return func(v []float64) float64 { return v[k] }
		}
	}
	constant, err := number(token)
	if err != nil {
		p.unexpected(token)
	}
	return func([]float64) float64 { return constant }
}
