package structure_test

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

const disorderColumns = "loop_ _atom_site_label _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z\n" +
	"_atom_site_occupancy _atom_site_disorder_assembly _atom_site_disorder_group\n"

func cifHead(a, b, c, beta float64, group string) string {
	return fmt.Sprintf("data_\n_cell_length_a %g\n_cell_length_b %g\n_cell_length_c %g\n_cell_angle_beta %g\n%s'%s'\n", a, b, c, beta, named, group) + disorderColumns
}

func twoSites(t testing.TB) string {
	text, err := os.ReadFile("testdata/two-sites.res")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// requireMolecules checks what the cell holds, and which of the listed atoms whose names match a pattern are in it.
func requireMolecules(t *testing.T, frame structure.Frame, molecules, pattern, want string) {
	t.Helper()
	var names []string
	for _, atom := range frame.Atoms {
		if regexp.MustCompile(pattern).MatchString(atom.Name) {
			names = append(names, atom.Name)
		}
	}
	slices.Sort(names)
	found, err := crystal.Census(frame.Cell, frame.Atoms)
	if got := strings.Join(slices.Compact(names), " "); err != nil || found.String() != molecules || got != want || !strings.Contains(fmt.Sprint(frame.Warnings), "disordered") {
		t.Errorf("the cell holds %v (%v), with the atoms %s and the warnings %q; want %s with %s", found, err, got, frame.Warnings, molecules, want)
	}
}

func TestSeparateGroupsThatReusePARTsAreChosenSeparately(t *testing.T) {
	frame := frames(t, structure.SHELX, twoSites(t))[0]
	requireMolecules(t, frame, "4 × C10F3H9O2", "[AB]$", "C1A F1B F2B F3B H1A H2A H3A H4A H5A")
	alike := frames(t, structure.SHELX, strings.Replace(twoSites(t), "0.82 0.21", "0.82 0.7", 1))[0]
	if !frame.SplitGroups || alike.SplitGroups {
		t.Errorf("groups are split: %v, and with PART 1 major in both: %v", frame.SplitGroups, alike.SplitGroups)
	}
}

// The same two disordered groups, labelled in every way and with every order of their occupancies.
func TestTheMajorComponentIsKeptHoweverItIsLabelled(t *testing.T) {
	rows := regexp.MustCompile(`(?m)^([CHOF]\d+([AB]?)) +\d((?: +\S+){3})`).FindAllStringSubmatch(twoSites(t), -1)
	for style, labels := range map[string][4]string{ // of the ethyl's A and B, and the CF3's
		"shared":     {". 1", ". 2", ". 1", ". 2"},
		"assembly":   {"A 1", "A 2", "A 1", "A 2"},
		"assemblies": {"A 1", "A 2", "B 1", "B 2"},
		"numbered":   {". 1", ". 3", ". 2", ". 4"},
		"negative":   {"A -1", "A -2", "B -1", "B -2"},
		"none":       {". .", ". .", ". .", " . ."},
	} {
		for _, shares := range [][2]float64{{0.82, 0.21}, {0.3, 0.7}, {0.7, 0.7}, {0.53, 0.47}, {0.5, 0.5}, {0.5, 0.1}, {0.05, 0.5}} {
			for _, bare := range []bool{false, true} {
				t.Run(fmt.Sprint(style, shares, bare), func(t *testing.T) {
					text, want := cifHead(11.83, 9.686, 11.435, 97.12, "P 21/c"), []string{}
					for _, row := range rows {
						if row[2] == "" {
							text += row[1] + row[3] + " 1 . .\n"
							continue
						}
						group, part := strings.Count(row[1], "F"), strings.Count(row[2], "B")
						major := (shares[group] >= 0.5) == (part == 0)
						if major {
							want = append(want, row[1])
						}
						if major || !bare || row[1][0] != 'H' {
							text += fmt.Sprintf("%s%s %.3f %s\n", row[1], row[3], math.Abs(float64(part)-shares[group]), labels[2*group+part])
						}
					}
					slices.Sort(want)
					requireMolecules(t, frames(t, structure.CIF, text)[0], "4 × C10F3H9O2", "[AB]$", strings.Join(want, " "))
				})
			}
		}
	}
}

// flat lists an atom of the plane z = 0 by its polar coordinates about x, in a cubic cell of 12 Å.
func flat(name string, x, radius, degrees float64, tail string) string {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return name + " " + spaced(geom.Vec{x + radius*cos, radius * sin, 0}.Scale(1.0/12)) + " " + tail + "\n"
}

func TestAMoleculeAcrossAnInversionCentreIsKeptOnce(t *testing.T) {
	for _, group := range []string{"-1", "1", "."} {
		for _, shift := range []float64{0, 0.4, 0.7} { // without one, the ring's atoms lie on each other's images
			text, tail := cifHead(12, 12, 12, 90, "P -1"), "0.5 . "+group
			for k := range 6 {
				text += flat(fmt.Sprint("C", k), shift, 1.39, 60*float64(k), tail)
				if k > 0 {
					text += flat(fmt.Sprint("H", k), shift, 2.35, 60*float64(k), tail)
				}
			}
			frame := frames(t, structure.CIF, text+flat("Cl1", shift, 3.13, 0, tail))[0]
			if requireMolecules(t, frame, "1 × C6ClH5", "Cl", "Cl1"); !strings.Contains(fmt.Sprint(frame.Warnings), "lower symmetry") {
				t.Errorf("group %s, shift %g: the warnings are %q", group, shift, frame.Warnings)
			}
		}
	}
}

func TestTheProtonOfAnAcidIsKeptOnce(t *testing.T) {
	for _, x := range []float64{1.92, 3} { // a dimer, whose protons exclude each other's images, and molecules far apart
		acid := cifHead(12, 12, 12, 90, "P -1") + flat("C1", x, 0, 0, "1 . .") + flat("H0", x, 1, 0, "1 . .") + flat("O1", x, 1.26, 118, "1 . .") + flat("O2", x, 1.26, -118, "1 . .")
		for _, c := range [][3]string{{".6 . 1", ".4 . 2", "H1"}, {".4 A 1", ".6 A 2", "H2"}, {".5 . 1", ".5 . 2", "H1"}, {".3 . .", ".7 . .", "H2"}, {".5 . .", ".5 . .", "H1"}} {
			if x < 3 || c[0] != ".5 . ." {
				text := acid + flat("H1", x-0.85, 1.26, 118, c[0]) + flat("H2", x-0.85, 1.26, -118, c[1])
				requireMolecules(t, frames(t, structure.CIF, text)[0], "2 × CH2O2", "H[12]", c[2])
			}
		}
	}
}

func TestOfThreeComponentsTheMostOccupiedIsKept(t *testing.T) {
	for _, groups := range []string{"123", "..."} {
		text := cifHead(12, 12, 12, 90, "P 1") + "C1 0 0 0 1 . .\nH1 0 0 -0.085 1 . .\n"
		for k, occupancy := range []float64{0.25, 0.4, 0.35} {
			for f := range 3 {
				sin, cos := math.Sincos(float64(40*k+120*f) * math.Pi / 180)
				text += fmt.Sprintf("F%d%c %s %g . %c\n", f, 'A'+k, spaced(geom.Vec{1.25 * cos, 1.25 * sin, 0.46}.Scale(1.0/12)), occupancy, groups[k])
			}
		}
		requireMolecules(t, frames(t, structure.CIF, text)[0], "1 × CF3H", "F", "F0B F1B F2B")
	}
}

func TestHydrogensAreCountedAgainstTheFormula(t *testing.T) {
	whole := iceXI(named + "Cmc21")
	lacking := strings.Replace(whole, "H1 0 0.664 0.194\n", "", 1)
	for _, c := range []struct {
		text, formula string
		missing       int
	}{
		{whole, "H2 O", 0}, {whole, "D16 O8", 0}, {whole, "H O", 0}, {whole, "H2.04 O", 0}, {lacking, "H2 O", 4}, {lacking, "H4O2", 4}, {lacking, "H1 O0.5", 4},
		{lacking, "C H4 O", 0}, {lacking, "water", 0}, {lacking, "H2", 0}, {lacking, "?", 0},
	} {
		if got := frames(t, structure.CIF, c.text+"_chemical_formula_sum '"+c.formula+"'\n")[0].MissingHydrogens; got != c.missing {
			t.Errorf("%s: %d hydrogens are missing, want %d", c.formula, got, c.missing)
		}
	}
	for text, want := range map[string]int{refinedIce: 0, strings.Replace(refinedIce, "H3 ", "REM ", 1): 8} {
		if got := frames(t, structure.SHELX, text)[0].MissingHydrogens; got != want {
			t.Errorf("%d hydrogens are missing by UNIT, want %d", got, want)
		}
	}
}
