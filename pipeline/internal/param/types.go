// Package param fills tagged structs from YAML values, checks them, and describes
// them for the reference and the JSON Schema.
package param

import (
	"math"
	"reflect"
)

// File is a parameter that names a file, or one of the key's choices.
type File struct {
	// Builtin is the choice that was given in place of a file, if any.
	Builtin string
	// Path opens the file. It is empty for a built-in or an unset parameter.
	Path string
	// Name is the file's base name, or Builtin. Unlike Path it may go in outputs.
	Name string
}

// NameOr is a parameter that is either a name or a mapping.
type NameOr[T any] struct {
	// Name is the name, if one was given.
	Name string
	// Value is the mapping, if one was given.
	Value *T
}

func (NameOr[T]) isNameOr() {}

// FileOr is a parameter that is a file, one of the key's choices, or a mapping.
type FileOr[T any] struct {
	// File is the file or the choice, if one was given.
	File
	// Value is the mapping, if one was given.
	Value *T
}

func (FileOr[T]) isFileOr() {}

// KeyError is a complaint about one key of a struct.
type KeyError struct {
	Key string
	Err error
}

func (e *KeyError) Error() string { return e.Key + ": " + e.Err.Error() }

func (e *KeyError) Unwrap() error { return e.Err }

// Kind is the sort of value that a parameter takes.
type Kind string

// The kinds of parameter.
const (
	Bool      Kind = "boolean"
	Integer   Kind = "integer"
	Number    Kind = "number"
	Text      Kind = "string"
	Path      Kind = "file"
	List      Kind = "list"
	Struct    Kind = "mapping"
	Map       Kind = "named values"
	NameOrMap Kind = "name or mapping"
	PathOrMap Kind = "file or mapping"
)

// Type describes the values of a parameter.
type Type struct {
	Kind   Kind
	Elem   *Type   // of a List, Map, NameOrMap or PathOrMap
	Length int     // of a List that must have so many items, else 0
	Fields []Field // of a Struct
}

// Field describes one key of a struct.
type Field struct {
	Key, Doc, Unit   string
	Default          string // as YAML; empty if there is none
	Required, Length bool
	Shrinks          bool   // the Length is a number that falls as the work grows
	Since            string // the release that added the key, if it was not the first
	Bounds           []Bound
	Choices          []string
	Type             *Type

	index []int
}

// Extent orders the values of a Length in a struct by the work that they ask for.
// It is false for a pointer that is nil, or a number that shrinks and is not above zero.
func (f Field) Extent(owner reflect.Value) (int64, bool) {
	switch v := reflect.Indirect(owner.FieldByIndex(f.index)); {
	case !v.IsValid():
		return 0, false
	case f.Shrinks: // the bits of positive floats are in the order of their values
		return -int64(math.Float64bits(v.Float())), v.Float() > 0
	case v.CanUint():
		return int64(v.Uint()), true
	default:
		return v.Int(), true
	}
}

// Bound is a limit on a number.
type Bound struct {
	Tag   string // min, max, above or below
	Value float64
}

// Words returns the bound's relation as it reads before its value.
func (b Bound) Words() string {
	return map[string]string{"min": "at least", "max": "at most", "above": "above", "below": "below"}[b.Tag]
}

func (b Bound) allows(x float64) bool {
	switch b.Tag {
	case "min":
		return x >= b.Value
	case "max":
		return x <= b.Value
	case "above":
		return x > b.Value
	}
	return x < b.Value
}
