package transformer

import (
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// pass takes a few frames through the couplings and, if its tape records, carries gradients back.
type pass struct {
	flow             *Flow
	derived          nn.Buffer
	tape             nn.Tape
	direction        flows.Direction
	trails           []trail
	parameters, grad []float64 // of one molecule's rotation layer
	scratch          []float64
}

// trail is the way of one frame.
type trail struct {
	points             [couplings + 1][]point // before each coupling in the order applied, and at the end
	geometry, response [couplings]nn.Var      // each conditioner's input and output
	slopes             []slope
	net                geom.Vec
	clamped            float64 // the log-determinant without any reward for folds
}

// groupSize returns how many frames go through each conditioner in a row, while its weights are in cache.
// It is also the size of a gradient shard: large systems have more of them, to occupy more cores.
func (f *Flow) groupSize() int {
	if f.conditioners[0].n < factorFrom {
		return 8
	}
	return 4
}

func (f *Flow) newPass() *pass {
	n, size := f.conditioners[0].n, f.rotation.Size()
	p := &pass{flow: f, derived: nn.Buffer{Values: f.derived}, trails: make([]trail, f.groupSize()),
		parameters: make([]float64, size), grad: make([]float64, size), scratch: make([]float64, size)}
	for i := range p.trails {
		p.trails[i].slopes = make([]slope, n)
		for j := range p.trails[i].points {
			p.trails[i].points[j] = make([]point, n)
		}
	}
	return p
}

// Map implements [flows.Mapper].
func (p *pass) Map(direction flows.Direction, frames, mapped [][]geom.Pose, volumes []flows.Volume) {
	for first := 0; first < len(frames); first += len(p.trails) {
		end := min(first+len(p.trails), len(frames))
		p.run(direction, frames[first:end], mapped[first:end], volumes[first:end])
	}
}

// coupling returns the conditioner that comes at a place in the order applied.
func (p *pass) coupling(place int) *conditioner {
	if p.direction == flows.Backward {
		place = couplings - 1 - place
	}
	return &p.flow.conditioners[place]
}

// sign is -1 when the layers are inverted.
func (p *pass) sign() float64 {
	if p.direction == flows.Backward {
		return -1
	}
	return 1
}

func (p *pass) run(direction flows.Direction, frames, mapped [][]geom.Pose, volumes []flows.Volume) {
	p.direction = direction
	for i, frame := range frames {
		p.flow.toPoints(frame, p.trails[i].points[0])
		volumes[i], p.trails[i].clamped = flows.Volume{}, 0
	}
	for place := range couplings {
		c := p.coupling(place)
		for i := range frames {
			t := &p.trails[i]
			points := t.points[place+1]
			copy(points, t.points[place])
			p.tape.Section()
			t.geometry[place] = p.tape.Input(c.inputs, c.padded)
			setGeometry(&t.geometry[place], points, c.fromRotations)
			t.response[place] = c.apply(&p.tape, p.derived, t.geometry[place])
			if c.fromRotations {
				logDet := p.move(points, &t.response[place])
				volumes[i].LogDet += logDet
				t.clamped += logDet
			} else {
				t.clamped += p.turn(points, &t.response[place], &volumes[i])
			}
		}
	}
	for i, frame := range frames {
		p.flow.toPoses(frame, p.trails[i].points[0], p.trails[i].points[couplings], mapped[i])
	}
}

func setGeometry(geometry *nn.Var, points []point, rotations bool) {
	for m := range points {
		if rotations {
			for a, x := range &points[m].turn {
				geometry.Set(a, m, x)
			}
			continue
		}
		for a, z := range &points[m].circles {
			geometry.Set(2*a, m, real(z))
			geometry.Set(2*a+1, m, imag(z))
		}
	}
}

func (p *pass) circleParameter(response *nn.Var, m, axis int) complex128 {
	return complex(p.sign()*response.At(2*axis, m), p.sign()*response.At(2*axis+1, m))
}

// move applies the position layer and returns its log-determinant.
func (p *pass) move(points []point, response *nn.Var) (logDet float64) {
	product := 1.0
	for m := 1; m < len(points); m++ {
		for a, z := range &points[m].circles {
			image, stretch := sphere.Circle(p.circleParameter(response, m, a), z)
			points[m].circles[a], product = image, product*stretch
		}
		// A stretch lies between 1/39 and 39, so these products are far from overflow.
		if m%16 == 0 {
			logDet, product = logDet+math.Log(product), 1
		}
	}
	return logDet + math.Log(product)
}

// turn applies the rotation layer, adds to volume, and returns the clamped log-determinant.
func (p *pass) turn(points []point, response *nn.Var, volume *flows.Volume) (clamped float64) {
	layer := p.flow.rotation
	for m := range points {
		at := &points[m]
		response.Column(m, p.parameters)
		if p.direction == flows.Forward {
			at.turn, at.det = layer.Forward(p.parameters, at.turn)
		} else {
			var found bool
			at.turn, found = layer.Inverse(p.parameters, at.turn)
			_, at.det = layer.Forward(p.parameters, at.turn)
			volume.Folded = volume.Folded || !found
		}
		logDet, free := sphere.ClampedLog(at.det)
		clamped += p.sign() * logDet
		if free == 0 {
			logDet, volume.Folded = math.Log(math.Abs(at.det)), volume.Folded || at.det <= 0
		}
		volume.LogDet += p.sign() * logDet
	}
	return clamped
}
