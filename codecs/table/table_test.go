package table_test

import (
	"bytes"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"pgregory.net/rapid"

	"github.com/rigidflow/rigidflow/codecs/table"
)

type ID struct {
	Index int    `col:"index" parquet:"index"`
	Seed  uint64 `col:"seed" parquet:"seed"`
}

type row struct {
	ID
	Good    bool      `col:"good" parquet:"good"`
	Small   int32     `col:"small" parquet:"small"`
	Energy  float64   `col:"energy" unit:"kJ/mol" doc:"of the cell" parquet:"energy"`
	Name    string    `col:"name" parquet:"name"`
	Centres []float32 `col:"centres" parquet:"centres,list"`
	Notes   []string  `col:"notes" parquet:"notes,list"`
}

func noError(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func encode[R any](t rapid.TB, rows []R) []byte {
	held, err := table.From(rows)
	noError(t, err)
	held.Meta["key"] = "value"
	data, err := held.Encode()
	noError(t, err)
	return data
}

func decode[R any](t rapid.TB, data []byte) []R {
	held, err := table.Decode(data)
	noError(t, err)
	rows, err := table.Rows[R](held)
	noError(t, err)
	return rows
}

func sameRows(a, b []row) bool {
	for _, rows := range [][]row{a, b} {
		for i := range rows {
			rows[i].Centres, rows[i].Notes = append([]float32{}, rows[i].Centres...), append([]string{}, rows[i].Notes...)
		}
	}
	return len(a)+len(b) == 0 || reflect.DeepEqual(a, b)
}

func TestRowsSurviveUsAndAnotherReader(t *testing.T) {
	for seed := range 40 {
		rows := rapid.SliceOfN(rapid.Make[row](), 0, 20).Example(seed)
		if seed == 0 { // more values than a batch or a page, in one row and over many
			rows = make([]row, 3000)
			for i := range rows {
				rows[i].Centres = make([]float32, i%200+400_000*(i/2999))
				for j := range rows[i].Centres {
					rows[i].Centres[j] = float32(i + j)
				}
			}
		}
		data := encode(t, rows)
		theirs, err := parquet.Read[row](bytes.NewReader(data), int64(len(data)))
		noError(t, err)
		if !sameRows(decode[row](t, data), rows) || !sameRows(theirs, rows) || !bytes.Equal(data, encode(t, rows)) {
			t.Errorf("seed %d: the rows changed", seed)
		}
	}
}

func TestUnitsAreInTheArrowSchema(t *testing.T) {
	data := encode[row](t, nil)
	fields, _ := storedSchema(t, data).FieldsByName("energy")
	unit, _ := fields[0].Metadata.GetValue("unit")
	if value, _ := openElsewhere(t, data).Lookup("key"); unit != "kJ/mol" || value != "value" {
		t.Errorf("the unit is %q and the metadata %q", unit, value)
	}
}

func TestNullsAndArrays(t *testing.T) {
	held, err := table.New([]table.Column{{Name: "x", Kind: table.Float64, Optional: true}, {Name: "v", Kind: table.Int32, List: true, Optional: true}})
	noError(t, err)
	cells := [][]any{{nil, []int32{1, 2}}, {math.Inf(1), nil}, {2.0, []int32{}}}
	for _, row := range cells {
		noError(t, held.AppendValues(row...))
	}
	if held.AppendValues("text", nil) == nil {
		t.Error("a string went into a column of numbers")
	}
	data, err := held.Encode()
	noError(t, err)
	held, err = table.Decode(data)
	noError(t, err)
	for i, want := range cells {
		if got := []any{held.Value(i, 0), held.Value(i, 1)}; !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	type pair struct {
		V [2]int32 `col:"v"`
	}
	if _, err := table.Rows[pair](held); err == nil {
		t.Error("an empty list filled an array")
	}
	if got := decode[pair](t, encode(t, []pair{{[2]int32{3, 4}}})); got[0].V != [2]int32{3, 4} {
		t.Errorf("got %v", got)
	}
}

func TestWrongRowTypesAreRefused(t *testing.T) {
	held, err := table.From([]row{{}})
	noError(t, err)
	_, untagged := table.From([]struct{ X int }{})
	_, nested := table.From([]struct {
		X [][]int `col:"x"`
	}{})
	_, mistyped := table.Rows[struct {
		X float32 `col:"energy"`
	}](held)
	for want, err := range map[string]error{"no col tag": untagged, "cannot hold": nested, "holds float64": mistyped, "does not fit": table.Append(held, []ID{{}})} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDigestIgnoresWhereAStreamIsCut(t *testing.T) {
	rows := rapid.SliceOfN(rapid.Make[row](), 10, 10).Example(1)
	digest := func(crc uint32, rows []row) uint32 {
		held, err := table.From(rows)
		noError(t, err)
		return held.Digest(crc, len(rows))
	}
	whole := digest(0, rows)
	if digest(digest(0, rows[:3]), rows[3:]) != whole {
		t.Error("the digest depends on the cut")
	}
	if rows[5].Notes = append(rows[5].Notes, ""); digest(0, rows) == whole {
		t.Error("the digest missed a change")
	}
}

func TestATruncatedFileIsAnError(t *testing.T) {
	data := encode(t, make([]row, 3))
	for n := 0; n < len(data); n += 7 {
		if _, err := table.Decode(data[:n]); err == nil {
			t.Fatalf("%d of %d bytes were accepted", n, len(data))
		}
	}
}

func BenchmarkFrames(b *testing.B) {
	rows := make([]row, 4096)
	for i := range rows {
		rows[i].Centres = make([]float32, 896)
	}
	data := encode(b, rows)
	for name, do := range map[string]func(){"encode": func() { encode(b, rows) }, "decode": func() { decode[row](b, data) }} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				do()
			}
		})
	}
}

type grownRow struct {
	ID
	Atoms  []float32 `col:"atoms" optional:"true"`
	Method string    `col:"method" optional:"true"`
}

func TestARowThatGainedColumnsReadsItsOlderFiles(t *testing.T) {
	old := encode(t, []ID{{1, 2}, {3, 4}})
	if got, want := decode[grownRow](t, old), []grownRow{{ID: ID{1, 2}}, {ID: ID{3, 4}}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	rows := []grownRow{{ID: ID{1, 2}}, {ID{3, 4}, []float32{5}, "path"}}
	if got := decode[grownRow](t, encode(t, rows)); !reflect.DeepEqual(got, rows) {
		t.Errorf("got %v, want %v", got, rows)
	}
	held, err := table.Decode(old)
	noError(t, err)
	if _, err := table.Rows[row](held); err == nil {
		t.Error("a column that is not optional may be missing")
	}
}

func TestAnEmptyOptionalListLeavesNoTrace(t *testing.T) {
	type withList struct {
		ID
		Atoms []float32 `col:"atoms" optional:"true"`
	}
	old, grown := []ID{{1, 2}, {3, 4}}, []withList{{ID: ID{1, 2}}, {ID: ID{3, 4}}}
	if !bytes.Equal(encode(t, old), encode(t, grown)) {
		t.Error("the files differ")
	}
	a, err := table.From(old)
	noError(t, err)
	b, err := table.From(grown)
	noError(t, err)
	if a.Digest(7, 2) != b.Digest(7, 2) {
		t.Error("the digests differ")
	}
}
