// Package reference describes a registry's stages, from their Go types: as a page of
// Markdown, as rows for a terminal, and as a JSON Schema for editors.
package reference

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/internal/param"
)

// Params returns a heading and a row for each parameter, nested ones as outer.inner.
func Params(params []pipeline.Param) [][]string {
	return append([][]string{{"parameter", "type", "default", "unit", "meaning"}}, paramRows("", params)...)
}

func paramRows(prefix string, params []pipeline.Param) (rows [][]string) {
	for _, p := range params {
		fallback := p.Default
		if p.Required {
			fallback = "required"
		}
		rows = append(rows, []string{prefix + p.Key, typeName(p.Type), fallback, p.Unit, meaning(p)})
		inner := p.Type
		for inner.Elem != nil {
			inner = inner.Elem
		}
		rows = append(rows, paramRows(prefix+p.Key+".", inner.Fields)...)
	}
	return rows
}

func typeName(t *param.Type) string {
	switch {
	case t.Kind == param.List && t.Length > 0:
		return fmt.Sprintf("%d × %s", t.Length, typeName(t.Elem))
	case t.Kind == param.List:
		return typeName(t.Elem) + " or list"
	case t.Kind == param.Map:
		return typeName(t.Elem) + " by name"
	}
	return string(t.Kind)
}

func meaning(p pipeline.Param) string {
	var notes []string
	for _, bound := range p.Bounds {
		notes = append(notes, bound.Words()+" "+strconv.FormatFloat(bound.Value, 'f', -1, 64))
	}
	if len(p.Choices) > 0 {
		lead := "one of "
		t := p.Type
		for t.Kind == param.List {
			t = t.Elem
		}
		if t.Kind == param.Path || t.Kind == param.NameOrMap || t.Kind == param.PathOrMap {
			lead = "built in: "
		}
		notes = append(notes, lead+strings.Join(p.Choices, ", "))
	}
	if p.Shrinks {
		notes = append(notes, "lowering it extends the work that exists")
	} else if p.Length {
		notes = append(notes, "raising it extends the work that exists")
	}
	return withNotes(p.Doc, notes)
}

func withNotes(doc string, notes []string) string {
	if len(notes) == 0 {
		return doc
	}
	return doc + " (" + strings.Join(notes, "; ") + ")"
}

// Ports returns a heading and a row for each input and output.
func Ports(stage pipeline.Stage) [][]string {
	rows := [][]string{{"port", "direction", "type", "meaning"}}
	for _, p := range stage.Inputs {
		var notes []string
		if p.Optional {
			notes = append(notes, "optional")
		}
		if p.Gathers {
			notes = append(notes, "takes many")
		}
		rows = append(rows, []string{p.Name, "in", p.Type(), withNotes(p.Doc, notes)})
	}
	for _, p := range stage.Outputs {
		var notes []string
		if p.Result != "" {
			notes = append(notes, "goes to the result table "+p.Result)
		}
		rows = append(rows, []string{p.Name, "out", p.Type(), withNotes(p.Doc, notes)})
	}
	return rows
}

// Columns returns a heading and a row for each column of a port.
func Columns(port pipeline.Port) [][]string {
	rows := [][]string{{"column", "type", "unit", "meaning"}}
	for _, c := range port.Columns {
		var notes []string
		if c.Omittable && c.List {
			notes = append(notes, "left out of a file in which it is empty")
		} else if c.Omittable {
			notes = append(notes, "files of earlier releases lack it")
		}
		rows = append(rows, []string{c.Name, c.Type(), c.Unit, withNotes(c.Doc, notes)})
	}
	return rows
}

// headerKeys returns the keys of a header's JSON.
func headerKeys(t reflect.Type) (keys []string) {
	if t == nil || t.Kind() != reflect.Struct {
		return nil
	}
	for f := range t.Fields() {
		switch name, _, _ := strings.Cut(f.Tag.Get("json"), ","); {
		case name == "" && f.Anonymous:
			keys = append(keys, headerKeys(f.Type)...)
		case name == "-" || !f.IsExported():
		case name == "":
			keys = append(keys, f.Name)
		default:
			keys = append(keys, name)
		}
	}
	return keys
}

// resourceParams describes the keys under "resources".
func resourceParams() *param.Type {
	t, _ := param.Describe(reflect.TypeFor[pipeline.Resources]()) // Load checks the same type
	return t
}
