package trajectory_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
)

func stored(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func saved(t testing.TB, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func gzipped(t testing.TB, data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func collect(all iter.Seq2[structure.Frame, error]) (frames []structure.Frame, err error) {
	for frame, err := range all {
		if err != nil {
			return frames, err
		}
		frames = append(frames, frame)
	}
	return frames, nil
}

func decode(format string, data []byte) ([]structure.Frame, error) {
	return collect(trajectory.ReadBytes("f", format, data))
}

func mustRead(t *testing.T, path string) []structure.Frame {
	t.Helper()
	frames, err := collect(trajectory.Read(path))
	if err != nil {
		t.Fatal(err)
	}
	return frames
}

func warningsOf(frames []structure.Frame) (warnings []string) {
	for _, frame := range frames {
		warnings = append(warnings, frame.Warnings...)
	}
	return warnings
}

func samePositions(a, b structure.Frame) bool {
	return a.Cell == b.Cell && slices.Equal(a.Atoms, b.Atoms)
}

// samples returns a file of each binary format.
func samples(t testing.TB) map[string][]byte {
	_, dcd := iceII(t)
	return map[string][]byte{"dcd": dcd, "xtc": stored(t, "single.xtc"), "trr": stored(t, "single.trr")}
}

func TestAStoppedJobKeepsItsWholeFrames(t *testing.T) {
	for format, data := range samples(t) {
		whole, _ := decode(format, data)
		silent, most := 0, 0
		for n := 8; n < len(data); n++ {
			frames, err := decode(format, data[:n])
			said := fmt.Sprint(err, warningsOf(frames))
			if most = max(most, len(frames)); (err != nil) != (most == 0) || len(frames) != most || !slices.EqualFunc(frames, whole[:most], samePositions) {
				t.Fatalf("%s, %d of %d bytes: %d frames, %s", format, n, len(data), len(frames), said)
			}
			if !strings.Contains(said, "truncated") && !strings.Contains(said, "stopped") {
				silent++
			}
		}
		// Without a count in the header, nothing betrays a cut between two frames, with or without positions.
		if want := map[string]int{"dcd": 0, "xtc": 2, "trr": 8}[format]; silent != want || most != len(whole)-1 {
			t.Errorf("%s: %d cuts pass in silence, want %d; up to %d frames are kept", format, silent, want, most)
		}
		packed := gzipped(t, data)
		for name, data := range map[string][]byte{"gzip": packed[:len(packed)-9], "zeros": append(slices.Clone(data), make([]byte, 5000)...)} {
			if frames, err := decode(format, data); err != nil || !strings.Contains(fmt.Sprint(warningsOf(frames)), "truncated") {
				t.Errorf("%s, %s: %q, %v", format, name, warningsOf(frames), err)
			}
		}
		// A job that went on after the broken frame leaves a file that cannot be trusted past it.
		if _, err := decode(format, slices.Concat(data[:len(data)-50], data)); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s, continued: %v", format, err)
		}
	}
}

func TestFramesThatAreNotWantedArePassedOver(t *testing.T) {
	files := samples(t)
	files["dcd"] = stored(t, "../../../stages/testdata/openmm.dcd")
	files["xtc.gz"], files["xyz"] = gzipped(t, files["xtc"]), []byte("1\n\nO 0 0 0\n1\n\nO 1 0 0\n1\n\nO 2 0 0\n")
	for format, data := range files {
		path := saved(t, "f."+format, data)
		all := mustRead(t, path)
		got, err := collect(trajectory.ReadSome(path, func(n int) bool { return n == len(all)-2 }))
		if want := all[len(all)-2]; err != nil || len(got) != 1 || !samePositions(got[0], want) || got[0].Place() != want.Place() {
			t.Errorf("%s: %d frames, %v", format, len(got), err)
		}
	}
}

func TestClaimedSizesAreCheckedBeforeMemoryIsTaken(t *testing.T) {
	const dcdAtoms, xtcAtoms, xtcAgain, xtcBytes, trrVersion, trrPositions, trrAtoms = 268, 4, 52, 88, 8, 52, 64
	for _, c := range []struct {
		format string
		words  map[int]uint32
		want   string
	}{
		{"dcd", map[int]uint32{dcdAtoms: 1 << 30}, "limit"},
		{"dcd", map[int]uint32{dcdAtoms: 47}, "does not match"},
		{"xtc", map[int]uint32{xtcAtoms: 1 << 30, xtcAgain: 1 << 30}, "limit"},
		{"xtc", map[int]uint32{xtcAtoms: structure.MaxAtoms, xtcAgain: structure.MaxAtoms}, "cannot be decoded"},
		{"xtc", map[int]uint32{xtcBytes: 1 << 30}, "limit"},
		{"trr", map[int]uint32{trrAtoms: 1 << 27, trrPositions: 12 << 27}, "limit"},
		{"trr", map[int]uint32{trrPositions: 1 << 30}, "do not match"},
		{"trr", map[int]uint32{trrVersion: 1 << 30}, "damaged"},
	} {
		data := samples(t)[c.format]
		for at, word := range c.words {
			map[bool]binary.ByteOrder{true: binary.LittleEndian, false: binary.BigEndian}[c.format == "dcd"].PutUint32(data[at:], word)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := decode(c.format, data)
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; !strings.Contains(fmt.Sprint(err), c.want) || taken > 1<<20 {
			t.Errorf("%s with %v: %v, after taking %d bytes", c.format, c.words, err, taken)
		}
	}
}

func fuzz(f *testing.F, format string, seeds ...[]byte) {
	c, _ := iceII(f)
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frames, err := decode(format, data)
		if err == nil {
			_, _, err = frames[0].Assemble(c.Molecule)
		}
		if err != nil && !strings.HasPrefix(err.Error(), "f") {
			t.Fatalf("the error does not name the file: %v", err)
		}
	})
}

func FuzzDCD(f *testing.F) { fuzz(f, "dcd", samples(f)["dcd"], bigEndian(samples(f)["dcd"])) }

func FuzzXTC(f *testing.F) { fuzz(f, "xtc", stored(f, "single.xtc")) }

func FuzzTRR(f *testing.F) {
	fuzz(f, "trr", stored(f, "single.trr")[:3400], stored(f, "double.trr")[:4900])
}
