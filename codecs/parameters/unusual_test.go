package parameters

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// unusual is the peroxide with some types, and some lines in place of its torsion. Heights are those that GROMACS 2026 gives it.
type unusual struct {
	types, lines, heights string
	warns                 bool
}

func (u unusual) text() string {
	return strings.NewReplacer("[ moleculetype ]", "[ dihedraltypes ]\n"+strings.ReplaceAll(u.types, "T", "ho oh oh ho")+"\n[ moleculetype ]",
		"1 2 3 4 3 1 2 3 0 0 0", u.lines).Replace(sixTwelve)
}

var unusualTopologies = map[string]unusual{
	"a line twice":               {"T 9 0 5 2\nT 9 0 5 2", "1 2 3 4 9", "[5 5]", true},
	"a line again after another": {"T 9 0 5 2\nT 9 0 3 1\nT 9 0 5 2", "1 2 3 4 9", "[5 3 5]", true},
	"a type again":               {"T 9 0 5 2\nX oh ho X 9 0 1 3\nT 9 0 5 2", "1 2 3 4 9", "[5]", false},
	"an improper in between":     {"T 9 0 5 2\nT 4 0 1 1\nT 9 0 3 1", "1 2 3 4 9", "[5 3]", false},
	"function 9 after 1":         {"T 1 0 5 2\nT 9 0 3 1", "1 2 3 4 1", "[5 3]", false},
	"function 1 after 9":         {"T 9 0 5 2\nT 9 0 3 1\nT 1 0 7 3", "1 2 3 4 9", "[7 7]", true},
	"the same function 1":        {"T 9 0 5 2\nT 9 0 3 1\nT 1 0 5 2", "1 2 3 4 9", "[5 5]", true},
	"comment on ifdef":           {"T 9 0 5 2", "1 2 3 4 9\n#define A\n#ifdef A ; why\n1 2 3 4 9 0 10 1\n#endif", "[5]", true},
	"comment on ifndef":          {"T 9 0 5 2", "#define A ; why\n#ifndef A ; why\n1 2 3 4 9 0 10 1\n#else\n1 2 3 4 9\n#endif ; A", "[10]", true},
	"comment on undef":           {"T 9 0 5 2", "#define A\n#undef A ; why\n#ifdef A\n1 2 3 4 9\n#endif", "[5]", true},
	"comment on an unknown name": {"T 9 0 5 2", "#ifndef A ; why\n1 2 3 4 9\n#endif", "[5]", false},
	"comment on a macro":         {"T 9 0 5 2", "#define A 0 4 1 ; why\n1 2 3 4 9 A", "[4]", false},
	"comment within a line":      {"T 9 0 5 2", "#define A 9 ; why\n1 2 3 4 A 0 4 1", "[5]", true},
	"a pair that only repels":    {"T 9 0 5 2\n[ pairtypes ]\nho oh 1 0 1e-8", "1 2 3 4 9", "[5]", false},
}

func TestUnusualTopologiesHaveTheTorsionsOfGROMACS(t *testing.T) {
	for name, u := range unusualTopologies {
		t.Run(name, func(t *testing.T) {
			set := parsed(t, u.text())
			var heights []float64
			for _, d := range set.Species[0].Torsions {
				heights = append(heights, d.Height)
			}
			if fmt.Sprint(heights) != u.heights || (set.Warnings != nil) != u.warns {
				t.Errorf("got %v, want %s; warnings %q", heights, u.heights, set.Warnings)
			}
		})
	}
}

// cutShort reports the cuts of a file, at the ends of its lines, that lose a term and pass without a word.
func cutShort(t *testing.T, name, text string) (missed, cuts int) {
	count := func(m topology.Molecule) string {
		return fmt.Sprint(len(m.Atoms), len(m.Bonds), len(m.Angles), len(m.Torsions), len(m.Impropers), m.Exceptions)
	}
	whole, err := Parse("f.itp", text)
	if err != nil || strings.Contains(fmt.Sprint(whole.Warnings), "cut short") {
		t.Fatalf("all of %s: %v, %q", name, err, whole.Warnings)
	}
	for _, line := range regexp.MustCompile(`\n`).FindAllStringIndex(text, -1) {
		set, err := Parse("f.itp", text[:line[1]])
		// Atoms without bonds match no crystal.
		if err == nil && len(set.Species) == 1 && len(set.Species[0].Atoms) == len(whole.Species[0].Atoms) && count(set.Species[0]) != count(whole.Species[0]) {
			if cuts++; !strings.Contains(fmt.Sprint(set.Warnings), "cut short") {
				missed++
			}
		}
	}
	return missed, cuts
}

func TestAnIncludedFileThatIsCutShortIsNoticed(t *testing.T) {
	itp := func(path string) string {
		text, _, _ := strings.Cut(content(t, path), "[ system ]")
		return text
	}
	if missed, cuts := cutShort(t, "peroxide", itp("testdata/peroxide.top")); missed > 0 || cuts < 3 {
		t.Errorf("%d of %d cuts pass", missed, cuts)
	}
	text := itp("testdata/peroxide.top")
	folder := write(t, map[string]string{"m.itp": text[:strings.Index(text, "[ dihedrals ]")], "m.top": "#include \"m.itp\"\n[ system ]\nm\n[ molecules ]\nHOO 1\n"})
	if set, err := Read(filepath.Join(folder, "m.top")); !strings.Contains(fmt.Sprint(set.Warnings), "no [ pairs ], no [ dihedrals ]") {
		t.Errorf("%q, %v", set.Warnings, err)
	}
	t.Run("published", func(t *testing.T) {
		for _, path := range append(published(t, "*.top"), published(t, "*.itp")...) {
			// A force field is free to leave out most impropers, so their loss cannot always be seen.
			missed, cuts := cutShort(t, path, itp(path))
			if t.Logf("%s: %d of %d cuts pass", filepath.Base(path), missed, cuts); missed > cuts/10 {
				t.Fail()
			}
		}
	})
}

func TestOverridesStayWithTheirOwnFile(t *testing.T) {
	override := []string{"8.19200000E+02", "1.63840000E+03", "1.28000000E+01", "2.56000000E+01"}
	otherBond := []string{"1.50000000E+00", "1.51000000E+00"}
	folder := write(t, map[string]string{
		"a.prm7": edited(t, "prmtop", override...), "plain.prm7": edited(t, "prmtop", otherBond...), "same.prm7": edited(t, "prmtop", append(otherBond, override...)...),
	})
	for other, shared := range map[string]bool{"plain.prm7": false, "same.prm7": true} {
		set, err := Read(filepath.Join(folder, "a.prm7"), filepath.Join(folder, other))
		if err != nil || len(set.Species) != 2 || !Knows(other) {
			t.Fatal(set.Species, err)
		}
		a, b := set.Species[0], set.Species[1]
		_, own := a.LennardJones(a.Atoms[0], a.Atoms[1])
		_, across := a.LennardJones(a.Atoms[0], b.Atoms[1])
		if !check.Near(own, 0.4184, 1e-9) || check.Near(across, own, 1e-9) != shared {
			t.Errorf("with %s, ε is %g within the file and %g across", other, own, across)
		}
	}
}

func TestFormulasFollowLepton(t *testing.T) {
	for text, want := range map[string]float64{
		"-r^2": -9, "2^r^2": 512, "r^-1*6": 2, "12/r/2 - 1 - 1": 0, "a*b; a = b+1; b = r;": 12, "sqrt(r*3)+pow(r, 2)+1.5E+1": 27, "r - -r": 6,
		"r +": math.NaN(), "exp(r)": math.NaN(), "a; b = r; a = b": math.NaN(), "(r": math.NaN(), "r r": math.NaN(),
	} {
		energy, err := compile(text, []string{"r"}, nil)
		if (err != nil) != math.IsNaN(want) || err == nil && !check.Near(energy([]float64{3}), want, 1e-12) {
			t.Errorf("%s: want %g (%v)", text, want, err)
		}
	}
}
