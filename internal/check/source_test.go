package check

import (
	"errors"
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/rigidflow/rigidflow"

// source gives types to the module's code without compiling it. Of other packages it knows only those
// that return floats to the tests, and it ignores the type errors that follow from that.
type source struct {
	t        *testing.T
	root     string
	files    *token.FileSet
	standard types.Importer
	packages map[string]*types.Package
}

func newSource(t *testing.T) *source {
	return &source{t, filepath.Join("..", ".."), token.NewFileSet(), importer.Default(), map[string]*types.Package{}}
}

func (s *source) Import(path string) (*types.Package, error) {
	if slices.Contains([]string{"math", "math/cmplx", "slices", "cmp"}, path) {
		return s.standard.Import(path)
	}
	dir, ours := strings.CutPrefix(path, module)
	if !ours {
		return nil, errors.New("not needed")
	}
	if s.packages[path] == nil {
		found, err := build.ImportDir(filepath.Join(s.root, dir), 0)
		if err != nil {
			return nil, err
		}
		config := types.Config{Importer: s, IgnoreFuncBodies: true, Error: func(error) {}}
		s.packages[path], _ = config.Check(path, s.files, s.parse(found.Dir, found.GoFiles), nil)
	}
	return s.packages[path], nil
}

func (s *source) parse(dir string, names []string) (files []*ast.File) {
	for _, name := range names {
		file, err := parser.ParseFile(s.files, filepath.Join(dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			s.t.Fatal(err)
		}
		files = append(files, file)
	}
	return files
}

// typesOf returns the types of the expressions in the files of one package.
func (s *source) typesOf(files []*ast.File) *types.Info {
	info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
	config := types.Config{Importer: s, Error: func(error) {}}
	_, _ = config.Check("test", s.files, files, info)
	return info
}

// eachTestFile visits every test file of the module.
func (s *source) eachTestFile(visit func(*ast.File, *types.Info)) {
	err := filepath.WalkDir(s.root, func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		if name := entry.Name(); dir != s.root && (name[0] == '.' || name == "testdata" || name == "node_modules" || name == "runs") {
			return fs.SkipDir
		}
		found, _ := build.ImportDir(dir, 0) // a folder without Go has no files to list
		for _, p := range []struct{ code, tests []string }{{found.GoFiles, found.TestGoFiles}, {nil, found.XTestGoFiles}} {
			if tests := s.parse(dir, p.tests); tests != nil {
				info := s.typesOf(append(s.parse(dir, p.code), tests...))
				for _, file := range tests {
					visit(file, info)
				}
			}
		}
		return nil
	})
	if err != nil {
		s.t.Fatal(err)
	}
}
