package augmented

import (
	"math"

	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
)

// groupSize is how many points go through the networks at once.
const groupSize = 64

// pass takes a group of points through the flow and, if its tape records, carries gradients back.
type pass struct {
	flow     *Flow
	weights  nn.Buffer
	tape     nn.Tape
	sampling bool   // from the base to the data, through the layers' inverses
	stops    []stop // before each layer in the order applied, and at the end
	volumes  []volume

	parameters, grad, scratch []float64 // of one rotation layer
}

type stop struct {
	points        []Point
	dets          [groupSize]float64
	input, output nn.Var // of the network
}

// volume is the log-determinant from the data to the base, whichever way the point went.
type volume struct {
	absolute float64 // with |det|
	clamped  float64 // with no reward for folds
	folded   bool
	lost     bool // a layer's inverse was not found
}

func (f *Flow) newPass() *pass {
	size := f.rotation.Size()
	return &pass{flow: f, weights: nn.Buffer{Values: f.weights}, stops: make([]stop, len(f.networks)+1),
		volumes: make([]volume, groupSize), parameters: make([]float64, size), grad: make([]float64, size), scratch: make([]float64, size)}
}

func (p *pass) network(place int) *network {
	if p.sampling {
		place = len(p.flow.networks) - 1 - place
	}
	return &p.flow.networks[place]
}

// run returns the images of at most groupSize points, and fills p.volumes.
func (p *pass) run(points []Point, sampling bool) []Point {
	p.sampling, p.stops[0].points = sampling, append(p.stops[0].points[:0], points...)
	clear(p.volumes)
	for place := range p.flow.networks {
		n, at, next := p.network(place), &p.stops[place], &p.stops[place+1]
		next.points = append(next.points[:0], at.points...)
		p.tape.Section()
		at.input = p.tape.Input(n.inputs(), nn.Padded(len(points)))
		for j := range at.points {
			for i, x := range n.seen(&at.points[j]) {
				at.input.Set(i, j, x)
			}
		}
		at.output = n.apply(&p.tape, p.weights, at.input)
		if n.fromTurn {
			p.shift(at, next.points)
		} else {
			p.turn(at, next.points)
		}
	}
	return p.stops[len(p.flow.networks)].points
}

// seen returns the part of a point that the network reads.
func (n *network) seen(p *Point) []float64 {
	if n.fromTurn {
		return p.Turn[:]
	}
	return p.Noise[:]
}

// logScale bounds a network's output smoothly to ±4, so that no scale overflows. It also returns the slope.
func logScale(x float64) (s, slope float64) {
	shrink := 1 / math.Sqrt(1+x*x/16)
	return x * shrink, shrink * shrink * shrink
}

// shift applies z → z exp(s) + t, or its inverse.
func (p *pass) shift(at *stop, points []Point) {
	for j := range points {
		for i, z := range points[j].Noise {
			s, _ := logScale(at.output.At(i, j))
			if t := at.output.At(2+i, j); p.sampling {
				points[j].Noise[i] = (z - t) * math.Exp(-s)
			} else {
				points[j].Noise[i] = z*math.Exp(s) + t
			}
			p.volumes[j].absolute += s
			p.volumes[j].clamped += s
		}
	}
}

func (p *pass) turn(at *stop, points []Point) {
	layer := p.flow.rotation
	for j := range points {
		q, v := &points[j].Turn, &p.volumes[j]
		at.output.Column(j, p.parameters)
		if p.sampling {
			var found bool
			*q, found = layer.Inverse(p.parameters, *q)
			_, at.dets[j] = layer.Forward(p.parameters, *q)
			v.lost = v.lost || !found
		} else {
			*q, at.dets[j] = layer.Forward(p.parameters, *q)
		}
		clamped, _ := sphere.ClampedLog(at.dets[j])
		v.absolute, v.clamped, v.folded = v.absolute+math.Log(math.Abs(at.dets[j])), v.clamped+clamped, v.folded || at.dets[j] < 0
	}
}

// pull differentiates the last run. It takes a loss's gradients at the images, and its derivative
// with respect to each clamped volume. It adds to the weights' gradients and leaves those at the inputs in grads.
func (p *pass) pull(grads []Point, volumeGrad float64) {
	for place := len(p.flow.networks) - 1; place >= 0; place-- {
		n, at := p.network(place), &p.stops[place]
		if n.fromTurn {
			p.pullShift(at, p.stops[place+1].points, grads, volumeGrad)
		} else {
			p.pullTurn(at, p.stops[place+1].points, grads, volumeGrad)
		}
		p.tape.Backward()
		for j := range grads {
			seen := n.seen(&grads[j])
			for i := range seen {
				seen[i] += at.input.Grad(i, j)
			}
		}
	}
}

func (p *pass) pullShift(at *stop, images, grads []Point, volumeGrad float64) {
	for j := range grads {
		for i, g := range grads[j].Noise {
			s, slope := logScale(at.output.At(i, j))
			inputGrad := g * math.Exp(s)
			sGrad, tGrad := inputGrad*at.points[j].Noise[i], g
			if p.sampling {
				inputGrad = g * math.Exp(-s)
				sGrad, tGrad = -g*images[j].Noise[i], -inputGrad
			}
			grads[j].Noise[i] = inputGrad
			at.output.SetGrad(i, j, (sGrad+volumeGrad)*slope)
			at.output.SetGrad(2+i, j, tGrad)
		}
	}
}

func (p *pass) pullTurn(at *stop, images, grads []Point, volumeGrad float64) {
	for j := range grads {
		g, logDetGrad := &grads[j].Turn, volumeGrad
		if at.dets[j] < sphere.MinDet {
			logDetGrad = 0
		}
		at.output.Column(j, p.parameters)
		clear(p.grad)
		if p.sampling {
			*g = sphere.PullInverse(p.flow.rotation, p.parameters, images[j].Turn, *g, -logDetGrad, p.grad, p.scratch)
		} else {
			*g = p.flow.rotation.Pull(p.parameters, at.points[j].Turn, *g, logDetGrad, p.grad)
		}
		at.output.SetColumnGrad(j, p.grad)
	}
}
