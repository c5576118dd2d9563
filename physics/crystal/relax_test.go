package crystal_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

// largestForce is on any atom of a flexible molecule or any centre, by the oracle.
func largestForce(s physics.System) (largest float64) {
	_, wrenches := s.Energy(s.Lattice())
	for _, w := range wrenches {
		largest = max(largest, w.Force.Norm())
	}
	return largest
}

func TestRelaxingComesToRestInAnyCell(t *testing.T) {
	for name, m := range map[string]molecule.Model{
		"a nearly free rotor": specimen.Flexible(specimen.Methanol(), 1, 0.01),
		"a ring and a line":   specimen.Flexible(specimen.Tolunitrile(), 1, 0.05),
	} {
		start := specimen.Racemate(m, [3]int{1, 1, 1})
		if len(m.Sites) > 6 {
			start = solvable.Deformed(start, geom.Identity().Scale(1.5))
		}
		rest, err := crystal.RelaxAt(start, 0)
		if err != nil {
			t.Fatal(name, err)
		}
		for seed := range uint64(4) {
			stream, strain := random.New(seed), geom.Identity().Scale(0.96+0.04*float64(seed))
			for k := range 9 {
				strain[k/3][k%3] += 0.05 * stream.NormFloat64()
			}
			relaxed, err := crystal.Relax(solvable.Deformed(rest, strain))
			if err != nil {
				t.Errorf("%s, cell %d: %v", name, seed, err)
			} else if force := largestForce(relaxed); !(force < 2) {
				t.Errorf("%s, cell %d: a force of %.3g kJ/mol/nm is left", name, seed, force)
			}
		}
	}
}

func TestRelaxingMakesARoundedSymmetryExact(t *testing.T) {
	for _, m := range []molecule.Model{specimen.Dioxide(), specimen.Flexible(specimen.Dioxide(), 1, 0)} {
		exact := specimen.DryIce(m, [3]int{1, 1, 1})
		rounded, stream := solvable.Deformed(exact, geom.Mat{{1.001, 0, 0}, {0, 1, 0.001}, {0, 0, 0.999}}), random.New(1)
		noise := func(size float64) geom.Vec {
			return geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(size)
		}
		for i, site := range rounded.Sites {
			rounded.Sites[i] = geom.Pose{Centre: site.Centre.Add(noise(1e-4)), Orientation: geom.Turn(noise(1e-3)).Mul(site.Orientation)}
		}
		want, _ := crystal.RelaxAt(exact, 0)
		got, err := crystal.RelaxAt(rounded, 0)
		if err != nil {
			t.Fatal(err)
		}
		lengths, angles := got.Cell.Parameters()
		for a := range 3 {
			if !check.Near(lengths[a], want.Cell[0].Norm(), 2e-5) || !check.Near(lengths[a], lengths[0], 1e-7) || !check.Near(angles[a], 90, 1e-5) {
				t.Errorf("the cell has the lengths %v and the angles %v, want a cube of %v", lengths, angles, want.Cell[0].Norm())
			}
		}
		if order := symmetry.Search(got).Order(); order != 24 || !(largestForce(got) < 1) {
			t.Errorf("the group has the order %d, and a force of %g is left", order, largestForce(got))
		}
	}
}

func TestARelaxationWithoutAnEndSaysWhy(t *testing.T) {
	dry := specimen.DryIce(specimen.Dioxide(), [3]int{1, 1, 1})
	if _, err := crystal.RelaxAt(dry, -5e4*physics.Bar); err == nil || !strings.Contains(err.Error(), "swells without bound") {
		t.Error(err)
	}
	dry.Molecule.Sites = slices.Clone(dry.Molecule.Sites)
	for a := range dry.Molecule.Sites {
		dry.Molecule.Sites[a].Epsilon = 0
	}
	if _, err := crystal.RelaxAt(dry, 0); err == nil || !strings.Contains(err.Error(), "Lennard-Jones terms") {
		t.Error(err)
	}
}
