package transformer

import (
	"math"
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/flows/internal/nn"
)

const (
	heads     = 8  // of each of the three kinds: by features, by geometry, and uniform
	headWidth = 32 // of keys and queries
	// With fewer molecules, one bilinear form per head is cheaper than keys and queries of the features.
	factorFrom = 48
)

var logitScale = float32(1 / math.Sqrt(heads))

// conditioner is one transformer. Its matrices have a column per molecule, padded to whole
// vectors, and a linear layer's weights have a row per input and then one for the bias.
//
// Whatever does not depend on the frame is derived from the weights once per training step.
type conditioner struct {
	*constants
	fromRotations bool
	inputs        int     // numbers that describe a molecule's geometry
	outputs       int     // parameters of a molecule's map
	closed        float32 // how firmly the gates start shut
	weights       weights
	derived       derived
	weightSpan    [2]int // where its slots lie in the two buffers
	derivedSpan   [2]int
}

// constants are shared by all conditioners of a flow.
type constants struct {
	n, padded               int
	identity, ones, average nn.Var // the first features; a row of ones; a row of 1/n
}

func newConstants(n int) *constants {
	padded := nn.Padded(n)
	return &constants{n, padded,
		nn.Constant(n+1, padded, func(i, j int) float32 {
			if i == j || i == n {
				return 1
			}
			return 0
		}),
		nn.Constant(1, padded, func(int, int) float32 { return 1 }),
		nn.Constant(1, n, func(int, int) float32 { return 1 / float32(n) }),
	}
}

type attentionWeights struct{ keys, queries, values nn.Slot }

type norm struct{ gain, bias nn.Slot }

type blockWeights struct {
	features, geometry attentionWeights
	uniform            nn.Slot
}

// weights are the paper's parameters.
type weights struct {
	blocks  [2]blockWeights
	norms   [3]norm // after each block, and in the decoder
	decoder nn.Slot
}

// derived is all that a frame's pass reads.
type derived struct {
	geometryForms  [2]nn.Slot
	norms          [3]norm // repeated for each molecule
	fixed          nn.Slot // the first block's feature heads and uniform heads, summed
	firstValues    nn.Slot // the values of the first block's geometry heads
	featureForm    nn.Slot // for few molecules; otherwise features has keys and queries
	features       attentionWeights
	geometryValues nn.Slot
	uniform        nn.Slot // the sum of the second block's uniform heads
	decoder        nn.Slot
}

// geometryRows returns the inputs of the geometry's keys and queries. Squared logits
// ignore the signs of quaternions only if those have no bias.
func (c *conditioner) geometryRows() int {
	if c.fromRotations {
		return c.inputs
	}
	return c.inputs + 1
}

func (c *conditioner) layOut(weightLayout, derivedLayout *nn.Layout) {
	n, w, d := c.n, &c.weights, &c.derived
	c.weightSpan[0], c.derivedSpan[0] = weightLayout.Size(), derivedLayout.Size()
	attention := func(l *nn.Layout, rows int) attentionWeights {
		return attentionWeights{l.Add(rows, heads*headWidth), l.Add(rows, heads*headWidth), l.Add(n+1, heads*n)}
	}
	for i := range w.blocks {
		w.blocks[i] = blockWeights{attention(weightLayout, n+1), attention(weightLayout, c.geometryRows()), weightLayout.Add(n+1, heads*n)}
		d.geometryForms[i] = derivedLayout.Add(c.inputs, heads*c.geometryRows())
	}
	for i := range w.norms {
		w.norms[i] = norm{weightLayout.Add(1, n), weightLayout.Add(1, n)}
		d.norms[i] = norm{derivedLayout.Add(n, c.padded), derivedLayout.Add(n, c.padded)}
	}
	w.decoder, d.decoder = weightLayout.Add(n+1, 2*c.outputs), derivedLayout.Add(n+1, 2*c.outputs)
	d.fixed, d.firstValues = derivedLayout.Add(n, c.padded), derivedLayout.Add(n, heads*n)
	d.geometryValues, d.uniform = derivedLayout.Add(n+1, heads*n), derivedLayout.Add(n+1, n)
	if n < factorFrom {
		d.featureForm, d.features.values = derivedLayout.Add(n, heads*(n+1)), derivedLayout.Add(n+1, heads*n)
	} else {
		d.features = attention(derivedLayout, n+1)
	}
	c.weightSpan[1], c.derivedSpan[1] = weightLayout.Size(), derivedLayout.Size()
}

func (c *conditioner) initialize(b nn.Buffer, r *rand.Rand) {
	for _, w := range c.weights.blocks {
		for _, slot := range []nn.Slot{w.features.keys, w.features.queries, w.features.values, w.geometry.values, w.uniform} {
			b.Randomize(slot, nn.Bound(c.n), r)
		}
		b.Randomize(w.geometry.keys, nn.Bound(c.inputs), r)
		b.Randomize(w.geometry.queries, nn.Bound(c.inputs), r)
	}
	for _, w := range c.weights.norms {
		b.Fill(w.gain, 1)
	}
	b.Randomize(c.weights.decoder, nn.Bound(c.n), r)
}

// derive fills this conditioner's part of to from the weights in from.
func (c *conditioner) derive(t *nn.Tape, from, to nn.Buffer) {
	t.Section()
	w, d := &c.weights, &c.derived
	for i, block := range w.blocks {
		c.setForm(t, to.Var(d.geometryForms[i]), from.Var(block.geometry.keys), from.Var(block.geometry.queries))
	}
	for i, norm := range w.norms {
		t.Mul(to.Var(d.norms[i].gain), from.Var(norm.gain).T(), c.ones)
		t.Mul(to.Var(d.norms[i].bias), from.Var(norm.bias).T(), c.ones)
	}
	t.Copy(to.Var(d.decoder), from.Var(w.decoder))

	// The first block's features are the identity, so only its geometry heads see the frame.
	first, fixed := &w.blocks[0], to.Var(d.fixed)
	t.Add(to.Var(d.norms[0].bias), c.identity.Rows(0, c.n))
	uniform, values := t.New(c.n+1, c.n), t.New(c.n, heads*c.n)
	c.sumHeads(t, uniform, from.Var(first.uniform))
	c.setUniform(t, fixed, c.identity, uniform)
	c.setIdentityValues(t, values, from.Var(first.features.values))
	c.attend(t, fixed, c.factoredLogits(t, c.identity, from.Var(first.features.keys), from.Var(first.features.queries)), values)
	c.setIdentityValues(t, to.Var(d.firstValues), from.Var(first.geometry.values))

	second := &w.blocks[1]
	c.sumHeads(t, to.Var(d.uniform), from.Var(second.uniform))
	t.Copy(to.Var(d.geometryValues), from.Var(second.geometry.values))
	t.Copy(to.Var(d.features.values), from.Var(second.features.values))
	if c.n < factorFrom {
		c.setForm(t, to.Var(d.featureForm), from.Var(second.features.keys), from.Var(second.features.queries))
	} else {
		t.Copy(to.Var(d.features.keys), from.Var(second.features.keys))
		t.Copy(to.Var(d.features.queries), from.Var(second.features.queries))
	}
}

// apply returns each molecule's parameters, given its geometry above a row of ones.
func (c *conditioner) apply(t *nn.Tape, b nn.Buffer, geometry nn.Var) nn.Var {
	n, d := c.n, &c.derived
	total := t.New(n, c.padded)
	t.Copy(total, b.Var(d.fixed))
	c.attend(t, total, c.geometryLogits(t, geometry, b.Var(d.geometryForms[0])), b.Var(d.firstValues))
	features := t.Input(n, c.padded)
	c.addNorm(t, features, total, b, d.norms[0])

	total = t.New(n, c.padded)
	c.setUniform(t, total, features, b.Var(d.uniform))
	byMolecule := features.Cols(0, n).T()
	c.attend(t, total, c.geometryLogits(t, geometry, b.Var(d.geometryForms[1])), t.Product(byMolecule, b.Var(d.geometryValues)))
	var logits nn.Var
	if n < factorFrom {
		logits = c.bilinearLogits(t, features, b.Var(d.featureForm))
	} else {
		logits = c.factoredLogits(t, features, b.Var(d.features.keys), b.Var(d.features.queries))
	}
	c.attend(t, total, logits, t.Product(byMolecule, b.Var(d.features.values)))
	last := t.New(n, c.padded)
	t.Copy(last, features.Rows(0, n))
	c.addNorm(t, last, total, b, d.norms[1])

	normed := t.Input(n, c.padded)
	c.addNorm(t, normed, last, b, d.norms[2])
	decoded := t.Product(b.Var(d.decoder).T(), normed)
	return t.Times(decoded.Rows(0, c.outputs), t.Sigmoid(decoded.Rows(c.outputs, 2*c.outputs), -c.closed))
}

// addNorm adds LayerNorm(x) to the features in dst, and uses up x.
func (c *conditioner) addNorm(t *nn.Tape, dst, x nn.Var, b nn.Buffer, norm norm) {
	dst = dst.Rows(0, c.n)
	t.Normalize(x)
	t.Add(dst, b.Var(norm.bias))
	t.AddTimes(dst, x, b.Var(norm.gain))
}
