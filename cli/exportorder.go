package cli

import (
	"cmp"
	"iter"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/table"
)

// reorderBytes is the most that is held in memory while rows change their order.
const reorderBytes = 256 << 20

// frameOrder lists frames rung after rung and replica after replica, each in order of time. A run
// stores its replicas interleaved, but whoever reads a trajectory takes neighbours for consecutive.
type frameOrder struct {
	rows   func(failure *error) iter.Seq[tableRow]
	places []int // in the new order, of each row; those that a live run adds later are left out
	held   int   // rows that fit in memory
}

func (o *exportOptions) orderFrames(source exportSource) (order frameOrder, err error) {
	type key struct{ rung, replica, position int }
	var keys []key
	rungs := map[float64]int{}
	order.rows = func(failure *error) iter.Seq[tableRow] { return o.chosenRows(source, failure) }
	for row := range order.rows(&err) {
		temperature := row.number("temperature", 0)
		if _, known := rungs[temperature]; !known {
			rungs[temperature] = len(rungs)
		}
		if keys = append(keys, key{rungs[temperature], int(row.number("replica", 0)), len(keys)}); len(keys) == 1 {
			order.held = max(1, reorderBytes/(1+row.Size()/row.Len()))
		}
	}
	slices.SortStableFunc(keys, func(a, b key) int { return cmp.Or(a.rung-b.rung, a.replica-b.replica) })
	order.places = make([]int, len(keys))
	for place, k := range keys {
		order.places[k.position] = place
	}
	return order, err
}

// all yields the rows in their new order, reading the source once for each memoryful. It stores an error in failure.
func (o frameOrder) all(failure *error) iter.Seq[tableRow] {
	return func(yield func(tableRow) bool) {
		for first := 0; first < len(o.places); first += o.held {
			rows, err := o.gather(first, min(o.held, len(o.places)-first))
			if err != nil {
				*failure = err
				return
			}
			for _, row := range rows {
				if !yield(row) {
					return
				}
			}
		}
	}
}

// gather copies out the rows of consecutive places.
func (o frameOrder) gather(first, count int) (rows []tableRow, err error) {
	rows = make([]tableRow, count)
	var copies *table.Table
	var failure error
	position := -1
	for row := range o.rows(&failure) {
		if position++; position == len(o.places) {
			break
		}
		at := o.places[position] - first
		if at < 0 || at >= count {
			continue
		}
		if copies == nil {
			if copies, err = table.New(row.Columns()); err != nil {
				return nil, err
			}
		}
		cells := make([]any, len(row.Columns()))
		for i := range cells {
			cells[i] = row.Value(row.row, i)
		}
		if err := copies.AppendValues(cells...); err != nil {
			return nil, err
		}
		rows[at] = tableRow{copies, copies.Len() - 1}
	}
	return rows, failure
}
