package augmented

import (
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
)

const (
	width     = 128 // of both hidden layers
	embedding = 32
)

// network is a conditioner. A linear layer's weights have a row per input and then one for the bias.
type network struct {
	fromTurn            bool // it sees the rotation, and moves the auxiliary variables
	score, features     nn.Slot
	first, second, last nn.Slot
	toSigns             nn.Var
}

func (n *network) inputs() int {
	if n.fromTurn {
		return 4
	}
	return 2
}

func newNetwork(l *nn.Layout, fromTurn bool, outputs int) network {
	n := network{fromTurn: fromTurn}
	inputs := n.inputs()
	if fromTurn {
		n.score, n.features, inputs = l.Add(4, 1), l.Add(4, embedding), embedding
		n.toSigns = nn.Constant(embedding, 2, func(_, j int) float32 { return []float32{2, -1}[j] })
	}
	n.first, n.second, n.last = l.Add(inputs+1, width), l.Add(width+1, width), l.Add(width+1, nn.Padded(outputs))
	return n
}

func (n *network) initialize(b nn.Buffer, rotation sphere.Layer, r *rand.Rand) {
	inputs := n.inputs()
	if n.fromTurn {
		// The embedding starts sharp and large. A faint one cannot tell the modes
		// apart, and the affine layer then never leaves the uniform density.
		b.Randomize(n.score, 15, r)
		b.Randomize(n.features, 4, r)
		inputs = embedding
	}
	b.Randomize(n.first, nn.Bound(inputs), r)
	b.Randomize(n.second, nn.Bound(width), r)
	b.Randomize(n.last, nn.Bound(width), r)
	if layer, ok := rotation.(sphere.Gradient); ok && !n.fromTurn {
		last := b.Var(n.last)
		for i, bias := range layer.Scatter(r) {
			last.Set(width, i, bias)
		}
	}
}

// apply returns the outputs for inputs that have a row of ones below.
func (n *network) apply(t *nn.Tape, b nn.Buffer, x nn.Var) nn.Var {
	_, batch := x.Shape()
	if n.fromTurn {
		x = n.embed(t, b, x.Rows(0, 4))
	}
	for _, weights := range [...]nn.Slot{n.first, n.second} {
		hidden := t.Input(width, batch)
		t.GELU(hidden.Rows(0, width), t.Product(b.Var(weights).T(), x))
		x = hidden
	}
	// Transposed, so that each sample's outputs lie together.
	return t.Product(x.T(), b.Var(n.last)).T()
}

// embed returns the paper's flip-invariant embedding Σ_± softmax(S(±q)) F(±q), for linear S and F.
// That is (2 sigmoid(2 S q) - 1) F q plus a bias, which the next layer has anyway.
func (n *network) embed(t *nn.Tape, b nn.Buffer, q nn.Var) nn.Var {
	_, batch := q.Shape()
	share, embedded := t.Input(1, batch), t.Input(embedding, batch)
	t.Copy(share.Rows(0, 1), t.Sigmoid(t.Product(b.Var(n.score).T(), q), 0))
	t.AddTimes(embedded.Rows(0, embedding), t.Product(n.toSigns, share), t.Product(b.Var(n.features).T(), q))
	return embedded
}
