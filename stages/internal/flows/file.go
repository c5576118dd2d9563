package flows

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/safetensors"
	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// The keys of a flow file's metadata, and the version of its layout.
const (
	formatKey   = "rigidflow.format"
	checksumKey = "rigidflow.checksum"
	fileFormat  = "1"
)

// weightsName is the tensor that a file holds as named arrays.
const weightsName = "weights"

// WriteFile writes a flow as safetensors.
func WriteFile(w io.Writer, header stream.FlowHeader, rows []stream.TensorRow) error {
	kind, err := storedKind(header)
	if err != nil {
		return err
	}
	stored := stream.StateOf(rows)
	state, arrays, err := kind.layOut(header, stored)
	if err == nil {
		err = stored.CopyTo(state)
	}
	if err != nil {
		return err
	}
	text, err := json.Marshal(header)
	if err != nil {
		return err
	}
	file := safetensors.File{Tensors: fileTensors(state, arrays), Metadata: map[string]string{formatKey: fileFormat, stream.HeaderKey: string(text)}}
	file.Metadata[checksumKey] = checksum(file)
	return file.Write(w)
}

// fileTensors returns those in double precision, then the others, and last the parts of the weights.
func fileTensors(state flows.State, arrays []flows.Array) []safetensors.Tensor {
	var doubles, singles, parts []safetensors.Tensor
	for _, t := range state {
		flat := safetensors.Tensor{Name: t.Name, Shape: []int{len(t.Singles) + len(t.Doubles)}, Singles: t.Singles, Doubles: t.Doubles}
		switch {
		case t.Name == weightsName:
			for _, a := range arrays {
				part := safetensors.Tensor{Name: a.Name, Shape: a.Shape, Singles: make([]float32, len(a.Index))}
				for i, at := range a.Index {
					part.Singles[i] = t.Singles[at]
				}
				parts = append(parts, part)
			}
		case len(t.Doubles) > 0:
			doubles = append(doubles, flat)
		default:
			singles = append(singles, flat)
		}
	}
	return slices.Concat(doubles, singles, parts)
}

// checksum covers the header and the values, in whatever order the tensors come.
func checksum(file safetensors.File) string {
	sum := sha256.New()
	sum.Write([]byte(file.Metadata[stream.HeaderKey]))
	for _, t := range slices.SortedFunc(slices.Values(file.Tensors), func(a, b safetensors.Tensor) int { return strings.Compare(a.Name, b.Name) }) {
		// Neither a hash nor a slice of floats can make these fail.
		_ = binary.Write(sum, binary.LittleEndian, t.Singles)
		_ = binary.Write(sum, binary.LittleEndian, t.Doubles)
	}
	return fmt.Sprintf("sha256:%x", sum.Sum(nil))
}

// decodeFile is the inverse of [WriteFile].
func decodeFile(data []byte) (stream.FlowHeader, flows.State, error) {
	file, err := safetensors.Decode(data)
	if err != nil {
		return stream.FlowHeader{}, nil, err
	}
	header, kind, err := fileHeader(file.Metadata)
	if err != nil {
		return header, nil, err
	}
	var given flows.State
	for _, t := range file.Tensors {
		if slices.ContainsFunc(t.Singles, func(x float32) bool { return !stream.IsFinite(float64(x)) }) ||
			slices.ContainsFunc(t.Doubles, func(x float64) bool { return !stream.IsFinite(x) }) {
			return header, nil, fmt.Errorf("tensor %q holds a value that is not finite", t.Name)
		}
		given = append(given, flows.Tensor{Name: t.Name, Singles: t.Singles, Doubles: t.Doubles})
	}
	// Any weights of a network make a valid flow, so another program may train them and save the file anew, in its own order.
	// A Gaussian's tensors must fit each other, or the log-determinant would be wrong.
	stated := file.Metadata[checksumKey]
	altered := stated != "" && stated != checksum(file)
	if altered && !kind.onlyWeights {
		return header, nil, errAltered
	}
	state, arrays, err := kind.layOut(header, given)
	if err != nil {
		return header, nil, err
	}
	wanted := fileTensors(state, arrays)
	if err := compareTensors(file.Tensors, wanted, header); err != nil {
		return header, nil, err
	}
	if altered && slices.EqualFunc(file.Tensors, wanted, func(a, b safetensors.Tensor) bool { return a.Name == b.Name }) {
		return header, nil, errAltered
	}
	weights, _ := state.Find(weightsName) // a flow without them has no arrays
	for _, a := range arrays {
		part, _ := given.Find(a.Name) // it has been compared
		for i, x := range part.Singles {
			weights.Singles[a.Index[i]] = x
		}
		for i, x := range part.Doubles {
			weights.Singles[a.Index[i]] = float32(x)
		}
	}
	return header, state, nil
}

var errAltered = errors.New("it is damaged: its values or its metadata do not match its checksum; if they were changed on purpose, leave " + checksumKey + " out of the metadata")

func fileHeader(metadata map[string]string) (h stream.FlowHeader, kind flowKind, err error) {
	if metadata[stream.HeaderKey] == "" {
		return h, kind, fmt.Errorf("its metadata has no %s, which says what flow the tensors belong to; keep the metadata of the exported file", stream.HeaderKey)
	} else if format := metadata[formatKey]; format != fileFormat {
		return h, kind, fmt.Errorf("its %s is %q, and this release reads %q", formatKey, format, fileFormat)
	}
	if err := json.Unmarshal([]byte(metadata[stream.HeaderKey]), &h); err != nil {
		return h, kind, fmt.Errorf("its %s is damaged: %w", stream.HeaderKey, err)
	}
	s, system := h.Settings, h.System
	strayShape := func(shape int) bool { return shape < 0 || shape > len(system.Others) }
	switch {
	case system.Molecules() == 0 || len(system.Molecule.Sites) == 0 || system.ShapeOf != nil && len(system.ShapeOf) != system.Molecules() || slices.ContainsFunc(system.ShapeOf, strayShape):
		return h, kind, fmt.Errorf("its %s has no whole system", stream.HeaderKey)
	case !(h.Base > 0 && h.Target > 0):
		return h, kind, fmt.Errorf("its %s needs a base and a target above 0 K", stream.HeaderKey)
	case s.Hidden > 1024 || s.Couplings > 32:
		return h, kind, fmt.Errorf("its %s has settings beyond the limits of the stage train", stream.HeaderKey)
	}
	kind, err = storedKind(h)
	return h, kind, err
}

func compareTensors(found, wanted []safetensors.Tensor, h stream.FlowHeader) error {
	owner := fmt.Sprintf("the %s flow that its metadata describes (%s, N = %d)", h.Flow, h.System.Name, h.System.Molecules())
	find := func(tensors []safetensors.Tensor, name string) int {
		return slices.IndexFunc(tensors, func(t safetensors.Tensor) bool { return t.Name == name })
	}
	for _, want := range wanted {
		if i := find(found, want.Name); i < 0 {
			return fmt.Errorf("it lacks the tensor %q of %s", want.Name, owner)
		} else if !slices.Equal(found[i].Shape, want.Shape) {
			return fmt.Errorf("tensor %q has the shape %v, but %v in %s", want.Name, found[i].Shape, want.Shape, owner)
		}
	}
	for _, t := range found {
		if find(wanted, t.Name) < 0 {
			return fmt.Errorf("tensor %q is no part of %s", t.Name, owner)
		}
	}
	return nil
}
