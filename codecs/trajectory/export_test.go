package trajectory

import (
	"bytes"
	"iter"

	"github.com/rigidflow/rigidflow/codecs/structure"
)

// ReadBytes is Read for a binary file in memory.
func ReadBytes(name, format string, data []byte) iter.Seq2[structure.Frame, error] {
	return readBinary(name, bytes.NewReader(data), binaryFormats[format], everyFrame)
}
