package cli_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/stages"
)

// ammoniaModel is OPLS-AA ammonia, as --model takes it.
const ammoniaModel = `name: ammonia
sites:
  - {name: N, position: [0, 0, 0], mass: 14.0067, charge: -1.02, sigma: 0.342, epsilon: 0.71128}
  - {name: H1, position: [0.093385, 0, 0.038474], mass: 1.008, charge: 0.34}
  - {name: H2, position: [-0.046693, 0.080874, 0.038474], mass: 1.008, charge: 0.34}
  - {name: H3, position: [-0.046693, -0.080874, 0.038474], mass: 1.008, charge: 0.34}
`

// rigidflow runs the whole program and requires an exit code.
func rigidflow(t *testing.T, wantCode int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, log strings.Builder
	app := cli.App{Stages: stages.Registry(), Pipelines: os.DirFS(".."), Stdout: &out, Stderr: &log}
	if code := cli.Main(app, args); code != wantCode {
		t.Fatalf("%q exits with %d, not %d:\n%s", args, code, wantCode, log.String())
	}
	return out.String(), log.String()
}

func saved(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func contentOf(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func energies(t *testing.T, args ...string) (frames []map[string]float64) {
	t.Helper()
	out, _ := rigidflow(t, 0, append([]string{"energy", "--json"}, args...)...)
	for line := range strings.Lines(out) {
		var frame map[string]float64
		if err := json.Unmarshal([]byte(line), &frame); err != nil {
			t.Fatal(err)
		}
		frames = append(frames, frame)
	}
	return frames
}

func TestEnergyDoesNotDependOnEncodingOrRepeat(t *testing.T) {
	model, clean := saved(t, "nh3.yaml", ammoniaModel), contentOf(t, "../runs/ammonia.cif")
	want := energies(t, "../runs/ammonia.cif", "--model", model, "--cutoff", "0.9")[0]
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte("# 5.084 \xc5\n" + clean)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{"wide.cif": wide, "LATIN.CIF.gz": packed.String(), "marked.cif": "\uFEFF" + clean} {
		got := energies(t, saved(t, name, content), "--model", model, "--cutoff", "0.9", "--repeat", "1x2x3")[0]
		for _, key := range []string{"molecules", "total", "coulomb", "lennard_jones", "tail"} {
			if want[key] == 0 || !check.Near(got[key]/6, want[key], 1e-5) {
				t.Errorf("%s: %s is %v for six cells and %v for one", name, key, got[key], want[key])
			}
		}
	}
}

func TestEnergyRefusesBadCalls(t *testing.T) {
	for args, want := range map[string]string{
		"ice-XI --repeat 2x2":         "2x2x3",
		"ice-XI --repeat 999x999x999": "limit",
		"ice-XI --cutoff 9":           "--cutoff",
		"ice-XI --switch 0":           "--switch",
		"ice-XI --tail long":          "--tail",
		"ice-XI --model tip5p":        "tip4p-2005",
		"absent.pdb":                  "absent.pdb",
		"../go.mod":                   "cannot tell the format",
		"../runs/ammonia.cif":         "needs H2O",
	} {
		if _, log := rigidflow(t, 2, strings.Fields("energy "+args)...); !strings.Contains(log, want) {
			t.Errorf("%s: %q does not mention %s", args, log, want)
		}
	}
}

func TestOtherPeoplesFiles(t *testing.T) {
	dir := os.Getenv("RIGIDFLOW_TEST_DATA")
	if dir == "" {
		t.Skip("RIGIDFLOW_TEST_DATA does not name a folder with the files, which are not ours to include")
	}
	nist := energies(t, filepath.Join(dir, "nist-spce-1.xyz"), "--model", "spce", "--cutoff", "1", "--switch", "1")[0]
	if nist["molecules"] != 100 || !check.Near(nist["lennard_jones"], 827.611, 0.01) || !check.Near(nist["tail"], -6.8487, 1e-3) || !check.Near(nist["coulomb"], -4883.23, 0.01) {
		t.Errorf("NIST's configuration has %v", nist)
	}
	for name, counts := range map[string][]float64{"ice-XI.pdb": {8}, "ice-II.pdb": {12}, "ice-Ih.cif": {12}, "four-ices.xyz": {12, 8, 4, 6}} {
		frames := energies(t, filepath.Join(dir, name), "--cutoff", "0.9")
		if len(frames) != len(counts) {
			t.Fatalf("%s has %d frames", name, len(frames))
		}
		for i, frame := range frames {
			if frame["molecules"] != counts[i] || !(frame["total"]/counts[i] <= -40) {
				t.Errorf("%s: %v", name, frame)
			}
		}
	}
	for name, want := range map[string]string{"ice-VII-disordered.cif": "partial occupancy", "ammonia-no-hydrogens.cif": "needs H2O"} {
		if _, log := rigidflow(t, 2, "energy", filepath.Join(dir, name)); !strings.Contains(log, want) {
			t.Errorf("%s: %s", name, log)
		}
	}
}
