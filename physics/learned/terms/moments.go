package terms

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// An atom's moment of a channel, a radial function R and a monomial Y of degree l is Σ R(r) Y(u) over its neighbours of that channel,
// with u their direction. Summed over the monomials with their multinomial coefficients, a product of two is Σ R R' cosˡ θ over pairs of neighbours.

// Radials is the number of radial functions at each degree.
var Radials = [...]int{8, 6, 6, 4}

// monomial holds the powers of x, y and z.
type monomial [3]int

// monomials lists those of each degree.
var monomials = func() (all [len(Radials)][]monomial) {
	for l := range all {
		for x := l; x >= 0; x-- {
			for y := l - x; y >= 0; y-- {
				all[l] = append(all[l], monomial{x, y, l - x - y})
			}
		}
	}
	return all
}()

// at returns the monomial of a direction times the root of its multinomial coefficient, and the gradient of that in u.
func (m monomial) at(u geom.Vec) (value float64, gradient geom.Vec) {
	factorial := [...]float64{1, 1, 2, 6}
	value = math.Sqrt(factorial[m[0]+m[1]+m[2]] / (factorial[m[0]] * factorial[m[1]] * factorial[m[2]]))
	for axis, power := range m {
		for range power {
			gradient = gradient.Scale(u[axis])
			gradient[axis] += value
			value *= u[axis]
		}
	}
	return value, gradient
}

// Couplings returns the symmetric matrices C of a centre's channel, whose energy is ½ M·C M. They are laid out
// by the channel of the row, that of the column, the degree, the row's radial function and the column's.
func (p *Potential) Couplings(centre int) (all []float64) {
	for row := range p.Channels() {
		for column := range p.Channels() {
			for l, count := range Radials {
				for k := range count * count {
					a, b := row*count+k/count, column*count+k%count
					if all = append(all, p.Weights[p.momentsAt(centre, l)+inTriangle(a, b)]); a == b {
						all[len(all)-1] *= 2
					}
				}
			}
		}
	}
	return all
}

// addMoments gives a sink the three-body terms of one atom, whose contacts all have it as their first.
func (f *Form) addMoments(centre int, contacts []contact, elements []int, s Sink) {
	const most = 10 // monomials of one degree
	type expanded struct {
		radials, slopes [8]float64
		angular         [most]float64
		turning         [most]geom.Vec
	}
	near := make([]expanded, len(contacts))
	for k, c := range contacts {
		MomentBasis.at(c.r, near[k].radials[:], near[k].slopes[:])
	}
	for l, count := range Radials {
		moments, first := make([][most]float64, f.Channels()*count), f.momentsAt(f.Channel(elements[centre]), l)
		for k, c := range contacts {
			e, u := &near[k], c.d.Scale(1/c.r)
			for m, powers := range monomials[l] {
				value, gradient := powers.at(u)
				e.angular[m], e.turning[m] = value, gradient.Sub(u.Scale(float64(l)*value)).Scale(1/c.r)
				for n := range count {
					moments[f.Channel(elements[c.j])*count+n][m] += e.radials[n] * value
				}
			}
		}
		for a := range moments {
			for b := range a + 1 {
				var sum float64
				for m := range monomials[l] {
					sum += moments[a][m] * moments[b][m]
				}
				s.Value(first+inTriangle(a, b), sum)
			}
		}
		for k := 0; k < len(contacts) && s.Slope != nil; k++ {
			c, e := contacts[k], &near[k]
			for b := range moments {
				var along float64
				var across geom.Vec
				for m := range monomials[l] {
					along, across = along+moments[b][m]*e.angular[m], across.Add(e.turning[m].Scale(moments[b][m]))
				}
				for n := range count {
					a, gradient := f.Channel(elements[c.j])*count+n, c.d.Scale(e.slopes[n]*along/c.r).Add(across.Scale(e.radials[n]))
					if a == b {
						gradient = gradient.Scale(2)
					}
					s.Slope(first+inTriangle(a, b), c.i, c.j, c.d, gradient)
				}
			}
		}
	}
}
