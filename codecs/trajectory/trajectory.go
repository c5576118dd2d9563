// Package trajectory reads and writes series of frames: binary DCD and the text formats of package structure,
// and for reading only, GROMACS's XTC and TRR.
package trajectory

import (
	"fmt"
	"io"
	"iter"
	"os"

	"github.com/rigidflow/rigidflow/codecs/structure"
)

// Read yields the frames of a file, in the format that its name tells. An error ends them.
// DCD, XTC and TRR are read as streams and have no limit on their size; their atoms have no names.
// If one stops short, its last whole frame carries a warning.
func Read(path string) iter.Seq2[structure.Frame, error] { return ReadSome(path, everyFrame) }

// ReadSome is Read for the frames whose numbers, from 0, are wanted. A binary format passes over the
// others without decoding them. Wanted may be asked about a frame before earlier ones are yielded.
func ReadSome(path string, wanted func(number int) bool) iter.Seq2[structure.Frame, error] {
	return func(yield func(structure.Frame, error) bool) {
		open, isBinary := binaryFormats[structure.Extension(path)]
		if !isBinary {
			number := 0
			for frame, err := range structure.Read(path) {
				if (err != nil || wanted(number)) && !yield(frame, err) {
					return
				}
				number++
			}
			return
		}
		file, err := os.Open(path)
		if err != nil {
			yield(structure.Frame{}, err)
			return
		}
		defer func() { _ = file.Close() }()
		readBinary(path, file, open, wanted)(yield)
	}
}

// Writer appends frames to a file.
type Writer interface {
	Write(structure.Snapshot) error
	// Close ends the file. It does not close the underlying writer.
	Close() error
}

// NewWriter returns a writer of "dcd", "pdb", "gro", "cif" or "xyz", for exactly so many frames.
func NewWriter(out io.Writer, format string, frames int) (Writer, error) {
	if format == "dcd" {
		return &dcdWriter{out: out, frames: frames}, nil
	}
	w, err := structure.NewWriter(out, structure.Format(format))
	if err != nil {
		return nil, fmt.Errorf("%w; frames can be xyz, pdb, gro, cif or dcd", err)
	}
	return w, nil
}
