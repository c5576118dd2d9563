// Package safetensors reads and writes arrays of floats in the safetensors format, which PyTorch, JAX and NumPy load:
// the length of a header in eight bytes, that header as JSON, and the arrays end to end, all little-endian.
package safetensors

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
)

// Tensor is an array in row-major order. Its values are Doubles if it has any, and else Singles.
type Tensor struct {
	Name    string
	Shape   []int
	Singles []float32
	Doubles []float64
}

// File is the tensors in the order of their data, and free text by key.
type File struct {
	Tensors  []Tensor
	Metadata map[string]string
}

const metadataKey = "__metadata__"

type entry struct {
	Type    string `json:"dtype"`
	Shape   []int  `json:"shape"`
	Offsets [2]int `json:"data_offsets"`
}

// Write encodes the file. Tensors in double precision should come first, or some readers find them misaligned.
func (f File) Write(w io.Writer) error {
	metadata, err := json.Marshal(f.Metadata)
	if err != nil {
		return err
	}
	entries, data := map[string]json.RawMessage{metadataKey: metadata}, []byte(nil)
	for _, t := range f.Tensors {
		e := entry{Type: "F32", Shape: append([]int{}, t.Shape...), Offsets: [2]int{len(data)}}
		if len(t.Doubles) > 0 {
			e.Type = "F64"
			data, _ = binary.Append(data, binary.LittleEndian, t.Doubles) // floats cannot fail
		} else {
			data, _ = binary.Append(data, binary.LittleEndian, t.Singles)
		}
		if e.Offsets[1] = len(data); entries[t.Name] != nil || e.check(len(data)) != nil {
			return fmt.Errorf("tensor %q is listed twice, or its values do not fill the shape %v", t.Name, t.Shape)
		}
		entries[t.Name], _ = json.Marshal(e) // nor can integers
	}
	header, err := json.Marshal(entries)
	if err != nil {
		return err
	}
	header = append(header, bytes.Repeat([]byte(" "), -len(header)&7)...)
	_, err = w.Write(slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), header, data))
	return err
}

// Decode reads a file whose tensors are F32 or F64. Every byte must be accounted for.
func Decode(data []byte) (f File, err error) {
	if len(data) < 9 || data[8] != '{' {
		return f, errors.New("it does not begin as a safetensors file does")
	}
	size, data := binary.LittleEndian.Uint64(data), data[8:]
	if size > uint64(len(data)) {
		return f, fmt.Errorf("it is cut short or damaged: its header is to have %d bytes, and only %d follow", size, len(data))
	}
	var raw map[string]json.RawMessage
	if err = json.Unmarshal(data[:size], &raw); err == nil && raw[metadataKey] != nil {
		err = json.Unmarshal(raw[metadataKey], &f.Metadata)
	}
	if err != nil {
		return f, fmt.Errorf("its header is damaged: %w", err)
	}
	delete(raw, metadataKey)
	data, entries, names := data[size:], map[string]entry{}, slices.Sorted(maps.Keys(raw))
	for _, name := range names {
		var e entry
		if err = json.Unmarshal(raw[name], &e); err == nil {
			err = e.check(len(data))
		}
		if entries[name] = e; err != nil {
			return f, fmt.Errorf("tensor %q: %w", name, err)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int {
		return cmp.Or(entries[a].Offsets[0]-entries[b].Offsets[0], entries[a].Offsets[1]-entries[b].Offsets[1])
	})
	end := 0
	for _, name := range names {
		e := entries[name]
		if e.Offsets[0] != end {
			return f, fmt.Errorf("its header is damaged: tensor %q begins at byte %d of the data, but the one before it ends at %d", name, e.Offsets[0], end)
		}
		end = e.Offsets[1]
		f.Tensors = append(f.Tensors, e.decode(name, data[e.Offsets[0]:end]))
	}
	if end < len(data) {
		return f, fmt.Errorf("it is damaged: %d bytes follow its last tensor", len(data)-end)
	}
	return f, nil
}

func (e entry) check(dataSize int) error {
	size := map[string]float64{"F32": 4, "F64": 8}[e.Type]
	if size == 0 {
		return fmt.Errorf("its type is %q; save it as float32 or float64", e.Type)
	}
	for _, n := range e.Shape {
		size *= float64(n)
	}
	switch first, end := e.Offsets[0], e.Offsets[1]; {
	case first < 0 || end < first || size != float64(end-first) || slices.ContainsFunc(e.Shape, func(n int) bool { return n < 0 }):
		return fmt.Errorf("the header is damaged: the shape %v does not fill the bytes %d to %d", e.Shape, first, end)
	case end > dataSize:
		return fmt.Errorf("the file is cut short: the tensor ends at byte %d of the data, of which there are %d", end, dataSize)
	}
	return nil
}

func (e entry) decode(name string, data []byte) Tensor {
	t := Tensor{Name: name, Shape: e.Shape}
	if e.Type == "F64" {
		t.Doubles = make([]float64, len(data)/8)
		_, _ = binary.Decode(data, binary.LittleEndian, t.Doubles) // the sizes agree
	} else {
		t.Singles = make([]float32, len(data)/4)
		_, _ = binary.Decode(data, binary.LittleEndian, t.Singles)
	}
	return t
}
