package calculator_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

const pressure = 5000.0 // bar

// twoFields returns a crystal at the minimum of a force field, and the same under another.
func twoFields(t *testing.T) (model, hidden physics.System) {
	t.Helper()
	model = specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 2), [3]int{1, 1, 1})
	model.Interactions.Cutoff, model.Interactions.Switch = 0.7, 0.7
	stable, err := harmonic.RelaxInfinite(t.Context(), model, harmonic.Options{Pressure: new(pressure), SizeError: 0.1})
	if err != nil {
		t.Fatal(err)
	}
	model = stable.System
	return model, model.With(terms.Scales{1.1, 0.9, 1.2, 1.15, 1.2, 1.1}.Apply(model.Table()), model.Sites)
}

type spoilt struct {
	calculator.Calculator
	spoil func(*calculator.Result)
}

func (s spoilt) Calculate(ctx context.Context, reference calculator.Structure, structures []calculator.Structure) ([]calculator.Result, error) {
	results, err := s.Calculator.Calculate(ctx, reference, structures)
	for k := range results {
		s.spoil(&results[k])
	}
	return results, err
}

func TestTheCheckPassesAForceFieldAndNamesEachFault(t *testing.T) {
	model, hidden := twoFields(t)
	if err := calculator.Check(t.Context(), calculator.OfModel(hidden), model); err != nil {
		t.Error(err)
	}
	scale := func(energy, force, stress float64) func(*calculator.Result) {
		return func(r *calculator.Result) {
			r.Energy, *r.Stress = energy*r.Energy, r.Stress.Scale(stress)
			for a := range r.Forces {
				r.Forces[a] = r.Forces[a].Scale(force)
			}
		}
	}
	for _, fault := range []struct {
		want  string
		spoil func(*calculator.Result)
	}{
		{"forces and energies", scale(1, -1, 1)}, {"stress and energies", scale(1, 1, -1)}, {"stress and energies", scale(1, 1, 160)}, {"as stiff", scale(23, 23, 23)},
		{"forces and energies", func(r *calculator.Result) { slices.Reverse(r.Forces) }},
	} {
		if err := calculator.Check(t.Context(), spoilt{calculator.OfModel(hidden), fault.spoil}, model); !errors.Is(err, calculator.ErrInconsistent) || !strings.Contains(err.Error(), fault.want) {
			t.Errorf("got %v, want %q", err, fault.want)
		}
	}
}

func TestRelaxationAndPhononsAreThoseOfTheHiddenForceField(t *testing.T) {
	model, hidden := twoFields(t)
	want, err := harmonic.RelaxInfinite(t.Context(), hidden, harmonic.Options{Pressure: new(pressure), SizeError: 0.02})
	if err != nil {
		t.Fatal(err)
	}
	c := calculator.OfModel(hidden)
	m, err := calculator.Relax(t.Context(), c, model, calculator.Relaxation{Pressure: pressure, Tolerance: 1e-4})
	if err != nil {
		t.Fatal(err)
	}
	if got := m.Energy + pressure*physics.Bar*m.System.Cell.Volume()/float64(m.System.Molecules()); !check.Near(got, want.Enthalpy, 0.005) || m.Calls > 30 || len(m.Path) != m.Calls {
		t.Errorf("after %d calls the enthalpy is %v, not %v", m.Calls, got, want.Enthalpy)
	}
	checkPhonons(t, c, m.System, want.Vibration)
}

// Force fields give a nitrile 178°, which is a cusp on its line. The calculator's frequencies must not feel it.
func TestPhononsIgnoreTheCuspOfANitrile(t *testing.T) {
	hidden := specimen.Racemate(specimen.Flexible(specimen.Acetonitrile(), 1, 2), [3]int{1, 1, 1})
	hidden.Interactions.Cutoff, hidden.Interactions.Switch = 0.7, 0.7
	want, err := harmonic.RelaxInfinite(t.Context(), hidden, harmonic.Options{Pressure: new(pressure), SizeError: 0.02})
	if err != nil {
		t.Fatal(err)
	}
	table := terms.Unscaled.Apply(want.System.Table())
	for _, shape := range table.Shapes {
		for k, a := range shape.Terms.Angles {
			shape.Terms.Angles[k].Angle = min(a.Angle, 178*math.Pi/180)
		}
	}
	checkPhonons(t, calculator.OfModel(want.System), want.System.With(table, want.System.Sites), want.Vibration)
}

// checkPhonons takes a model at the calculator's minimum, and the reduced free energy of the vibrations there.
func checkPhonons(t *testing.T, c calculator.Calculator, model physics.System, want float64) {
	t.Helper()
	d, err := harmonic.NewDisplacements(model, 0.9)
	if err != nil {
		t.Fatal(err)
	}
	var forces [][]geom.Vec
	for k := range d.Len() {
		results, err := c.Calculate(t.Context(), d.Reference, []calculator.Structure{d.Structure(k)})
		if err != nil {
			t.Fatal(err)
		}
		forces = append(forces, results[0].Forces)
	}
	phonons, err := d.Phonons(t.Context(), forces, harmonic.Options{SizeError: 0.02})
	if err != nil {
		t.Fatal(err)
	}
	// At β = 1 mol/kJ the free energy is the reduced one.
	if got := phonons.At(1/physics.Boltzmann, 0).Classical; !check.Near(got.Value, want, 0.05) || d.Len() > 6*6*model.Molecules() || phonons.Imaginary != 0 {
		t.Errorf("from %d displacements βA is %+v, not %v", d.Len(), got, want)
	}
}
