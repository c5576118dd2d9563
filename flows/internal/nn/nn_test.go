package nn

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
)

// everything is a network with each operation and each kind of view.
type everything struct {
	tape        Tape
	weights     Buffer
	input, a, b Slot
}

func newEverything() *everything {
	var layout Layout
	e := &everything{input: layout.Add(3, 32), a: layout.Add(4, 6), b: layout.Add(6, 5)}
	e.weights = Buffer{layout.Zeros(), layout.Zeros()}
	r := rand.New(rand.NewPCG(1, 1))
	for _, slot := range []Slot{e.input, e.a, e.b} {
		e.weights.Randomize(slot, 1, r)
	}
	return e
}

// section returns a weighted sum of the results, and the results.
func (e *everything) section() (float64, Var) {
	t := &e.tape
	t.Section()
	x := t.Input(3, 32)
	t.Copy(x.Rows(0, 3), e.weights.Var(e.input))
	h := t.New(6, 32)
	t.GELU(h, t.Product(e.weights.Var(e.a).T(), x))
	y := t.New(5, 32)
	t.Mul(y, e.weights.Var(e.b).T(), h)
	t.MulAdd(y.Cols(0, 6).T(), e.weights.Var(e.a).Reshape(6, 4), e.weights.Var(e.b).Rows(1, 5))
	t.AddTimes(y, h.Rows(1, 6), t.Sigmoid(h.Rows(0, 5), -1))
	t.Normalize(y)
	out := t.Times(y, y)
	t.Add(out.Cols(16, 32), y.Cols(0, 16))
	t.Softmax(out, 0.7)
	var sum float64
	for i := range 5 * 32 {
		sum += math.Sin(float64(i*i)) * out.At(i/32, i%32)
	}
	return sum, out
}

// pass runs two sections, whose gradients add up.
func (e *everything) pass() {
	clear(e.weights.Grads)
	e.tape.Reset(true)
	_, first := e.section()
	_, second := e.section()
	for _, out := range [...]*Var{&second, &first} {
		for i := range 5 * 32 {
			out.SetGrad(i/32, i%32, math.Sin(float64(i*i))/2)
		}
		e.tape.Backward()
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		const h = 1.0 / 512
		e := newEverything()
		e.pass()
		e.tape.Reset(false)
		for i, w := range e.weights.Values {
			e.weights.Values[i] = w + h
			up, _ := e.section()
			e.weights.Values[i] = w - h
			down, _ := e.section()
			e.weights.Values[i] = w
			if got, want := float64(e.weights.Grads[i]), (up-down)/(2*h); !check.Near(got, want, 2e-3*(1+math.Abs(want))) {
				t.Errorf("derivative %d is %g, want %g", i, got, want)
			}
		}
	})
}

func TestASecondPassAllocatesNothing(t *testing.T) {
	if n := testing.AllocsPerRun(3, newEverything().pass); n != 0 {
		t.Errorf("%g allocations", n)
	}
}
