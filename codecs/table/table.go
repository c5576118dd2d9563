// Package table holds rows in columns and stores them as Parquet, with each
// column's unit and meaning in the Arrow schema's field metadata.
//
// A row is a flat struct whose tagged fields are the columns:
//
//	type Frame struct {
//		Replica int       `col:"replica" doc:"index of the replica"`
//		Energy  float64   `col:"energy" unit:"kJ/mol" doc:"potential energy"`
//		Centres []float32 `col:"centres" unit:"nm" doc:"x, y, z of each molecule"`
//	}
//
// A column is a bool, int, int32, int64, uint64, float32, float64 or string (or
// a type defined as one of them), or a slice or array of those. Embedded structs
// add their columns. Every exported field needs a col tag; col:"-" leaves it out.
//
// A file may lack a column that has the tag optional:"true", and the field is then
// read as zero. That lets a row gain columns and still read its older files. Such a
// list is also left out of a file in which it is empty in every row.
package table

import (
	"fmt"
	"slices"
)

// Kind is the type of a column's values.
type Kind string

// The kinds of value that a column can hold.
const (
	Bool    Kind = "bool"
	Int32   Kind = "int32"
	Int64   Kind = "int64"
	Uint64  Kind = "uint64"
	Float32 Kind = "float32"
	Float64 Kind = "float64"
	String  Kind = "string"
)

// Column describes one column.
type Column struct {
	Name     string `json:"name"`
	Kind     Kind   `json:"kind"`
	List     bool   `json:"list,omitempty"`     // each cell is a list of values
	Optional bool   `json:"optional,omitempty"` // a cell may be null
	Unit     string `json:"unit,omitempty"`
	Doc      string `json:"doc,omitempty"`

	Omittable bool `json:"omittable,omitempty"` // a file may lack the column
}

// Type names the column's type, such as "float64" or "list<float32>".
func (c Column) Type() string {
	if c.List {
		return "list<" + string(c.Kind) + ">"
	}
	return string(c.Kind)
}

// Table is a set of equally long columns in memory.
type Table struct {
	// Meta is stored as the file's key-value metadata.
	Meta map[string]string

	columns []Column
	vectors []vector
	rows    int
}

// New returns an empty table with the given columns.
func New(columns []Column) (*Table, error) {
	t := &Table{Meta: map[string]string{}}
	for _, c := range columns {
		if t.Index(c.Name) >= 0 {
			return nil, fmt.Errorf("two columns are named %q", c.Name)
		}
		v := newVector(c)
		if v == nil {
			return nil, fmt.Errorf("column %q has the unknown kind %q", c.Name, c.Kind)
		}
		t.columns, t.vectors = append(t.columns, c), append(t.vectors, v)
	}
	return t, nil
}

// Columns returns the table's columns in order.
func (t *Table) Columns() []Column { return slices.Clone(t.columns) }

// Index returns the position of the named column, or -1.
func (t *Table) Index(name string) int {
	return slices.IndexFunc(t.columns, func(c Column) bool { return c.Name == name })
}

// Len returns the number of rows.
func (t *Table) Len() int { return t.rows }

// Size returns roughly how many bytes the values take.
func (t *Table) Size() int {
	size := 0
	for _, v := range t.vectors {
		size += v.size()
	}
	return size
}

// Value returns one cell: nil for a null, a value of the Go type that the
// column's Kind names, or a slice of those, which the caller must not change.
func (t *Table) Value(row, column int) any { return t.vectors[column].value(row) }

// AppendValues adds a row of cells, typed as Value returns them.
func (t *Table) AppendValues(cells ...any) error {
	if len(cells) != len(t.columns) {
		return fmt.Errorf("a row of %d cells does not fit %d columns", len(cells), len(t.columns))
	}
	for i, cell := range cells {
		if !t.vectors[i].accepts(cell) {
			return fmt.Errorf("column %q holds %s, not %T", t.columns[i].Name, t.columns[i].Type(), cell)
		}
	}
	for i, cell := range cells {
		t.vectors[i].appendValue(cell)
	}
	t.rows++
	return nil
}

// stored returns a view of the table without the columns that its file leaves out.
func (t *Table) stored() *Table {
	view := &Table{Meta: t.Meta, rows: t.rows}
	for i, c := range t.columns {
		if !c.Omittable || !c.List || !t.vectors[i].empty() {
			view.columns, view.vectors = append(view.columns, c), append(view.vectors, t.vectors[i])
		}
	}
	if len(view.columns) == 0 { // a file without columns would lose its rows
		return t
	}
	return view
}

// Digest continues a CRC-32C over the first rows of the table. It goes row by
// row, so the result does not depend on how a stream was cut into tables.
func (t *Table) Digest(crc uint32, rows int) uint32 {
	for row := range rows {
		for _, v := range t.vectors {
			crc = v.digest(crc, row)
		}
	}
	return crc
}
