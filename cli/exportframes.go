package cli

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"math"
	"path/filepath"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// tableRow is one row of one of a port's tables.
type tableRow struct {
	*table.Table
	row int
}

// number returns a numeric cell, or the fallback if there is no such column.
func (r tableRow) number(column string, fallback float64) float64 {
	if i := r.Index(column); i >= 0 {
		switch x := r.Value(r.row, i).(type) {
		case float64:
			return x
		case int64:
			return float64(x)
		}
	}
	return fallback
}

func (r tableRow) poses() (p stages.Poses) {
	p.Centres, _ = r.Value(r.row, r.Index("centres")).([]float32)
	p.Quaternions, _ = r.Value(r.row, r.Index("quaternions")).([]float32)
	if i := r.Index("atoms"); i >= 0 { // of flexible molecules
		p.Atoms, _ = r.Value(r.row, i).([]float32)
	}
	return p
}

func hasColumns(source exportSource, names ...string) bool {
	for t, err := range source.tables {
		return err == nil && !slices.ContainsFunc(names, func(name string) bool { return t.Index(name) < 0 })
	}
	return false
}

func holdsFrames(source exportSource) bool { return hasColumns(source, "centres", "quaternions") }

func holdsPoses(source exportSource) bool {
	return holdsFrames(source) || hasColumns(source, "molecule", "x", "qw")
}

// chosenRows yields the rows that the options keep. It stores an error in failure.
func (o *exportOptions) chosenRows(source exportSource, failure *error) iter.Seq[tableRow] {
	return func(yield func(tableRow) bool) {
		position := 0
		for t, err := range source.tables {
			if err != nil {
				*failure = err
				return
			}
			for row := range t.Len() {
				r := tableRow{t, row}
				onRung := o.temperature == 0 || math.Abs(r.number("temperature", o.temperature)-o.temperature) < 1e-3*o.temperature
				if onRung && int(r.number("index", float64(position)))%o.every == 0 && !yield(r) {
					return
				}
				position++
			}
		}
	}
}

func (o *exportOptions) writeFrames(folder *pipeline.Folder, source exportSource) error {
	if !holdsPoses(source) {
		return badInput(fmt.Errorf("%s.%s holds no frames, or none yet; a table can be exported as csv", source.node, source.port))
	}
	header, err := pipeline.ReadHeader[stages.SystemHeader](folder, source.node, source.port)
	if err != nil {
		return err
	}
	system := header.System
	layout := newExportLayout(system.Table(), o.virtualSites)
	snapshot := structure.Snapshot{Title: fmt.Sprintf("structure=%q", system.Name), Cell: system.Cell}
	if !holdsFrames(source) {
		snapshot.Molecules = layout.molecules(system.Lattice())
		return o.createTrajectory(1, func(w trajectory.Writer) error { return w.Write(snapshot) })
	}
	order, err := o.orderFrames(source)
	if err != nil {
		return err
	}
	records, err := frameRecords(source, order)
	if err != nil {
		return err
	}
	names, frames := records[0], records[1:]
	err = o.createTrajectory(len(frames), func(w trajectory.Writer) (err error) {
		written := 0
		for row := range order.all(&err) {
			snapshot.Molecules = layout.molecules(row.poses().Unpack())
			snapshot.Title = fmt.Sprintf("frame=%d weight=%s", written, frames[written][slices.Index(names, "weight")])
			if err := w.Write(snapshot); err != nil {
				return err
			}
			written++
		}
		return err
	})
	if err != nil || o.output == "" {
		return err
	}
	beside := filepath.Join(filepath.Dir(o.output), structure.Stem(o.output)+".weights.csv")
	if err := o.create(beside, func(out io.Writer) error { return csv.NewWriter(out).WriteAll(records) }); err != nil {
		return err
	}
	_, _ = fmt.Fprintf(o.stderr, "wrote %d frames to %s, and their weights to %s\n", len(frames), o.output, beside)
	return nil
}

func (o *exportOptions) createTrajectory(frames int, write func(trajectory.Writer) error) error {
	return o.create(o.output, func(out io.Writer) error {
		w, err := trajectory.NewWriter(out, o.format, frames)
		if err != nil {
			return err
		}
		if err := write(w); err != nil {
			return err
		}
		return w.Close()
	})
}

// frameRecords returns a heading and a line for each chosen frame: its weight, then its columns
// that are not lists. Weights add up to one over the chosen frames of each temperature.
func frameRecords(source exportSource, order frameOrder) (records [][]string, err error) {
	records = [][]string{{"frame", "weight"}}
	lines, works := map[float64][]int{}, map[float64][]float64{}
	for row := range order.all(&err) {
		record := []string{fmt.Sprint(len(records) - 1), ""}
		for i, column := range row.Columns() {
			if column.List || column.Name == "weight" {
				continue
			}
			if record = append(record, csvCell(row.Value(row.row, i))); len(records) == 1 {
				records[0] = append(records[0], column.Name)
			}
		}
		work := row.number("work", 0)
		if row.Index("weight") >= 0 {
			work = -math.Log(row.number("weight", 1))
		}
		temperature := row.number("temperature", 0)
		lines[temperature], works[temperature] = append(lines[temperature], len(records)), append(works[temperature], work)
		records = append(records, record)
	}
	if err == nil && len(records) == 1 {
		err = badInput(fmt.Errorf("%s.%s has no frame to write; check --temperature", source.node, source.port))
	}
	for temperature, at := range lines {
		for i, weight := range estimate.Weights(works[temperature]) {
			records[at[i]][1] = fmt.Sprint(weight)
		}
	}
	return records, err
}
