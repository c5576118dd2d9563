package elastic

import (
	"math"
	"reflect"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/physics/warning"
)

var flagSettings = Settings{Temperature: 40, Pressure: specimen.FlagPressure, Timestep: 0.003, Frames: 192, Stride: 16, Tolerance: 0.003, Rounds: 20, Barostat: true, Seed: 1}

func onABarrier(periodicity int) physics.System {
	return specimen.Flagged(periodicity, -5, [3]int{2, 2, 2})
}

// The flags have one barrier, and all fall to the other side.
func TestTheBarostatFollowsACrystalToItsNewConformer(t *testing.T) {
	given, settings := onABarrier(1), flagSettings
	whole := must(FindCell(t.Context(), given, settings))
	if len(whole.Warnings) != 1 || !whole.Warnings.Has(warning.OtherBasin) || !whole.Converged || whole.GibbsError != 0 || symmetry.Search(whole.System).Cells() == 1 {
		t.Errorf("%d translations, and %v", symmetry.Search(whole.System).Cells(), whole.Warnings)
	}
	for i := range given.Sites {
		for torsion, angle := range observe.NewOrder(given).Torsions(whole.System.Lattice(), i) {
			if !torsion.Top && !(math.Cos(angle-torsion.Rest) < -0.98) {
				t.Errorf("%s of molecule %d has gone from %.2f to %.2f", torsion.Name, i, torsion.Rest, angle)
			}
		}
	}
	for f := must(NewFinder(given, settings)); ; {
		if round := must(f.Advance(t.Context())); round != nil && round.Last {
			if !reflect.DeepEqual(*round, whole) {
				t.Errorf("restored, the cell is %v and not %v", round.System.Cell, whole.System.Cell)
			}
			return
		} else if round != nil {
			state := must(f.State())
			f = must(NewFinder(given, settings))
			must(0, f.Restore(state))
		}
	}
}

// The flags start on the top of a high barrier between two wells, and each stays in the one that it falls into.
func TestAFrozenArrangementHasTheOthersEntropyInItsError(t *testing.T) {
	r := must(FindCell(t.Context(), onABarrier(2), flagSettings))
	if want := math.Ln2 / physics.Beta(flagSettings.Temperature); !r.Warnings.Has(warning.OtherBasin) || !check.Near(r.GibbsError, want, 0.1*want) {
		t.Errorf("the error is %.3f and not %.3f, with %v", r.GibbsError, want, r.Warnings)
	}
}

func TestACellThatHasNotSettledSaysWhatThatCosts(t *testing.T) {
	cold := must(crystal.RelaxAt(racemate([3]int{2, 2, 1}), 3000*physics.Bar))
	settings := Settings{Temperature: 20, Pressure: 30000 * physics.Bar, Timestep: 0.002, Frames: 64, Stride: 16, Tolerance: 0.001, Rounds: 1, Barostat: true}
	r := must(FindCell(t.Context(), cold, settings))
	enthalpy := func(s physics.System) float64 {
		energies := make([]float64, 1)
		s.NewEvaluator().Evaluate([][]geom.Pose{s.Lattice()}, energies, nil)
		return (energies[0] + settings.Pressure*s.Cell.Volume()) / float64(s.Molecules())
	}
	cost := enthalpy(must(crystal.Relax(r.System))) - enthalpy(must(crystal.RelaxAt(r.System, settings.Pressure)))
	if !r.Warnings.Has(warning.CellUnsettled) || !(cost > 0.05 && r.GibbsError > cost && r.GibbsError < 30*cost) {
		t.Errorf("the strain costs %.3f kJ/mol, and %.3f is stated, with %v", cost, r.GibbsError, r.Warnings)
	}
}
