package parameters

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// survive checks that a text is refused by its name, or gives species that can be used.
func survive(t *testing.T, name, text string) {
	set, err := Parse(name, text)
	if err != nil && !strings.HasPrefix(err.Error(), name) {
		t.Fatalf("the error does not name the file: %v", err)
	}
	for _, m := range set.Species {
		x := make([]geom.Vec, len(m.Atoms))
		m.Place(x)
		m.Rotors()
		_, _, _ = m.Mended()
		_, _ = m.Flexible()
		terms := m.Isolated()
		terms.Evaluate(x, slices.Clone(x))
		if slices.ContainsFunc(m.Atoms, func(a topology.Atom) bool { return (a.Mass > 0) != (a.Element != "") }) {
			t.Fatalf("just the atoms with a mass should have an element: %v", m.Atoms)
		}
	}
}

func TestNoSingleDamageCausesAPanic(t *testing.T) {
	for _, name := range []string{"everything.top", "peroxide.prmtop", "peroxide.xml", "custom.xml"} {
		text := content(t, filepath.Join("testdata", name))
		for _, line := range regexp.MustCompile(`.*\n`).FindAllStringIndex(text, -1) {
			survive(t, name, text[:line[0]]+text[line[1]:])
			survive(t, name, text[:(line[0]+line[1])/2])
		}
		for _, digit := range regexp.MustCompile(`[ "]\d`).FindAllStringIndex(text, -1) {
			for _, other := range []string{text[digit[0]:digit[0]+1] + "0", "-1", "99"} {
				survive(t, name, text[:digit[0]]+other+text[digit[1]:])
			}
		}
	}
}

func TestAFileThatIsCutShortIsNoticed(t *testing.T) {
	for _, name := range []string{"peroxide.top", "peroxide.prmtop", "peroxide.xml"} {
		text := strings.TrimSpace(content(t, filepath.Join("testdata", name)))
		for end := 0; end < len(text)-1; end += 3 {
			if set, err := Parse(name, text[:end]); err == nil && set.Warnings == nil {
				t.Fatalf("%s passes with only\n%s", name, text[:end])
			}
		}
	}
}

func fuzz(f *testing.F, name string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(content(f, filepath.Join("testdata", seed)))
	}
	f.Fuzz(func(t *testing.T, text string) { survive(t, name, text) })
}

func FuzzFormula(f *testing.F) {
	f.Add("(a/r6)^2-b/r6; r6=r^6; a=sqrt(r); b=pow(-2.5e-1, 2);")
	f.Fuzz(func(_ *testing.T, text string) {
		if energy, err := compile(text, []string{"r"}, nil); err == nil {
			energy([]float64{0.3})
		}
	})
}

func FuzzGROMACS(f *testing.F) { fuzz(f, "f.top", "peroxide.top", "everything.top") }
func FuzzAmber(f *testing.F)   { fuzz(f, "f.prmtop", "peroxide.prmtop") }
func FuzzOpenMM(f *testing.F)  { fuzz(f, "f.xml", "peroxide.xml", "custom.xml") }
