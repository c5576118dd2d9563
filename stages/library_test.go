package stages

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
)

// The steps are those of the example of package harmonic.
func TestTheLibraryGivesTheNumbersOfTheStages(t *testing.T) {
	ok := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cif, err := filepath.Abs("testdata/benzene-III.cif")
	ok(err)
	top := filepath.Join(filepath.Dir(cif), "benzene.top")
	run := pipelinetest.Run(t, Registry(), fmt.Sprintf(`
version: 1
nodes:
  crystal: {stage: crystal, with: {structure: %q, model: %q, repeat: [2, 2, 2], cutoff: 0.7}}
  harmonic: {stage: harmonic, in: {system: crystal}, with: {temperatures: [100], size_error: 0.05}}
  absolute: {stage: absolute, in: {system: crystal}, with: {temperature: 100, error: 0.02, start: quick, method: path}}`, cif, top))

	topology, err := parameters.Read(top)
	ok(err)
	assembler := crystal.Assembler{Species: []crystal.Species{crystal.FieldSpecies(topology.Species[0])}, Rounding: 3e-4}
	var unit crystal.Assembly
	for frame, err := range structure.Read(cif) {
		ok(err)
		unit, err = frame.Find(assembler.Assemble)
		ok(err)
	}
	supercell, err := unit.Repeat([3]int{2, 2, 2})
	ok(err)
	settings := forcefield.DefaultSettings(supercell.Cell)
	settings.Cutoff = 0.7
	system, err := crystal.Minimum(t.Context(), supercell.System(settings), nil)
	ok(err)

	static, err := harmonic.Relax(t.Context(), system, harmonic.Options{SizeError: 0.05})
	ok(err)
	states, _, err := static.At(t.Context(), 100)
	ok(err)
	if got, want := states[0], portRows[HarmonicRow](t, run, "harmonic", "harmonic")[0]; got.Harmonic != want.Harmonic || got.Size != want.Size || got.Quantum != want.Quantum {
		t.Errorf("package harmonic gives %+v, and the stage %+v", got, want)
	}

	header, err := pipeline.ReadHeader[Ensemble](run, "absolute", "absolute")
	ok(err)
	options := absolute.Options{Temperature: 100, Error: 0.02, Quick: true}
	_, err = fmt.Sscanf(header.Origin, "pursuit-%x", &options.Seed) // the node's own
	ok(err)
	got, err := absolute.FreeEnergy(t.Context(), system, options)
	ok(err)
	if want := absoluteRow(t, run); got.Free.Value != want.Value || got.Free.Error != want.Error {
		t.Errorf("package absolute gives %+v, and the stage %+v", got, want)
	}
}
