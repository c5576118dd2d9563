package pipeline

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"

	"github.com/rigidflow/rigidflow/pipeline/internal/param"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// File is a parameter that names a file, relative to the YAML file. It is checked
// before any work, and its base name and contents enter the fingerprint. If the
// key has choices, a value among them is not a file and sets Builtin.
type File = param.File

// NameOr is a parameter given as a name (one of the key's choices) or as a mapping T.
type NameOr[T any] = param.NameOr[T]

// FileOr is a parameter given as a [File], which may be one of the key's choices, or as
// a mapping T. A slice of them needs at least one, and one alone is the same as a list of it.
type FileOr[T any] = param.FileOr[T]

// Param describes a parameter: its key, type, unit, default and limits.
type Param = param.Field

// Invalid is the error for a Validate method to return: the user sees it with the
// file, line and column of key, which may be a path such as "sites.2.mass".
func Invalid(key, format string, args ...any) error {
	return &param.KeyError{Key: key, Err: fmt.Errorf(format, args...)}
}

// Decode reads a YAML file into a struct of parameters, with the same checks and
// messages as a node's.
func Decode[T any](path string) (value T, err error) {
	t, err := param.Describe(reflect.TypeFor[T]())
	if err != nil {
		return value, err
	} else if t.Kind != param.Struct {
		return value, fmt.Errorf("%T is not a struct of parameters", value)
	}
	f, err := os.Open(path)
	if err != nil {
		return value, err
	}
	defer func() { _ = f.Close() }()
	doc, err := parse(path, f)
	if err != nil {
		return value, err
	}
	decoder := param.Decoder{Problems: &tree.Problems{}, Dir: filepath.Dir(path)}
	decoder.Decode(doc, doc.Pos, "the file", t, &value)
	return value, decoder.Problems.Err()
}
