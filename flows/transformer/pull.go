package transformer

import (
	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// pull differentiates the last run, for a loss whose gradient at the mapped frames is -scale times
// the wrenches and whose derivative with respect to each clamped log-determinant is logDetGrad. It adds
// to the gradients of p.derived, and replaces the wrenches by minus the gradient at the original frames.
func (p *pass) pull(wrenches [][]geom.Wrench, scale, logDetGrad float64) {
	for i := range wrenches {
		t := &p.trails[i]
		t.net = p.flow.toSlopes(wrenches[i], scale, t.points[couplings], t.slopes)
	}
	for place := couplings - 1; place >= 0; place-- {
		for i := len(wrenches) - 1; i >= 0; i-- {
			t := &p.trails[i]
			if p.coupling(place).fromRotations {
				p.pullMove(t, place, logDetGrad)
			} else {
				p.pullTurn(t, place, logDetGrad)
			}
			p.tape.Backward()
			pullGeometry(&t.geometry[place], t.points[place], t.slopes, p.coupling(place).fromRotations)
		}
	}
	for i := range wrenches {
		t := &p.trails[i]
		p.flow.toWrenches(t.slopes, t.net, t.points[0], wrenches[i])
	}
}

func (p *pass) pullMove(t *trail, place int, logDetGrad float64) {
	response := &t.response[place]
	for m := 1; m < len(t.slopes); m++ {
		for a, z := range &t.points[place][m].circles {
			grad, angleGrad := sphere.PullCircle(p.circleParameter(response, m, a), z, t.slopes[m].angles[a], logDetGrad)
			t.slopes[m].angles[a] = angleGrad
			response.SetGrad(2*a, m, p.sign()*real(grad))
			response.SetGrad(2*a+1, m, p.sign()*imag(grad))
		}
	}
}

func (p *pass) pullTurn(t *trail, place int, logDetGrad float64) {
	layer, response := p.flow.rotation, &t.response[place]
	for m := range t.slopes {
		after, turnGrad, detGrad := &t.points[place+1][m], &t.slopes[m].turn, logDetGrad
		if after.det < sphere.MinDet {
			detGrad = 0
		}
		response.Column(m, p.parameters)
		clear(p.grad)
		if p.direction == flows.Forward {
			*turnGrad = layer.Pull(p.parameters, t.points[place][m].turn, *turnGrad, detGrad, p.grad)
		} else {
			*turnGrad = sphere.PullInverse(layer, p.parameters, after.turn, *turnGrad, detGrad, p.grad, p.scratch)
		}
		response.SetColumnGrad(m, p.grad)
	}
}

// pullGeometry adds the gradient that reached a conditioner's input.
func pullGeometry(geometry *nn.Var, points []point, slopes []slope, rotations bool) {
	for m := range points {
		if rotations {
			for a := range slopes[m].turn {
				slopes[m].turn[a] += geometry.Grad(a, m)
			}
			continue
		}
		for a, z := range &points[m].circles {
			slopes[m].angles[a] += real(z)*geometry.Grad(2*a+1, m) - imag(z)*geometry.Grad(2*a, m)
		}
	}
}
