package cli

import (
	"fmt"
	"io"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// asAtoms reports whether the format holds the atoms of frames, and not a port's own rows.
func (o *exportOptions) asAtoms() bool {
	return o.format != "csv" && o.format != "parquet" && o.format != "safetensors"
}

// suits reports whether a port can be written in the format.
func (o *exportOptions) suits(source exportSource) bool {
	if o.format == "safetensors" {
		return hasColumns(source, "name", "singles", "doubles")
	}
	return !o.asAtoms() || holdsPoses(source)
}

func (o *exportOptions) writeFlow(folder *pipeline.Folder, source exportSource) error {
	header, tensors, err := pipeline.ReadPort[stages.FlowHeader, stages.TensorRow](folder, source.node, source.port)
	if err != nil {
		return err
	}
	return o.create(o.output, func(out io.Writer) error { return stages.WriteFlow(out, header, tensors) })
}

// writeParquet joins a port's files, and keeps their header. A column that only the later ones have is left out.
func (o *exportOptions) writeParquet(source exportSource) error {
	var whole *table.Table
	for part, err := range source.tables {
		if err != nil {
			return err
		}
		if whole == nil {
			whole = part
			continue
		}
		columns := whole.Columns()
		for row := range part.Len() {
			cells := make([]any, len(columns))
			for i, c := range columns {
				if at := part.Index(c.Name); at >= 0 {
					cells[i] = part.Value(row, at)
				}
			}
			if err := whole.AppendValues(cells...); err != nil {
				return err
			}
		}
	}
	if whole == nil {
		return badInput(fmt.Errorf("%s.%s has no rows yet", source.node, source.port))
	}
	data, err := whole.Encode()
	if err != nil {
		return err
	}
	return o.create(o.output, func(out io.Writer) error {
		_, err := out.Write(data)
		return err
	})
}
