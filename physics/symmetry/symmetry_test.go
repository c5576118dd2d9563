package symmetry_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

func ice(t *testing.T, name string, repeat [3]int) physics.System {
	t.Helper()
	water, _ := molecule.Water("tip4p-ew")
	c, err := crystal.Builtin(name, water)
	if err == nil {
		c, err = c.Repeat(repeat)
	}
	if err != nil {
		t.Fatal(err)
	}
	return c.System(forcefield.DefaultSettings(c.Cell))
}

func noise(r *rand.Rand, size float64) geom.Vec {
	return geom.Vec{r.Float64() - 0.5, r.Float64() - 0.5, r.Float64() - 0.5}.Scale(2 * size)
}

// checkMovesAtomsOntoAtoms tests a group against the atoms, which the search never looks at.
func checkMovesAtomsOntoAtoms(t interface{ Fatalf(string, ...any) }, system physics.System, g symmetry.Group, tolerance float64) {
	periodicity := system.Cell.Periodicity()
	operations := slices.Clone(g.Operations)
	for _, image := range g.Translations {
		operations = append(operations, symmetry.Operation{Rotation: geom.Identity(), Image: image})
	}
	for _, op := range operations {
		if unit := op.Rotation.Mul(op.Rotation.T()); !(math.Abs(unit[0][0]-1)+math.Abs(unit[0][1])+math.Abs(unit[1][2]) <= 1e-10) {
			t.Fatalf("%v is not orthogonal", op.Rotation)
		}
		for i, j := range op.Image {
			for _, atom := range system.Molecule.Sites {
				moved := op.Rotation.Apply(system.Sites[i].Place(atom.Position).Sub(system.Sites[0].Centre)).Add(system.Sites[op.Image[0]].Centre)
				if !slices.ContainsFunc(system.Molecule.Sites, func(other molecule.Site) bool {
					return other.Mass == atom.Mass && periodicity.Nearest(system.Sites[j].Place(other.Position).Sub(moved)).Norm() < tolerance
				}) {
					t.Fatalf("%v takes %s of molecule %d to no atom of molecule %d", op.Rotation, atom.Name, i, j)
				}
			}
		}
	}
}

func TestGroupsOfTheIces(t *testing.T) {
	for _, c := range []struct {
		name                     string
		repeat                   [3]int
		rotations, cells, orbits int
	}{
		{"ice-XI", [3]int{1, 1, 1}, 4, 2, 2},
		{"ice-XI", [3]int{2, 2, 2}, 4, 16, 2},
		{"ice-II", [3]int{1, 1, 1}, 6, 1, 2}, // R−3
		{"ice-II", [3]int{2, 2, 2}, 6, 8, 2},
		{"ice-II", [3]int{3, 1, 1}, 2, 3, 6},  // the cell keeps only the inversion
		{"ice-Ic", [3]int{2, 2, 2}, 8, 32, 1}, // I4₁md, with molecules on mm2
	} {
		system := ice(t, c.name, c.repeat)
		g := symmetry.Find(system)
		if len(g.Operations) != c.rotations || len(g.Translations) != c.cells || len(g.Orbits()) != c.orbits {
			t.Errorf("%s %v: %d rotations, %d cells, %d orbits", c.name, c.repeat, len(g.Operations), len(g.Translations), len(g.Orbits()))
		}
		checkMovesAtomsOntoAtoms(t, system, g, 1e-3)
		for i, place := range g.Places {
			if g.Molecule(place) != i {
				t.Errorf("%s: molecule %d is not at its place %v", c.name, i, place)
			}
		}
	}
}

func TestGroupDoesNotDependOnTheDescription(t *testing.T) {
	systems := []physics.System{ice(t, "ice-XI", [3]int{1, 2, 1}), ice(t, "ice-II", [3]int{1, 1, 1}), ice(t, "ice-Ic", [3]int{1, 1, 3})}
	rapid.Check(t, func(t *rapid.T) {
		system := rapid.SampledFrom(systems).Draw(t, "crystal")
		want := symmetry.Find(system)
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		spin, origin, copies := geom.Turn(noise(r, 3)), noise(r, 1), system.Molecule.Copies()
		strain := geom.Identity().Add(geom.Mat{noise(r, 3e-4), noise(r, 3e-4), noise(r, 3e-4)}).Mul(spin.Matrix())
		cell, sites := system.Cell, slices.Clone(system.Sites)
		r.Shuffle(len(sites), func(i, j int) { sites[i], sites[j] = sites[j], sites[i] })
		for i, p := range sites {
			centre := p.Centre.Add(origin).Add(cell[r.IntN(3)].Scale(float64(r.IntN(3) - 1)))
			sites[i].Centre = strain.Apply(centre).Add(noise(r, 1e-4))
			sites[i].Orientation = geom.Turn(noise(r, 2e-3)).Mul(spin).Mul(p.Orientation).Mul(copies[r.IntN(len(copies))])
		}
		system.Sites = sites
		system.Cell = geom.Cell{strain.Apply(cell[1].Add(cell[0].Scale(2))), strain.Apply(cell[0]), strain.Apply(cell[2].Sub(cell[1]))}
		g := symmetry.Find(system)
		if g.Order() != want.Order() || len(g.Orbits()) != len(want.Orbits()) {
			t.Fatalf("order %d with %d orbits, want %d with %d", g.Order(), len(g.Orbits()), want.Order(), len(want.Orbits()))
		}
		checkMovesAtomsOntoAtoms(t, system, g, 1e-2)
	})
}

func TestWhatIsFoundAtTheEdgeOfTheToleranceIsAGroup(t *testing.T) {
	exact := ice(t, "ice-Ic", [3]int{1, 1, 2})
	rapid.Check(t, func(t *rapid.T) {
		system, size := exact, rapid.Float64Range(2e-4, 1.2e-3).Draw(t, "noise")
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		system.Sites = slices.Clone(exact.Sites)
		for i := range system.Sites {
			system.Sites[i].Centre = system.Sites[i].Centre.Add(noise(r, size))
		}
		g := symmetry.Find(system)
		covered := len(slices.Concat(g.Orbits()...)) * len(g.Translations)
		if 64%g.Order() != 0 || covered != system.Molecules() || len(slices.Concat(g.Waves()...)) != len(g.Translations) {
			t.Fatalf("order %d, whose orbits cover %d molecules", g.Order(), covered)
		}
	})
}

func TestOneTurnedMoleculeLeavesNoSymmetry(t *testing.T) {
	system := ice(t, "ice-XI", [3]int{1, 1, 1})
	system.Sites[3].Orientation = geom.Turn(geom.Vec{0.1, 0.2, 0.3}).Mul(system.Sites[3].Orientation)
	if g := symmetry.Find(system); g.Order() != 1 || len(g.Orbits()) != 16 {
		t.Errorf("order %d with %d orbits", g.Order(), len(g.Orbits()))
	}
}

func TestMirrorsNeedAMoleculeThatHasOne(t *testing.T) {
	system := ice(t, "ice-II", [3]int{1, 1, 1})
	system.Molecule.Sites = append(slices.Clone(system.Molecule.Sites), molecule.Site{Position: geom.Vec{0.01, 0.02, 0.01}, Sigma: 0.1},
		molecule.Site{Position: geom.Vec{-0.01, -0.02, 0.01}, Sigma: 0.1})
	g := symmetry.Find(system)
	if g.Order() != 3 {
		t.Errorf("a chiral molecule on the sites of R−3 has order %d, want 3", g.Order())
	}
	checkMovesAtomsOntoAtoms(t, system, g, 1e-3)
}

func TestWavesAreOrthonormalAndClosedUnderTranslation(t *testing.T) {
	g := symmetry.Find(ice(t, "ice-XI", [3]int{3, 2, 1}))
	rows := slices.Concat(g.Waves()...)
	if len(rows) != 12 {
		t.Fatalf("%d rows for 12 cells", len(rows))
	}
	for i := range rows {
		for j := range rows[:i] {
			if !(math.Abs(floats.Dot(rows[i], rows[j]))+math.Abs(floats.Norm(rows[i], 2)-1) <= 1e-12) {
				t.Errorf("rows %d and %d are not orthonormal", i, j)
			}
		}
	}
	for k, wave := range g.Waves() {
		for _, image := range g.Translations {
			shifted := make([]float64, len(rows))
			for cell := range shifted {
				shifted[cell] = wave[0][g.Places[image[g.Molecule(symmetry.Place{Cell: cell})]].Cell]
			}
			var within float64
			for _, row := range wave {
				within += math.Pow(floats.Dot(row, shifted), 2)
			}
			if !check.Near(within, 1, 1e-12) {
				t.Errorf("a translation keeps only %g of wave %d", within, k)
			}
		}
	}
}

func TestSurroundings(t *testing.T) {
	system := ice(t, "ice-XI", [3]int{1, 1, 1})
	if first, second := len(symmetry.Around(system, 0, 0.3)), len(symmetry.Around(system, 0, 0.5)); first != 1+4 || second != 1+4+13 {
		t.Errorf("shells end after %d and %d molecules", first, second)
	}
	var poses []geom.Pose
	for _, n := range symmetry.Around(system, 0, 0.6) {
		poses = append(poses, n.Pose)
	}
	g, own := symmetry.Find(system), system.Molecule.PointGroup()
	for i := range system.Sites {
		_, mismatch := symmetry.Around(system, i, 0.7).Overlay(poses, own)
		if equivalent := slices.Contains(g.Orbits()[0], g.Places[i].Basis); equivalent != (mismatch < 1e-3) {
			t.Errorf("molecule %d: equivalent %v, but the mismatch is %g", i, equivalent, mismatch)
		}
	}
}

func TestTranslationsWithoutTheirTableMoveAllMoleculesAlike(t *testing.T) {
	system := ice(t, "ice-XI", [3]int{3, 2, 2})
	g, periodicity, reached := symmetry.Search(system), system.Cell.Periodicity(), map[int]bool{}
	for cell := range g.Cells() {
		shift := func(i int) geom.Vec { return system.Sites[g.Translate(cell, i)].Centre.Sub(system.Sites[i].Centre) }
		for i := range system.Sites {
			if !(periodicity.Nearest(shift(i).Sub(shift(0))).Norm() < 1e-6) {
				t.Fatalf("translation %d moves molecule %d by %v, and the first by %v", cell, i, shift(i), shift(0))
			}
		}
		reached[g.Translate(cell, 0)] = true
	}
	if len(reached) != 24 || g.Translations != nil {
		t.Errorf("there are %d different translations, and a table of %d", len(reached), len(g.Translations))
	}
}
