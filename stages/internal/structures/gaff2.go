package structures

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures/gaff"
)

// GAFF2 is the name of the model that AmberTools makes, and of its stage.
const GAFF2 = "gaff2"

// GAFFStage is the stage "gaff2".
var GAFFStage = pipeline.Define[gaffMaker](pipeline.Info{
	Name: GAFF2, Version: 1,
	Doc: "Makes a GAFF2 force field with AM1-BCC charges for each molecule and ion in some structure files, by running AmberTools once for each. All crystals that take it share one set of charges.",
})

type gaffMaker struct {
	Structures []pipeline.File `key:"structures" required:"true" doc:"structure files; every structure in each counts"`
	Later      []pipeline.File `key:"later" since:"3" doc:"further structure files, which add only the molecules that the others lack, so that the force fields made before stay as they are"`
	Charges    map[string]int  `key:"charges" min:"-8" max:"8" unit:"e" doc:"net charges by formula, with the elements in alphabetical order, as in {C4H3O4: -1}; by default from the bonds and the cell's neutrality"`
	Except     map[string]int  `key:"except" min:"-8" max:"8" unit:"e" doc:"the molecules that have another model, by formula, with their net charges; water is always left out"`
	Cycles     int             `key:"cycles" default:"200" min:"0" max:"100000" doc:"the most cycles of AM1's optimisation of the geometry; with 0 the charges are those of the molecule's shape in the crystal"`

	Fields pipeline.Out[pipeline.NoHeader, FieldRow] `port:"force_field" doc:"one row for each species"`

	revision string
}

// FieldRow is the force field of one species.
type FieldRow struct {
	Formula  string   `col:"formula" doc:"its elements, in alphabetical order"`
	Charge   int      `col:"charge" unit:"e" doc:"net charge of one molecule"`
	Prmtop   string   `col:"prmtop" doc:"the text of the Amber topology that tleap wrote"`
	Notes    []string `col:"notes" doc:"what was decided on the way"`
	Warnings []string `col:"warnings" doc:"warnings, which every crystal of this molecule repeats"`
	Failure  string   `col:"failure" optional:"true" doc:"why AmberTools could not make it; then there is no prmtop, and only the crystals that hold it are lost"`
}

type gaffState struct {
	Done   int `col:"done" doc:"species that have been sent"`
	Failed int `col:"failed" optional:"true" doc:"those of them that have no force field"`
}

// Validate finds the species, which needs no AmberTools.
func (s *gaffMaker) Validate() error {
	species, _, err := s.survey()
	s.revision = gaff.Revision(species)
	return err
}

func (s *gaffMaker) Revision() string { return s.revision }

// survey skips the structures that it cannot use, unless that is all of them: a search leaves some that are broken.
func (s *gaffMaker) survey() (species []gaff.Species, skipped []string, err error) {
	survey, usable := gaff.Survey{Charges: s.Charges, Others: s.Except}, false
	for k, file := range slices.Concat(s.Structures, s.Later) {
		survey.KeepConformers = k >= len(s.Structures)
		for frame, err := range structure.ReadEach(file.Path) {
			if err == nil {
				if err = survey.Add(frame); err != nil {
					err = fmt.Errorf("%s: %w", frame.Place(), err)
				}
			}
			if usable = usable || err == nil; err != nil {
				skipped = append(skipped, withoutFolders([]string{err.Error()}, file.Path)...)
			}
		}
	}
	if !usable {
		return nil, nil, pipeline.Invalid("structures", "%s", cmp.Or(append(skipped, "no structure is given")...))
	}
	if species, err = survey.Species(); err != nil {
		return nil, nil, pipeline.Invalid("charges", "%w", err)
	}
	return species, skipped, nil
}

func (s *gaffMaker) Run(ctx *pipeline.Context) error {
	species, skipped, err := s.survey()
	if err != nil {
		return err
	}
	state, resumed, err := pipeline.Restore[gaffState](ctx)
	if err == nil && !resumed {
		for _, reason := range skipped {
			stream.Remark(ctx, "left out: "+reason)
		}
		err = s.Fields.Start(pipeline.NoHeader{})
	}
	for err == nil && state.Done < len(species) {
		ctx.Progress(state.Done, len(species))
		ctx.Notef("AM1-BCC charges of %s", species[state.Done].Formula)
		var row FieldRow
		if row, err = makeField(ctx, species[state.Done], s.Cycles); err != nil {
			if state.Failed++; state.Failed == len(species) || !errors.As(err, new(gaff.MoleculeError)) {
				return err
			}
			row.Failure = err.Error()
			stream.Remark(ctx, "left out: "+row.Failure)
		}
		stream.Announce(ctx, stream.SystemHeader{}, row.Warnings)
		if err = s.Fields.Send(row); err == nil {
			state.Done++
			err = pipeline.Save(ctx, state)
		}
	}
	return err
}
