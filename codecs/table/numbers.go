package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// DecodeNumbers reads the integers and floats of a Parquet file that any program wrote. Each such column becomes a list<float64>:
// a number is a list of one, nested lists are flattened, a null is an empty list, and a null within a list is NaN. Other columns are left out.
func DecodeNumbers(data []byte) (t *Table, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the Parquet reader panics on some damage
			t, err = nil, fmt.Errorf("damaged Parquet file: %v", cause)
		}
	}()
	r, err := file.NewParquetReader(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("it is no Parquet file, or is cut short: %w", err)
	}
	t = &Table{Meta: map[string]string{}, rows: int(r.NumRows())}
	for _, pair := range r.MetaData().KeyValueMetadata() {
		t.Meta[pair.Key] = pair.GetValue()
	}
	for i := range r.MetaData().Schema.NumColumns() {
		leaf := r.MetaData().Schema.Column(i)
		read, name := numberReaders[leaf.PhysicalType()], leaf.ColumnPath()[0]
		if _, scaled := leaf.LogicalType().(*schema.DecimalLogicalType); read == nil || scaled || t.Index(name) >= 0 {
			continue
		}
		v := &values[float64]{Column: Column{Name: name, Kind: Float64, List: true}}
		for g := 0; g < r.NumRowGroups() && err == nil; g++ {
			var column file.ColumnChunkReader
			if column, err = r.RowGroup(g).Column(i); err == nil {
				err = read(v, column, mostValues(len(data)))
			}
		}
		if err == nil && v.rows() != t.rows {
			err = fmt.Errorf("it has %d rows, not %d", v.rows(), t.rows)
		}
		if err != nil {
			return nil, fmt.Errorf("column %q: %w", name, err)
		}
		t.columns, t.vectors = append(t.columns, v.Column), append(t.vectors, v)
	}
	return t, r.Close()
}

var numberReaders = map[parquet.Type]func(*values[float64], file.ColumnChunkReader, int64) error{
	parquet.Types.Int32: readNumbers[int32], parquet.Types.Int64: readNumbers[int64],
	parquet.Types.Float: readNumbers[float32], parquet.Types.Double: readNumbers[float64],
}

func readNumbers[T int32 | int64 | float32 | float64](v *values[float64], r file.ColumnChunkReader, most int64) error {
	batch, def, rep := make([]T, batchLevels), make([]int16, batchLevels), make([]int16, batchLevels)
	full, gap := r.Descriptor().MaxDefinitionLevel(), false
	for r.HasNext() {
		got, _, err := readBatch(r, batch, def, rep)
		if err != nil {
			return err
		} else if got == 0 || int64(len(v.data)+len(v.ends)) > most {
			return errors.New("its pages are damaged")
		}
		present := batch
		for i := range got {
			if rep[i] == 0 {
				v.ends = append(v.ends, len(v.data))
			} else if gap { // only now is it known that the row began with a null, and was not one
				v.data = append(v.data, math.NaN())
			}
			if gap = def[i] != full && rep[i] == 0; def[i] == full {
				v.data, present = append(v.data, float64(present[0])), present[1:]
			} else if !gap {
				v.data = append(v.data, math.NaN())
			}
			v.ends[len(v.ends)-1] = len(v.data)
		}
	}
	return r.Err()
}
