package stages

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
)

// formsOfMethanol writes a crystal, another with its atoms reversed and its hydroxyl short, and one without hydrogens.
func formsOfMethanol(t *testing.T) (folder string) {
	atoms := []string{"C 0 0 0", "O 1.42 0 0", "H -0.36 -1.03 0", "H -0.38 0.5 0.89", "H -0.38 0.5 -0.89", "H 1.73 0.91 0"}
	other := append(slices.Clone(atoms[:5]), "H 1.66 0.7 0")
	slices.Reverse(other)
	folder = t.TempDir()
	for name, lines := range map[string][]string{"a.xyz": atoms, "b $(x);.xyz": other, "bare.xyz": atoms[:2]} {
		text := fmt.Sprintf("%d\nLattice=\"4.6 0 0 0 3.9 0 0 0 3.9\"\n%s\n", len(lines), strings.Join(lines, "\n"))
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestFormsShareOneGAFFThatIsKept(t *testing.T) {
	home := os.Getenv("RIGIDFLOW_TEST_AMBER")
	if home == "" {
		t.Skip("RIGIDFLOW_TEST_AMBER names no environment with AmberTools")
	}
	t.Setenv("AMBERHOME", home)
	inputs, out := formsOfMethanol(t), t.TempDir()
	run := func(nodes string) *pipeline.Folder {
		yaml := "version: 1\nnodes:\n  ff: {stage: gaff2, with: {structures: [a.xyz, 'b $(x);.xyz', bare.xyz]}}\n" + nodes
		graph, err := pipeline.Load(Registry(), "p.yaml", strings.NewReader(yaml), pipeline.LoadOptions{Dir: inputs})
		if err == nil {
			err = graph.Run(context.Background(), out, pipeline.RunOptions{})
		}
		folder, unread := pipeline.Open(out)
		if err != nil || unread != nil {
			t.Fatal(err, unread)
		}
		return folder
	}
	if warnings := run("").Node("ff").Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "left out: bare.xyz:") {
		t.Errorf("warnings: %q", warnings)
	}
	t.Setenv("AMBERHOME", "")
	t.Setenv("PATH", "")
	const node = "  %s: {stage: crystal, in: {force_field: ff}, with: {structure: '%s', model: gaff2, repeat: [2, 1, 1], cutoff: 0.8}}\n"
	folder := run(fmt.Sprintf(node, "a", "a.xyz") + fmt.Sprintf(node, "b", "b $(x);.xyz"))
	a, errA := pipeline.ReadHeader[SystemHeader](folder, "a", "system")
	b, errB := pipeline.ReadHeader[SystemHeader](folder, "b", "system")
	same := slices.EqualFunc(a.System.Molecule.Sites, b.System.Molecule.Sites, func(s, u molecule.Site) bool { return s.Charge == u.Charge && s.Type == u.Type })
	if sites := a.System.Molecule.Sites; errA != nil || errB != nil || !same || len(sites) != 6 || sites[1].Type != "oh" {
		t.Errorf("%v (%v) and %v (%v)", sites, errA, b.System.Molecule.Sites, errB)
	}
}

func TestGAFFSaysWhatItNeeds(t *testing.T) {
	t.Setenv("AMBERHOME", "")
	t.Setenv("PATH", "")
	folder := formsOfMethanol(t)
	a, bare := filepath.Join(folder, "a.xyz"), filepath.Join(folder, "bare.xyz")
	for nodes, want := range map[string]string{
		"c: {stage: crystal, with: {structure: ../runs/ammonia.cif, model: gaff2}}":                                                "conda-forge ambertools",
		"c: {stage: crystal, with: {structure: '" + bare + "', model: gaff2}}":                                                     "lacks hydrogens",
		"f: {stage: gaff2, with: {structures: '" + a + "', charges: {CH4O: 1}}}":                                                   "no net charges of CH4O",
		"f: {stage: gaff2, with: {structures: '" + a + "', charges: {CH3OH: 0}}}":                                                  "but the molecules are CH4O",
		"f: {stage: gaff2, with: {structures: '" + a + "'}}, c: {stage: crystal, in: {force_field: f}, with: {structure: ice-XI}}": "must be or include gaff2",
	} {
		if _, err := pipelinetest.Try(t, Registry(), "version: 1\nnodes: {"+nodes+"}"); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAMoleculeThatGAFFCannotMakeCostsOnlyItsCrystal(t *testing.T) {
	home := os.Getenv("RIGIDFLOW_TEST_AMBER")
	if home == "" {
		t.Skip("RIGIDFLOW_TEST_AMBER names no environment with AmberTools")
	}
	t.Setenv("AMBERHOME", home)
	inputs, out := formsOfMethanol(t), t.TempDir()
	const salt = "6\nLattice=\"6 0 0 0 6 0 0 0 6\"\nCl 0 0 0\nO .83 .83 .83\nO -.83 -.83 .83\nO .83 -.83 -.83\nO -.83 .83 -.83\nNa 3 3 3\n"
	if err := os.WriteFile(filepath.Join(inputs, "perchlorate.xyz"), []byte(salt), 0o666); err != nil {
		t.Fatal(err)
	}
	yaml := "version: 1\nnodes:\n  ff: {stage: gaff2, with: {structures: [perchlorate.xyz, a.xyz, bare.xyz], cycles: 0}}\n"
	wanted := map[string]string{"a": "", "perchlorate": "nothing like its term o-cl-o", "bare": "lacks hydrogens"}
	for name := range wanted {
		yaml += fmt.Sprintf("  %s: {stage: crystal, may_fail: true, in: {force_field: ff}, with: {structure: %[1]s.xyz, model: gaff2, repeat: [2, 1, 1]}}\n", name)
	}
	graph, err := pipeline.Load(Registry(), "p.yaml", strings.NewReader(yaml), pipeline.LoadOptions{Dir: inputs})
	if err == nil {
		err = graph.Run(context.Background(), out, pipeline.RunOptions{})
	}
	folder, unread := pipeline.Open(out)
	if err != nil || unread != nil {
		t.Fatal(err, unread)
	}
	for name, want := range wanted {
		if got := folder.Node(name).Reason; !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
