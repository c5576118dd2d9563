package elastic

import (
	"reflect"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func racemate(repeat [3]int) physics.System {
	return specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 8), repeat)
}

// Frames that librate widely about a moved crystal, and break its symmetry, must give that crystal back with whole bonds.
func TestTheMeanStructureKeepsBondsAndSymmetry(t *testing.T) {
	const stretch, shift = 0.004, 0.01
	crystal := racemate([3]int{2, 1, 2})
	group := symmetry.Search(crystal)
	mean, chart := newMeanStructure(crystal, group), must(modes.NewBareChart(crystal))
	var sums []float64
	for _, sign := range []float64{1, -1} {
		x, frame := make([]float64, chart.Size()), crystal.Lattice()
		for i, body := range chart.Bodies {
			own := chart.Of(x, i)
			own[0], own[3] = shift*float64(1-2*group.Places[i].Basis), 0.3*sign
			own[6+body.Inner.Soft] = 2 * stretch * float64(group.Places[i].Basis) // the first bond, in one hand only
		}
		chart.Decode(x, geom.Vec{}, frame)
		sums = mean.add(sums, frame)
	}
	got := mean.system(sums)
	if order := symmetry.Search(got).Order(); order != group.Order() {
		t.Errorf("the mean has %d operations of %d", order, group.Order())
	}
	for i, site := range got.Sites {
		var longer float64
		after, before := got.Table().Shape(i), crystal.Table().Shape(i)
		for _, bond := range before.Terms.Bonds {
			a, b := bond.Atoms[0], bond.Atoms[1]
			longer += after.Sites[a].Position.Sub(after.Sites[b].Position).Norm() - before.Sites[a].Position.Sub(before.Sites[b].Position).Norm()
		}
		if moved := site.Centre.Sub(crystal.Sites[i].Centre)[0]; !check.Near(longer, stretch, 1e-5) || !check.Near(moved, shift*float64(1-2*group.Places[i].Basis), 1e-6) {
			t.Errorf("molecule %d has moved by %.5f nm, and its bonds are longer by %.5f", i, moved, longer)
		}
	}
}

// The sites are at no minimum. The cell must still have the pressure, by dynamics that knows nothing of the barostat.
func TestTheBarostatNeedsNoMinimumAndCanBeRestored(t *testing.T) {
	cold := must(crystal.RelaxAt(racemate([3]int{2, 2, 2}), 3000*physics.Bar))
	crystal := affine(cold, geom.Mat{{0.02, 0.01, 0}, {0.01, -0.02, 0}, {0, 0, 0.01}})
	settings := Settings{Temperature: 40, Pressure: 3000 * physics.Bar, Timestep: 0.003, Frames: 320, Stride: 16, Tolerance: 0.001, Rounds: 20, Barostat: true, Seed: 1}
	whole := must(FindCell(t.Context(), crystal, settings))
	if !whole.Converged || whole.Warnings != nil {
		t.Fatalf("%+v", whole.Warnings)
	}
	fixed := settings
	fixed.Barostat, fixed.Rounds = false, 1
	if p := must(FindCell(t.Context(), whole.System, fixed)).Pressure; !check.Near(p.Value, settings.Pressure, 100*physics.Bar+2*p.Error) {
		t.Errorf("the cell has %.0f ± %.0f bar", p.Value/physics.Bar, p.Error/physics.Bar)
	}

	f := must(NewFinder(crystal, settings))
	for advances := 1; ; advances++ {
		if round := must(f.Advance(t.Context())); round != nil && round.Last {
			if !reflect.DeepEqual(*round, whole) {
				t.Errorf("restored, the cell is %v and not %v", round.System.Cell, whole.System.Cell)
			}
			return
		}
		if advances%7 == 0 {
			state := must(f.State())
			f = must(NewFinder(crystal, settings))
			must(0, f.Restore(state))
		}
	}
}

// The true volume is taken from a run with forty times the frames.
func TestTheBarostatsErrorBarsCover(t *testing.T) {
	check.Long(t)
	const runs = 40
	ice := solvable.Ice("ice-II", [3]int{1, 1, 1})
	settings := Settings{Temperature: 150, Pressure: physics.Bar, Timestep: 0.004, Frames: 12800, Stride: 12, Tolerance: 0.003, Rounds: 20, Barostat: true}
	want, covered := must(FindCell(t.Context(), ice, settings)).System.Cell.Volume(), 0
	var miss, bar float64
	for settings.Frames = 320; settings.Seed < runs; {
		settings.Seed++
		r := must(FindCell(t.Context(), ice, settings))
		if miss, bar = miss+(r.System.Cell.Volume()/want-1)/runs, bar+r.VolumeError/want/runs; check.Near(r.System.Cell.Volume(), want, r.VolumeError) {
			covered++
		}
	}
	if t.Logf("%d of %d cover; the mean miss is %.4f and the mean bar %.4f of the volume", covered, runs, miss, bar); covered < 35 {
		t.Error("the bars are too short")
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
