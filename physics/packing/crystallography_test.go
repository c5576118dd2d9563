package packing_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/packing"
)

func orFatal(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFrame(t *testing.T, path string) structure.Frame {
	t.Helper()
	for frame, err := range structure.Read("../../" + path) {
		orFatal(t, err)
		return frame
	}
	return structure.Frame{}
}

func census(t *testing.T, cell geom.Cell, atoms []crystal.Atom) packing.Structure {
	t.Helper()
	molecules, err := crystal.Census(cell, atoms)
	orFatal(t, err)
	return packing.Structure{Cell: cell, Molecules: molecules}
}

// mapped returns the crystal under a linear map, in a skewed cell of twice the size, with another origin and order of atoms.
func mapped(t *testing.T, frame structure.Frame, linear geom.Mat) packing.Structure {
	t.Helper()
	var atoms []crystal.Atom
	for _, atom := range frame.Atoms {
		for _, shift := range []geom.Vec{{0.1, 0.2, 0.3}, frame.Cell[2].Add(geom.Vec{0.1, 0.2, 0.3})} {
			atoms = append(atoms, crystal.Atom{Element: atom.Element, Position: linear.Apply(atom.Position.Add(shift))})
		}
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(atoms), func(i, j int) { atoms[i], atoms[j] = atoms[j], atoms[i] })
	return census(t, geom.Cell(geom.Mat{{1, 1, 0}, {0, 1, 0}, {1, 0, 2}}.Mul(geom.Mat(frame.Cell)).Mul(linear.T())), atoms)
}

func TestOneCrystalInTwoSettingsHasNoRMSD(t *testing.T) {
	turn := geom.Turn(geom.Vec{0.4, -1.1, 2}).Matrix()
	for _, path := range []string{"examples/benzene/benzene-I.cif", "examples/benzene/benzene-II.cif", "runs/ammonia.cif", "stages/testdata/peroxide.res", "runs/lennard-jones.cif"} {
		frame := readFrame(t, path)
		for _, linear := range []geom.Mat{turn, turn.Scale(-1)} {
			overlay, err := packing.Superpose(census(t, frame.Cell, frame.Atoms), mapped(t, frame, linear), 15)
			if err != nil || !(overlay.RMSD < 1e-9) || len(overlay.Second) != 15 {
				t.Errorf("%s: the RMSD is %g nm: %v", path, overlay.RMSD, err)
			}
		}
	}
}

func TestRMSDMeasuresADilationAndTellsPolymorphsApart(t *testing.T) {
	frame := readFrame(t, "examples/benzene/benzene-I.cif")
	first := census(t, frame.Cell, frame.Atoms)
	// Thirteen molecules are the first shell, whose centre is the central molecule's.
	overlay, err := packing.Superpose(first, mapped(t, frame, geom.Identity().Scale(1.05)), 13)
	orFatal(t, err)
	var squares float64
	for _, f := range overlay.First {
		for _, atom := range f.Atoms {
			squares += atom.Position.Dot(atom.Position) / (13 * 6)
		}
	}
	if want := 0.05 * math.Sqrt(squares); !check.Near(overlay.RMSD, want, 1e-5) {
		t.Errorf("the RMSD is %g nm, want %g", overlay.RMSD, want)
	}
	other := readFrame(t, "examples/benzene/benzene-II.cif")
	if overlay, err := packing.Superpose(first, census(t, other.Cell, other.Atoms), 15); err == nil && !(overlay.RMSD > 0.08) {
		t.Errorf("two polymorphs differ by %g nm", overlay.RMSD)
	}
	ammonia := readFrame(t, "runs/ammonia.cif")
	if _, err := packing.Superpose(first, census(t, ammonia.Cell, ammonia.Atoms), 15); err == nil {
		t.Error("benzene was laid on ammonia")
	}
}

// The reference is from peers/powder.py.
func TestPowderPatternIsGemmis(t *testing.T) {
	frame := readFrame(t, "examples/benzene/benzene-III.cif")
	peaks, err := packing.Powder(census(t, frame.Cell, frame.Atoms), packing.CopperKAlpha, 50)
	orFatal(t, err)
	text, err := os.ReadFile("testdata/powder.txt")
	orFatal(t, err)
	peaks = slices.DeleteFunc(peaks, func(p packing.Peak) bool { return p.Intensity <= 0.05 })
	lines := slices.Collect(strings.Lines(string(text)))
	if len(peaks) != len(lines) {
		t.Fatalf("there are %d peaks, want %d", len(peaks), len(lines))
	}
	for i, line := range lines {
		var angle, intensity float64
		_, err := fmt.Sscan(line, &angle, &intensity)
		if p := peaks[i]; err != nil || !check.Near(p.Angle, angle, 2e-4) || !check.Near(p.Intensity, intensity, 0.002) {
			t.Errorf("the peak %v should be %s", p, line)
		}
	}
}

func TestFormFactorsCountTheElectrons(t *testing.T) {
	text, err := os.ReadFile("formfactors.txt")
	orFatal(t, err)
	for i, line := range slices.Collect(strings.Lines(string(text))) {
		var element string
		var c [9]float64
		_, err := fmt.Sscan(line, &element, &c[0], &c[1], &c[2], &c[3], &c[4], &c[5], &c[6], &c[7], &c[8])
		if z := float64(i + 1); err != nil || !check.Near(c[0]+c[1]+c[2]+c[3]+c[8], z, 0.002*z) {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func iceII(t *testing.T) (crystal.Crystal, physics.System) {
	t.Helper()
	water, _ := molecule.Water("tip4p-2005")
	unit, err := crystal.Builtin("ice-II", water)
	orFatal(t, err)
	whole, err := unit.Supercell([3][3]int{{1, -1, 0}, {0, 1, -1}, {1, 1, 1}})
	orFatal(t, err)
	return unit, whole.System(forcefield.Settings{})
}

func TestAStrainedSupercellFoldsIntoItsCell(t *testing.T) {
	unit, system := iceII(t)
	strain := geom.Mat{{1.06, 0.03, 0}, {0.03, 0.95, 0.02}, {0, 0.02, 1.02}}
	system.Cell = geom.Cell(geom.Mat(system.Cell).Mul(strain))
	for i, site := range system.Sites {
		system.Sites[i].Centre = strain.Apply(site.Centre)
	}
	setting, err := packing.FindSetting(unit.Cell, len(unit.Sites), system)
	orFatal(t, err)
	folded, err := setting.Fold(system, nil)
	orFatal(t, err)
	for a, edge := range unit.Cell {
		if !(folded.Cell[a].Sub(strain.Apply(edge)).Norm() < 1e-9) || len(folded.Molecules) != 12 {
			t.Errorf("edge %d is %v, with %d molecules", a, folded.Cell[a], len(folded.Molecules))
		}
	}
	system.Sites[0].Centre[0] += 0.02
	if folded, err = setting.Fold(system, nil); err != nil || folded.Repeats == [3]int{1, 1, 1} || len(folded.Molecules) != 36 {
		t.Errorf("without its translations the crystal has %v cells and %d molecules: %v", folded.Repeats, len(folded.Molecules), err)
	}
}

func TestDisplacementsIgnoreDriftAndHopsToCopies(t *testing.T) {
	unit, system := iceII(t)
	random, sigma, flip := rand.New(rand.NewPCG(2, 2)), geom.Vec{0.01, 0.02, 0.005}, system.Molecule.Copies()[1]
	var frames [][]geom.Pose
	for range 400 {
		frame, drift := system.Lattice(), random.Float64()
		for i := range frame {
			for a := range sigma {
				frame[i].Centre[a] += drift + sigma[a]*random.NormFloat64()
			}
			if random.IntN(2) == 0 {
				frame[i].Orientation = frame[i].Orientation.Mul(flip)
			}
		}
		frames = append(frames, frame)
	}
	setting, err := packing.FindSetting(unit.Cell, len(unit.Sites), system)
	orFatal(t, err)
	folded, err := setting.Fold(system, frames)
	orFatal(t, err)
	for _, u := range slices.Concat(folded.Displacements...) {
		for a := range sigma {
			if want := sigma[a] * sigma[a] * 35 / 36; !check.Near(u[a][a], want, 0.16*want) {
				t.Errorf("U%d%[1]d is %g, want %g", a+1, u[a][a], want)
			}
		}
	}
}
