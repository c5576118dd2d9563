package table

import (
	"errors"
	"slices"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
)

// batchLevels is how many values go to the Parquet writer at once.
const batchLevels = 1 << 16

// fullLevel is the Parquet definition level of a value that is present: one for
// an optional column, and one more inside a list.
func (c Column) fullLevel() (level int16) {
	if c.Optional {
		level++
	}
	if c.List {
		level++
	}
	return level
}

func (v *values[T]) write(w file.ColumnChunkWriter) error {
	full := v.fullLevel()
	if full == 0 {
		return writeBatch(w, v.data, nil, nil)
	}
	var def, rep []int16
	first := 0
	for row := range v.ends {
		at, n := len(def), len(v.cell(row))
		end := at + max(n, 1)
		def, rep = slices.Grow(def, end-at)[:end], slices.Grow(rep, end-at)[:end]
		for i := at; i < end; i++ {
			def[i], rep[i] = full, 1
		}
		rep[at] = 0
		if v.isNull(row) {
			def[at] = 0
		} else if n == 0 {
			def[at] = full - 1
		}
		if end < batchLevels && row < len(v.ends)-1 {
			continue
		}
		repetitions := rep
		if !v.List {
			repetitions = nil
		}
		if err := writeBatch(w, v.data[first:v.ends[row]], def, repetitions); err != nil {
			return err
		}
		first, def, rep = v.ends[row], def[:0], rep[:0]
	}
	return nil
}

func writeBatch[T element](w file.ColumnChunkWriter, data []T, def, rep []int16) (err error) {
	switch w := w.(type) {
	case *file.BooleanColumnChunkWriter:
		_, err = w.WriteBatch(recast[bool](data), def, rep)
	case *file.Int32ColumnChunkWriter:
		_, err = w.WriteBatch(recast[int32](data), def, rep)
	case *file.Int64ColumnChunkWriter:
		_, err = w.WriteBatch(recast[int64](data), def, rep)
	case *file.Float32ColumnChunkWriter:
		_, err = w.WriteBatch(recast[float32](data), def, rep)
	case *file.Float64ColumnChunkWriter:
		_, err = w.WriteBatch(recast[float64](data), def, rep)
	case *file.ByteArrayColumnChunkWriter:
		texts := make([]parquet.ByteArray, len(data))
		for i, s := range recast[string](data) {
			texts[i] = parquet.ByteArray(s)
		}
		_, err = w.WriteBatch(texts, def, rep)
	}
	return err
}

// read appends a column chunk that holds the given number of levels.
func (v *values[T]) read(r file.ColumnChunkReader, levels int) error {
	full := v.fullLevel()
	batch := min(levels, batchLevels)
	def, rep := make([]int16, batch), make([]int16, batch)
	v.data = slices.Grow(v.data, levels)
	for levels > 0 {
		end := len(v.data)
		got, present, err := readBatch(r, v.data[end:end+min(levels, batch)], def, rep)
		if err != nil {
			return err
		}
		if got == 0 {
			return errors.New("it ends early")
		}
		v.data, levels = v.data[:end+present], levels-got
		for i := range got {
			if rep[i] == 0 {
				v.ends = append(v.ends, end)
				if v.Optional {
					v.null = append(v.null, def[i] == 0)
				}
			}
			if def[i] == full {
				end++
				v.ends[len(v.ends)-1] = end
			}
		}
	}
	return nil
}

func readBatch[T element](r file.ColumnChunkReader, data []T, def, rep []int16) (levels, present int, err error) {
	var got int64
	n := int64(len(data))
	switch r := r.(type) {
	case *file.BooleanColumnChunkReader:
		got, present, err = r.ReadBatch(n, recast[bool](data), def, rep)
	case *file.Int32ColumnChunkReader:
		got, present, err = r.ReadBatch(n, recast[int32](data), def, rep)
	case *file.Int64ColumnChunkReader:
		got, present, err = r.ReadBatch(n, recast[int64](data), def, rep)
	case *file.Float32ColumnChunkReader:
		got, present, err = r.ReadBatch(n, recast[float32](data), def, rep)
	case *file.Float64ColumnChunkReader:
		got, present, err = r.ReadBatch(n, recast[float64](data), def, rep)
	case *file.ByteArrayColumnChunkReader:
		texts := make([]parquet.ByteArray, n)
		got, present, err = r.ReadBatch(n, texts, def, rep)
		out := recast[string](data)
		for i, text := range texts[:present] {
			out[i] = string(text)
		}
	}
	return int(got), present, err
}
