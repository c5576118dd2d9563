package param

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// Decoder fills parameter structs, and adds what is wrong to Problems.
type Decoder struct {
	Problems *tree.Problems
	// Dir is the folder that relative paths start from.
	Dir string
	// SkipValidate leaves out the Validate methods.
	SkipValidate bool
	// Excuse, if set, is given what the outermost Validate method returns, which is then no problem.
	Excuse func(error)
	// Files holds the file behind each path in the values that Decode returned.
	Files map[*tree.Value]Found

	found    map[string]Found
	defaults map[*Field]*tree.Value
}

// slot is a place being filled.
type slot struct {
	target reflect.Value
	field  *Field
	name   string // for messages, such as "ice: model.sites.0"
}

func (s slot) inner(target reflect.Value, key string) slot {
	if !strings.HasSuffix(s.name, " ") {
		key = "." + key
	}
	return slot{target, s.field, s.name + key}
}

// Decode fills the struct that target points to, and calls its Validate method.
// It returns the parameters in a canonical form, with the defaults filled in.
// Messages name owner, and point at pos if they have no better place.
func (d *Decoder) Decode(v *tree.Value, pos tree.Pos, owner string, t *Type, target any) *tree.Value {
	given := tree.Value{Kind: tree.Map}
	if !v.IsNull() {
		given = *v
	}
	given.Pos = pos
	return d.structure(&given, t, slot{target: reflect.ValueOf(target).Elem(), name: owner + ": "})
}

func (d *Decoder) decode(v *tree.Value, t *Type, s slot) *tree.Value {
	if s.target.Kind() == reflect.Pointer {
		s.target.Set(reflect.New(s.target.Type().Elem()))
		s.target = s.target.Elem()
	}
	switch {
	case t.Kind == Struct:
		return d.structure(v, t, s)
	case t.Kind == List:
		return d.list(v, t, s)
	case t.Kind == Map:
		return d.named(v, t, s)
	case (t.Kind == NameOrMap || t.Kind == PathOrMap) && v.Kind == tree.Map:
		s.target = s.target.Field(1)
		return d.decode(v, t.Elem, s)
	case v.Kind != tree.Scalar:
		return d.refuse(v, s, article(t.Kind))
	case t.Kind == NameOrMap:
		s.target = s.target.Field(0)
		return d.scalar(v, Text, s)
	case t.Kind == PathOrMap:
		s.target = s.target.Field(0)
		return d.file(v, s)
	case t.Kind == Path:
		return d.file(v, s)
	}
	return d.scalar(v, t.Kind, s)
}

func article(kind Kind) string {
	switch kind {
	case Integer:
		return "a whole number"
	case Bool:
		return "true or false"
	}
	return "a " + string(kind)
}

func (d *Decoder) refuse(v *tree.Value, s slot, want string) *tree.Value {
	d.Problems.Add(v.Pos, "%s must be %s, not %s", s.name, want, v.Describe())
	return v
}

func (d *Decoder) structure(v *tree.Value, t *Type, s slot) *tree.Value {
	before, out := d.Problems.Count, &tree.Value{Kind: tree.Map}
	what := strings.TrimSuffix(s.name, ": ")
	d.Problems.Mapping(v, what, t.Keys()...)
	misspelt := d.Problems.Count > before
	for i := range t.Fields {
		f := &t.Fields[i]
		in := s.inner(s.target.FieldByIndex(f.index), f.Key)
		in.field = f
		value := v.Get(f.Key)
		if value.IsNull() {
			value = d.fallback(in, v.Pos)
		}
		if value.IsNull() {
			if f.Required && !misspelt {
				d.Problems.Add(v.Pos, "%s needs %q (%s)", what, f.Key, f.Doc)
			}
			continue
		}
		if canonical := d.decode(value, f.Type, in); !d.goesUnsaid(canonical, in) {
			out.Add(f.Key, canonical)
		}
	}
	if d.Problems.Count == before && !d.SkipValidate {
		d.validate(v, s)
	}
	return out
}

// goesUnsaid reports whether the canonical form leaves out a key that has been decoded:
// a zero that is also what no value gives, or the default of a key that earlier releases lack.
func (d *Decoder) goesUnsaid(canonical *tree.Value, s slot) bool {
	f := s.field
	if !f.Required && f.Default == "" && s.target.IsZero() {
		return true
	} else if f.Since == "" {
		return false
	}
	scratch := Decoder{Problems: &tree.Problems{}, Dir: d.Dir, SkipValidate: true}
	s.target = reflect.New(s.target.Type()).Elem()
	fallback := d.fallback(s, tree.Pos{})
	return !fallback.IsNull() && scratch.decode(fallback, f.Type, s).String() == canonical.String()
}

// fallback returns the value of a key that was left out, or nil.
func (d *Decoder) fallback(s slot, pos tree.Pos) *tree.Value {
	f := s.field
	if f.Default == "" {
		if f.Type.Kind == Struct && s.target.Kind() != reflect.Pointer && !f.Required {
			return &tree.Value{Kind: tree.Map, Pos: pos}
		}
		return nil
	}
	if d.defaults[f] == nil {
		parsed, err := tree.ParseInline("the default of "+f.Key, f.Default)
		if err != nil {
			d.Problems.Add(pos, "%v", err)
			return nil
		}
		if d.defaults == nil {
			d.defaults = map[*Field]*tree.Value{}
		}
		d.defaults[f] = parsed
	}
	placed := *d.defaults[f]
	placed.Pos = pos
	return &placed
}

func (d *Decoder) validate(v *tree.Value, s slot) {
	checked, ok := s.target.Addr().Interface().(interface{ Validate() error })
	if !ok {
		return
	}
	defer func() {
		if cause := recover(); cause != nil {
			d.Problems.Add(v.Pos, "%s: internal error while checking: %v", strings.TrimSuffix(s.name, ": "), cause)
		}
	}()
	if err := checked.Validate(); d.Excuse != nil && s.field == nil {
		d.Excuse(err)
	} else {
		d.report(err, v, s)
	}
}

func (d *Decoder) report(err error, v *tree.Value, s slot) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, each := range joined.Unwrap() {
			d.report(each, v, s)
		}
	} else if keyed, ok := errors.AsType[*KeyError](err); ok {
		for key := range strings.SplitSeq(keyed.Key, ".") {
			if v.Get(key) == nil {
				break
			}
			v = v.Get(key)
		}
		d.Problems.Add(v.Pos, "%s: %v", s.inner(s.target, keyed.Key).name, keyed.Err)
	} else if err != nil {
		d.Problems.Add(v.Pos, "%s: %v", strings.TrimSuffix(s.name, ": "), err)
	}
}

func (d *Decoder) list(v *tree.Value, t *Type, s slot) *tree.Value {
	items, out := v.Elements(), &tree.Value{Kind: tree.List}
	if t.Length == 0 {
		s.target.Set(reflect.MakeSlice(s.target.Type(), len(items), len(items)))
	} else if len(items) != t.Length {
		d.Problems.Add(v.Pos, "%s must be a list of %d values, not %d", s.name, t.Length, len(items))
		return v
	}
	for i, item := range items {
		in := s.inner(s.target.Index(i), strconv.Itoa(i))
		if v.Kind != tree.List {
			in.name = s.name
		}
		out.Items = append(out.Items, d.decode(item, t.Elem, in))
	}
	switch {
	case t.Elem.Kind != PathOrMap || t.Length > 0:
	case len(items) == 0:
		d.Problems.Add(v.Pos, "%s cannot be an empty list", s.name)
	case len(items) == 1: // as a NameOr has it, so that a key can change to this type and keep its fingerprints
		return out.Items[0]
	}
	return out
}

func (d *Decoder) named(v *tree.Value, t *Type, s slot) *tree.Value {
	d.Problems.Mapping(v, s.name)
	mapType, out := s.target.Type(), &tree.Value{Kind: tree.Map}
	s.target.Set(reflect.MakeMap(mapType))
	for _, e := range v.Entries {
		value := reflect.New(mapType.Elem()).Elem()
		out.Add(e.Key, d.decode(e.Value, t.Elem, s.inner(value, e.Key)))
		s.target.SetMapIndex(reflect.ValueOf(e.Key).Convert(mapType.Key()), value)
	}
	slices.SortFunc(out.Entries, func(a, b tree.Entry) int { return strings.Compare(a.Key, b.Key) })
	return out
}

func (d *Decoder) scalar(v *tree.Value, kind Kind, s slot) *tree.Value {
	ok, text := false, ""
	switch target := s.target; {
	case kind == Text:
		if len(s.field.Choices) > 0 && !slices.Contains(s.field.Choices, v.Text) {
			d.Problems.Add(v.Pos, "%s cannot be %s%s", s.name, v.Describe(), tree.Suggest(v.Text, s.field.Choices))
		}
		target.SetString(v.Text)
		return tree.String(v.Text)
	case kind == Bool:
		var b bool
		b, ok = v.Bool()
		target.SetBool(b)
		text = strconv.FormatBool(b)
	case kind == Number:
		x, parsed := v.Float()
		target.SetFloat(x)
		ok, text = parsed && !target.OverflowFloat(x), strconv.FormatFloat(x, 'g', -1, 64)
	case target.CanUint():
		n, parsed := v.Uint()
		target.SetUint(n)
		ok, text = parsed && !target.OverflowUint(n), strconv.FormatUint(n, 10)
	default:
		n, parsed := v.Int()
		target.SetInt(n)
		ok, text = parsed && !target.OverflowInt(n), strconv.FormatInt(n, 10)
	}
	if !ok {
		want := article(kind)
		if s.field.Unit != "" {
			want += " (in " + s.field.Unit + ")"
		}
		return d.refuse(v, s, want)
	}
	x, _ := v.Float()
	for _, bound := range s.field.Bounds {
		if !bound.allows(x) {
			limit := strings.TrimSpace(fmt.Sprint(strconv.FormatFloat(bound.Value, 'f', -1, 64), " ", s.field.Unit))
			d.Problems.Add(v.Pos, "%s must be %s %s, not %s", s.name, bound.Words(), limit, v.Text)
		}
	}
	return tree.Plain(text)
}

// Defaults returns the canonical form of a struct, of that Go type, of which no key is given.
func (t *Type) Defaults(goType reflect.Type) *tree.Value {
	scratch := Decoder{Problems: &tree.Problems{}, SkipValidate: true}
	return scratch.Decode(nil, tree.Pos{}, "", t, reflect.New(goType).Interface())
}
