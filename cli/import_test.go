package cli_test

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// sampled runs a pipeline, and returns its folder and the frames of its node md.
func sampled(t *testing.T, yaml string) (string, stages.Ensemble, []stages.Frame) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run")
	rigidflow(t, 0, "run", "--out", dir, saved(t, "p.yaml", yaml))
	folder, err := pipeline.Open(dir)
	orFatal(t, err)
	header, frames, err := pipeline.ReadPort[stages.Ensemble, stages.Frame](folder, "md", "frames")
	orFatal(t, err)
	return dir, header, frames
}

func importing(crystal, file, with string) string {
	return fmt.Sprintf("nodes:\n  ice: {stage: crystal, with: {%s}}\n  md: {stage: import, in: {system: ice}, with: {trajectory: %q, %s}}\n", crystal, file, with)
}

func sameFrames(a, b []stages.Frame) bool {
	return slices.EqualFunc(a, b, func(f, g stages.Frame) bool { return f.FrameID == g.FrameID && math.Abs(f.Energy-g.Energy) < 0.02 })
}

func exportedXYZ(t *testing.T, run string, atoms int) (frames []string) {
	text, _ := rigidflow(t, 0, "export", run, "md", "--format", "xyz")
	for lines := range slices.Chunk(slices.Collect(strings.Lines(text)), atoms+2) {
		frames = append(frames, strings.Join(lines, ""))
	}
	return frames
}

func TestReplicasSurviveExportAndImport(t *testing.T) {
	const ice, replicas, each = "structure: ice-XI", 16, 40
	run, _, want := sampled(t, `
nodes:
  ice: {stage: crystal, with: {structure: ice-XI}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 150, frames: 160, stride: 100, timestep: 2, friction: 5}}
  md: {stage: md, in: {state: warm}, with: {frames: 640, stride: 3}}
`)
	ours := filepath.Join(t.TempDir(), "ours.dcd")
	rigidflow(t, 0, "export", run, "md", "-o", ours)
	frames, turns := exportedXYZ(t, run, 48), ""
	for i := range frames {
		turns += frames[i%replicas*each+i/replicas]
	}
	theirs := saved(t, "theirs.xyz", turns)
	for _, c := range []struct {
		file, with     string
		warns, revised bool
	}{{ours, "", false, false}, {theirs, "", true, true}, {theirs, ", interleaved: 16", false, true}} {
		run, header, got := sampled(t, importing(ice, c.file, "temperature: 150"+c.with))
		if !sameFrames(got, want) || strings.Contains(fmt.Sprint(header.Warnings), "read as 16 trajectories") != c.warns {
			t.Errorf("%s%s: the replicas differ, or the warnings %q", c.file, c.with, header.Warnings)
		}
		if manifest := contentOf(t, filepath.Join(run, "nodes", "md", "manifest.json")); strings.Contains(manifest, "told apart") != c.revised {
			t.Errorf("%s: a stored import would be treated wrongly:\n%s", c.file, manifest)
		}
	}
}

func TestFramesWithoutACellMayHaveEitherAxes(t *testing.T) {
	// The built-in ice II has a along x, so it is turned: once by a little, as a relaxed cell is, and once by much.
	plain, _ := rigidflow(t, 0, "export", mappedIceII(t), "ice", "--format", "xyz")
	for _, angle := range []float64{0.08, 1} {
		sin, cos := math.Sincos(angle)
		turned := regexp.MustCompile(`(-?\d+\.\d+) +(-?\d+\.\d+) +(-?\d+\.\d+)`).ReplaceAllStringFunc(plain, func(vector string) string {
			var x, y, z float64
			_, _ = fmt.Sscan(vector, &x, &y, &z)
			return fmt.Sprintf("%.8f %.8f %.8f", cos*x-sin*z, y, sin*x+cos*z)
		})
		ice := fmt.Sprintf("structure: %q, cutoff: 0.6", saved(t, "turned.xyz", turned))
		run, _, want := sampled(t, fmt.Sprintf(`
nodes:
  ice: {stage: crystal, with: {%s}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 50, frames: 16, stride: 200, friction: 20}}
  md: {stage: md, in: {state: warm}, with: {frames: 16, stride: 1}}
`, ice))
		for format, cell := range map[string]string{"xyz": `Lattice="[^"]*" pbc="T T T"`, "pdb": `CRYST1.*\n`} {
			text, _ := rigidflow(t, 0, "export", run, "md", "--format", format)
			bare := saved(t, "bare."+format, regexp.MustCompile(cell).ReplaceAllString(text, ""))
			_, header, got := sampled(t, importing(ice, bare, "temperature: 50"))
			for i := range want {
				if !check.Near(got[i].Energy, want[i].Energy, formatTolerance[format]) || strings.Contains(fmt.Sprint(header.Warnings), "no cell") {
					t.Fatalf("%s turned by %g: frame %d has %.3f kJ/mol, want %.3f; %q", format, angle, i, got[i].Energy, want[i].Energy, header.Warnings)
				}
			}
		}
	}
}

func TestReadersWarningsReachTheImportedFrames(t *testing.T) {
	dcd := contentOf(t, "../stages/testdata/openmm.dcd")
	xtc, err := filepath.Abs("../codecs/trajectory/testdata/single.xtc")
	orFatal(t, err)
	for file, want := range map[string]string{
		saved(t, "stopped.dcd", dcd[:len(dcd)-100]): "stopped.dcd: the file is truncated in frame 64",
		xtc: "single.xtc: positions are rounded to 0.001 nm",
	} {
		// Neither the first frame nor the last is kept.
		_, header, _ := sampled(t, importing("structure: ice-XI", file, "temperature: 250, replicas: 1, skip: 1, every: 2"))
		if !slices.ContainsFunc(header.Warnings, func(w string) bool { return strings.HasPrefix(w, want) }) {
			t.Errorf("%q lacks %q", header.Warnings, want)
		}
	}
}
