package ranking

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

var update = flag.Bool("update-golden", false, "write the pipelines in testdata anew")

// A change to one of these files changes what every user's rank computes, and what it finds again in an existing folder.
func TestEachBranchWritesItsGoldenPipeline(t *testing.T) {
	dir := t.TempDir()
	sources := map[string]string{
		"I.cif": "examples/benzene/benzene-I.cif", "II.cif": "examples/benzene/benzene-II.cif", "benzene.yaml": "examples/benzene/opls-benzene.yaml",
		"peroxide.res": "stages/testdata/peroxide.res", "peroxide.top": "stages/testdata/peroxide.top",
		"carbon-hydrogen-oxygen.itp": "stages/testdata/carbon-hydrogen-oxygen.itp", "ammonia.cif": "runs/ammonia.cif",
	}
	var many []string
	for i := range MostForms + 1 {
		many = append(many, fmt.Sprintf("c%02d.cif", i))
		sources[many[i]] = sources["I.cif"]
	}
	for name, source := range sources {
		data, err := os.ReadFile(filepath.Join("../../..", source))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	}
	must(t, os.WriteFile(filepath.Join(dir, "e.csv"), []byte("I,-50\nII,-49\n"), 0o666))
	must(t, os.WriteFile(filepath.Join(dir, "mine.py"), nil, 0o666))
	testdata, err := filepath.Abs("testdata")
	must(t, err)
	t.Chdir(dir)

	for name, change := range map[string]func(*Request){
		"full":     func(r *Request) { r.Temperature = Range{100, 200} },
		"harmonic": func(r *Request) { r.Level = "harmonic" },
		"static":   func(r *Request) { r.Level = "static" },
		"gaff2":    func(*Request) {},
		"flexible": func(r *Request) { r.Files, r.Recipe.Model[0].Path = []string{"peroxide.res"}, "peroxide.top" },
		"screen":   func(r *Request) { r.Files, r.LatticeEnergies = many, "e.csv" },
		"cluster":  func(r *Request) { r.Files, r.Cluster = many, true },
		"left-out": func(r *Request) { r.Files = append(r.Files, "ammonia.cif") },
		"energies": func(r *Request) {
			r.LatticeEnergies, r.Pressure, r.Recipe.Cutoff = "e.csv", Range{5000, 5000}, new(1.2)
		},
		"calculator": func(r *Request) {
			r.Files, r.Recipe.Model[0].Path, r.Calculation = []string{"peroxide.res"}, "peroxide.top", Calculation{Calculator: "pbe-d3", Correction: "harmonic", MaxCalls: 100}
		},
		"learned": func(r *Request) {
			r.Calculation, r.Error = Calculation{Calculator: "pbe-d3", Correction: "learned", MaxCalls: LearnedCalls, CallAtoms: 120}, CalculatorError
		},
		"calculator-cluster": func(r *Request) {
			r.Files, r.Cluster, r.Level, r.Calculation = many, true, "harmonic", Calculation{Calculator: "mine.py", Correction: "harmonic", CallTimeout: 600}
		},
		"calculator-ice": func(r *Request) {
			r.Files, r.Recipe.Model[0].File = []string{"ice-XI", "ice-Ih"}, pipeline.File{Name: "tip4p-2005", Builtin: "tip4p-2005"}
			r.Level, r.Calculation = "static", Calculation{Calculator: "pbe-d3", Correction: "static"}
		},
		"ice": func(r *Request) {
			r.Files, r.Recipe.Model[0].File = []string{"ice-XI", "ice-Ih"}, pipeline.File{Name: "tip4p-2005", Builtin: "tip4p-2005"}
		},
	} {
		r := Request{Files: []string{"I.cif", "II.cif"}, Temperature: Range{150, 150}, Pressure: Range{1, 1}, Error: 0.1, Level: "full", Folder: "out"}
		r.Recipe = stages.Recipe{Model: make([]pipeline.FileOr[stages.Molecule], 1), Repeat: [3]int{1, 1, 1}, Geometry: "model", Switch: 0.9, Tail: "standard"}
		r.Recipe.Model[0].Path = "benzene.yaml"
		change(&r)
		plan, err := New(r)
		must(t, err)
		must(t, plan.Choose(nil))
		if name == "gaff2" { // the choices are those of any force field, and need no AmberTools
			plan.GAFF, plan.Recipe.Model[0].File = true, pipeline.File{Builtin: "gaff2"}
		}
		text, err := plan.YAML(func(file string) string { return file })
		must(t, err)
		if _, err := pipeline.Load(stages.Registry(), name, bytes.NewReader(text), pipeline.LoadOptions{}); err != nil {
			t.Error(err)
		}
		path := filepath.Join(testdata, name+".yaml")
		if *update {
			must(t, os.WriteFile(path, text, 0o666))
		}
		if want, _ := os.ReadFile(path); !bytes.Equal(text, want) {
			t.Errorf("%s differs; if that is meant, run this test with -update-golden. It is now\n%s", path, text)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
