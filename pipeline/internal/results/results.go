// Package results merges the result rows of many nodes into tables, and writes those as JSON.
package results

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/table"
)

// Part is rows from one node.
type Part struct {
	Node string
	Axes []Axis
	Rows *table.Table
}

// Axis is the value of a matrix axis in a node.
type Axis struct {
	Name  string `json:"name"`
	Label string `json:"label"`
	Value any    `json:"value"`
}

// cells returns the axis as columns: a scalar is itself, and a mapping is its
// label and one more column for each scalar in it.
func (a Axis) cells() map[string]any {
	cells := map[string]any{a.Name: a.Label}
	if isScalar(a.Value) {
		cells[a.Name] = a.Value
	}
	fields, _ := a.Value.(map[string]any)
	for key, value := range fields {
		if key != "name" && isScalar(value) {
			cells[a.Name+"_"+key] = value
		}
	}
	return cells
}

func isScalar(value any) bool { return kindOf(value) != "" }

func kindOf(value any) table.Kind {
	switch value.(type) {
	case bool:
		return table.Bool
	case int64:
		return table.Int64
	case float64:
		return table.Float64
	case string:
		return table.String
	}
	return ""
}

// column is a column of the merged table, and how to get its cell from a part's row.
type column struct {
	table.Column
	cell func(part, row int) any
}

// Merge stacks parts into one table: the node, then every column of any part,
// then the axes. A cell that a part lacks is null. An axis named like a column is
// left out if it says the same, and is otherwise called axis_NAME. The omittable
// columns among declared are there even if every part lacks them.
func Merge(parts []Part, declared []table.Column) (*table.Table, error) {
	columns := []column{{
		table.Column{Name: "node", Kind: table.String, Doc: "the node that made the row"},
		func(part, _ int) any { return parts[part].Node },
	}}
	for _, p := range parts {
		for _, c := range p.Rows.Columns() {
			if i := index(columns, c.Name); i < 0 {
				columns = append(columns, ownColumn(c, parts))
			} else if i > 0 && columns[i].Type() != c.Type() {
				return nil, fmt.Errorf("column %q holds %s, but %s in the rows of %s", c.Name, columns[i].Type(), c.Type(), p.Node)
			}
		}
	}
	for _, c := range declared {
		if c.Omittable && index(columns, c.Name) < 0 {
			columns = append(columns, ownColumn(c, parts))
		}
	}
	for _, c := range axisColumns(parts) {
		if i := index(columns, c.Name); i >= 0 && repeats(c, columns[i], parts) {
			continue
		}
		for index(columns, c.Name) >= 0 {
			c.Name = "axis_" + c.Name
		}
		columns = append(columns, c)
	}
	return fill(columns, parts)
}

func index(columns []column, name string) int {
	return slices.IndexFunc(columns, func(c column) bool { return c.Name == name })
}

func ownColumn(c table.Column, parts []Part) column {
	at := make([]int, len(parts))
	for i, p := range parts {
		at[i] = p.Rows.Index(c.Name)
		c.Optional = c.Optional || at[i] < 0
	}
	return column{c, func(part, row int) any {
		if at[part] < 0 {
			return nil
		}
		return parts[part].Rows.Value(row, at[part])
	}}
}

func axisColumns(parts []Part) []column {
	values := map[string][]any{}
	for i, p := range parts {
		for _, axis := range p.Axes {
			for name, value := range axis.cells() {
				if values[name] == nil {
					values[name] = make([]any, len(parts))
				}
				values[name][i] = value
			}
		}
	}
	var columns []column
	for _, name := range slices.Sorted(maps.Keys(values)) {
		cells := values[name]
		c := table.Column{Name: name, Kind: unify(cells), Optional: slices.Contains(cells, nil), Doc: "matrix axis"}
		columns = append(columns, column{c, func(part, _ int) any { return cells[part] }})
	}
	return columns
}

// unify converts cells to one kind: whole numbers to floats, or all to text.
func unify(cells []any) table.Kind {
	kinds := map[table.Kind]bool{}
	kind := table.String
	for _, cell := range cells {
		if cell != nil {
			kind = kindOf(cell)
			kinds[kind] = true
		}
	}
	if len(kinds) == 1 {
		return kind
	}
	kind = table.String
	if len(kinds) == 2 && kinds[table.Int64] && kinds[table.Float64] {
		kind = table.Float64
	}
	for i, cell := range cells {
		if n, whole := cell.(int64); whole && kind == table.Float64 {
			cells[i] = float64(n)
		} else if cell != nil && kind == table.String {
			cells[i] = fmt.Sprint(cell)
		}
	}
	return kind
}

func repeats(axis, own column, parts []Part) bool {
	for part, p := range parts {
		for row := range p.Rows.Len() {
			if value := axis.cell(part, row); value != nil && fmt.Sprint(value) != fmt.Sprint(own.cell(part, row)) {
				return false
			}
		}
	}
	return true
}

func fill(columns []column, parts []Part) (*table.Table, error) {
	schema, cells := make([]table.Column, len(columns)), make([]any, len(columns))
	for i, c := range columns {
		schema[i] = c.Column
	}
	merged, err := table.New(schema)
	if err != nil {
		return nil, err
	}
	for part, p := range parts {
		for row := range p.Rows.Len() {
			for i, c := range columns {
				cells[i] = c.cell(part, row)
			}
			if err := merged.AppendValues(cells...); err != nil {
				return nil, err
			}
		}
	}
	return merged, nil
}

// UnmarshalJSON reads whole numbers back as int64, which is how YAML gave them.
func (a *Axis) UnmarshalJSON(data []byte) error {
	type plain Axis
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	err := decoder.Decode((*plain)(a))
	a.Value = withNumbers(a.Value)
	return err
}

func withNumbers(value any) any {
	switch v := value.(type) {
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return n
		}
		x, _ := v.Float64() // it was written from a float64
		return x
	case []any:
		for i := range v {
			v[i] = withNumbers(v[i])
		}
	case map[string]any:
		for key := range v {
			v[key] = withNumbers(v[key])
		}
	}
	return value
}
