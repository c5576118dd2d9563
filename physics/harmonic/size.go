package harmonic

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// infinite is the harmonic crystal without bounds.
type infinite struct {
	// vibration is β(A − U) per molecule at β = 1 mol/kJ. It is NaN if no cell that was tried is stable.
	vibration estimate.Measure
	// sample is a cell large enough for what converges quickly, as the quantum correction does.
	sample *Vibrations
	// largest is the last stable cell.
	largest *Vibrations
	// saddle is the cell with an unstable wave at which the extrapolation ended, if it did.
	saddle *Vibrations
}

// extrapolate repeats one nearly cubic cell 1, 2, 3, … times along each edge, until the limit is known to the tolerance or the cells get too large.
//
// In cells of one shape, βA/N = a − (½ ln N + c)/N + O(N^(−5/3)), so each two give a. By that law what is left is under a third of the
// last change in a, and half of that is taken as the error. One cell alone gives it by the typical c. The term in ln N is that of Polson, Trizac, Pronk and Frenkel, J. Chem. Phys. 112, 5339 (2000).
func (j *job) extrapolate(system physics.System, tolerance float64) (limit infinite, _ error) {
	const (
		smallest, sampled = 8, 32 // molecules
		// Two cells alone are this far off at most, over N^(5/3) of the smaller.
		remainder = 3
	)
	limit.vibration = estimate.Measure{Value: math.NaN(), Error: math.NaN()}
	base, err := crystal.Of(system).Roundest(smallest)
	if err != nil {
		return limit, err
	}
	var last *Vibrations
	for times := 1; !(limit.vibration.Error <= tolerance && times > 2) && (last == nil || affordable(last, times)); times++ {
		cell, err := base.Repeat([3]int{times, times, times})
		if err != nil {
			return limit, err
		}
		v, err := j.vibrations(cell.System(system.Interactions))
		if err != nil {
			return limit, err
		}
		if limit.sample == nil || limit.sample.molecules() < sampled && v.Stable {
			limit.sample = v
		}
		if !v.Stable {
			limit.saddle = v
			break
		}
		if last == nil {
			limit.vibration, last = v.byTypicalSize(), v
			continue
		}
		a := (v.withoutLogarithm() - last.withoutLogarithm()) / (v.molecules() - last.molecules())
		if limit.vibration.Error = math.Abs(a-limit.vibration.Value) / 2; times == 2 {
			limit.vibration.Error = remainder * math.Pow(last.molecules(), -5.0/3)
		}
		limit.vibration.Value, last = a, v
	}
	limit.largest = last
	return limit, nil
}

func (v *Vibrations) molecules() float64 { return float64(v.chart.System.Molecules()) }

// withoutLogarithm returns β(A − U) of the supercell with the term in ln N taken out, which by that law is N a − c.
func (v *Vibrations) withoutLogarithm() float64 { return v.Classical(1) + math.Log(v.molecules())/2 }

// byTypicalSize estimates the infinite crystal's β(A − U) per molecule at β = 1 mol/kJ from this cell alone.
func (v *Vibrations) byTypicalSize() estimate.Measure {
	// The typical constant is that of a crystal at about this β, in mol/kJ.
	const beta = 0.6
	none := estimate.Measure{Value: math.NaN()}
	size := phase.Correction(none, 0, v.chart.System.Molecules(), 1/(physics.Boltzmann*beta))
	return estimate.Measure{Value: (v.Classical(1)-1.5*math.Log(beta))/v.molecules() + beta*size.Value, Error: beta * size.Error}
}

// affordable reports whether the supercell that is so many times the first along each edge takes no more than some seconds, judged by the one before it.
// The second may take a minute, since without it there is nothing to extrapolate.
func affordable(last *Vibrations, times int) bool {
	const mostSites, mostCells, mostProducts = 30000, 1100, 2.5e10
	c, growth := last.chart, math.Pow(float64(times)/float64(times-1), 3)
	cells, width := growth*float64(c.Cells), float64(c.Width)
	// A wave and its opposite share a block of twice the width, and the point group makes about half its order of them alike.
	blocks := max(1, cells/max(2, float64(len(c.Group.Operations))))
	products := blocks * (8 * width * width * width) / 3
	if times == 2 {
		products /= 8
		if c.Cells == 1 {
			products /= 4
		}
	}
	return growth*sites(c.System) <= mostSites && cells <= mostCells && products <= mostProducts && cells*width*width <= modes.MostElements/2 &&
		growth*last.molecules() <= crystal.MaxMolecules
}

func sites(system physics.System) (count float64) {
	table := system.Table()
	for i := range table.Of {
		count += float64(len(table.Shape(i).Sites))
	}
	return count
}

// unbounded returns the infinite crystal, after it has been followed down every saddle that the cells of the extrapolation show.
func (j *job) unbounded(system physics.System, so *descent) (physics.System, infinite, error) {
	// A larger primitive cell could not be extrapolated. A wave that long gains next to nothing.
	const mostCoordinates = 1800
	for descents := 0; ; descents++ {
		limit, err := j.extrapolate(system, j.SizeError)
		if err != nil || limit.saddle == nil || descents == mostDescents {
			return system, limit, err
		}
		most := mostCoordinates
		if math.IsNaN(limit.vibration.Value) { // not even the first cell is stable
			most = math.MaxInt
		}
		lower, found, err := j.stepDown(limit.saddle, most, so)
		if err != nil || !found {
			return system, limit, err
		}
		system = crystal.Primitive(lower, symmetry.Search(lower))
	}
}

// sizeCorrection returns what takes β(A − U)/N from a periodic cell to the infinite crystal.
func (limit infinite) sizeCorrection(cell *Vibrations, beta float64) float64 {
	// Only the three modes that a periodic cell lacks make this depend on β.
	return limit.vibration.Value - (cell.Classical(1)-1.5*math.Log(beta))/cell.molecules()
}
