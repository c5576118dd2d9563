package trajectory_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// farthest returns the largest difference of a coordinate.
func farthest(t *testing.T, frame structure.Frame, want []geom.Vec) (worst float64) {
	t.Helper()
	if len(frame.Atoms) != len(want) {
		t.Fatalf("%s has %d atoms, want %d", frame.Origin, len(frame.Atoms), len(want))
	}
	for i, atom := range frame.Atoms {
		for _, d := range atom.Position.Sub(want[i]) {
			worst = max(worst, math.Abs(d))
		}
	}
	return worst
}

// The stored files are from peers/gromacs_frames.sh, with gmx of GROMACS 2026 and gmx_d of 2022.
func TestStoredRunsOfGROMACS(t *testing.T) {
	for _, precision := range []string{"single", "double"} {
		var last []geom.Vec
		for line := range strings.Lines(string(stored(t, precision+".g96"))) {
			var r geom.Vec
			if strings.Contains(line, "SOL") {
				if _, err := fmt.Sscan(line[24:], &r[0], &r[1], &r[2]); err != nil {
					t.Fatal(err)
				}
				last = append(last, r)
			}
		}
		exact, rounded := mustRead(t, "testdata/"+precision+".trr"), mustRead(t, "testdata/"+precision+".xtc")
		if len(exact) != 3 || len(rounded) != 3 {
			t.Fatalf("%s: %d frames of TRR and %d of XTC, want 3", precision, len(exact), len(rounded))
		}
		box := exact[2].Cell.Periodicity()
		for i, atom := range exact[2].Atoms { // the last configuration has its molecules made whole
			if d := box.Nearest(atom.Position.Sub(last[i])).Norm(); !(d <= map[string]float64{"single": 2e-7, "double": 2e-9}[precision]) {
				t.Errorf("%s: atom %d is %g nm off", precision, i, d)
			}
		}
		for i, frame := range rounded {
			var want []geom.Vec
			for _, atom := range exact[i].Atoms {
				want = append(want, atom.Position)
			}
			if d := farthest(t, frame, want); !(d <= 0.000501) || !check.Near(frame.Cell[1][1], 0.77808, 1e-6) {
				t.Errorf("%s is %g nm off, in the cell %v", frame.Origin, d, frame.Cell)
			}
		}
		if got := warningsOf(rounded); len(got) != 1 || !strings.Contains(got[0], "rounded to 0.001 nm") || warningsOf(exact) != nil {
			t.Errorf("%s: XTC warns %q and TRR %q", precision, got, warningsOf(exact))
		}
	}
}

func TestXTCWithACountOf64Bits(t *testing.T) {
	const countAt = 88
	data := stored(t, "single.xtc")
	data = slices.Insert(data[:countAt+4+(binary.BigEndian.Uint32(data[countAt:])+3)&^3], countAt, 0, 0, 0, 0)
	binary.BigEndian.PutUint32(data, 2023)
	if got, want := mustRead(t, saved(t, "long.xtc", data)), mustRead(t, "testdata/single.xtc"); !slices.Equal(got[0].Atoms, want[0].Atoms) {
		t.Error("the positions differ")
	}
}

// The cases reach each way in which XTC stores a position.
func TestWhatGROMACSConverts(t *testing.T) {
	gmx := filepath.Join(os.Getenv("RIGIDFLOW_TEST_PEERS"), "bin", "gmx")
	if _, err := os.Stat(gmx); err != nil {
		t.Skip("RIGIDFLOW_TEST_PEERS names no environment with GROMACS: ", err)
	}
	for _, c := range []struct {
		name, format    string
		atoms, decimals int
		width, longest  float64 // of the box, and of a step between neighbouring atoms
	}{
		{"plain numbers", "xtc", 9, 3, 2, 0.1},
		{"the fewest packed atoms", "xtc", 10, 3, 2, 0.1},
		{"many atoms", "xtc", 30000, 3, 8, 0.3},
		{"no runs", "xtc", 500, 3, 30, 30},
		{"joint numbers of over 64 bits", "xtc", 900, 5, 90, 0.2},
		{"separate numbers", "xtc", 900, 6, 40, 0.2},
		{"a TRR larger than the reader's buffer", "trr", 3000, 6, 4, 0.2},
	} {
		rng, text := rand.New(rand.NewPCG(1, uint64(c.atoms))), new(strings.Builder)
		within := func(width float64) geom.Vec {
			return geom.Vec{rng.Float64() - 0.5, rng.Float64() - 0.5, rng.Float64() - 0.5}.Scale(width)
		}
		want := make([][]geom.Vec, 2)
		for n := range want {
			fmt.Fprintf(text, "chains t= %d\n%d\n", n, c.atoms)
			var r geom.Vec
			for i := range c.atoms {
				if r = r.Add(within(c.longest * float64(1+i/50%7) / 7)); i == 0 || rng.IntN(6) == 0 {
					r = within(c.width)
				}
				want[n] = append(want[n], r)
				fmt.Fprintf(text, "    1MOL      C%5d%12.7f%12.7f%12.7f\n", i+1, r[0], r[1], r[2])
			}
			fmt.Fprintf(text, "%[1]g %[1]g %[1]g 0 0 0.5 0 -0.25 0.75\n", c.width)
		}
		out := filepath.Join(t.TempDir(), "out."+c.format)
		convert := exec.Command(gmx, "trjconv", "-f", saved(t, "in.gro", []byte(text.String())), "-o", out, "-ndec", fmt.Sprint(c.decimals))
		if log, err := convert.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", c.name, err, log)
		}
		frames := mustRead(t, out)
		if len(frames) != 2 || frames[1].Cell != (geom.Cell{{c.width, 0, 0}, {0.5, c.width, 0}, {-0.25, 0.75, c.width}}) {
			t.Fatalf("%s: %d frames, in the cell %v", c.name, len(frames), frames[0].Cell)
		}
		for n, frame := range frames {
			if d := farthest(t, frame, want[n]); !(d <= 0.5*math.Pow10(-c.decimals)+2e-7*c.width) {
				t.Errorf("%s: frame %d is %g nm off", c.name, n, d)
			}
		}
		if warned := warningsOf(frames) != nil; warned != (c.decimals == 3 && c.atoms > 9) {
			t.Errorf("%s: the warnings are %q", c.name, warningsOf(frames))
		}
	}
}
