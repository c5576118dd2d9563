package pipeline

import (
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/results"
)

// GatherTables is a Gather that takes outputs of any type, as tables. For a node
// with several outputs, and for "*", it takes those that feed a result table.
type GatherTables struct{ inputs []*input }

func (g *GatherTables) describe() (Port, error) { return Port{Gathers: true}, nil }

func (g *GatherTables) connect(inputs []*input) { g.inputs = inputs }

// Merge stacks the producers' rows as results.json does:
// the column "node", their own columns, and one for each axis.
func (g *GatherTables) Merge() (*table.Table, error) {
	var parts []results.Part
	for _, in := range g.inputs {
		for t, err := range in.tables() {
			if err != nil {
				return nil, err
			}
			parts = append(parts, results.Part{Node: in.source.Node, Axes: in.source.Axes, Rows: t})
		}
	}
	return results.Merge(parts, nil)
}

// OutTable is an output whose columns are known only when the node runs.
type OutTable struct{ output *output }

func (out *OutTable) describe() (Port, error) { return Port{}, nil }

func (out *OutTable) attach(o *output) { out.output = o }

// Write sends the whole table. Call it once.
func (out *OutTable) Write(t *table.Table) error {
	o := out.output
	if err := o.start("{}"); err != nil {
		return o.spoil(err)
	}
	o.buffer = t
	return o.spoil(o.writeChunk())
}
