package absolute

import (
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/physics/warning"
)

const flagTemperature = 60

// flagged returns a crystal whose flags have a torsion with the given height, in kB T.
func flagged(t *testing.T, periodicity int, height float64) physics.System {
	if kernels.Active() == kernels.Go {
		t.Skip("this takes too long without vector instructions")
	}
	return specimen.Flagged(periodicity, height/physics.Beta(flagTemperature), [3]int{2, 2, 1})
}

// flagFreeEnergy integrates a two-fold torsion from −limit to limit.
func flagFreeEnergy(height, limit float64) float64 {
	const points = 2000
	var sum float64
	for k := range points {
		sum += math.Exp(-height*(1-math.Cos(2*limit*(2*(float64(k)+0.5)/points-1)))) * 2 * limit / points
	}
	return -math.Log(sum)
}

// Behind a high barrier each flag keeps to one of its two wells. Behind a low one half of them are in the other.
func TestADisorderedCrystalHasItsEntropy(t *testing.T) {
	const high, low = 10, 1.2
	check.Long(t)
	const runs = uint64(2)
	ordered := must(FreeEnergy(t.Context(), flagged(t, 2, high), Options{Temperature: flagTemperature, Error: 0.05, Quick: true}))
	want, system := ordered.Free.Value+flagFreeEnergy(low, math.Pi)-flagFreeEnergy(high, math.Pi/2), flagged(t, 2, low)
	for seed := range runs {
		r := must(FreeEnergy(t.Context(), system, Options{Temperature: flagTemperature, Error: 0.15, Quick: true, Seed: seed}))
		bar := math.Hypot(r.Free.Error, ordered.Free.Error)
		t.Logf("%.3f ± %.3f, of which %.3f is disorder; want %.3f", r.Free.Value, bar, r.Turned, want)
		if !check.Near(r.Free.Value, want, 1.5*bar) || !check.Near(r.Turned, -math.Ln2, 0.15) || !r.Warnings.Has(warning.ConformerChanged) || r.Warnings.Has(warning.ErrorNotReached) {
			t.Errorf("%+v", r)
		}
	}
}

// The flags start on the top of their only barrier, so that no frame shows the sites.
func TestACrystalThatHasLeftItsConformerGetsNoValue(t *testing.T) {
	for _, quick := range []bool{true, false} {
		r, err := FreeEnergy(t.Context(), flagged(t, 1, -30), Options{Temperature: flagTemperature, Error: 0.1, Quick: quick})
		if err != nil || !r.Lost() || !math.IsNaN(r.Free.Value) || !r.Warnings.Has(warning.Unconfined) {
			t.Errorf("quick is %v: %+v, %v", quick, r, err)
		}
	}
}

func TestStatesThatNeverOverlapGiveNoValue(t *testing.T) {
	c := must(NewCalculation(solvable.Ice("ice-XI", [3]int{1, 1, 1}), Options{Temperature: 50, Error: 10, Quick: true}))
	for revisions := 0; revisions < 4; revisions++ {
		must(0, c.Prepare(t.Context()))
		r := Result{Free: estimate.Estimate{Value: -100, Error: 7, Overlap: 1e-4}}
		if c.Ends(c.Path(), &r) {
			if !r.Lost() || !math.IsNaN(r.Free.Value) || revisions == 0 {
				t.Errorf("after %d revisions: %+v", revisions, r)
			}
			return
		}
		if !c.Revise(c.Path(), r) {
			break
		}
	}
	t.Error("it goes on")
}

func TestARareFlipDoesNotEndTheSampling(t *testing.T) {
	r := must(FreeEnergy(t.Context(), flagged(t, 1, 2.5), Options{Temperature: flagTemperature, Error: 0.06, Quick: true}))
	if !r.Warnings.Has(warning.ConformerChanged) || !(r.Free.Error <= 0.06) || !(r.Turned < 0) {
		t.Errorf("%+v", r)
	}
}

// The calculation is stored at each step of its new pilot run and of its ladder's beginning.
func TestALadderCanBeRestored(t *testing.T) {
	system, options := flagged(t, 2, 1.2), Options{Temperature: flagTemperature, Error: 1, Quick: true}
	whole := must(NewCalculation(system, options))
	must(0, whole.observeUntil(t.Context(), 8))
	whole.monitor.hold()
	whole.monitor.Since -= whole.monitor.pilot() - whole.monitor.Observations - 2 // which leaves two observations of the pilot run
	state := whole.State()
	for range 6 {
		c := must(NewCalculation(system, options))
		c.Restore(state)
		must(0, errors.Join(c.monitor.observe(), whole.monitor.observe()))
		state = c.State()
	}
	if !reflect.DeepEqual(state, whole.State()) || len(state.Energies) == 0 || len(state.Pilot) == 0 {
		t.Error("the restored ladder differs")
	}
}
