package table_test

// The guards against the known faults of Arrow v15, which will not be mended upstream.

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/parquet-go/parquet-go"

	"github.com/rigidflow/rigidflow/codecs/table"
)

func openElsewhere(t *testing.T, data []byte) *parquet.File {
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	noError(t, err)
	return file
}

func storedSchema(t *testing.T, data []byte) *arrow.Schema {
	stored, _ := openElsewhere(t, data).Lookup("ARROW:schema")
	r, err := ipc.NewReader(base64.NewDecoder(base64.StdEncoding, strings.NewReader(stored)))
	noError(t, err)
	return r.Schema()
}

func TestAnArrayIsNeverAFixedSizeList(t *testing.T) {
	data := encode(t, []struct {
		Axis [3]float64 `col:"axis"`
	}{{}})
	if got := storedSchema(t, data).Field(0).Type; got.ID() != arrow.LIST {
		t.Errorf("an array is stored as %v", got)
	}
}

func TestColumnsOfManyPagesSurviveInOneRowGroup(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]row, 70_001)
	for i := range rows {
		rows[i] = row{Good: random.IntN(2) == 0, Energy: random.Float64(), Name: fmt.Sprintf("%040d", i)}
		for j := range random.IntN(3) {
			rows[i].Notes = append(rows[i].Notes, fmt.Sprintf("%040d", i+j))
		}
	}
	data := encode(t, rows)
	theirs, err := parquet.Read[row](bytes.NewReader(data), int64(len(data)))
	noError(t, err)
	if !sameRows(theirs, rows) {
		t.Error("the rows changed in writing")
	}
	if !sameRows(decode[row](t, data), rows) {
		t.Error("the rows changed in reading")
	}
	if groups := len(openElsewhere(t, data).RowGroups()); groups != 1 {
		t.Errorf("%d row groups: the error of all but the last would be lost", groups)
	}
}

func TestLongListsOfBooleansSurvive(t *testing.T) {
	type flags struct {
		Set []bool `col:"set"`
	}
	random, rows := rand.New(rand.NewPCG(3, 4)), make([]flags, 301)
	for i := range rows {
		for range 1 + random.IntN(2000) {
			rows[i].Set = append(rows[i].Set, random.IntN(2) == 0)
		}
	}
	if !reflect.DeepEqual(decode[flags](t, encode(t, rows)), rows) {
		t.Error("the rows changed")
	}
}

func TestDamagedPagesNeverPanic(t *testing.T) {
	data, refused := encode(t, []row{{Name: "a", Centres: []float32{1, 2}, Notes: []string{"b"}}, {}}), 0
	footer := bytes.Index(data, []byte("schema"))
	for i := range footer {
		damaged := bytes.Clone(data)
		damaged[i] ^= 0x15
		if _, err := table.Decode(damaged); err != nil {
			refused++
		}
	}
	if refused == 0 {
		t.Errorf("none of %d altered bytes was noticed", footer)
	}
}

// Package pqarrow is the one that reads in goroutines, where a panic cannot be caught.
func TestOnlyThisPackageUsesArrowAndNoneItsParallelReader(t *testing.T) {
	out, err := exec.Command("go", "list", "-f", `{{range .Imports}}{{$.ImportPath}} {{.}}{{"\n"}}{{end}}`, "../../...").Output()
	noError(t, err)
	uses := 0
	for line := range strings.Lines(string(out)) {
		user, used, _ := strings.Cut(strings.TrimSpace(line), " ")
		if !strings.HasPrefix(used, "github.com/apache/arrow") {
			continue
		}
		if uses++; !strings.HasSuffix(user, "/codecs/table") || !strings.Contains(used, "/arrow/go/v15/") || strings.HasSuffix(used, "/pqarrow") {
			t.Errorf("%s imports %s", user, used)
		}
	}
	if uses == 0 {
		t.Error("no import of Arrow was found")
	}
}
