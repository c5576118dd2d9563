// Package phase ranks crystals of one composition by their Gibbs free energy, and finds the
// temperatures and pressures at which two of them change order.
//
// Energies are in kJ/mol and volumes in nm³, both per molecule; pressures are in bar.
// Errors are two standard deviations.
package phase

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// State is a temperature in K and a pressure in bar.
type State struct {
	Temperature, Pressure float64
}

// Crystal is the free energy of one supercell at one state.
type Crystal struct {
	State
	Structure string
	Molecules int
	Volume    float64
	// Helmholtz is βA/N.
	Helmholtz estimate.Measure
	// Entropy is a residual entropy of disorder, in kB per molecule.
	Entropy  float64
	Warnings []string
	warning.Tags
	// Arrangements counts those that [Pool] averaged, and Spread is the standard deviation of G between them.
	Arrangements int
	Spread       float64
	// Correction, if it is known, is what an infinite crystal adds to G. Its error covers all that remains of the size.
	Correction *estimate.Measure
	// Parts, if they are known, say what G is made of.
	Parts *Parts
	// Heat, if it is known, holds the slopes in temperature of the infinite crystal's G.
	Heat *Heat
}

// Parts add up to G of the infinite crystal, with PV and the residual entropy's term.
type Parts struct {
	Static, Harmonic, Anharmonic float64
	// Quantum is the correction for quantum nuclei, which is a part of G only where that was asked for.
	Quantum float64
	// Lattice is no further part: it is Static, counted from the isolated molecules.
	Lattice float64
}

// TypedWarnings returns the warnings with their kinds.
func (c Crystal) TypedWarnings() warning.List { return warning.Join(c.Warnings, c.Tags) }

// AddWarnings adds those that the crystal does not have yet.
func (c *Crystal) AddWarnings(warnings ...warning.List) {
	warning.Append(&c.Warnings, &c.Tags, warnings...)
}

// Gibbs returns G = A + PV − T·S(residual).
func (c Crystal) Gibbs() estimate.Measure {
	kT := physics.Boltzmann * c.Temperature
	return estimate.Measure{Value: kT*(c.Helmholtz.Value-c.Entropy) + physics.Bar*c.Pressure*c.Volume, Error: kT * c.Helmholtz.Error}
}

// SetGibbs sets Helmholtz from G without the residual entropy. The crystal must have its state and its volume.
func (c *Crystal) SetGibbs(gibbs estimate.Measure) {
	kT := physics.Boltzmann * c.Temperature
	c.Helmholtz = estimate.Measure{Value: (gibbs.Value - physics.Bar*c.Pressure*c.Volume) / kT, Error: gibbs.Error / kT}
}

// Beside returns the parts of G less another crystal's at the same state that are not among [Parts]: PV, and the residual entropy's term.
func (c Crystal) Beside(other Crystal) (pv, disorder float64) {
	return physics.Bar*c.Pressure*(c.Volume-other.Volume) + 0, physics.Boltzmann * c.Temperature * (other.Entropy - c.Entropy)
}

// Verdict says how a structure stands against the others.
type Verdict string

// The verdicts.
const (
	Stable     Verdict = "stable"     // below all others by more than the error
	Metastable Verdict = "metastable" // above the lowest by more than the error
	Undecided  Verdict = "undecided"
)

// Standing is one structure's rank at one state. Its Crystal is the largest supercell given.
type Standing struct {
	Crystal
	// Size is what an infinite crystal adds to Gibbs. It is zero unless all structures at this state came in several sizes, or with a Correction.
	Size estimate.Measure
	// Difference is G, with Size, less that of the lowest structure. Its error is statistical, but for that of a Correction.
	Difference estimate.Measure
	// Allowance is roughly how much of Difference may come from the size and shape of the supercells.
	Allowance float64
	Verdict   Verdict

	best         estimate.Measure // Gibbs plus Size
	extrapolated bool
	corrected    bool
	// lever is the number of molecules over which a change of the size law's constant is spread.
	lever int
}

// Rank returns the standings at each state, in order of temperature, pressure and G.
func Rank(crystals []Crystal) ([]Standing, error) {
	sorted := slices.Clone(crystals)
	slices.SortStableFunc(sorted, func(a, b Crystal) int {
		return cmp.Or(cmp.Compare(a.Temperature, b.Temperature), cmp.Compare(a.Pressure, b.Pressure),
			cmp.Compare(a.Structure, b.Structure), cmp.Compare(b.Molecules, a.Molecules))
	})
	var all []Standing
	for _, atState := range runs(sorted, func(c Crystal) State { return c.State }) {
		standings, err := rankState(runs(atState, func(c Crystal) string { return c.Structure }))
		if err != nil {
			return nil, err
		}
		all = append(all, standings...)
	}
	return all, nil
}

// rankState takes the supercells of each structure, largest first.
func rankState(structures [][]Crystal) ([]Standing, error) {
	extrapolated := !slices.ContainsFunc(structures, func(sizes []Crystal) bool { return len(sizes) < 2 })
	corrected := !extrapolated && !slices.ContainsFunc(structures, func(sizes []Crystal) bool { return sizes[0].Correction == nil })
	var standings []Standing
	for _, sizes := range structures {
		s := Standing{Crystal: sizes[0], best: sizes[0].Gibbs(), extrapolated: extrapolated, corrected: corrected, lever: sizes[0].Molecules}
		for i, c := range sizes[1:] {
			if c.Molecules == sizes[i].Molecules {
				return nil, fmt.Errorf("%s with %d molecules is given twice at %g K and %g bar; give each structure a name of its own",
					c.Structure, c.Molecules, c.Temperature, c.Pressure)
			}
			if extrapolated {
				s.AddWarnings(c.TypedWarnings())
			}
		}
		if extrapolated {
			s.best, s.Size = extrapolate(sizes)
			s.lever -= sizes[len(sizes)-1].Molecules
		} else if corrected {
			s.Size = *s.Correction
			s.best = estimate.Measure{Value: s.best.Value + s.Size.Value, Error: math.Hypot(s.best.Error, s.Size.Error)}
		}
		standings = append(standings, s)
	}
	slices.SortStableFunc(standings, func(a, b Standing) int { return cmp.Compare(a.best.Value, b.best.Value) })
	lowest := &standings[0]
	lowest.Verdict = Stable
	if len(standings) == 1 {
		lowest.Verdict = Undecided
	}
	if len(standings) == 1 && !corrected { // G of an infinite crystal means something on its own
		lowest.AddWarnings(warning.New(warning.NothingToCompare, "nothing to compare with: no other structure was computed at %g K and %g bar",
			lowest.Temperature, lowest.Pressure))
	}
	ofLowest := lowest.TypedWarnings()
	for i := 1; i < len(standings); i++ {
		s := &standings[i]
		// A verdict rests on both sides of a comparison.
		lowest.AddWarnings(s.TypedWarnings())
		s.AddWarnings(ofLowest)
		s.Difference, s.Allowance = s.above(*lowest)
		s.Verdict = Metastable
		if !decided(s.Difference, s.Allowance) {
			s.Verdict, lowest.Verdict = Undecided, Undecided
		}
		if !extrapolated && !corrected && s.Molecules != lowest.Molecules {
			s.AddWarnings(warning.New(warning.DifferentSizes, "different sizes: %s has %d molecules and %s has %d, which can shift their "+
				"difference by about %.2g kJ/mol; use equal sizes, or two sizes of every structure",
				s.Structure, s.Molecules, lowest.Structure, lowest.Molecules, s.Allowance))
		}
	}
	return standings, nil
}

// above returns G less that of another structure at the same state, and the allowance for their sizes.
func (s Standing) above(other Standing) (estimate.Measure, float64) {
	difference := estimate.Measure{Value: s.best.Value - other.best.Value, Error: math.Hypot(s.best.Error, other.best.Error)}
	if s.corrected && other.corrected {
		return difference, 0
	}
	allowance := constantSpread / float64(min(s.lever, other.lever))
	if !s.extrapolated {
		allowance += math.Abs(typicalSizeEffect(s.Molecules) - typicalSizeEffect(other.Molecules))
	}
	return difference, physics.Boltzmann * s.Temperature * allowance
}

func decided(difference estimate.Measure, allowance float64) bool {
	return math.Abs(difference.Value) > difference.Error+allowance
}

// runs cuts a sorted slice wherever the key changes.
func runs[T any, K comparable](sorted []T, key func(T) K) [][]T {
	var all [][]T
	first := 0
	for i := range sorted {
		if i+1 == len(sorted) || key(sorted[i+1]) != key(sorted[i]) {
			all, first = append(all, sorted[first:i+1]), i+1
		}
	}
	return all
}
