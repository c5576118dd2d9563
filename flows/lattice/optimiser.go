package lattice

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
)

const (
	firstMemory, secondMemory = 0.95, 0.99 // Adam's β₁ and β₂
	weightDecay               = 0.02
	refreshEvery              = 64 // steps
)

// optimiser is Adam in the eigenbases of each layer's gradient covariances, G Gᵀ and Gᵀ G (the method
// known as SOAP). Hidden units are strongly correlated, and in these bases the weak directions learn too.
type optimiser struct {
	*network
	layers []*layer
}

// layer is one matrix of weights: a row for each unit, and a column for each input at each of the two times.
type layer struct {
	dense.Multiplier
	first, inputs int
	// Each side has a covariance and its eigenvectors, as columns.
	left, leftAxes, right, rightAxes dense.Matrix
	mean, square                     dense.Matrix // of the gradient; the latter in the eigenbases
	gradient, step, scratch          dense.Matrix
}

func newOptimiser(n *network) *optimiser {
	o := &optimiser{network: n}
	for _, orbit := range n.orbits {
		for part := range 3 {
			rows, cols := n.hidden, 2*orbit.inputs
			l := &layer{first: orbit.first + part*rows*orbit.inputs, inputs: orbit.inputs}
			l.left, l.leftAxes, l.right, l.rightAxes = dense.NewMatrix(rows, rows), linalg.MatrixOf(linalg.Diagonal(rows, 1)), dense.NewMatrix(cols, cols), linalg.MatrixOf(linalg.Diagonal(cols, 1))
			for _, m := range []*dense.Matrix{&l.mean, &l.square, &l.gradient, &l.step, &l.scratch} {
				*m = dense.MatrixOf(kernels.Floats(rows*cols), rows, cols)
			}
			o.layers = append(o.layers, l)
		}
	}
	return o
}

// update does step k, counted from zero. Only the gradient's direction counts, so one odd batch does no harm.
func (o *optimiser) update(k int, gradient []float32, rate float64, parallel flows.Parallel) error {
	var sum float64
	for _, g := range gradient {
		sum += float64(g) * float64(g)
	}
	if math.IsNaN(sum - sum) {
		return flows.ErrNotFinite
	}
	scale := float32(1 / math.Sqrt(sum+1e-30))
	parallel(len(o.layers), func(_, i int) {
		l := o.layers[i]
		clear(l.gradient.Data)
		o.eachRow(l, gradient, l.gradient, func(all, own []float32) { lanewise.AddScaled(own, own, all, scale) })
		l.direction(k + 1)
		o.eachRow(l, o.weights, l.step, func(all, own []float32) {
			lanewise.AddScaled(own, own, all, weightDecay)
			lanewise.AddScaled(all, all, own, float32(-rate))
		})
	})
	return nil
}

// eachRow pairs the layer's runs of values, which are laid out like the weights, with those of its own matrix.
func (o *optimiser) eachRow(l *layer, values []float32, own dense.Matrix, visit func(all, own []float32)) {
	for half := range 2 {
		for unit := range own.Rows {
			visit(values[half*len(o.gains)+l.first+unit*l.inputs:][:l.inputs], own.Row(unit)[half*l.inputs:][:l.inputs])
		}
	}
}

// direction sets step from the count-th gradient.
func (l *layer) direction(count int) {
	lanewise.AddScaled(l.mean.Data, l.mean.Data, l.mean.Data, firstMemory-1)
	lanewise.AddScaled(l.mean.Data, l.mean.Data, l.gradient.Data, 1-firstMemory)
	l.MulAdd(l.left, l.gradient, l.gradient.T())
	l.MulAdd(l.right, l.gradient.T(), l.gradient)
	if count == 4 || count == 16 || count%refreshEvery == 0 {
		refresh(l.leftAxes, l.left)
		refresh(l.rightAxes, l.right)
	}
	l.rotate(l.gradient, l.leftAxes.T(), l.gradient, l.rightAxes)
	l.rotate(l.step, l.leftAxes.T(), l.mean, l.rightAxes)
	unbias := float32(math.Sqrt(1-math.Pow(secondMemory, float64(count))) / (1 - math.Pow(firstMemory, float64(count))))
	for i, g := range l.gradient.Data {
		square := l.square.Data[i] + (1-secondMemory)*(g*g+1e-16-l.square.Data[i])
		// Just after the axes change, the mean square may be far too small.
		l.square.Data[i], l.step.Data[i] = square, max(-2, min(2, unbias*l.step.Data[i]/float32(math.Sqrt(float64(square)))))
	}
	l.rotate(l.step, l.leftAxes, l.step, l.rightAxes.T())
}

func (l *layer) rotate(out, left, m, right dense.Matrix) {
	l.Mul(l.scratch, left, m)
	l.Mul(out, l.scratch, right)
}

// refresh sets the axes to the eigenvectors of a covariance, which then forgets half of its past.
func refresh(axes, covariance dense.Matrix) {
	values := make([]float64, len(covariance.Data))
	for i, x := range covariance.Data {
		values[i], covariance.Data[i] = float64(x), x/2
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if eigen.Factorize(mat.NewSymDense(covariance.Rows, values), true) {
		eigen.VectorsTo(&vectors)
		copy(axes.Data, linalg.Singles(vectors.RawMatrix().Data))
	}
}

func (o *optimiser) state() (s flows.State) {
	for i, l := range o.layers {
		for j, m := range []dense.Matrix{l.left, l.leftAxes, l.right, l.rightAxes, l.mean, l.square} {
			s = append(s, flows.Tensor{Name: fmt.Sprintf("optimiser.%d.%d", i, j), Singles: m.Data})
		}
	}
	return s
}
