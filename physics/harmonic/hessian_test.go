package harmonic

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func logDetOf(t *testing.T, system physics.System, energy func() modes.Energy, bySymmetry bool, parallel modes.Parallel) (float64, hessian) {
	c := must(modes.NewBareChart(system))
	d := newDifferences(c, 1, energy, parallel)
	d.bySymmetry = bySymmetry
	h := must(d.at(t.Context(), make([]float64, c.Size())))
	logDet, _, err := h.logDet(t.Context(), parallel)
	return must(logDet, err), h
}

func atOnce(n int, body func(worker, i int)) {
	var group sync.WaitGroup
	for worker := range min(n, 3) {
		group.Go(func() {
			for i := worker; i < n; i += 3 {
				body(worker, i)
			}
		})
	}
	group.Wait()
}

func TestSymmetryAndWorkersChangeNoDeterminant(t *testing.T) {
	for _, system := range []physics.System{
		solvable.Ice("ice-II", [3]int{2, 2, 2}),
		must(crystal.RelaxAt(specimen.DryIce(specimen.Dioxide(), [3]int{3, 3, 3}), 0)),
		must(crystal.RelaxAt(specimen.DryIce(specimen.Flexible(specimen.Dioxide(), 1, 0), [3]int{2, 2, 2}), 0)),
		must(Relax(t.Context(), specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 0.7), [3]int{2, 2, 1}), Options{Pressure: new(0.0)})).System,
	} {
		energy := func() modes.Energy { return system.NewEvaluator() }
		want, _ := logDetOf(t, system, energy, false, modes.Serial)
		got, h := logDetOf(t, system, energy, true, modes.Serial)
		if shared, _ := logDetOf(t, system, energy, true, atOnce); !h.symmetric || shared != got {
			t.Errorf("%s: symmetric is %v, and three workers give %v, not %v", system.Name, h.symmetric, shared, got)
		}
		near(t, system.Name+": the log-determinant per molecule", got/float64(system.Molecules()), want/float64(system.Molecules()), 1e-3)
		if len(h.chart.Group.Operations) > 2 && !slices.Contains(h.chart.Stars(), 0) {
			t.Errorf("%s: no two waves are alike", system.Name)
		}
	}
}

// tethered holds every other molecule of a primitive cell to its site by a further spring, which breaks the symmetry of the sites.
type tethered struct {
	modes.Energy
	chart *modes.Chart
}

func (e tethered) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	e.Energy.Evaluate(frames, energies, wrenches)
	for n, frame := range frames {
		for i, site := range e.chart.System.Sites {
			wrenches[n][i].Force = wrenches[n][i].Force.Sub(frame[i].Centre.Sub(site.Centre).Scale(float64(500 * (e.chart.Group.Places[i].Basis % 2))))
		}
	}
}

func TestAnEnergyWithoutTheSymmetryOfTheSitesIsDifferentiatedInFull(t *testing.T) {
	system := solvable.Ice("ice-XI", [3]int{1, 1, 1})
	energy := func() modes.Energy { return tethered{system.NewEvaluator(), must(modes.NewBareChart(system))} }
	want, _ := logDetOf(t, system, energy, false, modes.Serial)
	got, h := logDetOf(t, system, energy, true, modes.Serial)
	if h.symmetric || got != want {
		t.Errorf("symmetric is %v, and the log-determinant %v, not %v", h.symmetric, got, want)
	}
}

func TestEveryStepObeysAnInterruption(t *testing.T) {
	for _, step := range []string{"relaxing", "Hessian of 16 molecules", "following a saddle down", "Hessian of 64 molecules", "frequencies"} {
		ctx, cancel := context.WithCancel(t.Context())
		c, err := Relax(ctx, solvable.Deformed(bodyCentred(), geom.Identity().Scale(1.02)), Options{Pressure: new(0.0), Progress: func(now string, _, _ int) {
			if now == step {
				cancel()
			}
		}})
		if err == nil {
			_, _, err = c.At(ctx, 20)
		}
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", step, err)
		}
	}
}
