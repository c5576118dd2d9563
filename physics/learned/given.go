package learned

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Recognise finds the molecules of some crystals, which must be flexible, in a structure that was labelled elsewhere.
func Recognise(crystals []physics.System, s calculator.Structure, r calculator.Result) (l Labelled, _ error) {
	if err := r.Validate(len(s.Positions)); err != nil {
		return l, err
	} else if !(math.Abs(s.Cell.Volume()) > 1e-6) {
		return l, errors.New("it has no cell")
	}
	all := make([]crystal.Atom, len(s.Positions))
	for a, position := range s.Positions {
		all[a] = crystal.Atom{Name: fmt.Sprint("number ", a+1), Element: s.Elements[a], Position: position}
	}
	found, err := crystal.Assembler{Species: Potential{Molecules: speciesOf(crystals)}.Species(), Flexible: true}.Assemble(s.Cell, all)
	if err != nil {
		return l, fmt.Errorf("it is not of this compound, or not in Å: %w", err)
	}
	l = Labelled{System: found.System(crystals[0].Interactions), Result: calculator.Result{Energy: r.Energy, Stress: r.Stress}}
	l.System.Name = crystals[0].Name
	// The assembler may have evened out shapes, so it only says which image of each atom belongs to its molecule.
	near, periodicity := atoms.LayoutOf(l.System.Table()).Positions(l.System.Lattice()), s.Cell.Periodicity()
	for k, a := range slices.Concat(found.Members...) {
		l.Positions, l.Forces = append(l.Positions, near[k].Add(periodicity.Nearest(s.Positions[a].Sub(near[k])))), append(l.Forces, r.Forces[a])
	}
	return l, nil
}

func median(values []float64) float64 {
	return stat.Quantile(0.5, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}

func spread(values []float64) float64 {
	middle, deviations := median(values), slices.Clone(values)
	for k, x := range values {
		deviations[k] = math.Abs(x - middle)
	}
	return median(deviations)
}

// CheckGiven compares frames that were labelled elsewhere with the force field, which is never wrong by as much as a unit is.
// It returns what is wrong with single frames, by their indices. Its error is about all of them.
func CheckGiven(frames []Labelled) (faults map[int]string, _ error) {
	const wild, widest = 100, 5 // kJ/mol per molecule, and a ratio
	type energies struct {
		frames             []int
		theirs, ours, gaps []float64
	}
	var ratios, alignments []float64
	var formulas []string
	groups, faults := map[string]*energies{}, map[int]string{}
	for k, l := range frames {
		energy, forces, _ := modelled(l.System, l.System.Table(), l.Positions)
		if math.IsNaN(energy) {
			faults[k] = "it has a broken bond"
			continue
		}
		var theirs, ours, both float64
		for a, force := range forces {
			theirs, ours, both = theirs+l.Forces[a].Dot(l.Forces[a]), ours+force.Dot(force), both+force.Dot(l.Forces[a])
		}
		if ours > 1 { // symmetry may leave no force to compare
			ratios, alignments = append(ratios, math.Sqrt(theirs/ours)), append(alignments, both)
		}
		n, formula := float64(l.System.Molecules()), proportions(l.System.Table())
		if groups[formula] == nil {
			groups[formula], formulas = new(energies), append(formulas, formula)
		}
		g := groups[formula]
		g.frames, g.theirs, g.ours, g.gaps = append(g.frames, k), append(g.theirs, l.Energy/n), append(g.ours, energy/n), append(g.gaps, (l.Energy-energy)/n)
	}
	if ratios == nil {
		return nil, errors.New("no atom in it feels a force; the frames must be thermal ones")
	} else if ratio := median(ratios); !(ratio < widest && ratio > 1.0/widest) {
		return nil, fmt.Errorf("its forces are %.2g times as large as the force field's; they must be in eV/Å, and the frames thermal ones", ratio)
	} else if median(alignments) < 0 {
		return nil, errors.New("its forces point against the force field's; they must be −∂E/∂r")
	}
	for _, formula := range formulas {
		g := groups[formula]
		if ratio := spread(g.theirs) / spread(g.ours); len(g.frames) >= FewestUnseen && !(ratio < 2*widest && ratio > 0.5/widest) {
			return nil, fmt.Errorf("its energies scatter %.2g times as much as the force field's; they must be in eV, for the whole cell", ratio)
		}
		for k, gap := range g.gaps {
			if off := gap - median(g.gaps); math.Abs(off) > wild+10*spread(g.gaps) {
				faults[g.frames[k]] = fmt.Sprintf("it has a wild energy, %.3g kJ/mol per molecule from what the others lead one to expect", off)
			}
		}
	}
	return faults, nil
}

// proportions is the same for all cells of one composition.
func proportions(table molecule.Table) string {
	counts := map[string]int{}
	for _, element := range atoms.LayoutOf(table).Elements {
		counts[element]++
	}
	shares := map[string]float64{}
	for element, count := range counts {
		shares[element] = float64(count) / float64(len(table.Of))
	}
	return fmt.Sprint(shares)
}

// checkZero refuses frames that another method has labelled than the one whose zero the fit has.
func (f *fit) checkZero(frames []Labelled) error {
	const wild = 100 // kJ/mol per molecule
	var gaps []float64
	for _, l := range frames {
		energy, _, _ := modelled(l.System, l.System.Table(), l.Positions)
		gaps = append(gaps, (l.Energy-f.potential.ZeroOf(l.System.Table())-energy)/float64(l.System.Molecules()))
	}
	if gaps != nil && math.Abs(median(gaps)) > wild {
		return fmt.Errorf("the energies of the frames given are %.3g kJ/mol per molecule from the calculator's, so another method has labelled them", median(gaps))
	}
	return nil
}

// FitGiven fits a potential for some crystals to frames that were labelled elsewhere. Every fifth is first kept back, to measure it.
// The round holds what those showed.
func FitGiven(ctx context.Context, crystals []physics.System, frames []Labelled, source string) (p Potential, r Round, _ error) {
	const every = 5
	if len(frames) < every*3 {
		return p, r, fmt.Errorf("%d frames are too few to fit and test a potential; it takes %d, and should have 20 of each form", len(frames), every*3)
	}
	var tables []molecule.Table
	for _, system := range crystals {
		tables = append(tables, system.Table())
	}
	f, err := newFit(terms.NewForm(tables...), frames)
	kept := float64(len(frames) / every)
	for _, keptBack := range []bool{false, true} {
		for k := 0; err == nil && k < len(frames); k++ {
			if (k%every == every-1) != keptBack {
				continue
			}
			m, failure := f.add(frames[k])
			if n := float64(frames[k].System.Molecules()); keptBack {
				r.Sigma, r.Miss, r.Force = r.Sigma+m.energy*m.energy/n/kept, r.Miss+m.energy*m.energy/n/n/kept, r.Force+m.force*m.force/kept
			}
			err = cmp.Or(failure, ctx.Err())
		}
		if err == nil {
			err = f.solve(ctx)
		}
	}
	if err != nil {
		return p, r, err
	}
	r = Round{Number: 1, Calls: len(frames), Sigma: math.Sqrt(r.Sigma), Miss: math.Sqrt(r.Miss), Force: math.Sqrt(r.Force)}
	f.potential.Origin.Calculator, f.potential.Origin.Sigma, f.potential.Origin.Miss = source, r.Sigma, r.Miss
	p, err = f.result(crystals)
	for _, system := range crystals {
		const fewest = 3 // frames of one packing
		same, alike := resembles(system), 0
		for k := 0; k < len(frames) && alike < fewest; k++ {
			if same(packingOf(frames[k].placed())) {
				alike++
			}
		}
		if alike == fewest {
			p.Packings = append(p.Packings, packingOf(system))
		}
	}
	return p, r, err
}
