// Command gen writes the generated kernel packages beside its own folder.
// With arguments, it writes only the packages named.
package main

import (
	"log"
	"os"
	"path/filepath"
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels/gen/cluster"
	"github.com/rigidflow/rigidflow/internal/kernels/gen/dense"
	"github.com/rigidflow/rigidflow/internal/kernels/gen/md"
	"github.com/rigidflow/rigidflow/internal/kernels/gen/mesh"
	"github.com/rigidflow/rigidflow/internal/kernels/gen/probe"
	"github.com/rigidflow/rigidflow/internal/kernels/gen/vector"
)

var packages = map[string]func(*vector.Package){
	"cluster": cluster.Define,
	"md":      md.Define,
	"mesh":    mesh.Define,
	"probe":   probe.Define,
	"dense":   dense.Define,
}

func main() {
	for name, define := range packages {
		if len(os.Args) > 1 && !slices.Contains(os.Args[1:], name) {
			continue
		}
		var p vector.Package
		define(&p)
		if err := p.Write(filepath.Join("..", name)); err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
}
