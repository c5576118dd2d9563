package phase

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// A periodic crystal of N molecules has βA/N = a(∞) − (½ ln N + c)/N. The logarithm is the same for all crystals: −(3/2) ln N
// from the free centre of mass and + ln N from the missing long acoustic waves. The constant c is near the logarithm of the
// volume per molecule over the volume in which it vibrates.
const (
	typicalConstant = 8
	constantSpread  = 1 // by about this much c differs between crystals, and between shapes of the supercell
)

func typicalSizeEffect(molecules int) float64 {
	n := float64(molecules)
	return (math.Log(n)/2 + typicalConstant) / n
}

// These are in kB T for the whole cell.
const (
	// Remainder bounds what [Correction] leaves of the size effect in a crystal that hardly expands.
	Remainder = 0.5
	// c holds (3/2) ln C for an elastic modulus C, and d ln C/d ln V is −8 for Lennard-Jones atoms and near that for molecules.
	// Urea, argon, CO₂ and benzene need from 5 to 22.
	softening, softeningSpread = 12, 10
	// organicSpread is how far c strays from the typical one among molecules of all kinds.
	organicSpread = 3
)

// Correction returns what an infinite crystal adds to G of a supercell, from the correction of the static harmonic crystal and the
// expansion ln(V/V₀) since, which softens the long waves. Without those numbers it takes a typical crystal's, with a larger error.
func Correction(harmonic estimate.Measure, expansion float64, molecules int, temperature float64) estimate.Measure {
	kT, n := physics.Boltzmann*temperature, float64(molecules)
	if math.IsNaN(harmonic.Value + harmonic.Error + expansion) {
		return estimate.Measure{Value: kT * typicalSizeEffect(molecules), Error: kT * organicSpread / n}
	}
	return estimate.Measure{
		Value: harmonic.Value - kT*softening*expansion/n,
		Error: math.Hypot(harmonic.Error, kT*math.Hypot(Remainder, softeningSpread*expansion)/n),
	}
}

// extrapolate fits that law to supercells of different sizes, largest first. It
// returns G of the infinite crystal, and how far that is from the largest one's.
func extrapolate(sizes []Crystal) (infinite, shift estimate.Measure) {
	var inverse []float64
	for _, c := range sizes {
		inverse = append(inverse, 1/float64(c.Molecules))
	}
	count := float64(len(sizes))
	mean, variance := stat.PopMeanVariance(inverse, nil)
	for i, c := range sizes {
		g := c.Gibbs()
		share := (1 - mean*(inverse[i]-mean)/variance) / count // of this point in the least-squares intercept
		infinite.Value += share * (g.Value - physics.Boltzmann*c.Temperature*math.Log(inverse[i])*inverse[i]/2)
		infinite.Error = math.Hypot(infinite.Error, share*g.Error)
		if i == 0 {
			share--
		}
		shift.Error = math.Hypot(shift.Error, share*g.Error)
	}
	shift.Value = infinite.Value - sizes[0].Gibbs().Value
	return infinite, shift
}
