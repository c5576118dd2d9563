package lattice

import (
	"iter"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/cluster"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// field evaluates the velocity v(ξ, s) = Aᵀ f(A ξ, s) and its derivatives for 16 frames, on one goroutine.
type field struct {
	modes.Workspace
	*network
	features *modes.Operator

	// These hold all cells: the outputs, a covector's features and the derivative by the inputs.
	out, u, byZ []float32
	// These hold one tile.
	gate, h, byAB, byH, byF, trace, byTrace []float32

	divergence []float32
	spare      tape
}

// tape records one evaluation for the sake of its derivatives: the inputs, the hidden layer's a and b, and f.
type tape struct {
	z, ab, f []float32
	// whole says that ab has room for every tile. If not, each overwrites the last.
	whole bool
}

func newField(n *network, features *modes.Operator) *field {
	f := &field{network: n, features: features, divergence: kernels.Floats(lanes)}
	var columns, inputs int
	for _, o := range n.orbits {
		columns, inputs = max(columns, o.molecules*lanes), max(inputs, o.inputs)
	}
	for _, all := range []*[]float32{&f.out, &f.u, &f.byZ, &f.spare.z, &f.spare.f} {
		*all = kernels.Floats(features.Cells * n.height * lanes)
	}
	for _, tile := range []*[]float32{&f.gate, &f.h, &f.byAB, &f.byH, &f.byF, &f.trace, &f.byTrace, &f.spare.ab} {
		*tile = kernels.Floats(max(2*n.hidden, inputs) * columns)
	}
	return f
}

func (f *field) newTape() tape {
	var molecules int
	for _, o := range f.orbits {
		molecules += f.features.Cells * o.molecules
	}
	return tape{kernels.Floats(len(f.out)), kernels.Floats(molecules * 2 * f.hidden * lanes), kernels.Floats(len(f.out)), true}
}

// tile is the network of one orbit at work in one cell, with that orbit's molecules side by side.
type tile struct {
	*orbit
	start, columns int
	inner, outer   dense.Matrix
	diagonals      []float32
	z, ab, f       dense.Matrix
}

// of returns the tile's rows of a buffer that holds all cells.
func (t *tile) of(all []float32) dense.Matrix {
	return dense.MatrixOf(all[t.start:], t.inputs, t.columns)
}

// layers splits an orbit's matrix into the weights of the hidden layer and of the output.
func (n *network) layers(o *orbit, values []float32) (inner, outer dense.Matrix) {
	w := n.matrix(o, values)
	return w.Slice(0, 2*n.hidden, 0, o.inputs), w.Slice(2*n.hidden, 3*n.hidden, 0, o.inputs)
}

// tiles yields each tile in turn, so that all work on it finds it in the cache.
func (f *field) tiles(at *instant, record *tape) iter.Seq[tile] {
	return func(yield func(tile) bool) {
		rest := record.ab
		for c := range f.orbits {
			t := tile{orbit: &f.orbits[c], columns: f.orbits[c].molecules * lanes, diagonals: at.diagonals[c]}
			t.inner, t.outer = f.layers(t.orbit, at.weights)
			for cell := range f.features.Cells {
				t.start = (cell*f.height + t.firstRow) * lanes
				t.z, t.ab, t.f = t.of(record.z), dense.MatrixOf(rest, 2*f.hidden, t.columns), t.of(record.f)
				if record.whole {
					rest = rest[len(t.ab.Data):]
				}
				if !yield(t) {
					return
				}
			}
		}
	}
}

func (f *field) forward(t *tile) {
	constant := t.z.Row(t.inputs - 1)
	for i := range constant {
		constant[i] = 1
	}
	f.Mul(t.ab, t.inner, t.z)
	f.activate(t)
	f.Mul(t.f, t.outer.T(), dense.MatrixOf(f.h, f.hidden, t.columns))
	for j := 0; j < t.columns; j += lanes {
		cluster.Fade(t.z.Data[j:], t.f.Data[j:], t.fade, t.columns, t.inputs, f.divergence, f.trace[j:], f.out[t.start+j:])
	}
}

func (f *field) activate(t *tile) {
	a, b := t.ab.Data, t.ab.Data[f.hidden*t.columns:]
	for j := 0; j < t.columns; j += lanes {
		cluster.Activate(a[j:], b[j:], f.gate[j:], f.h[j:], t.diagonals, t.columns, f.hidden, f.trace[j:])
	}
}

// backward differentiates an activated tile's u·out + share·divergence by f, by a and b, and by its inputs.
func (f *field) backward(t *tile, share float32) {
	for j := 0; j < t.columns; j += lanes {
		cluster.FadeBack(t.z.Data[j:], t.f.Data[j:], t.fade, t.columns, t.inputs, f.u[t.start+j:], share,
			f.trace[j:], f.byTrace[j:], f.byF[j:], f.byZ[t.start+j:])
	}
	f.Mul(dense.MatrixOf(f.byH, f.hidden, t.columns), t.outer, dense.MatrixOf(f.byF, t.inputs, t.columns))
	half := f.hidden * t.columns
	for j := 0; j < t.columns; j += lanes {
		cluster.ActivateBack(t.ab.Data[j:], t.ab.Data[half+j:], f.gate[j:], f.byH[j:], f.byAB[j:], f.byAB[half+j:],
			t.diagonals, t.columns, f.byTrace[j:], f.hidden)
	}
	f.MulAdd(t.of(f.byZ), t.inner.T(), dense.MatrixOf(f.byAB, 2*f.hidden, t.columns))
}

// rates sets the rate of change of a state: of ξ, of the log-determinant and, if it has one, of
// the gradient g of the moving density's reduced energy, which changes by −∇(g·v − div v).
func (f *field) rates(at *instant, record *tape, now, rate state) {
	withGradient := len(now.gradient()) > 0
	f.Apply(record.z, f.features, now.xi())
	if withGradient {
		f.Apply(f.u, f.features, now.gradient())
	}
	clear(f.divergence)
	for t := range f.tiles(at, record) {
		f.forward(&t)
		if withGradient {
			f.backward(&t, -1)
		}
	}
	f.ApplyTransposed(rate.xi(), f.features, f.out)
	copy(rate.logDet(), f.divergence)
	if change := rate.gradient(); withGradient {
		f.ApplyTransposed(change, f.features, f.byZ)
		lanewise.AddScaled(change, change, change, -2) // negates it
	}
}

// pull differentiates λ·v at a recorded point. It sets byXi, and byWeights to the sum over
// the lanes, laid out like an instant's weights.
func (f *field) pull(at *instant, record *tape, lambda, byXi, byWeights []float32) {
	clear(byWeights)
	f.Apply(f.u, f.features, lambda)
	for t := range f.tiles(at, record) {
		f.activate(&t)
		f.backward(&t, 0)
		inner, outer := f.layers(t.orbit, byWeights)
		f.MulAdd(inner, dense.MatrixOf(f.byAB, 2*f.hidden, t.columns), t.z.T())
		f.MulAdd(outer, dense.MatrixOf(f.h, f.hidden, t.columns), dense.MatrixOf(f.byF, t.inputs, t.columns).T())
	}
	f.ApplyTransposed(byXi, f.features, f.byZ)
}
