package lattice

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
)

const (
	fieldGain  = 0.2 // of the weights on fields
	outputGain = 0.1
	// The output has faded to half where the mean square of the cluster's whitened coordinates is reach.
	reach = 10.0
)

// network is one gated hidden layer for each orbit of molecules, with weights linear in s.
type network struct {
	hidden int
	orbits []orbit
	height int // inputs in one primitive cell
	// weights holds the values at s = ½, then half their change from s = 0 to 1, both over their gains.
	weights []float32
	// gains scale the weights, so that those of weak terms learn in smaller steps.
	gains []float32
}

// orbit locates one orbit's share of a network. Its weights form a matrix with a column
// for each input and three rows for each unit: all those of a, of b, and of the output.
type orbit struct {
	design
	molecules int // in a primitive cell
	inputs    int // the features and a constant
	firstRow  int
	first     int       // index of its first weight
	fade      []float32 // the weight p of each input's square in the fade
}

func newNetwork(hidden int, designs []design, molecules [][]int) *network {
	n := &network{hidden: hidden}
	for c, d := range designs {
		features := d.mix.RawMatrix().Rows
		o := orbit{d, len(molecules[c]), features + 1, n.height, len(n.gains), make([]float32, features+1)}
		inner, outer := make([]float32, o.inputs), make([]float32, o.inputs)
		for i := range features {
			gain, fade := 1.0, 1/(reach*float64(d.near()))
			if i >= d.near() {
				gain, fade = fieldGain, fade/10
			}
			// A feature that is zero must stay out of the trace.
			if floats.Norm(d.mix.RawRowView(i), 1) > 0 {
				inner[i], outer[i], o.fade[i] = float32(gain), float32(outputGain*gain), float32(fade)
			}
		}
		inner[features] = 1
		for range 2 * hidden {
			n.gains = append(n.gains, inner...)
		}
		for range hidden {
			n.gains = append(n.gains, outer...)
		}
		n.orbits, n.height = append(n.orbits, o), n.height+o.inputs*o.molecules
	}
	n.weights = make([]float32, 2*len(n.gains))
	return n
}

// matrix returns an orbit's part of values, which are laid out like the gains.
func (n *network) matrix(o *orbit, values []float32) dense.Matrix {
	return dense.MatrixOf(values[o.first:], 3*n.hidden, o.inputs)
}

// applyGains multiplies values, which are laid out like the weights, by their gains.
func (n *network) applyGains(values []float32) {
	for half := range slices.Chunk(values, len(n.gains)) {
		dense.Multiply(half, half, n.gains)
	}
}

// randomise draws the hidden layer's weights on the cluster's coordinates. The output starts at zero.
func (n *network) randomise(stream *rand.Rand) {
	for _, o := range n.orbits {
		w := n.matrix(&o, n.weights)
		for unit := range 2 * n.hidden {
			row := w.Row(unit)
			// A quarter of the units start on the middle molecule alone, whose quadratic terms the fields multiply.
			seen := o.near()
			if unit%n.hidden%4 == 1 {
				seen = o.soft[0]
			} else if unit%2 == 0 && o.own > o.soft[0] {
				seen = o.own // and half on all of a flexible one, whose inner coordinates are the most strongly coupled
			}
			for i := range seen {
				row[i] = float32(stream.NormFloat64() / math.Sqrt(float64(4*seen)))
			}
			row[o.inputs-1] = float32(stream.NormFloat64() / 2)
		}
		// The first unit starts constant, as the output's bias.
		for _, unit := range []int{0, n.hidden} {
			clear(w.Row(unit))
			w.Set(unit, o.inputs-1, 1.5)
		}
	}
}

// instant holds the network's weights at one value of s.
type instant struct {
	lever     float32 // 2s − 1
	weights   []float32
	diagonals [][]float32 // for each orbit, α and β of each unit
}

// schedule holds the network at each half step of an integration from s = 0 to 1.
type schedule []instant

func (n *network) newSchedule(steps int) schedule {
	s := make(schedule, 2*steps+1)
	for i := range s {
		s[i] = instant{float32(i)/float32(steps) - 1, make([]float32, len(n.gains)), linalg.Table[float32](len(n.orbits), 2*n.hidden)}
	}
	return s
}

func (s schedule) steps() int { return len(s) / 2 }

// load sets the instant from the network's present weights.
func (at *instant) load(n *network) {
	lanewise.AddScaled(at.weights, n.weights[:len(n.gains)], n.weights[len(n.gains):], at.lever)
	n.applyGains(at.weights)
	for c := range n.orbits {
		w := n.matrix(&n.orbits[c], at.weights)
		for unit := range n.hidden {
			a, b := w.Row(unit), w.Row(n.hidden+unit)
			var alpha, beta float32
			for i, out := range w.Row(2*n.hidden + unit) {
				alpha, beta = alpha+a[i]*out, beta+b[i]*out
			}
			at.diagonals[c][2*unit], at.diagonals[c][2*unit+1] = alpha, beta
		}
	}
}
