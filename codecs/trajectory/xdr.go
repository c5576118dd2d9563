package trajectory

import (
	"encoding/binary"
	"math"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// xdr reads the big-endian numbers of GROMACS's files, whose lengths are in nm and whose frames stand alone.
type xdr struct{ *source }

// The bytes of a real number.
const (
	single = 4
	double = 8
)

func (xdr) promised() (int, bool) { return 0, false }

func (x xdr) int() int {
	if data := x.take(4); data != nil {
		return int(int32(binary.BigEndian.Uint32(data)))
	}
	return 0
}

func realAt(data []byte, i, size int) float64 {
	if size == double {
		return math.Float64frombits(binary.BigEndian.Uint64(data[double*i:]))
	}
	return float64(math.Float32frombits(binary.BigEndian.Uint32(data[single*i:])))
}

func vectorAt(data []byte, i, size int) geom.Vec {
	return geom.Vec{realAt(data, 3*i, size), realAt(data, 3*i+1, size), realAt(data, 3*i+2, size)}
}

func (x xdr) cell(size int) geom.Cell {
	if data := x.take(9 * size); data != nil {
		return geom.Cell{vectorAt(data, 0, size), vectorAt(data, 1, size), vectorAt(data, 2, size)}
	}
	return geom.Cell{}
}

// atoms reads uncompressed positions.
func (x xdr) atoms(count, size int) []crystal.Atom {
	data := x.take(3 * size * count)
	atoms := make([]crystal.Atom, len(data)/(3*size))
	for i := range atoms {
		atoms[i].Position = vectorAt(data, i, size)
	}
	return atoms
}

// padded rounds a count of bytes up to whole words.
func padded(n int) int { return (n + 3) &^ 3 }
