// Package kernels chooses the instruction set for the generated kernels in its sub-packages.
//
// Each kernel is written once, in the module gen, and emitted as AVX-512, AVX2, NEON and plain Go.
// All four work on the same memory layout: vectors of 16 float32 lanes that never interact.
package kernels

//go:generate go run -C gen .

import (
	"fmt"
	"os"
	"slices"
	"unsafe"
)

// Lanes is the number of float32 values in a vector.
const Lanes = 16

// Path names an implementation of the kernels.
type Path string

// The paths, fastest first.
const (
	AVX512 Path = "avx512"
	AVX2   Path = "avx2"
	NEON   Path = "neon"
	Go     Path = "go"
)

// pathVariable lets a user ask for a slower path than the CPU allows.
const pathVariable = "RIGIDFLOW_KERNEL"

var active, errPath = choose(os.Getenv(pathVariable))

// These are what the generated dispatch reads.
var (
	UseAVX512 = active == AVX512
	UseAVX2   = active == AVX2
	UseNEON   = active == NEON
)

func choose(wanted string) (Path, error) {
	paths := Available()
	switch {
	case wanted == "":
		return paths[0], nil
	case slices.Contains(paths, Path(wanted)):
		return Path(wanted), nil
	}
	return paths[0], fmt.Errorf("%s=%s: this program on this CPU offers only %v", pathVariable, wanted, paths)
}

// Active returns the path in use.
func Active() Path { return active }

// Check reports a RIGIDFLOW_KERNEL that could not be honoured.
func Check() error { return errPath }

// Use switches to one of the available paths and returns a function that switches back.
// It is for tests and benchmarks: no kernel may be running.
func Use(p Path) (restore func()) {
	before := active
	active, UseAVX512, UseAVX2, UseNEON = p, p == AVX512, p == AVX2, p == NEON
	return func() { Use(before) }
}

// Floats returns n zeros that start on a cache line, so that no vector straddles two.
func Floats(n int) []float32 {
	buffer := make([]float32, n+Lanes)
	skip := int(-uintptr(unsafe.Pointer(&buffer[0])) % (4 * Lanes) / 4)
	return buffer[skip : skip+n : skip+n]
}

// Group is a fixed number of vectors that belong together, such as a position or a pose.
type Group interface {
	~[Lanes]float32 | ~[3][Lanes]float32 | ~[4][Lanes]float32 | ~[6][Lanes]float32 | ~[7][Lanes]float32
}

// Make returns n groups that start on a cache line.
func Make[G Group](n int) []G {
	var g G
	floats := Floats(n * int(unsafe.Sizeof(g)) / 4)
	return unsafe.Slice((*G)(unsafe.Pointer(unsafe.SliceData(floats))), n)
}

// Flat returns the same memory as the plain numbers that kernels take.
func Flat[G Group](groups []G) []float32 {
	var g G
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(groups))), len(groups)*int(unsafe.Sizeof(g))/4)
}
