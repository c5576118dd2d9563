package table

import (
	"hash/crc32"
	"unsafe"

	"github.com/apache/arrow/go/v15/parquet/file"
)

// vector is the storage of one column.
type vector interface {
	size() int
	value(row int) any
	accepts(cell any) bool
	appendValue(cell any)
	appendField(field unsafe.Pointer, array int)
	storeField(row int, field unsafe.Pointer, array int) bool
	digest(crc uint32, row int) uint32
	write(w file.ColumnChunkWriter) error
	read(r file.ColumnChunkReader, levels int) error
	rows() int
	empty() bool
}

type element interface {
	bool | int32 | int64 | uint64 | float32 | float64 | string
}

// values keeps a column's values end to end.
type values[T element] struct {
	Column
	data []T
	ends []int  // where each cell ends in data
	null []bool // for an optional column, which cells are null
}

func newVector(c Column) vector {
	switch c.Kind {
	case Bool:
		return &values[bool]{Column: c}
	case Int32:
		return &values[int32]{Column: c}
	case Int64:
		return &values[int64]{Column: c}
	case Uint64:
		return &values[uint64]{Column: c}
	case Float32:
		return &values[float32]{Column: c}
	case Float64:
		return &values[float64]{Column: c}
	case String:
		return &values[string]{Column: c}
	}
	return nil
}

func (v *values[T]) rows() int { return len(v.ends) }

func (v *values[T]) empty() bool { return len(v.data) == 0 }

func (v *values[T]) size() int {
	var zero T
	return len(v.data)*int(unsafe.Sizeof(zero)) + 8*len(v.ends)
}

func (v *values[T]) start(row int) int {
	if row == 0 {
		return 0
	}
	return v.ends[row-1]
}

// cell has no spare capacity, so that appending to it cannot reach the next row.
func (v *values[T]) cell(row int) []T { return v.data[v.start(row):v.ends[row]:v.ends[row]] }

func (v *values[T]) isNull(row int) bool { return v.Optional && v.null[row] }

func (v *values[T]) add(null bool, cell ...T) {
	if need := len(v.data) + len(cell); need > cap(v.data) {
		// Doubling copies less than append does on large slices.
		v.data = append(make([]T, 0, max(need, 2*cap(v.data))), v.data...)
	}
	v.data = append(v.data, cell...)
	v.ends = append(v.ends, len(v.data))
	if v.Optional {
		v.null = append(v.null, null)
	}
}

func (v *values[T]) value(row int) any {
	cell := v.cell(row)
	switch {
	case v.isNull(row):
		return nil
	case !v.List:
		return cell[0]
	case cell == nil:
		return []T{}
	}
	return cell
}

func (v *values[T]) accepts(cell any) bool {
	switch cell.(type) {
	case nil:
		return v.Optional
	case T:
		return !v.List
	case []T:
		return v.List
	}
	return false
}

func (v *values[T]) appendValue(cell any) {
	switch cell := cell.(type) {
	case T:
		v.add(false, cell)
	case []T:
		v.add(false, cell...)
	default:
		v.add(true)
	}
}

// appendField copies a struct field, which is an array if array is positive.
func (v *values[T]) appendField(field unsafe.Pointer, array int) {
	if v.List && array == 0 {
		v.add(false, *(*[]T)(field)...)
		return
	}
	v.add(false, unsafe.Slice((*T)(field), max(array, 1))...)
}

// storeField sets a struct field from a cell and reports whether it fitted.
func (v *values[T]) storeField(row int, field unsafe.Pointer, array int) bool {
	cell := v.cell(row)
	if v.List && array == 0 {
		if len(cell) > 0 {
			*(*[]T)(field) = cell
		}
		return true
	}
	copy(unsafe.Slice((*T)(field), max(array, 1)), cell)
	return len(cell) == max(array, 1) || v.isNull(row)
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (v *values[T]) digest(crc uint32, row int) uint32 {
	cell := v.cell(row)
	crc += uint32(len(cell))
	if v.Kind != String {
		return crc32.Update(crc, castagnoli, recast[byte](cell))
	}
	for _, s := range recast[string](cell) {
		crc = crc32.Update(crc+uint32(len(s)), castagnoli, []byte(s))
	}
	return crc
}

// recast views the memory of a slice as values of another type.
func recast[To, From any](s []From) []To {
	var (
		from From
		to   To
	)
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(s))), uintptr(len(s))*unsafe.Sizeof(from)/unsafe.Sizeof(to))
}
