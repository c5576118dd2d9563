package table_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/rigidflow/rigidflow/codecs/table"
)

// foreignFile is written by another library, compressed, with a dictionary and a group for each row.
func foreignFile(t testing.TB) []byte {
	type row struct {
		Count  int32       `parquet:"count,dict"`
		Text   string      `parquet:"text"`
		Maybe  *float64    `parquet:"maybe,optional"`
		Nested [][]float32 `parquet:"nested,list"`
		Price  int64       `parquet:"price,decimal(1:9)"`
	}
	var file bytes.Buffer
	rows := []row{{7, "a", new(0.5), [][]float32{{1, 2}, {3}}, 15}, {7, "b", nil, nil, 25}, {8, "c", new(2.0), [][]float32{{}, {4}}, 35}}
	if err := parquet.Write(&file, rows, parquet.Compression(&parquet.Zstd), parquet.MaxRowsPerRowGroup(1), parquet.KeyValueMetadata("k", "v")); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestNumbersOfAnotherWriter(t *testing.T) {
	numbers, err := table.DecodeNumbers(foreignFile(t))
	if err != nil {
		t.Fatal(err)
	}
	got := numbers.Meta["k"]
	for i, c := range numbers.Columns() {
		got += fmt.Sprint(" ", c.Name, numbers.Value(0, i), numbers.Value(1, i), numbers.Value(2, i))
	}
	if want := "v count[7] [7] [8] maybe[0.5] [] [2] nested[1 2 3] [] [NaN 4]"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzDecodeNumbers(f *testing.F) {
	f.Add(foreignFile(f))
	f.Fuzz(func(_ *testing.T, data []byte) {
		if numbers, err := table.DecodeNumbers(data); err == nil {
			for i := 0; i < len(numbers.Columns()) && numbers.Len() > 0; i++ {
				numbers.Value(numbers.Len()-1, i)
			}
		}
	})
}
