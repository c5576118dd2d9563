package trajectory_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// iceII returns ice II with its virtual sites, and a DCD file of two such frames.
func iceII(t testing.TB) (crystal.Crystal, []byte) {
	water, _ := molecule.Water("tip4p-ew")
	c, _ := crystal.Builtin("ice-II", water)
	var out bytes.Buffer
	w, err := trajectory.NewWriter(&out, "dcd", 2)
	for i := 0; i < 2 && err == nil; i++ {
		err = w.Write(structure.Snapshot{Cell: c.Cell, Sites: water.Sites, Poses: c.Sites})
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return c, out.Bytes()
}

func readAll(data []byte) ([]structure.Frame, error) {
	return collect(trajectory.ReadDCD("f", bytes.NewReader(data)))
}

// bigEndian reverses every number of a little-endian file.
func bigEndian(data []byte) []byte {
	data = slices.Clone(data)
	for rest := data; len(rest) > 0; {
		n, size := int(binary.LittleEndian.Uint32(rest)), 4
		if n == 48 {
			size = 8
		}
		for number := range slices.Chunk(rest[4:4+n], size) {
			slices.Reverse(number)
		}
		slices.Reverse(rest[:4])
		slices.Reverse(rest[4+n : 8+n])
		rest = rest[8+n:]
	}
	copy(data[4:], "CORD")
	return data
}

func TestMoleculesAreFoundWithoutNames(t *testing.T) {
	want, plain := iceII(t)
	for name, data := range map[string][]byte{"little-endian": plain, "big-endian": bigEndian(plain), "gzip": gzipped(t, plain)} {
		frames, err := readAll(data)
		if err != nil || len(frames) != 2 {
			t.Fatalf("%s: %d frames, %v", name, len(frames), err)
		}
		got, _, err := frames[1].Assemble(want.Molecule)
		if err != nil || len(got.Sites) != len(want.Sites) || !(got.Cell[2].Sub(want.Cell[2]).Norm() <= 1e-9) {
			t.Fatalf("%s: %d molecules in %v, %v", name, len(got.Sites), got.Cell, err)
		}
		for i, pose := range got.Sites {
			if !(pose.Centre.Sub(want.Sites[i].Centre).Norm()+pose.Orientation.Mul(want.Sites[i].Orientation.Conj()).Angle() <= 1e-5) {
				t.Errorf("%s: molecule %d is at %v, want %v", name, i, pose, want.Sites[i])
			}
		}
	}
}

func TestAHeaderThatMiscountsLosesNoFrame(t *testing.T) {
	const countAt = 8
	for _, count := range []uint32{0, 1, 2, 3, 1 << 30} {
		_, data := iceII(t)
		binary.LittleEndian.PutUint32(data[countAt:], count)
		frames, err := readAll(data)
		if warned := strings.Contains(fmt.Sprint(warningsOf(frames)), "the header counts"); err != nil || len(frames) != 2 || warned != (count != 2) {
			t.Errorf("a count of %d: %d frames, %q, %v", count, len(frames), warningsOf(frames), err)
		}
	}
}

func TestTheThreeMeaningsOfACell(t *testing.T) {
	const versionAt, cellAt = 84, 280
	shape := func(n [6]float64) geom.Cell {
		return geom.Cell(geom.Mat{{n[0], n[1], n[3]}, {n[1], n[2], n[4]}, {n[3], n[4], n[5]}}.Scale(0.1))
	}
	hexagonal := geom.CellOf(geom.Vec{20, 20, 30}, geom.Vec{90, 90, 120})
	for name, c := range map[string]struct {
		version uint32
		numbers [6]float64
		want    geom.Cell // zero for the shape matrix
	}{
		"OpenMM's cosines":               {24, [6]float64{200, -0.5, 200, 0, 0, 300}, hexagonal},
		"degrees":                        {24, [6]float64{200, 120, 200, 90, 90, 300}, hexagonal},
		"degrees under a later version":  {27, [6]float64{200, 120, 200, 90, 90, 300}, hexagonal},
		"oblique degrees, in a late one": {36, [6]float64{8, 113, 8, 113, 113, 8}, geom.CellOf(geom.Vec{0.8, 0.8, 0.8}, geom.Vec{113, 113, 113})},
		"a tilt that could be a cosine":  {36, [6]float64{9, 0, 7.8, 0.055, 0, 7.3}, geom.Cell{}},
		"tilts that could be degrees":    {48, [6]float64{95, 20, 95, 20, 20, 95}, geom.Cell{}},
		"a truncated octahedron":         {39, [6]float64{57.7, -11.5, 57.7, -11.5, -11.5, 57.7}, geom.Cell{}},
		"a matrix under version 24":      {24, [6]float64{7.3, -1.9, 7.3, -1.9, -1.9, 7.3}, geom.Cell{}},
		"one with small positive tilts":  {24, [6]float64{20, 3, 20, 3, 3, 20}, geom.Cell{}},
	} {
		_, data := iceII(t)
		binary.LittleEndian.PutUint32(data[versionAt:], c.version)
		for i, x := range c.numbers {
			binary.LittleEndian.PutUint64(data[cellAt+8*i:], math.Float64bits(x))
		}
		if c.want == (geom.Cell{}) {
			c.want = shape(c.numbers)
		}
		frames, err := readAll(data)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for i, edge := range frames[0].Cell {
			if !(edge.Sub(c.want[i]).Norm() <= 1e-9) {
				t.Errorf("%s: the cell is %v, want %v", name, frames[0].Cell, c.want)
			}
		}
	}
}
