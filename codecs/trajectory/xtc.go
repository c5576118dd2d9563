package trajectory

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/codecs/structure"
)

const (
	xtcMagic     = 1995
	xtcLongMagic = 2023 // the count of packed bytes has 64 bits
	mostUnpacked = 9    // atoms of a frame that is stored as plain numbers
	// mostPackedBytes is what an atom takes at worst: three numbers of 32 bits, and six bits of flags.
	mostPackedBytes = 13
	// harmlessGrid, in nm, is as fine as PDB's digits. Rounding raises the energy by the square of the grid.
	harmlessGrid = 1.001e-4
)

// xtcReader reads GROMACS's compressed trajectories, whose positions are rounded to a grid.
type xtcReader struct {
	xdr
	coarsest float64 // of the grids that have drawn a warning
}

func newXTC(s *source) decoder { return &xtcReader{xdr: xdr{s}, coarsest: harmlessGrid} }

func (r *xtcReader) frame(wanted bool) (frame structure.Frame, hasPositions bool) {
	magic := r.int()
	if magic != xtcMagic && magic != xtcLongMagic {
		r.failf("this is not an XTC file, or it is damaged: the frame does not begin with the number %d", xtcMagic)
	}
	atoms := r.int()
	r.checkAtoms(atoms)
	r.skip(2 * 4) // the step and the time
	frame.Cell = r.cell(single)
	if again := r.int(); again != atoms {
		r.failf("the file is damaged: the frame counts first %d atoms and then %d", atoms, again)
	}
	if atoms <= mostUnpacked {
		frame.Atoms = r.atoms(atoms, single)
		return frame, true
	}
	p, bytes := r.packing(magic, atoms)
	if !wanted {
		r.skip(padded(bytes))
	} else if data := r.take(padded(bytes)); r.err == nil {
		var err error
		frame.Atoms, err = p.unpack(data[:bytes], atoms)
		r.fail(err)
		frame.Warnings = r.warnOfRounding(p.grid)
	}
	return frame, true
}

func (r *xtcReader) packing(magic, atoms int) (p packing, bytes int) {
	precision := float64(math.Float32frombits(uint32(r.int())))
	if p.grid = 1 / precision; !(precision > 0 && p.grid > 0) {
		r.failf("the file is damaged: its precision is %g", precision)
	}
	for axis := range p.lowest {
		p.lowest[axis] = int64(r.int())
	}
	for axis, lowest := range p.lowest {
		highest := int64(r.int())
		if p.spans[axis] = uint64(highest - lowest + 1); highest < lowest {
			r.failf("the file is damaged: its highest coordinate is below its lowest")
		}
	}
	p.stepBits = r.int()
	beyond32Bits := magic == xtcLongMagic && r.int() != 0
	if bytes = r.int(); beyond32Bits || bytes < 1 || bytes > mostPackedBytes*atoms {
		r.failf("the file is damaged: its count of packed bytes is beyond the limit for %d atoms", atoms)
	}
	return p, bytes
}

func (r *xtcReader) warnOfRounding(grid float64) []string {
	if grid <= r.coarsest {
		return nil
	}
	r.coarsest = grid
	return []string{fmt.Sprintf("positions are rounded to %.3g nm, which blurs each energy and raises their mean; "+
		"for free energies write TRR, or set compressed-x-precision to 100000", grid)}
}
