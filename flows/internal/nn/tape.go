package nn

import (
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
)

// Tape runs operations and, while recording, remembers them for [Tape.Backward].
//
// A pass is a stack of sections, one for each run of a network. Code between the runs, such as a
// flow's layer, does its own differentiation. Going back, each section in turn is given the
// gradients of its results, run backward, and asked for the gradients of its inputs. Sections
// share the memory for gradients, which so stays in cache, and must not use each other's matrices.
//
// The zero value is ready, for use by one goroutine, and does not record.
type Tape struct {
	recording     bool
	values, grads arena
	steps         []step
	sections      []int // the first step of each
	pending       []*pending
	matrices      int // how many of pending are in use
	multiplier    dense.Multiplier
}

// step is one recorded operation.
type step struct {
	pull      func(*Tape, *step)
	dst, a, b Var
	scale     float32
}

// Reset forgets all sections and their matrices, and says whether to record from now on.
func (t *Tape) Reset(recording bool) {
	t.recording, t.values.position, t.steps, t.sections = recording, position{}, t.steps[:0], t.sections[:0]
	t.matrices = 0
}

// Section starts a section. On a tape that does not record it frees the matrices of the last one.
func (t *Tape) Section() {
	if !t.recording {
		t.values.position = position{}
		return
	}
	t.grads.position = position{}
	t.sections = append(t.sections, len(t.steps))
}

// Backward adds the last section's share to the gradient of every matrix that it read, and removes the section.
func (t *Tape) Backward() {
	first := t.sections[len(t.sections)-1]
	for i := len(t.steps) - 1; i >= first; i-- {
		t.steps[i].dst.open()
		t.steps[i].pull(t, &t.steps[i])
	}
	t.steps, t.sections = t.steps[:first], t.sections[:len(t.sections)-1]
}

// New returns a matrix of the current section. Its values are undefined.
func (t *Tape) New(rows, cols int) Var {
	v := t.scratch(rows, cols)
	if t.recording {
		if t.matrices == len(t.pending) {
			t.pending = append(t.pending, new(pending))
		}
		v.grad, v.whole = t.grads.take(rows*cols), t.pending[t.matrices]
		*v.whole = pending{grad: v.grad[:rows*cols]}
		t.matrices++
	}
	return v
}

// Input returns a matrix of zeros with one more row, of ones, below. The last
// row of the weights that multiply it is then a bias.
func (t *Tape) Input(rows, cols int) Var {
	v := t.New(rows+1, cols)
	clear(v.value.Data[:rows*cols])
	for j := range v.value.Row(rows) {
		v.value.Data[rows*cols+j] = 1
	}
	return v
}

func (t *Tape) scratch(rows, cols int) Var {
	return Var{value: dense.MatrixOf(t.values.take(rows*cols), rows, cols)}
}

func (t *Tape) record(pull func(*Tape, *step), dst, a, b *Var, scale float32) {
	if t.recording {
		t.steps = append(t.steps, step{pull, *dst, *a, *b, scale})
	}
}

// arena hands out aligned memory from slabs that it keeps for the next pass.
type arena struct {
	slabs [][]float32
	position
}

type position struct{ slab, used int }

func (a *arena) take(n int) []float32 {
	n = Padded(n)
	for ; a.slab < len(a.slabs); a.position = (position{slab: a.slab + 1}) {
		if slab := a.slabs[a.slab]; a.used+n <= len(slab) {
			a.used += n
			return slab[a.used-n : a.used]
		}
	}
	// Slabs double, up to a size at which their unused ends no longer matter.
	a.slabs, a.used = append(a.slabs, kernels.Floats(max(n, 1<<min(16+a.slab, 22)))), n
	return a.slabs[a.slab][:n]
}
