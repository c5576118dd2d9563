package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// crystalFlags are the keys of the crystal stage as a command takes them.
type crystalFlags struct {
	models                      []string
	geometry, repeat, supercell string
	flexible, shift             bool
	molecules, arrangement      int
}

// crystalFlagNames lists those that [crystalFlags.register] adds.
var crystalFlagNames = []string{"model", "geometry", "flexible", "shift", "repeat", "supercell", "molecules", "arrangement"}

// registerModel adds the flags that leave the supercell open.
func (f *crystalFlags) registerModel(command *cobra.Command) {
	flags := command.Flags()
	f.arrangement = 1
	flags.StringArrayVar(&f.models, "model", []string{"tip4p-ew"}, "`MODEL`: "+stages.Recipe{}.ModelKinds()+"; repeat it for several")
	flags.StringVar(&f.geometry, "geometry", "model", "`SOURCE` of a rigid molecule's shape: model, or the structure's file")
	flags.BoolVar(&f.flexible, "flexible", false, "let every atom of a force-field file's molecules move")
	flags.BoolVar(&f.shift, "shift", false, "shift Lennard-Jones to zero at the cutoff")
}

func (f *crystalFlags) register(command *cobra.Command, repeat, repeatUsage string) {
	f.registerModel(command)
	flags := command.Flags()
	flags.StringVar(&f.repeat, "repeat", repeat, repeatUsage)
	flags.StringVar(&f.supercell, "supercell", "", "the new edges in units of the old, as three `ROWS` such as 1,1,0/-1,1,0/0,0,2")
	flags.IntVar(&f.molecules, "molecules", 0, "take the most nearly round supercell of about `N` molecules that keeps the symmetry")
	flags.IntVar(&f.arrangement, "arrangement", 1, "`NUMBER` of the arrangement of "+crystal.DisorderedIce+"'s hydrogens")
}

// recipe returns what the flags ask for, with the stage's defaults for the rest.
func (f *crystalFlags) recipe(command *cobra.Command) (r stages.Recipe, err error) {
	r = stages.Recipe{Geometry: f.geometry, Flexible: f.flexible, Shift: f.shift, Repeat: [3]int{1, 1, 1}, Switch: 0.9, Tail: "standard"}
	for _, name := range f.models {
		file := pipeline.File{Path: name, Name: filepath.Base(name)}
		if builtin := strings.ToLower(name); slices.Contains(r.ModelNames(), builtin) {
			file = pipeline.File{Builtin: builtin, Name: builtin}
		}
		r.Model = append(r.Model, pipeline.FileOr[stages.Molecule]{File: file})
	}
	given := command.Flags().Changed
	if given("molecules") {
		r.Molecules = &f.molecules
	}
	if given("arrangement") {
		r.Arrangement = &f.arrangement
	}
	switch {
	case f.geometry != "model" && f.geometry != "file":
		return r, fmt.Errorf("--geometry must be model or file, not %q", f.geometry)
	case r.Molecules != nil && (f.molecules < 2 || f.molecules > crystal.MaxMolecules):
		return r, fmt.Errorf("--molecules must be from 2 to %d, not %d", crystal.MaxMolecules, f.molecules)
	case f.arrangement < 1:
		return r, fmt.Errorf("--arrangement must be at least 1, not %d", f.arrangement)
	}
	if given("supercell") {
		if r.Supercell, err = parseSupercell(f.supercell); err != nil {
			return r, err
		}
	}
	if given("repeat") {
		r.Repeat, err = parseRepeat(f.repeat)
	}
	return r, err
}

// asFlagError returns a builder's complaint about a key as one about its flag. The structure has none.
func asFlagError(err error) error {
	if cause := errors.Unwrap(err); cause != nil && strings.HasPrefix(err.Error(), "structure: ") {
		return badInput(cause)
	}
	return badInput(fmt.Errorf("--%w", err))
}

func parseRepeat(text string) (counts [3]int, err error) {
	parts := strings.Split(strings.ReplaceAll(strings.ToLower(text), "×", "x"), "x")
	for a := range counts {
		if len(parts) == len(counts) {
			counts[a], err = strconv.Atoi(parts[a])
		}
		if err != nil || counts[a] < 1 {
			return counts, fmt.Errorf("--repeat must be three whole numbers of at least 1, as in 2x2x3, not %q", text)
		}
	}
	return counts, nil
}

func parseSupercell(text string) (*[3][3]int, error) {
	var matrix [3][3]int
	parts := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" ,;/[]", r) })
	valid := len(parts) == 9
	for k := 0; k < len(parts) && valid; k++ {
		n, err := strconv.Atoi(parts[k])
		matrix[k/3][k%3], valid = n, err == nil && n >= -1000 && n <= 1000
	}
	if !valid {
		return nil, fmt.Errorf("--supercell must be three rows of three whole numbers up to 1000, as in 1,1,0/-1,1,0/0,0,2, not %q", text)
	}
	return &matrix, nil
}
