package modes

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// A molecule such as benzene often reaches the edge of its domain, half way to a symmetric copy, and a hard wall there would
// stop nearly every move of a chain. So chains count every orientation q, but with the share e^(κ o₀) / Σ_c e^(κ o_c), where o_c is
// the squared overlap of copy c with the site. The shares of a configuration's copies add up to one, so the integral is the same.

// edge is the soft wall of one molecule.
type edge struct {
	copies    []geom.Quat // in the lab frame, the identity first
	sharpness float64     // κ
}

// NewEdges leaves an edge empty if a molecule would count as turned long before it got there.
func (c *Chart) NewEdges() []edge {
	// At the next copy the share is e^−depth, so that chains need never go there. The edge is about two degrees wide.
	const depth, farthest = 16, 0.8 * math.Pi
	edges := make([]edge, len(c.Bodies))
	for i, b := range c.Bodies {
		nearest, copies := math.Pi, make([]geom.Quat, len(b.Copies))
		for k, s := range b.Copies {
			if copies[k] = b.site.Mul(s).Mul(b.site.Conj()); k > 0 {
				nearest = min(nearest, s.Angle())
			}
		}
		if b.Angles == 3 && nearest < farthest {
			edges[i] = edge{copies, depth / math.Pow(math.Sin(nearest/2), 2)}
		}
	}
	return edges
}

// at returns minus the logarithm of the share at a Gibbs vector, and its gradient.
func (e *edge) at(g geom.Vec) (u float64, gradient geom.Vec) {
	scale, sum := 1/(1+g.Dot(g)), 1.0
	for _, c := range e.copies[1:] {
		overlap := c[0] + c.Vector().Dot(g)
		if lead := (overlap*overlap - 1) * scale; e.sharpness*lead > -20 {
			term := math.Exp(e.sharpness * lead)
			sum, gradient = sum+term, gradient.Add(c.Vector().Scale(overlap).Sub(g.Scale(lead)).Scale(term))
		}
	}
	return math.Log(sum), gradient.Scale(2 * e.sharpness * scale / sum)
}

// AddEdges adds weight times the edges' term to the gradient of one lane, and returns the term.
func (s *Surface) AddEdges(lane int, weight float64) (sum float64) {
	for i := range s.Edges {
		if e := &s.Edges[i]; e.copies != nil {
			u, gradient := e.at(s.Bodies[i].gibbs(s.Of(s.X[lane], i)))
			by := (*geom.Vec)(s.Of(s.Gradient[lane], i)[3:])
			sum, *by = sum+u, by.Add(gradient.Scale(weight))
		}
	}
	return sum
}

// PushBack adds to the gradients of frames, which lie inside the edges, what the edges add on average to ⟨x ∇u⟩.
// Their inner halves supply only ln 2 of that.
func (s *Surface) PushBack(count int) {
	for lane := range count {
		s.AddEdges(lane, 1/math.Ln2)
	}
}
