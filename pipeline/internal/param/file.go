package param

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// Found is an input file and the checksum that it had when the pipeline was read.
type Found struct {
	Path, Checksum string
}

func (d *Decoder) file(v *tree.Value, s slot) *tree.Value {
	out := tree.String(v.Text)
	if slices.Contains(s.field.Choices, v.Text) {
		s.target.Set(reflect.ValueOf(File{Builtin: v.Text, Name: v.Text}))
		return out
	}
	path := filepath.FromSlash(v.Text)
	if !filepath.IsAbs(path) {
		path = filepath.Join(d.Dir, path)
	}
	found, err := d.Find(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && len(s.field.Choices) > 0:
		d.Problems.Add(v.Pos, "%s: there is no file %s and no built-in of that name%s", s.name, path, tree.Suggest(v.Text, s.field.Choices))
	case errors.Is(err, fs.ErrNotExist):
		d.Problems.Add(v.Pos, "%s: there is no file %s", s.name, path)
	case err != nil:
		d.Problems.Add(v.Pos, "%s: %v", s.name, err)
	default:
		d.Files[out] = found
	}
	s.target.Set(reflect.ValueOf(File{Path: path, Name: filepath.Base(path)}))
	return out
}

// Find takes the checksum of a file, once for each path.
func (d *Decoder) Find(path string) (Found, error) {
	if found, ok := d.found[path]; ok {
		return found, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return Found{}, err
	}
	if !info.Mode().IsRegular() {
		return Found{}, errors.New(path + " is not an ordinary file")
	}
	sum, err := store.ChecksumFile(path)
	if err != nil {
		return Found{}, err
	}
	if d.found == nil {
		d.found, d.Files = map[string]Found{}, map[*tree.Value]Found{}
	}
	d.found[path] = Found{path, sum}
	return d.found[path], nil
}
