package harmonic

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// infinite is the harmonic crystal without bounds.
type infinite struct {
	// vibration is β(A − U) per molecule at β = 1 mol/kJ, and NaN if some wave is unstable.
	vibration estimate.Measure
	// sample is a cell large enough for what converges quickly, as the quantum correction does, and molecules its size.
	sample    *Vibrations
	molecules int
}

// extrapolate takes one round cell 1, 2, 3, … times along each edge, until the limit is known to the tolerance or the cells get too large.
//
// In cells of one shape, βA/N = a − (½ ln N + c)/N + O(N^(−5/3)), so each two give a. The last change in that is the error.
func extrapolate(system physics.System, tolerance float64) (limit infinite, _ error) {
	const (
		smallest, sampled    = 8, 32 // molecules
		mostWork             = 4e6   // sites of a cell times those of the primitive one
		mostSites, mostCells = 30000, 1100
		// Two cells alone are this far off at most, over N^(5/3) of the smaller.
		remainder = 3
	)
	base, err := crystal.Of(system).Roundest(smallest)
	if err != nil {
		return limit, err
	}
	primitive := sites(crystal.Primitive(system, symmetry.Find(system)))
	var lastSize, lastValue float64
	for times := 1; ; times++ {
		cell, err := base.Repeat([3]int{times, times, times})
		if err != nil {
			return limit, err
		}
		v, err := NewVibrations(cell.System(system.Interactions))
		if err != nil {
			return limit, err
		}
		if limit.molecules < sampled {
			limit.sample, limit.molecules = v, len(cell.Sites)
		}
		n := float64(len(cell.Sites))
		value := (v.Classical(1) + math.Log(n)/2) / n
		a := (n*value - lastSize*lastValue) / (n - lastSize)
		if limit.vibration.Error = math.Abs(a - limit.vibration.Value); times == 2 {
			limit.vibration.Error = remainder * math.Pow(lastSize, -5.0/3)
		}
		limit.vibration.Value, lastSize, lastValue = a, n, value
		next := sites(base.System(system.Interactions)) * math.Pow(float64(times+1), 3)
		if times > 1 && (math.IsNaN(a) || limit.vibration.Error <= tolerance || next > mostSites || next*primitive > mostWork || next/primitive > mostCells) {
			return limit, nil
		}
	}
}

func sites(system physics.System) (count float64) {
	table := system.Table()
	for i := range table.Of {
		count += float64(len(table.Shape(i).Sites))
	}
	return count
}

// InfiniteVibration returns the harmonic β(A − U) per molecule of the infinite crystal at β = 1 mol/kJ, to a tolerance. At a saddle it is NaN.
func InfiniteVibration(system physics.System, tolerance float64) (float64, error) {
	limit, err := extrapolate(system, tolerance)
	return limit.vibration.Value, err
}

// sizeCorrection returns what takes βA/N from a cell of n molecules to the infinite crystal.
func (limit infinite) sizeCorrection(cell *Vibrations, n, beta float64) float64 {
	// Only the three modes that a periodic cell lacks make this depend on β.
	return limit.vibration.Value - (cell.Classical(1)-1.5*math.Log(beta))/n
}

// quantumCorrection returns Σ ln[2 sinh(βħω/2)/(βħω)], which quantum nuclei add to βA.
func quantumCorrection(frequencies []float64, beta float64) (sum float64) {
	const hbar = 0.06350779923502961 // kJ/mol ps
	for _, omega := range frequencies {
		x := beta * hbar * omega
		sum += x/2 + math.Log(-math.Expm1(-x)/x)
	}
	return sum
}
