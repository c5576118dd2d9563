package cli

import (
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

func TestTheTimeLeftCountsTheNodesThatHaveNotBegun(t *testing.T) {
	f := newTimeLeft([]pipeline.NodeInfo{
		{Name: "a1", Stage: "a"}, {Name: "a2", Stage: "a"}, {Name: "a3", Stage: "a"}, {Name: "b", Stage: "b"}, {Name: "sum", Stage: "sum", Cheap: true},
	}, 2)
	for _, step := range []struct {
		event pipeline.Event
		want  string
	}{
		{pipeline.Event{Kind: pipeline.NodeReused, Node: "a1"}, "1 of 5 nodes are done"},
		{pipeline.Event{Kind: pipeline.NodeProgress, Node: "a2", Done: 1, Total: 4, Compute: 10 * time.Second}, "1 of 5 nodes are done, at least 35s left"},
		{pipeline.Event{Kind: pipeline.NodeProgress, Node: "b", Done: 1, Total: 2, Compute: 30 * time.Second}, "1 of 5 nodes are done, about 50s left"},
		{pipeline.Event{Kind: pipeline.NodeDone, Node: "a2", Compute: 20 * time.Second}, "2 of 5 nodes are done, about 25s left"},
		// A node that proves far dearer than the others of its stage counts by its own rate.
		{pipeline.Event{Kind: pipeline.NodeProgress, Node: "a3", Done: 1, Total: 100, Compute: 30 * time.Second}, "2 of 5 nodes are done, about 25m00s left"},
	} {
		f.observe(step.event)
		if got, _ := f.describe(); got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
}
