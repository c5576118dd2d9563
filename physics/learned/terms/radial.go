package terms

import "math"

// Basis is Chebyshev polynomials of x, which is linear in exp(−r/Decay) and goes from 1 at Inner to −1 at Reach,
// times the fade (1 − r²/Reach²)². Within Inner they are constant.
type Basis struct{ Inner, Reach, Decay float64 }

// These are the bases of the pair functions and of the moments.
var (
	PairBasis   = Basis{Inner: 0.1, Reach: 0.6, Decay: 0.25}
	MomentBasis = Basis{Inner: 0.07, Reach: 0.42, Decay: 0.2}
)

// PairTerms is the number of polynomials in a pair function.
const PairTerms = 14

// Line returns the a and b of x = a exp(−r/Decay) + b.
func (b Basis) Line() (slope, offset float64) {
	near, far := math.Exp(-b.Inner/b.Decay), math.Exp(-b.Reach/b.Decay)
	return 2 / (near - far), -(near + far) / (near - far)
}

// at fills in the first functions and their slopes, for r below the reach.
func (b Basis) at(r float64, values, slopes []float64) {
	held := max(r, b.Inner)
	slope, offset := b.Line()
	e, rest := slope*math.Exp(-held/b.Decay), 1-held*held/(b.Reach*b.Reach)
	x, dx := e+offset, -e/b.Decay
	values[0], slopes[0] = rest*rest, -4*rest*held/(b.Reach*b.Reach)
	values[1], slopes[1] = x*values[0], x*slopes[0]+dx*values[0]
	for n := 2; n < len(values); n++ {
		values[n], slopes[n] = 2*x*values[n-1]-values[n-2], 2*x*slopes[n-1]+2*dx*values[n-1]-slopes[n-2]
	}
	if r < b.Inner {
		clear(slopes)
	}
}

// WallStiffness is the k, in kJ/mol/nm³, of the wall k (start − r)³, which keeps two atoms from where the polynomials were not fitted.
const WallStiffness = 4e6

// Pair returns the weights of two elements' pair function, and where their wall starts: a little nearer than they were ever seen.
func (p *Potential) Pair(a, b int) (weights []float64, wall float64) {
	const latest = 0.3 // nm
	return p.Weights[p.pairAt(a, b):][:PairTerms], min(latest, 0.92*p.Extent.Contacts[inTriangle(a, b)])
}
