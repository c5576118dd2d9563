package modes

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// A symmetric molecule such as benzene often turns half way to an orientation that is equivalent to its own, where the domain of its
// coordinates ends. A hard wall there would reject nearly every Monte Carlo move. So chains may visit every orientation q, but with the
// weight e^(κ o₀) / Σ_c e^(κ o_c), where o_c is the squared overlap of the quaternion of copy c with that of the site.
// The weights of a configuration's symmetric copies add up to one, so the partition function is the same.

// wall is the soft restraint on one molecule's orientation. The zero value restrains nothing.
type wall struct {
	copies    []geom.Quat // in the lab frame, the identity first
	sharpness float64     // κ
}

// NewWalls returns the wall of each molecule. One without symmetric copies near it has none, since it would count as turned long before it got there.
func (c *Chart) NewWalls() []wall {
	// At the next copy the weight is e^−depth, so that chains need never go there. The wall is about two degrees wide.
	const depth, farthest = 16, 0.8 * math.Pi
	walls := make([]wall, len(c.Bodies))
	for i, b := range c.Bodies {
		nearest, copies := math.Pi, make([]geom.Quat, len(b.Copies))
		for k, s := range b.Copies {
			if copies[k] = b.site.Mul(s).Mul(b.site.Conj()); k > 0 {
				nearest = min(nearest, s.Angle())
			}
		}
		if b.Angles == 3 && nearest < farthest {
			walls[i] = wall{copies, depth / math.Pow(math.Sin(nearest/2), 2)}
		}
	}
	return walls
}

// at returns the wall's reduced energy, which is minus the logarithm of that weight, and its gradient at a Gibbs vector.
func (w *wall) at(g geom.Vec) (u float64, gradient geom.Vec) {
	scale, sum := 1/(1+g.Dot(g)), 1.0
	for _, c := range w.copies[1:] {
		overlap := c[0] + c.Vector().Dot(g)
		if lead := (overlap*overlap - 1) * scale; w.sharpness*lead > -20 {
			term := math.Exp(w.sharpness * lead)
			sum, gradient = sum+term, gradient.Add(c.Vector().Scale(overlap).Sub(g.Scale(lead)).Scale(term))
		}
	}
	return math.Log(sum), gradient.Scale(2 * w.sharpness * scale / sum)
}

// AddWalls adds weight times the gradient of the walls' reduced energy to that of one lane, and returns the energy.
func (s *Surface) AddWalls(lane int, weight float64) (sum float64) {
	for i := range s.Walls {
		if w := &s.Walls[i]; w.copies != nil {
			u, gradient := w.at(s.Bodies[i].gibbs(s.Of(s.X[lane], i)))
			by := (*geom.Vec)(s.Of(s.Gradient[lane], i)[3:])
			sum, *by = sum+u, by.Add(gradient.Scale(weight))
		}
	}
	return sum
}

// AddMeanWallForce adds the walls' part to the gradients of the first count frames, so that ⟨x ∇uᵀ⟩ = I holds for them as a fit assumes.
// Frames from dynamics are folded into the domain, so they feel only the inner half of each wall, which supplies ln 2 of its mean force.
func (s *Surface) AddMeanWallForce(count int) {
	for lane := range count {
		s.AddWalls(lane, 1/math.Ln2)
	}
}
