package forcefield

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/geom"
)

const (
	// bandwidth is k_max·rc, for an error near 1e-4 kJ/mol per molecule of water. A Gaussian
	// screen needs over 25 for that, and the number of waves grows as its cube.
	bandwidth = 17.0
	// windowShape is the window's β. Its spectrum's main lobe then ends just inside k_max.
	windowShape = bandwidth - 1
)

// split divides 1/r into a smooth part P(r) = Φ(r)/r and a rest that is exactly zero past the cutoff.
//
// Φ(r) = ∫₀ʳ ψ rises from 0 to 1 at the cutoff, and P's Fourier transform is 4π ψ̂(k)/k². Ewald's ψ is a
// Gaussian. Ours is a polynomial through a Kaiser-Bessel window, which is almost the best that a function
// of this width can do to confine ψ̂ below k_max. The split itself is exact; the only error is the waves left out.
type split struct {
	cutoff float64
	smooth []float64 // cutoff·P in powers of t = 2(r/cutoff)² − 1, lowest first
}

func newSplit(cutoff float64) split {
	const terms = md.Degree + 1
	window := func(x float64) float64 { return besselI0(windowShape * math.Sqrt(1-x*x)) }
	area := func(x float64) float64 { return quad.Fixed(window, 0, x, 40, nil, 0) }
	// Interpolate at Chebyshev's extreme points, which include the cutoff, so that the energy is continuous.
	powers, values := mat.NewDense(terms, terms, nil), mat.NewVecDense(terms, nil)
	for i := range terms {
		t := math.Cos(math.Pi * float64(i) / md.Degree)
		x := max(math.Sqrt((t+1)/2), 1e-9)
		values.SetVec(i, area(x)/(x*area(1)))
		for j := range terms {
			powers.Set(i, j, math.Pow(t, float64(j)))
		}
	}
	var coefficients mat.VecDense
	if err := coefficients.SolveVec(powers, values); err != nil {
		panic(err) // the matrix is a constant
	}
	return split{cutoff, coefficients.RawVector().Data}
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for n := 1.0; term > 1e-17*sum; n++ {
		term *= x * x / (4 * n * n)
		sum += term
	}
	return sum
}

func (s split) kMax() float64 { return bandwidth / s.cutoff }

// at returns P(r).
func (s split) at(r float64) (value float64) {
	if r >= s.cutoff {
		return 1 / r
	}
	for i := len(s.smooth) - 1; i >= 0; i-- {
		value = value*(2*r*r/(s.cutoff*s.cutoff)-1) + s.smooth[i]
	}
	return value / s.cutoff
}

// screen returns cutoff·ψ at x = r/cutoff.
func (s split) screen(x float64) float64 {
	var value, slope float64
	for i := len(s.smooth) - 1; i >= 0; i-- {
		slope = slope*(2*x*x-1) + value
		value = value*(2*x*x-1) + s.smooth[i]
	}
	return value + 4*x*x*slope
}

// spectrum returns a function that gives ψ̂(k) = ∫ ψ(r) cos kr dr and its derivative, for k up to kMax.
func (s split) spectrum() func(k float64) (value, slope float64) {
	var x, weight [32]float64
	quad.Legendre{}.FixedLocations(x[:], weight[:], 0, 1)
	for i := range x {
		weight[i] *= s.screen(x[i])
	}
	return func(k float64) (value, slope float64) {
		for i := range x {
			sin, cos := math.Sincos(k * s.cutoff * x[i])
			value, slope = value+weight[i]*cos, slope-weight[i]*sin*s.cutoff*x[i]
		}
		return value, slope
	}
}

// kept returns P as the waves up to kMax see it. Taking the molecules' own terms off with
// this, and not with P, cancels the mean of what the missing waves would have added.
func (s split) kept() func(r float64) float64 {
	var k, weight [48]float64
	quad.Legendre{}.FixedLocations(k[:], weight[:], 0, s.kMax())
	spectrum := s.spectrum()
	for i := range k {
		value, _ := spectrum(k[i])
		weight[i] *= 2 / math.Pi * value
	}
	return func(r float64) (sum float64) {
		r = max(r, 1e-9)
		for i := range k {
			sum += weight[i] * math.Sin(k[i]*r) / (k[i] * r)
		}
		return sum
	}
}

// shape returns the table that the Coulomb kernels read: rc², rc²/2, then 2P' and P in powers of r² − rc²/2.
func (s split) shape() []float32 {
	square := s.cutoff * s.cutoff
	coefficient := func(n int) float64 { return s.smooth[n] * math.Pow(2/square, float64(n)) / s.cutoff }
	shape := []float32{float32(square), float32(square / 2)}
	for n := md.Degree; n > 0; n-- {
		shape = append(shape, float32(2*float64(n)*coefficient(n)))
	}
	for n := md.Degree; n >= 0; n-- {
		shape = append(shape, float32(coefficient(n)))
	}
	return shape
}

// cheapestCutoff balances the two halves of the sum for so many charges. It depends on
// the system alone, never on a timing, so that results can be repeated to the bit.
func cheapestCutoff(cell geom.Cell, charges int) float64 {
	const (
		pairCycles = 28   // per listed pair, the list's upkeep included
		waveCycles = 1.7  // per charge and real amplitude
		rowCycles  = 10   // per charge and row of waves
		spread     = 0.09 // nm by which the lanes' thermal motion and the skin lengthen the list
	)
	volume := cell.Volume()
	best, lowest := 0.0, math.Inf(1)
	for cutoff := 0.4; cutoff < 3; cutoff += 0.01 {
		pairs := 2 * math.Pi / 3 * cube(cutoff+spread) * float64(charges) / volume
		across := bandwidth / cutoff * math.Cbrt(volume) / (2 * math.Pi)
		cost := pairCycles*pairs + waveCycles*4*math.Pi/3*cube(across) + rowCycles*math.Pi/2*across*across
		if cost < lowest {
			best, lowest = cutoff, cost
		}
	}
	return best
}
