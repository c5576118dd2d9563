package forcefield

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/mesh"
)

const (
	// oversampling is how much finer than the shortest wave needs the grid is at least.
	oversampling = 1.25
	halfWidth    = mesh.Width / 2.0
)

// window spreads a charge over the grid: s² p(2s − 1), with s = 1 − (t/halfWidth)² at a distance of t points.
// It ends with zero slope, so forces are continuous. These are p's coefficients, lowest first.
//
// The sum divides by the polynomial's own spectrum, so its only error is the waves that the grid
// confuses with longer ones. The coefficients make that least; the result is near a prolate window.
type window [mesh.Terms]float64

// windowSpectra returns ∫ cos kt dt over each term of a window, for k in radians per grid point.
func windowSpectra(k float64) (spectra window) {
	x, weight := windowNodes()
	for i := range x {
		s := 1 - x[i]*x[i]
		term := mesh.Width * weight[i] * s * s * math.Cos(k*halfWidth*x[i])
		for n := range spectra {
			spectra[n] += term
			term *= 2*s - 1
		}
	}
	return spectra
}

var windowNodes = sync.OnceValues(func() (x, weight [48]float64) {
	quad.Legendre{}.FixedLocations(x[:], weight[:], 0, 1)
	return x, weight
})

func (w window) spectrum(k float64) (sum float64) {
	for n, term := range windowSpectra(k) {
		sum += w[n] * term
	}
	return sum
}

// bestWindow minimises the squared forces of the aliases, each weighed by the wave that it is taken for.
var bestWindow = sync.OnceValue(func() (w window) {
	const waves = 24
	aliases, s := []float64{-3, -2, -1, 1, 2, 3}, newSplit(1, meshBandwidth)
	screen := s.spectrum()
	system, wanted := mat.NewDense(1+waves*len(aliases), mesh.Terms, nil), mat.NewVecDense(1+waves*len(aliases), nil)
	area := windowSpectra(0)
	system.SetRow(0, area[:])
	wanted.SetVec(0, 1)
	for i := range waves {
		share := (float64(i) + 0.5) / waves
		k := share * math.Pi / oversampling
		weight, _ := screen(share * s.kMax())
		// A Gaussian stands in for the spectrum of the window that is being found.
		weight = (math.Abs(weight) + 1e-5) * math.Exp(k*k*mesh.Width/20)
		for j, alias := range aliases {
			for n, term := range windowSpectra(k + 2*math.Pi*alias) {
				system.Set(1+i*len(aliases)+j, n, weight*(k+2*math.Pi*alias)*term)
			}
		}
	}
	if err := mat.NewVecDense(mesh.Terms, w[:]).SolveVec(system, wanted); err != nil {
		panic(err) // the matrix is a constant
	}
	return w
})

// shape returns the polynomials that the kernels read for the window and its slope, in their units and highest first.
func (w window) shape() (shape []float32) {
	const square = halfWidth * halfWidth
	var p [mesh.Terms + 1]float64
	for n, c := range w {
		p[n] = c * math.Pow(2/square, float64(n)) / (square * square)
	}
	for n := mesh.Terms - 1; n >= 0; n-- {
		shape = append(shape, float32(p[n]))
	}
	for n := mesh.Terms - 1; n >= 0; n-- {
		shape = append(shape, float32(-2*float64(2+n)*p[n]-square*float64(n+1)*p[n+1]))
	}
	return shape
}
