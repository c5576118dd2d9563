package table_test

import (
	"runtime"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
)

func TestManyShortListsCostLittleMoreThanTheirSize(t *testing.T) {
	type row struct {
		Centres [48]float32 `col:"centres"`
	}
	rows, err := table.From(make([]row, 10_000))
	if err != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err = rows.Encode()
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; err != nil || taken > 20*uint64(rows.Size()) {
		t.Errorf("encoding %d bytes allocated %d; %v", rows.Size(), taken, err)
	}
}
