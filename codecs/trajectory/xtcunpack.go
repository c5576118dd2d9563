package trajectory

import (
	"errors"
	"math/bits"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// stepSpans gives, for a number of bits, how many values each coordinate of a step can take.
// That is about 2^(bits/3), but the format fixes the table, with its irregular entries.
var stepSpans = [...]uint64{
	9: 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 101, 128, 161, 203, 256, 322, 406, 512, 645, 812, 1024, 1290, 1625,
	2048, 2580, 3250, 4096, 5060, 6501, 8192, 10321, 13003, 16384, 20642, 26007, 32768, 41285, 52015, 65536, 82570, 104031,
	131072, 165140, 208063, 262144, 330280, 416127, 524287, 660561, 832255, 1048576, 1321122, 1664510, 2097152, 2642245,
	3329021, 4194304, 5284491, 6658042, 8388607, 10568983, 13316085, 16777216,
}

// widestJoint is the largest span at which three coordinates are still stored as one number.
const widestJoint = 1<<24 - 1

var errPacking = errors.New("the file is damaged: its packed positions cannot be decoded")

// packing says how one XTC frame is packed. Atoms come in groups: one point of the
// grid in full, and then a run of short steps, each from the atom before.
type packing struct {
	grid     float64 // nm
	lowest   [3]int64
	spans    [3]uint64
	stepBits int // at first; a group may change it by one for the next
}

func (p packing) unpack(data []byte, count int) ([]crystal.Atom, error) {
	in := &bitReader{data: data}
	atoms := make([]crystal.Atom, 0, min(count, len(data)))
	add := func(point [3]int64) {
		for axis, x := range point {
			in.failed = in.failed || uint64(x-p.lowest[axis]) >= p.spans[axis]
		}
		atoms = append(atoms, crystal.Atom{Position: geom.Vec{float64(point[0]), float64(point[1]), float64(point[2])}.Scale(p.grid)})
	}
	for run := 0; len(atoms) < count && !in.failed; {
		point, first, change := p.point(in), len(atoms), 0
		add(point)
		if in.read(1) == 1 { // otherwise the run is as long as the last
			code := int(in.read(5))
			run, change = code/3, code%3-1
		}
		if run > 0 {
			if p.stepBits < 0 || p.stepBits >= len(stepSpans) || stepSpans[p.stepBits] == 0 {
				return nil, errPacking
			}
			span := stepSpans[p.stepBits]
			for range run {
				for axis, step := range in.joint(p.stepBits, span, span) {
					point[axis] += step - int64(span/2)
				}
				add(point)
			}
			// The first two are stored swapped, which puts a water's oxygen between its hydrogens.
			atoms[first], atoms[first+1] = atoms[first+1], atoms[first]
		}
		p.stepBits += change
	}
	if in.failed || len(atoms) != count || len(in.data) >= 4 {
		return nil, errPacking
	}
	return atoms, nil
}

// point reads a position that is stored in full.
func (p packing) point(in *bitReader) (point [3]int64) {
	if slices.Max(p.spans[:]) > widestJoint {
		for axis, span := range p.spans {
			point[axis] = int64(in.read(bits.Len64(span)))
		}
	} else {
		high, low := bits.Mul64(p.spans[0]*p.spans[1], p.spans[2])
		width := bits.Len64(low)
		if high > 0 {
			width = 64 + bits.Len64(high)
		}
		point = in.joint(width, p.spans[1], p.spans[2])
	}
	for axis, lowest := range p.lowest {
		point[axis] += lowest
	}
	return point
}

// bitReader hands out bits, the highest of each byte first.
type bitReader struct {
	data   []byte
	held   uint64
	count  int // of the bits held
	failed bool
}

func (b *bitReader) read(width int) uint64 {
	for b.count < width {
		if len(b.data) == 0 {
			b.failed = true
			return 0
		}
		b.held, b.count, b.data = b.held<<8|uint64(b.data[0]), b.count+8, b.data[1:]
	}
	b.count -= width
	return b.held >> b.count & (1<<width - 1)
}

// joint reads the number (x·spanY + y)·spanZ + z, of up to 72 bits, whose lowest byte comes first.
func (b *bitReader) joint(width int, spanY, spanZ uint64) [3]int64 {
	var words [2]uint64
	for at := 0; at < width; at += 8 {
		words[at/64] |= b.read(min(8, width-at)) << (at % 64)
	}
	if words[1] >= spanZ {
		b.failed = true
		return [3]int64{}
	}
	rest, z := bits.Div64(words[1], words[0], spanZ)
	return [3]int64{int64(rest / spanY), int64(rest % spanY), int64(z)}
}
