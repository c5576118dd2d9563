package trajectory

import "github.com/rigidflow/rigidflow/codecs/structure"

const (
	trrMagic       = 1993
	longestVersion = 256 // bytes of the text after the magic number
)

// A frame's header gives the bytes of each of these blocks, which are 0 for one that is absent.
const (
	trrInputRecord = iota
	trrEnergies
	trrBox
	trrVirial
	trrPressure
	trrTopology
	trrSymmetry
	trrPositions
	trrVelocities
	trrForces
	trrBlocks
)

// trrReader reads GROMACS's full-precision trajectories, of single or double precision.
type trrReader struct{ xdr }

func newTRR(s *source) decoder { return trrReader{xdr{s}} }

func (r trrReader) frame(wanted bool) (frame structure.Frame, hasPositions bool) {
	blocks, atoms, size := r.header()
	if blocks[trrBox] > 0 {
		frame.Cell = r.cell(size)
	}
	r.skip(blocks[trrVirial] + blocks[trrPressure])
	if wanted && blocks[trrPositions] > 0 {
		frame.Atoms = r.atoms(atoms, size)
	} else {
		r.skip(blocks[trrPositions])
	}
	r.skip(blocks[trrVelocities] + blocks[trrForces])
	return frame, blocks[trrPositions] > 0
}

// header also returns the bytes of a real number, which only the sizes of the blocks tell.
func (r trrReader) header() (blocks [trrBlocks]int, atoms, size int) {
	if r.int() != trrMagic {
		r.failf("this is not a TRR file, or it is damaged: the frame does not begin with the number %d", trrMagic)
	}
	r.skip(4)
	version := r.int()
	if version < 0 || version > longestVersion {
		r.failf("the file is damaged: its version cannot be %d bytes long", version)
	}
	r.skip(padded(version))
	for i := range blocks {
		blocks[i] = r.int()
	}
	atoms = r.int()
	r.checkAtoms(atoms)
	reals := [trrBlocks]int{trrBox: 9, trrVirial: 9, trrPressure: 9, trrPositions: 3 * atoms, trrVelocities: 3 * atoms, trrForces: 3 * atoms}
	for _, size = range []int{single, double} {
		fits := blocks != [trrBlocks]int{}
		for i, bytes := range blocks {
			fits = fits && (bytes == 0 || bytes == size*reals[i])
		}
		if fits {
			r.skip(2*4 + 2*size) // the step, a count of energies, the time and λ
			return blocks, atoms, size
		}
	}
	r.failf("the file is damaged: blocks of %v bytes do not match %d atoms", blocks, atoms)
	return blocks, atoms, size
}
