package absolute_test

import (
	"context"
	"fmt"

	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// The free energy of 16 molecules of ice XI at 100 K. For a given pressure, take the system from elastic.FindCell.
func ExampleFreeEnergy() {
	water, _ := molecule.Water("tip4p-ew")
	ice, _ := crystal.Builtin("ice-XI", water)
	settings := forcefield.DefaultSettings(ice.Cell)
	settings.Tail = forcefield.OpenMMTail
	result, err := absolute.FreeEnergy(context.Background(), ice.System(settings), absolute.Options{Temperature: 100, Error: 0.01, Quick: true})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("βA/N = %.1f, with %d warnings\n", result.Free.Value, len(result.Warnings))
	// Output: βA/N = -60.9, with 0 warnings
}
