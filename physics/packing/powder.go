package packing

import (
	"cmp"
	_ "embed" // the form factors
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// CopperKAlpha is the wavelength of Cu Kα₁, in nm.
const CopperKAlpha = 0.154056

// Peak is the reflections of a powder that fall at one angle.
type Peak struct {
	// Angle is 2θ, in degrees.
	Angle float64
	// Intensity is 100 for the strongest peak.
	Intensity float64
	// Indices are h, k and l of its strongest reflection.
	Indices [3]int
}

// formFactorText has a line for each element with a₁…a₄, b₁…b₄ and c of f = Σ a exp(−b s²) + c, for s = sin θ/λ in 1/Å.
// They are those of International Tables for Crystallography C, table 6.1.1.4.
//
//go:embed formfactors.txt
var formFactorText string

var formFactors = sync.OnceValue(func() map[string][9]float64 {
	all := map[string][9]float64{}
	for line := range strings.Lines(formFactorText) {
		var coefficients [9]float64
		words := strings.Fields(line)
		for k := range coefficients {
			coefficients[k], _ = strconv.ParseFloat(words[k+1], 64) // a test reads them all
		}
		all[words[0]] = coefficients
	}
	return all
})

// Powder returns the X-ray peaks up to an angle 2θ, in order, for a wavelength in nm. The atoms are neutral and at rest, the powder has
// no texture, and the intensities have the Lorentz and polarisation factors of a diffractometer without a monochromator.
func Powder(s Structure, wavelength, widest float64) (peaks []Peak, _ error) {
	const sameAngle, weakest = 1e-3, 1e-4
	var elements []string
	var atoms [][]geom.Vec
	for _, m := range s.Molecules {
		for _, atom := range m.Atoms {
			if _, known := formFactors()[atom.Element]; !known {
				return nil, fmt.Errorf("the element %q has no X-ray form factor", atom.Element)
			} else if !slices.Contains(elements, atom.Element) {
				elements, atoms = append(elements, atom.Element), append(atoms, nil)
			}
			k := slices.Index(elements, atom.Element)
			atoms[k] = append(atoms[k], atom.Position)
		}
	}
	var reflections []Peak
	reciprocal := geom.Cell(s.Cell.Reciprocal())
	for g := range reciprocal.Periodicity().Images(geom.Vec{}, 2*math.Sin(widest*math.Pi/360)/wavelength) {
		var r Peak
		for a, edge := range s.Cell {
			r.Indices[a] = int(math.Round(g.Dot(edge)))
		}
		if slices.Compare(r.Indices[:], []int{0, 0, 0}) <= 0 { // Friedel's mate is as strong
			continue
		}
		var amplitude complex128
		for k, element := range elements {
			f := formFactor(formFactors()[element], g.Norm()/20)
			for _, position := range atoms[k] {
				sin, cos := math.Sincos(2 * math.Pi * g.Dot(position))
				amplitude += complex(f*cos, f*sin)
			}
		}
		theta := math.Asin(wavelength * g.Norm() / 2)
		sin, cos, cos2 := math.Sin(theta), math.Cos(theta), math.Cos(2*theta)
		r.Angle, r.Intensity = theta*360/math.Pi, (real(amplitude)*real(amplitude)+imag(amplitude)*imag(amplitude))*(1+cos2*cos2)/(sin*sin*cos)
		reflections = append(reflections, r)
	}
	slices.SortFunc(reflections, func(a, b Peak) int { return cmp.Compare(a.Angle, b.Angle) })
	var highest float64
	for len(reflections) > 0 {
		n := 1
		for n < len(reflections) && reflections[n].Angle-reflections[0].Angle < sameAngle {
			n++
		}
		peak := slices.MaxFunc(reflections[:n], func(a, b Peak) int {
			if math.Abs(a.Intensity-b.Intensity) < 1e-3*a.Intensity {
				return slices.Compare(a.Indices[:], b.Indices[:])
			}
			return cmp.Compare(a.Intensity, b.Intensity)
		})
		peak.Intensity = 0
		for _, r := range reflections[:n] {
			peak.Intensity += r.Intensity
		}
		peaks, reflections, highest = append(peaks, peak), reflections[n:], max(highest, peak.Intensity)
	}
	peaks = slices.DeleteFunc(peaks, func(p Peak) bool { return p.Intensity <= weakest*highest })
	for i := range peaks {
		peaks[i].Intensity *= 100 / highest
	}
	return peaks, nil
}

func formFactor(c [9]float64, s float64) float64 {
	f := c[8]
	for k := range 4 {
		f += c[k] * math.Exp(-c[4+k]*s*s)
	}
	return f
}
