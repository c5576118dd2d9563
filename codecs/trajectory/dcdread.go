package trajectory

import (
	"bytes"
	"encoding/binary"
	"io"
	"iter"
	"math"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
)

// A DCD file is Fortran records, each between two copies of its length. The first
// is "CORD" and twenty 32-bit words, of which these matter here.
const (
	wordFrames     = 0
	wordInterval   = 2
	wordLastStep   = 3
	wordFixedAtoms = 8
	wordTimeStep   = 9
	wordHasCell    = 10
	wordFourthAxis = 11
	wordVersion    = 19 // of CHARMM; 0 in X-PLOR files, which have no cell
	headerBytes    = 84
	maxTitleBytes  = 1 << 20
	angstrom       = 0.1 // nm
)

type dcdReader struct {
	*source
	order                  binary.ByteOrder
	frames, atoms, version int
	hasCell                bool
}

// ReadDCD yields the frames of a DCD stream of either byte order, gzipped or not. Its errors begin with name.
// If the stream stops short, or its header miscounts the frames, the last whole frame carries a warning.
func ReadDCD(name string, in io.Reader) iter.Seq2[structure.Frame, error] {
	return readBinary(name, in, newDCD, everyFrame)
}

func newDCD(s *source) decoder {
	r := &dcdReader{source: s}
	switch magic, _ := s.in.Peek(8); string(magic) {
	case "\x54\x00\x00\x00CORD":
		r.order = binary.LittleEndian
	case "\x00\x00\x00\x54CORD":
		r.order = binary.BigEndian
	default:
		s.failf("this is not a DCD file of coordinates with 32-bit record markers")
	}
	data := r.record("header", headerBytes, headerBytes)
	if data == nil {
		return r
	}
	word := func(i int) int { return int(int32(r.order.Uint32(data[4+4*i:]))) }
	r.frames, r.version = word(wordFrames), word(wordVersion)
	r.hasCell = r.version != 0 && word(wordHasCell) != 0
	if word(wordFixedAtoms) != 0 || r.version != 0 && word(wordFourthAxis) != 0 {
		s.failf("DCD files with fixed atoms or a fourth dimension are not supported")
	}
	r.record("title", 4, maxTitleBytes)
	if data = r.record("atom count", 4, 4); data != nil {
		r.atoms = int(int32(r.order.Uint32(data)))
		s.checkAtoms(r.atoms)
	}
	return r
}

func (r *dcdReader) promised() (int, bool) { return r.frames, true }

// record returns the next record, valid until the next call, or nil after an error.
func (r *dcdReader) record(what string, least, most int) []byte {
	before := bytes.Clone(r.take(4))
	if before == nil {
		return nil
	}
	n := int(int32(r.order.Uint32(before)))
	if n < least || n > most {
		r.failf("the file is damaged, or its count of atoms does not match: a record of %d bytes cannot be the %s", n, what)
	}
	data := r.take(n + 4)
	if data == nil {
		return nil
	}
	if !bytes.Equal(before, data[n:]) {
		r.failf("the file is damaged: the lengths before and after the %s differ", what)
		return nil
	}
	return data[:n]
}

func (r *dcdReader) frame(wanted bool) (frame structure.Frame, hasPositions bool) {
	if r.hasCell {
		if data := r.record("cell", 48, 48); data != nil {
			var numbers dcdCell
			for i := range numbers {
				numbers[i] = math.Float64frombits(r.order.Uint64(data[8*i:]))
			}
			var err error
			frame.Cell, err = numbers.cell(r.version)
			r.fail(err)
		}
	}
	if !wanted {
		r.skip(3 * (4 + 4*r.atoms + 4))
		return frame, true
	}
	for axis := range 3 {
		data := r.record("coordinates", 4*r.atoms, 4*r.atoms)
		if data == nil {
			break
		}
		if axis == 0 {
			frame.Atoms = make([]crystal.Atom, r.atoms)
		}
		for i := range frame.Atoms {
			frame.Atoms[i].Position[axis] = angstrom * float64(math.Float32frombits(r.order.Uint32(data[4*i:])))
		}
	}
	return frame, true
}
