package table

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"unsafe"
)

// field is where a column lives in a row struct.
type field struct {
	Column
	offset uintptr
	array  int // the length of an array field, else 0
}

var layouts sync.Map // reflect.Type to []field

func layoutOf(row reflect.Type) ([]field, error) {
	if known, ok := layouts.Load(row); ok {
		return known.([]field), nil
	}
	if row.Kind() != reflect.Struct {
		return nil, fmt.Errorf("the row type %s is not a struct", row)
	}
	var fields []field
	for f := range row.Fields() {
		name := f.Tag.Get("col")
		switch {
		case name == "-":
		case name == "" && f.Anonymous:
			inner, err := layoutOf(f.Type)
			if err != nil {
				return nil, err
			}
			for _, in := range inner {
				in.offset += f.Offset
				fields = append(fields, in)
			}
		case name != "":
			column, err := fieldOf(f)
			if err != nil {
				return nil, fmt.Errorf("%s.%s: %w", row, f.Name, err)
			}
			fields = append(fields, column)
		case f.IsExported():
			return nil, fmt.Errorf("%s.%s has no col tag", row, f.Name)
		}
	}
	layouts.Store(row, fields)
	return fields, nil
}

func fieldOf(f reflect.StructField) (field, error) {
	out := field{Column: Column{Name: f.Tag.Get("col"), Unit: f.Tag.Get("unit"), Doc: f.Tag.Get("doc")}, offset: f.Offset}
	out.Omittable = f.Tag.Get("optional") == "true"
	t := f.Type
	if t.Kind() == reflect.Array {
		out.array = t.Len()
	}
	if t.Kind() == reflect.Slice || out.array > 0 {
		out.List, t = true, t.Elem()
	}
	switch t.Kind() {
	case reflect.Int, reflect.Int32, reflect.Int64:
		out.Kind = Kind(fmt.Sprint("int", t.Bits()))
	case reflect.Bool, reflect.Uint64, reflect.Float32, reflect.Float64, reflect.String:
		out.Kind = Kind(t.Kind().String())
	default:
		return out, fmt.Errorf("a column cannot hold %s", f.Type)
	}
	return out, nil
}

// columnsOf returns the columns of the row type R.
func columnsOf[R any]() ([]Column, error) {
	fields, err := layoutOf(reflect.TypeFor[R]())
	columns := make([]Column, len(fields))
	for i, f := range fields {
		columns[i] = f.Column
	}
	return columns, err
}

// From returns a table that holds a copy of rows.
func From[R any](rows []R) (*Table, error) {
	columns, err := columnsOf[R]()
	if err != nil {
		return nil, err
	}
	t, err := New(columns)
	if err != nil {
		return nil, err
	}
	return t, Append(t, rows)
}

// bind returns the fields of R and the table's column for each, which is nil if it is omitted.
func bind[R any](t *Table) ([]field, []vector, error) {
	fields, err := layoutOf(reflect.TypeFor[R]())
	if err != nil {
		return nil, nil, err
	}
	vectors := make([]vector, len(fields))
	for i, f := range fields {
		at := t.Index(f.Name)
		if at < 0 && f.Omittable {
			continue
		} else if at < 0 {
			return nil, nil, fmt.Errorf("there is no column %q", f.Name)
		}
		if c := t.columns[at]; c.Kind != f.Kind || c.List != f.List {
			return nil, nil, fmt.Errorf("column %q holds %s, not %s", f.Name, c.Type(), f.Type())
		}
		vectors[i] = t.vectors[at]
	}
	return fields, vectors, nil
}

// Append copies rows, with the slices in them, to the end of a table that has
// exactly their columns.
func Append[R any](t *Table, rows []R) error {
	fields, vectors, err := bind[R](t)
	if err != nil {
		return err
	}
	if len(fields) != len(t.columns) || slices.Contains(vectors, nil) {
		return fmt.Errorf("a row of %d columns does not fit a table of %d", len(fields), len(t.columns))
	}
	for i, f := range fields {
		for r := range rows {
			vectors[i].appendField(unsafe.Add(unsafe.Pointer(&rows[r]), f.offset), f.array)
		}
	}
	t.rows += len(rows)
	return nil
}

// Rows returns the table's rows as structs, matching columns by name. R may
// leave columns out, a null or an omitted column becomes a zero, and slices share the table's memory.
func Rows[R any](t *Table) ([]R, error) {
	fields, vectors, err := bind[R](t)
	if err != nil {
		return nil, err
	}
	rows := make([]R, t.rows)
	for i, f := range fields {
		if vectors[i] == nil {
			continue
		}
		for r := range rows {
			if !vectors[i].storeField(r, unsafe.Add(unsafe.Pointer(&rows[r]), f.offset), f.array) {
				return nil, fmt.Errorf("row %d of column %q does not hold %d values", r, f.Name, f.array)
			}
		}
	}
	return rows, nil
}
