package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// mayImport lists, for each layer, the others that it may use.
var mayImport = map[string][]string{
	"cli":      {"stages", "pipeline", "codecs", "flows", "physics", "internal"},
	"stages":   {"pipeline", "codecs", "flows", "physics", "internal/random"},
	"pipeline": {"codecs/table", "internal/text"},
	"codecs":   {"physics", "internal/text"},
	"flows":    {"physics", "internal/kernels", "internal/random"},
	"physics":  {"internal/kernels", "internal/random"},
	"internal": {},
}

// Stages of different subjects meet only in what they share.
func init() {
	for _, subject := range []string{"structures", "dynamics", "flows", "estimates", "stability", "stream"} {
		mayImport["stages/internal/"+subject] = append([]string{"stages/internal/stream"}, mayImport["stages"]...)
	}
	// Surfaces take their size correction, and their test for duplicates, from the static crystal.
	mayImport["stages/internal/stability"] = append(mayImport["stages/internal/stability"], "stages/internal/screening")
	mayImport["stages/internal/screening"] = append([]string{"stages/internal/structures"}, mayImport["stages/internal/structures"]...)
}

func TestImportsRunOneWay(t *testing.T) {
	for layer, allowed := range mayImport {
		err := fs.WalkDir(os.DirFS("."), layer, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
			if err != nil {
				return err
			}
			for _, spec := range file.Imports {
				name, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "github.com/rigidflow/rigidflow/")
				within := func(folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }
				if ours && !within(layer) && !slices.ContainsFunc(allowed, within) {
					t.Errorf("%s imports %s", path, name)
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}
