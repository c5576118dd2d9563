package param

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Describe reads the parameters of a struct type from its tags.
func Describe(t reflect.Type) (*Type, error) { return describe(t, nil) }

func describe(t reflect.Type, outer []reflect.Type) (*Type, error) {
	if slices.Contains(outer, t) {
		return nil, fmt.Errorf("%s contains itself", t)
	}
	outer = append(outer, t)
	of := func(kind Kind, length int, elem reflect.Type) (*Type, error) {
		inner, err := describe(elem, outer)
		return &Type{Kind: kind, Length: length, Elem: inner}, err
	}
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return describe(t.Elem(), outer)
	case t == reflect.TypeFor[File]():
		return &Type{Kind: Path}, nil
	case t.Implements(reflect.TypeFor[interface{ isNameOr() }]()):
		return of(NameOrMap, 0, t.Field(1).Type)
	case t.Implements(reflect.TypeFor[interface{ isFileOr() }]()):
		return of(PathOrMap, 0, t.Field(1).Type)
	case kind == reflect.Bool:
		return &Type{Kind: Bool}, nil
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return &Type{Kind: Integer}, nil
	case kind == reflect.Float32 || kind == reflect.Float64:
		return &Type{Kind: Number}, nil
	case kind == reflect.String:
		return &Type{Kind: Text}, nil
	case kind == reflect.Slice:
		return of(List, 0, t.Elem())
	case kind == reflect.Array:
		return of(List, t.Len(), t.Elem())
	case kind == reflect.Map && t.Key().Kind() == reflect.String:
		return of(Map, 0, t.Elem())
	case kind == reflect.Struct:
		return describeStruct(t, outer)
	}
	return nil, fmt.Errorf("a parameter cannot be of type %s", t)
}

func describeStruct(t reflect.Type, outer []reflect.Type) (*Type, error) {
	out := &Type{Kind: Struct}
	chooser, _ := reflect.New(t).Interface().(interface{ Choices(key string) []string })
	for _, f := range Tagged(t, "key") {
		field, err := describeField(f, outer)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", t, f.Name, err)
		}
		if slices.Contains(out.Keys(), field.Key) {
			return nil, fmt.Errorf("%s has the key %q twice", t, field.Key)
		}
		if chooser != nil && field.Choices == nil {
			field.Choices = chooser.Choices(field.Key)
		}
		out.Fields = append(out.Fields, field)
	}
	return out, nil
}

// Tagged returns the fields of t that have a tag, with those of embedded structs,
// even where an outer field has the same Go name.
func Tagged(t reflect.Type, tag string) []reflect.StructField {
	var fields []reflect.StructField
	for f := range t.Fields() {
		if f.Tag.Get(tag) != "" {
			fields = append(fields, f)
		} else if f.Anonymous && f.Type.Kind() == reflect.Struct {
			for _, inner := range Tagged(f.Type, tag) {
				inner.Index = slices.Concat(f.Index, inner.Index)
				fields = append(fields, inner)
			}
		}
	}
	return fields
}

func describeField(f reflect.StructField, outer []reflect.Type) (field Field, err error) {
	field = Field{
		Key: f.Tag.Get("key"), Doc: f.Tag.Get("doc"), Unit: f.Tag.Get("unit"), Default: f.Tag.Get("default"),
		Required: f.Tag.Get("required") == "true", Since: f.Tag.Get("since"), index: f.Index,
	}
	field.Shrinks = f.Tag.Get("length") == "shrinks"
	field.Length = field.Shrinks || f.Tag.Get("length") == "true"
	if !f.IsExported() {
		return field, fmt.Errorf("a parameter must be exported")
	}
	for choice := range strings.FieldsFuncSeq(f.Tag.Get("choices"), func(r rune) bool { return r == ',' }) {
		field.Choices = append(field.Choices, strings.TrimSpace(choice))
	}
	for _, tag := range []string{"min", "above", "max", "below"} {
		if text := f.Tag.Get(tag); text != "" {
			value, err := strconv.ParseFloat(text, 64)
			if err != nil {
				return field, err
			}
			field.Bounds = append(field.Bounds, Bound{tag, value})
		}
	}
	switch field.Type, err = describe(f.Type, outer); {
	case err != nil:
	case field.Shrinks && field.Type.Kind != Number:
		err = fmt.Errorf("a length that shrinks must be a float")
	case field.Length && !field.Shrinks && field.Type.Kind != Integer:
		err = fmt.Errorf("a length must be an integer")
	case field.Required && field.Since != "":
		err = fmt.Errorf("a key that earlier pipelines lack cannot be required")
	}
	return field, err
}

// Keys returns the keys of a struct.
func (t *Type) Keys() []string {
	keys := make([]string, len(t.Fields))
	for i, f := range t.Fields {
		keys[i] = f.Key
	}
	return keys
}
