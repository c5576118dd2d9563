package cli

import (
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/stages"
)

func TestFramesAreExportedReplicaAfterReplica(t *testing.T) {
	var stored []stages.Frame
	for index := range 3 {
		for rung, temperature := range []float64{250, 100} {
			for replica := range 2 {
				id := stages.FrameID{Index: index, Replica: replica, Temperature: temperature}
				stored = append(stored, stages.Frame{FrameID: id, Energy: float64(6*rung + 3*replica + index)})
			}
		}
	}
	order, err := (&exportOptions{every: 1}).orderFrames(exportSource{tables: func(yield func(*table.Table, error) bool) {
		for chunk := range slices.Chunk(stored, 5) {
			if !yield(table.From(chunk)) {
				return
			}
		}
	}})
	for _, order.held = range []int{order.held, 5, 1} {
		var got []float64
		for row := range order.all(&err) {
			got = append(got, row.number("energy", -1))
		}
		if err != nil || !slices.Equal(got, []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}) {
			t.Errorf("with room for %d rows: %v, %v", order.held, got, err)
		}
	}
}
