package packing

import (
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !check.Near(got, want, tolerance) {
		t.Errorf("%s is %.6f, want %.6f ± %g", what, got, want, tolerance)
	}
}

func TestAFingerprintKnowsAStructureInAnyGuise(t *testing.T) {
	system := must(specimen.Racemate(specimen.Methanol(), [3]int{1, 1, 1}).RelaxedAt(0))
	own := NewFingerprint(system)
	larger := must(crystal.Of(system).Supercell([3][3]int{{1, 1, 0}, {0, 2, 1}, {-1, 0, 1}}))
	var mirrored []molecule.Model
	for i, site := range slices.Backward(larger.Sites) {
		site.Centre = site.Centre.Add(geom.Vec{0.3, 0.1, 0.7})
		mirrored = append(mirrored, specimen.Placed(*larger.Table().Shape(i), site, -1))
	}
	near(t, "the distance to a mirrored supercell", own.distance(NewFingerprint(specimen.Crystal(larger.Cell, [3]int{1, 1, 1}, mirrored...))), 0, 1e-4)
	if !own.Same(NewFingerprint(solvable.Deformed(system, geom.Mat{{1.003, 0.002, 0}, {0, 0.998, 0}, {0, 0, 1.001}}))) {
		t.Error("the noise of a cell makes another structure")
	}

	// The two closest packings have one density and the same first two shells.
	cubic, _ := solvable.NearestNeighbours(1)
	if NewFingerprint(cubic).Same(NewFingerprint(solvable.HexagonalPacking(cubic.Cell[0].Norm()))) {
		t.Error("cubic and hexagonal packing are one structure")
	}
}
