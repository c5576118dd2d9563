package structures

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
)

// example is a structure of the test data with its models, either of which may be edited.
type example struct {
	structure, models string
	replace           []string // in the models
	edit              func(atoms []crystal.Atom)
	rigid             bool
}

func (e example) build(t *testing.T) (Built, error) {
	t.Helper()
	recipe := Recipe{Flexible: !e.rigid, Repeat: [3]int{1, 1, 1}, Cutoff: new(0.9), Switch: 1, Tail: "none"}
	for _, name := range strings.Fields(e.models) {
		file := pipeline.File{Builtin: name}
		if text, err := os.ReadFile(filepath.Join("testdata", name)); err == nil {
			file = pipeline.File{Name: name, Path: filepath.Join(t.TempDir(), name)}
			if err := os.WriteFile(file.Path, []byte(strings.NewReplacer(e.replace...).Replace(string(text))), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		recipe.Model = append(recipe.Model, pipeline.FileOr[Molecule]{File: file})
	}
	builder, err := recipe.Open(false)
	if err != nil {
		return Built{}, err
	}
	for frame, err := range structure.Read(filepath.Join("testdata", e.structure)) {
		if err != nil {
			t.Fatal(err)
		}
		if e.edit != nil {
			e.edit(frame.Atoms)
		}
		return builder.FromFrame("example", frame)
	}
	return Built{}, fmt.Errorf("%s has no structure", e.structure)
}

// energy returns that of one molecule, with what a rigid one holds within itself.
func (e example) energy(t *testing.T) (float64, Built) {
	t.Helper()
	built, err := e.build(t)
	if err != nil {
		t.Fatal(err)
	}
	parts, _ := built.System.Energy(built.System.Lattice())
	total, table := parts.Total(), built.System.Table()
	for i := range table.Of {
		total += table.Shape(i).Energy
	}
	return total / float64(len(table.Of)), built
}

func unname(atoms []crystal.Atom) {
	for i := range atoms {
		atoms[i].Name = atoms[i].Element
	}
}

func invert(atoms []crystal.Atom) {
	for i := range atoms {
		atoms[i].Position = geom.Vec{}.Sub(atoms[i].Position)
	}
}

// The energies are those of GROMACS or OpenMM, with each molecule given its own atoms and terms by hand.
// Pairing the hydrogens of lactamide's NH₂ the other way changes its improper by 0.03 kJ/mol.
func TestEachMoleculeGetsItsOwnAtomsAndTerms(t *testing.T) {
	const racemate = "racemic-lactamide.cif"
	for name, c := range map[string]struct {
		example
		want             float64
		warns, corrected bool
	}{
		"equivalent atoms by name":  {example{structure: "dea-conformer.cif", models: "dea-conformer.top", edit: slices.Reverse[[]crystal.Atom]}, 132.2439, false, true},
		"equivalent atoms by order": {example{structure: "dea-conformer.cif", models: "dea-conformer.top", edit: unname}, 132.2439, false, true},
		"one hand":                  {example{structure: racemate, models: "racemic-lactamide-one-hand.top"}, -15.806, false, true},
		"the other hand first":      {example{structure: racemate, models: "racemic-lactamide-one-hand.top", edit: invert}, -15.806, false, true},
		"both hands":                {example{structure: racemate, models: "racemic-lactamide-both-hands.top"}, -15.806, false, true},
		"charges by conformer":      {example{structure: "two-conformers.cif", models: "two-conformers.top"}, -223.5155, true, true},
		"a lone pair":               {example{structure: "chlorophenetole-lp.cif", models: "chlorophenetole-lp.top"}, -57.989, false, false},
	} {
		got, built := c.energy(t)
		if !check.Near(got, c.want, 0.05) || built.TypedWarnings().Has(warning.ForceField) != c.warns || (built.corrections != nil) != c.corrected {
			t.Errorf("%s: got %.4f, want %.4f; warnings %q, corrections %q", name, got, c.want, built.Warnings, built.corrections)
		}
	}
}

func TestEnantiomersHaveOneEnergy(t *testing.T) {
	const improper = "2 1 3 4 2 34.71 334.8"
	for name, e := range map[string]example{
		"rigid":              {rigid: true},
		"periodic improper":  {replace: []string{improper, "2 1 3 4 4 214.71 300 1"}},
		"phase of a torsion": {replace: []string{improper, "1 2 3 4 9 40 5 2"}},
	} {
		e.structure, e.models = "racemic-lactamide.cif", "racemic-lactamide-one-hand.top"
		_, built := e.energy(t)
		var own []float64
		for _, shape := range built.System.Table().Shapes {
			var x []geom.Vec
			for _, site := range shape.Sites {
				x = append(x, site.Position)
			}
			if own = append(own, shape.Energy); shape.Flexible() {
				own[len(own)-1] = shape.Terms.Evaluate(x, make([]geom.Vec, len(x))).Total()
			}
		}
		if len(own) < 2 || !check.Near(slices.Max(own), slices.Min(own), 1e-3) {
			t.Errorf("%s: the molecules have the energies %v", name, own)
		}
		want, _ := e.energy(t)
		e.edit = invert
		if got, _ := e.energy(t); !check.Near(got, want, 1e-4) {
			t.Errorf("%s: the inverted crystal has %.4f, want %.4f", name, got, want)
		}
	}
}

func TestAChoiceThatNothingSettlesIsAWarningOrRefused(t *testing.T) {
	_, built := example{structure: "dea-conformer.cif", models: "dea-conformer.top", edit: func(atoms []crystal.Atom) { unname(atoms); slices.Reverse(atoms) }}.energy(t)
	if !strings.Contains(fmt.Sprint(built.Warnings), "neither the names nor the order") {
		t.Errorf("warnings: %q", built.Warnings)
	}
	extra := example{structure: "racemic-lactamide.cif", models: "racemic-lactamide-both-hands.top", replace: []string{"-34.71", "34.71", "MIR     C1      1 -0.088", "MIR     C1      1 -0.089"}}
	if _, err := extra.build(t); !strings.Contains(fmt.Sprint(err), "fits both ONE and MIR") {
		t.Errorf("two sets of charges for one conformer: %v", err)
	}
}

func TestFramesOfMoleculesWithChoicesAreRecognised(t *testing.T) {
	for _, name := range []string{"two-conformers", "chlorophenetole-lp"} {
		want, built := example{structure: name + ".cif", models: name + ".top"}.energy(t)
		system := built.System
		table, frame := system.Table().WithVirtualSites(), system.Lattice()
		var atoms []crystal.Atom
		for i := range table.Of {
			for a, position := range table.Positions(frame, i) {
				atoms = append(atoms, crystal.Atom{Name: table.Shape(i).Sites[a].Name, Position: position})
			}
		}
		found, err := crystal.Recognise(system.Table(), system.Cell, atoms)
		if err != nil {
			t.Fatal(name, err)
		}
		if got, _ := found.System(system.Interactions).Energy(found.Frame()); !check.Near(got.Total()/float64(len(table.Of)), want, 0.05) {
			t.Errorf("%s: got %.4f, want %.4f", name, got.Total()/float64(len(table.Of)), want)
		}
	}
}

// The energies are OpenMM's, on one file that has all molecules and every term written out.
func TestUnusualAmberAndOpenMMFilesHaveTheirEnergies(t *testing.T) {
	for _, c := range []struct {
		structure, models string
		want              float64
		corrected         bool
	}{
		{"methylacetamide.xyz", "methylacetamide-chained.prmtop", -49.5639, true},
		{"methanol-glycol.xyz", "methanol-opls.prmtop glycol-opls.prmtop", -8.9777, true},
		{"methanol-hydrate.xyz", "methanol-opls.prmtop tip3p", -5.0573, true},
		{"oxalic-acid.xyz", "oxalic-acid-heavy-hydrogens.xml", 178.9557, false},
		{"methanol.xyz", "methanol-labelled.xml", -11.5702, false},
		{"glycol.xyz", "glycol-repulsive.prmtop", 80.8735, false},
		{"glycol.xyz", "glycol-zero-divisor.prmtop", -113.9904, false},
		{"geometric-acetamide.cif", "geometric-acetamide.xml", -48.5338, false},
	} {
		t.Run(c.models, func(t *testing.T) {
			got, built := example{structure: c.structure, models: c.models}.energy(t)
			if !check.Near(got, c.want, 0.02) || (built.corrections != nil) != c.corrected {
				t.Errorf("got %.4f, want %.4f; corrections %q", got, c.want, built.corrections)
			}
		})
	}
}

func TestAGeometricTableIsOneSpeciesHoweverItIsHeld(t *testing.T) {
	_, built := example{structure: "methanol.xyz", models: "methanol-opls.prmtop"}.energy(t)
	byRule := built.System.Molecule
	byOverrides := byRule
	byOverrides.Mixing = molecule.LorentzBerthelot
	if crystal.SameSpecies(byRule, byOverrides) {
		t.Error("the mixing rule makes no difference")
	}
	for a, s := range byRule.Sites {
		for b, u := range byRule.Sites[:a] {
			sigma, epsilon := byRule.LennardJones(a, b)
			byOverrides.Overrides = append(byOverrides.Overrides, topology.Override{Types: [2]string{s.Type, u.Type}, Sigma: sigma, Epsilon: epsilon})
		}
	}
	if !crystal.SameSpecies(byRule, byOverrides) {
		t.Error("the overrides make another species")
	}
}

func TestAHarmonicBondStandsInForAConstraint(t *testing.T) {
	text, err := os.ReadFile("testdata/methanol-labelled.xml")
	bond := regexp.MustCompile(`<Bond (d="\.09\d*") k="[^"]*"([^>]*)>`).FindSubmatch(text)
	if bond == nil {
		t.Fatal("no O–H bond", err)
	}
	e := example{structure: "methanol.xyz", models: "methanol-labelled.xml"}
	e.replace = []string{string(bond[0]), fmt.Sprintf(`<Bond %s k="420000"%s>`, bond[1], bond[2])}
	want, _ := e.energy(t)
	e.replace = []string{string(bond[0]), "", "<Constraints/>", fmt.Sprintf("<Constraints><Constraint %s%s></Constraints>", bond[1], bond[2])}
	if got, built := e.energy(t); !check.Near(got, want, 1e-9) || !strings.Contains(fmt.Sprint(built.Warnings), "O–H 420000") {
		t.Errorf("got %.6f, want %.6f; warnings %q", got, want, built.Warnings)
	}
}
