// Package augmented is the flow of the paper's tetrahedron experiment: a density of one rotation
// and two auxiliary normal variables, so that there is something to couple the rotation to.
//
// Going from the data to the base, each coupling shifts and scales the auxiliary variables given
// the rotation, then maps the rotation given them. The base is a standard normal times an
// antipodal von Mises-Fisher density. Densities are against the uniform measure of mass one.
package augmented

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Point is a rotation with its auxiliary variables.
type Point struct {
	Turn  geom.Quat
	Noise [2]float64
}

// Augment draws the auxiliary variables for a rotation.
func Augment(turn geom.Quat, r *rand.Rand) Point {
	return Point{turn.Unit(), [2]float64{r.NormFloat64(), r.NormFloat64()}}
}

// LogNoise returns the logarithm of the standard normal density of the auxiliary variables.
func (p Point) LogNoise() float64 {
	return -(p.Noise[0]*p.Noise[0]+p.Noise[1]*p.Noise[1])/2 - math.Log(2*math.Pi)
}

// concentration is the base density's κ.
const concentration = 2.5

// baseMass is the mean of cosh(κ q₀) over all rotations: 2 I₁(κ)/κ, by its series.
var baseMass = func() (sum float64) {
	for k, term := 1.0, 1.0; term > 1e-18; k++ {
		sum, term = sum+term, term*concentration*concentration/(4*k*(k+1))
	}
	return sum
}()

func logBase(p Point) float64 {
	return math.Log(math.Cosh(concentration*p.Turn[0])/baseMass) + p.LogNoise()
}

func drawBase(r *rand.Rand) Point {
	for {
		if q := uniformTurn(r); r.Float64()*math.Cosh(concentration) < math.Cosh(concentration*q[0]) {
			return Augment(q, r)
		}
	}
}

func uniformTurn(r *rand.Rand) geom.Quat {
	return geom.Quat{r.NormFloat64(), r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}.Unit()
}

// Flow is an augmented flow.
type Flow struct {
	rotation sphere.Layer
	networks []network // two per coupling, from the data to the base
	layout   nn.Layout
	weights  []float32
}

// New returns an untrained flow. The paper's has two couplings.
func New(rotation sphere.Layer, couplings int, seed uint64) *Flow {
	f := &Flow{rotation: rotation}
	for range couplings {
		f.networks = append(f.networks, newNetwork(&f.layout, true, 4), newNetwork(&f.layout, false, rotation.Size()))
	}
	f.weights = f.layout.Zeros()
	for i := range f.networks {
		// Two counters keep these streams apart from those of the training steps.
		f.networks[i].initialize(nn.Buffer{Values: f.weights}, rotation, random.New(seed, 0, uint64(i)))
	}
	return f
}

// State returns the weights. It shares their memory, so [flows.State.CopyTo] loads stored ones.
func (f *Flow) State() flows.State { return flows.State{{Name: "weights", Singles: f.weights}} }

// Arrays returns the weights layer by layer. The outputs of a last layer are padded to a multiple of 16.
func (f *Flow) Arrays() (arrays []flows.Array) {
	for i, n := range f.networks {
		name := fmt.Sprintf("couplings.%d.rotation", i/2)
		if n.fromTurn {
			name = fmt.Sprintf("couplings.%d.auxiliary", i/2)
			arrays = slices.Concat(arrays, nn.Linear(name+".score", false, n.score), nn.Linear(name+".features", false, n.features))
		}
		arrays = slices.Concat(arrays, nn.Linear(name+".first", true, n.first), nn.Linear(name+".second", true, n.second), nn.Linear(name+".last", true, n.last))
	}
	return arrays
}
