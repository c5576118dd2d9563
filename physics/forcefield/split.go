package forcefield

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/md"
)

// A bandwidth is k_max·rc.
const (
	// waveBandwidth gives an error near 1e-4 kJ/mol per molecule of water. A Gaussian
	// screen needs over 25 for that, and the number of waves grows as its cube.
	waveBandwidth = 17.0
	// meshBandwidth leaves room for the mesh's own error, and for its shorter cutoff.
	meshBandwidth = 18.0
)

// split divides 1/r into a smooth part P(r) = Φ(r)/r and a rest that is exactly zero past the cutoff.
//
// Φ(r) = ∫₀ʳ ψ rises from 0 to 1 at the cutoff, and P's Fourier transform is 4π ψ̂(k)/k². Ewald's ψ is a
// Gaussian. Ours is a polynomial through a Kaiser-Bessel window, which is almost the best that a function
// of this width can do to confine ψ̂ below k_max. The split itself is exact; the only error is the waves left out.
type split struct {
	cutoff, bandwidth float64
	smooth            []float64 // cutoff·P in powers of t = 2(r/cutoff)² − 1, lowest first
}

func newSplit(cutoff, bandwidth float64) split {
	const terms = md.Degree + 1
	beta := bandwidth - 1 // the main lobe of the spectrum then ends just inside k_max
	window := func(x float64) float64 { return besselI0(beta * math.Sqrt(1-x*x)) }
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
	return split{cutoff, bandwidth, coefficients.RawVector().Data}
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for n := 1.0; term > 1e-17*sum; n++ {
		term *= x * x / (4 * n * n)
		sum += term
	}
	return sum
}

func (s split) kMax() float64 { return s.bandwidth / s.cutoff }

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
