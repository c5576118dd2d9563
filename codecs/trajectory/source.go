package trajectory

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
)

var errTruncated = errors.New("the file is truncated")

// source is the bytes of a binary trajectory. It remembers its first error, after which every number is zero.
type source struct {
	in     *bufio.Reader
	file   io.ReadSeeker // what in reads, if that can seek
	buffer bytes.Buffer
	err    error
}

func newSource(in io.Reader) (*source, error) {
	s := &source{in: bufio.NewReader(in)}
	if magic, _ := s.in.Peek(2); !bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		if file, ok := in.(io.ReadSeeker); ok {
			if _, err := file.Seek(0, io.SeekCurrent); err == nil { // a pipe has the method, but fails
				s.file = file
			}
		}
		return s, nil
	}
	unpacked, err := gzip.NewReader(s.in)
	if err != nil {
		return nil, fmt.Errorf("damaged gzip data: %w", err)
	}
	s.in = bufio.NewReader(unpacked)
	return s, nil
}

func (s *source) fail(err error) {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errTruncated
	}
	if s.err == nil {
		s.err = err
	}
}

func (s *source) failf(format string, values ...any) { s.fail(fmt.Errorf(format, values...)) }

func (s *source) ended() bool {
	_, err := s.in.Peek(1)
	return err == io.EOF
}

// take returns the next n bytes, valid until the next call, or nil after an error. Memory grows only with the bytes that are there.
func (s *source) take(n int) []byte {
	if s.err != nil {
		return nil
	}
	s.buffer.Reset()
	if _, err := io.CopyN(&s.buffer, s.in, int64(n)); err != nil {
		s.fail(err)
		return nil
	}
	return s.buffer.Bytes()
}

func (s *source) skip(n int) {
	if s.err != nil {
		return
	}
	// Seeking past the end is no error, so the last byte is read.
	if beyond := n - 1 - s.in.Buffered(); s.file != nil && beyond > 0 {
		_, err := s.file.Seek(int64(beyond), io.SeekCurrent)
		s.fail(err)
		s.in.Reset(s.file)
		n = 1
	}
	_, err := s.in.Discard(n)
	s.fail(err)
}

// checkAtoms refuses a count of atoms before anything is allocated for it.
func (s *source) checkAtoms(atoms int) {
	if atoms < 1 || atoms > structure.MaxAtoms {
		s.failf("the header claims %d atoms; the limit is 1 to %d", atoms, structure.MaxAtoms)
	}
}

// onlyZerosLeft reports whether the last bytes taken and all after them are zeros, as a machine that crashed leaves them.
func (s *source) onlyZerosLeft() bool {
	const longest = 64 << 20
	nonZero := func(b byte) bool { return b != 0 }
	if last := s.buffer.Bytes(); len(last) < 4 || slices.ContainsFunc(last[len(last)-4:], nonZero) {
		return false
	}
	block := make([]byte, 1<<16)
	for range longest / len(block) {
		n, err := io.ReadFull(s.in, block)
		if slices.ContainsFunc(block[:n], nonZero) {
			return false
		} else if err != nil {
			return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		}
	}
	return false
}
