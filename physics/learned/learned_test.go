package learned

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/physics/warning"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const cold = 80 // K

// labelledMethanol returns a crystal, and frames of it that another force field has drawn and labelled.
func labelledMethanol(t testing.TB) (physics.System, []Labelled) {
	model := must(crystal.RelaxAt(specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 2), [3]int{1, 1, 1}), physics.Bar))
	hidden := model.With(terms.Scales{1.1, 0.9, 1.2, 1.15, 1.2, 1.1}.Apply(model.Table()), model.Sites)
	inside, _, err := explore(t.Context(), hidden, cold, 1)
	if err != nil {
		t.Fatal(err)
	}
	var positions [][]geom.Vec
	for _, frame := range inside[:30] {
		positions = append(positions, atoms.LayoutOf(model.Table()).Positions(frame))
	}
	return model, must(label(t.Context(), calculator.OfModel(hidden), model, model, positions))
}

func TestAFitPredictsFramesThatItHasNotSeen(t *testing.T) {
	model, frames := labelledMethanol(t)
	p, round, err := FitGiven(t.Context(), []physics.System{model}, frames[:25], "frames")
	if err != nil || !(round.Miss < 0.02) {
		t.Fatalf("got %+v and %v", round, err)
	}
	again := must(Decode(must(json.Marshal(p))))
	system, warnings, err := again.Attach(model)
	if err != nil || warnings != nil || system.Interactions != p.Interactions {
		t.Fatalf("got %v and %v", warnings, err)
	}
	for _, l := range frames[25:] {
		energy, forces, virial := modelled(system, system.Table(), l.Positions)
		if energy += 2 * Zero(system); !check.Near(energy, l.Energy, 0.05) || !(forces[3].Sub(l.Forces[3]).Norm() < 2) || !check.Near(virial[0][1], -l.Stress[0][1]*system.Cell.Volume(), 0.5) {
			t.Errorf("the energy is %v, not %v; a force %v, not %v; a virial %v", energy, l.Energy, forces[3], l.Forces[3], virial[0][1])
		}
	}
	// The rounds sample where the potential takes the file's crystal, even if the calculator stopped elsewhere.
	start := Start{Pressure: 1, Path: []Labelled{{System: model, Positions: atoms.LayoutOf(model.Table()).Positions(model.Lattice())}}}
	stopped, want := inCell(system, geom.Cell{model.Cell[0].Scale(1.1), model.Cell[1].Scale(1 / 1.1), model.Cell[2]}), must(crystal.RelaxAt(system, physics.Bar))
	if _, off := strainBetween(want.Cell, settled(t.Context(), start, stopped).Cell); !(off < 0.01) {
		t.Errorf("the cell that is sampled is %.2g from the potential's own", off)
	}
	squeezed := inCell(system, geom.Cell(geom.Mat(system.Cell).Scale(0.85)))
	if CheckFrames(system, cold, [][]geom.Pose{system.Lattice()}) != nil || !CheckFrames(squeezed, cold, [][]geom.Pose{squeezed.Lattice()}).Has(warning.Extrapolation) {
		t.Error("the crystal itself counts as outside the fit, or a crushed one does not")
	}
	other := specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 2), [3]int{1, 1, 1})
	other = inCell(other, geom.Cell{model.Cell[0].Scale(1.4), model.Cell[1].Scale(1 / 1.4), model.Cell[2]})
	if _, warnings, _ := p.Attach(other); !(UncorrectedError(system, cold, warnings) >= 15) {
		t.Errorf("another packing has only %v", warnings)
	}
	if _, _, err := p.Attach(specimen.DryIce(specimen.Dioxide(), [3]int{1, 1, 1})); err == nil {
		t.Error("another compound was taken")
	}
}

func TestFaultsOfGivenFramesAreNamed(t *testing.T) {
	model, frames := labelledMethanol(t)
	wild := slices.Clone(frames)
	wild[7].Energy += 1000
	if faults, err := CheckGiven(wild); err != nil || len(faults) != 1 || !strings.Contains(faults[7], "wild energy") {
		t.Errorf("got %v and %v", faults, err)
	}
	forces := func(factor float64) func(*Labelled) {
		return func(l *Labelled) {
			l.Forces = slices.Clone(l.Forces)
			for a := range l.Forces {
				l.Forces[a] = l.Forces[a].Scale(factor)
			}
		}
	}
	for want, spoil := range map[string]func(*Labelled){
		"times as large": forces(23), "point against": forces(-1), "energies scatter": func(l *Labelled) { l.Energy /= 27.2 },
	} {
		bad := slices.Clone(frames)
		for k := range bad {
			spoil(&bad[k])
		}
		if _, err := CheckGiven(bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}

	// Atoms come in any order, and in any image.
	l := frames[0]
	s := calculator.Structure{Elements: atoms.LayoutOf(model.Table()).Elements, Positions: slices.Clone(l.Positions), Cell: model.Cell}
	r := calculator.Result{Energy: l.Energy, Forces: slices.Clone(l.Forces)}
	s.Positions[2] = s.Positions[2].Add(model.Cell[1])
	slices.Reverse(s.Elements)
	slices.Reverse(s.Positions)
	slices.Reverse(r.Forces)
	found := must(Recognise([]physics.System{model}, s, r))
	alignment := func(l Labelled) (energy, sum float64) {
		energy, forces, _ := modelled(l.System, l.System.Table(), l.Positions)
		for a, force := range forces {
			sum += force.Dot(l.Forces[a]) / 1e6
		}
		return energy, sum
	}
	energy, sum := alignment(found)
	if wantEnergy, wantSum := alignment(l); !check.Near(energy, wantEnergy, 0.01) || !check.Near(sum, wantSum, 0.01) {
		t.Errorf("got %v and %v, want %v and %v", energy, sum, wantEnergy, wantSum)
	}
	s.Elements[0] = "F"
	if _, err := Recognise([]physics.System{model}, s, r); err == nil || !strings.Contains(err.Error(), "not of this compound") {
		t.Errorf("got %v", err)
	}
}

// Stiffening one bond of each molecule by a factor changes G by ½ kB T ln of that.
func TestTheCorrectionIsThatOfAStifferBond(t *testing.T) {
	const factor = 1.2
	model, _ := labelledMethanol(t)
	table := terms.Unscaled.Apply(model.Table())
	for _, shape := range table.Shapes {
		shape.Terms.Bonds[1].Stiffness *= factor
	}
	draw := must(DrawUnseen(t.Context(), model, cold, 160, 3))
	c := must(draw.Correct(t.Context(), calculator.OfModel(draw.System.With(table, draw.System.Sites)), 1))
	if want := math.Log(factor) / 2 / physics.Beta(cold); !check.Near(c.Gibbs.Value, want, c.Gibbs.Error) || !(c.Gibbs.Error < want/2) || !check.Near(c.Enthalpy.Value, 0, c.Enthalpy.Error) {
		t.Errorf("got %+v and an enthalpy of %+v, want %v and 0", c.Gibbs, c.Enthalpy, want)
	}
}

func TestUnseenFramesStaySmallWhenTheCrystalLosesItsTranslations(t *testing.T) {
	unit := specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 2), [3]int{1, 1, 1})
	built, unseen := supercell(unit, [3][3]int{{3, 0, 0}, {0, 3, 0}, {0, 0, 3}}), supercell(unit, [3][3]int{{1, 1, 0}, {1, -1, 0}, {0, 0, -1}})
	for _, wave := range []float64{0, 0.03} {
		sampled := inCell(built, geom.Cell(geom.Mat(built.Cell).Scale(1.02)))
		sampled.Sites[0].Centre[0] += wave
		small, doubts := SmallCell(sampled, built, unseen.Cell)
		if small.Molecules() != unseen.Molecules() || !check.Near(small.Cell.Volume(), unseen.Cell.Volume()*1.02*1.02*1.02, 1e-9) || doubts.Has(warning.SmallCell) != (wave > 0) {
			t.Errorf("with a molecule off by %g the cell has %d in %v, and %v", wave, small.Molecules(), small.Cell, doubts)
		}
	}
}

func FuzzDecode(f *testing.F) {
	argon := specimen.Crystal(geom.Box(0.37, 0.37, 0.37), [3]int{2, 1, 1}, specimen.Argon())
	fitted := must(newFit(terms.NewForm(argon.Table()), []Labelled{{System: argon, Positions: []geom.Vec{{}, {0.37}}}}))
	fitted.potential.Extent = fitted.potential.NewAtoms(argon.Table(), argon.Cell, []geom.Vec{{}, {0.37}}).Extent()
	f.Add(must(json.Marshal(must(fitted.result([]physics.System{argon})))))
	f.Fuzz(func(t *testing.T, text []byte) {
		if p, err := Decode(text); err == nil {
			if _, err := Decode(must(json.Marshal(p))); err != nil {
				t.Errorf("what was read cannot be read again: %v", err)
			}
		}
	})
}
