package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

// mayImport lists, for each layer, the others that it may use.
var mayImport = map[string][]string{
	"cli":      {"stages", "pipeline", "codecs", "flows", "physics", "internal"},
	"stages":   {"pipeline", "codecs", "flows", "physics", "internal/child", "internal/random", "internal/verdict"},
	"pipeline": {"codecs/table", "internal/text"},
	"codecs":   {"physics", "internal/text"},
	"flows":    {"physics", "internal/kernels", "internal/lanewise", "internal/linalg", "internal/random"},
	"physics":  {"internal/kernels", "internal/lanewise", "internal/linalg", "internal/minimise", "internal/random"},
	"internal": {},
}

// Stages of different subjects meet in what they share. Only screening builds crystals too, and stability takes its candidates.
func init() {
	for subject, others := range map[string][]string{
		"stream": nil, "structures": nil, "dynamics": nil, "flows": nil, "estimates": nil, "screening": {"structures"}, "stability": {"screening", "calculators"},
		"laboratory": {"structures", "screening", "calculators"}, "calculators": nil,
	} {
		allowed := slices.Clone(mayImport["stages"])
		for _, other := range append(others, "stream") {
			allowed = append(allowed, "stages/internal/"+other)
		}
		mayImport["stages/internal/"+subject] = allowed
	}
}

// Within physics, each of these builds only on those before it, and no other package on any of them.
var crystalScience = []string{
	"physics/packing", "physics/modes", "physics/elastic", "physics/calculator", "physics/learned", "physics/harmonic", "physics/absolute", "physics/vapour", "physics/reaction",
}

func rankOf(path string) int {
	if strings.HasPrefix(path, "physics/learned/terms") { // the force field evaluates them
		return -1
	}
	return slices.IndexFunc(crystalScience, func(folder string) bool { return strings.HasPrefix(path+"/", folder+"/") })
}

func TestEveryLayerHasItsImportsListed(t *testing.T) {
	for _, pattern := range []string{"*/*.go", "stages/internal/*/*.go"} {
		files, err := fs.Glob(os.DirFS("."), pattern)
		if err != nil || len(files) == 0 {
			t.Fatalf("%s matches nothing: %v", pattern, err)
		}
		for _, file := range files {
			if _, listed := mayImport[path.Dir(file)]; !listed {
				t.Errorf("mayImport lacks the folder of %s", file)
			}
		}
	}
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
				if ours && !within(layer) && !slices.ContainsFunc(allowed, within) || ours && layer == "physics" && rankOf(name) > rankOf(path) {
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
