// Command rigidflow computes free energies of molecular crystals with rigid-body normalizing flows.
package main

import (
	"embed"
	"os"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/stages"
)

//go:embed pipeline.yaml runs/*.yaml examples/benzene runs/*.cif
var pipelines embed.FS

func main() {
	os.Exit(cli.Main(cli.App{Stages: stages.Registry(), Pipelines: pipelines}, os.Args[1:]))
}
