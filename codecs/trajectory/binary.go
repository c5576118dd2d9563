package trajectory

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/rigidflow/rigidflow/codecs/structure"
)

// decoder is a binary format. Its errors are left in its source.
type decoder interface {
	// frame reads a frame, or passes over one that is not wanted. It reports whether the frame has positions.
	frame(wanted bool) (structure.Frame, bool)
	// promised returns the number of frames that the file's header gives, if it has one.
	promised() (int, bool)
}

// binaryFormats makes a decoder for each extension, after reading the file's header.
var binaryFormats = map[string]func(*source) decoder{"dcd": newDCD, "xtc": newXTC, "trr": newTRR}

func everyFrame(int) bool { return true }

// readBinary yields the wanted frames. It reads one frame ahead, so that the last can carry a warning about the file's end.
func readBinary(name string, in io.Reader, open func(*source) decoder, wanted func(int) bool) iter.Seq2[structure.Frame, error] {
	return func(yield func(structure.Frame, error) bool) {
		s, err := newSource(in)
		var d decoder
		if err == nil {
			d = open(s)
			err = s.err
		}
		if err != nil {
			yield(structure.Frame{}, fmt.Errorf("%s: %w", name, err))
			return
		}
		var held *structure.Frame
		whole := 0
		for s.err == nil && !s.ended() {
			keep := wanted(whole)
			frame, hasPositions := d.frame(keep)
			if s.err != nil || !hasPositions {
				continue
			}
			if whole++; !keep {
				continue
			}
			if held != nil && !yield(*held, nil) {
				return
			}
			frame.Origin = fmt.Sprintf("%s, frame %d", name, whole)
			for i, warning := range frame.Warnings {
				frame.Warnings[i] = name + ": " + warning
			}
			held = &frame
		}
		warning, err := judgeEnd(name, s, d, whole)
		if held != nil && warning != "" {
			held.Warnings = append(held.Warnings, warning)
		}
		if (held == nil || yield(*held, nil)) && err != nil {
			yield(structure.Frame{}, err)
		}
	}
}

// judgeEnd tells the end that a stopped job leaves, which costs no whole frame, from damage.
func judgeEnd(name string, s *source, d decoder, whole int) (warning string, err error) {
	promised, counted := d.promised()
	switch {
	case s.err != nil && whole > 0 && (errors.Is(s.err, errTruncated) || s.onlyZerosLeft()):
		return fmt.Sprintf("%s: the file is truncated in frame %d, as by a job that was stopped; its %d whole frames are read", name, whole+1, whole), nil
	case s.err != nil:
		return "", fmt.Errorf("%s, frame %d: %w", name, whole+1, s.err)
	case whole == 0:
		return "", fmt.Errorf("%s: %w or empty: it holds no frame with positions", name, errTruncated)
	case counted && promised != whole:
		return fmt.Sprintf("%s: the header counts %d frames and the file holds %d, as from a job that was stopped or still runs; all %[3]d are read", name, promised, whole), nil
	}
	return "", nil
}
