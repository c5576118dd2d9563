package harmonic_test

import (
	"context"
	"fmt"
	"log"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/harmonic"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// From a CIF and a GROMACS topology to the harmonic and the absolute free energy of rigid benzene III at 100 K, in the file's cell.
// The three steps are the stages crystal, harmonic and absolute, and give their numbers.
func Example() {
	const temperature = 100
	ctx := context.Background()

	topology := must(parameters.Read("../../stages/testdata/benzene.top"))
	assembler := crystal.Assembler{
		Species:  []crystal.Species{crystal.FieldSpecies(topology.Species[0])},
		Rounding: 3e-4, // nm: molecules that differ by less get one shape
	}
	var unit crystal.Assembly
	for frame, err := range structure.Read("../../stages/testdata/benzene-III.cif") {
		unit = must(must(frame, err).Find(assembler.Assemble))
	}
	supercell := must(unit.Repeat([3]int{2, 2, 2}))
	settings := forcefield.DefaultSettings(supercell.Cell)
	settings.Cutoff = 0.7
	system := must(crystal.Minimum(ctx, supercell.System(settings), nil))

	static := must(harmonic.Relax(ctx, system, harmonic.Options{SizeError: 0.05}))
	states, warnings, err := static.At(ctx, temperature)
	fmt.Printf("harmonic: A = %.2f kJ/mol, with %d warnings\n", must(states, err)[0].Harmonic, len(warnings))

	sampled := must(absolute.FreeEnergy(ctx, system, absolute.Options{Temperature: temperature, Error: 0.02, Quick: true}))
	fmt.Printf("absolute: A = %.1f kJ/mol, with %d warnings\n", physics.Boltzmann*temperature*sampled.Free.Value, len(sampled.Warnings))
	// Output:
	// harmonic: A = -40.58 kJ/mol, with 0 warnings
	// absolute: A = -40.4 kJ/mol, with 0 warnings
}
