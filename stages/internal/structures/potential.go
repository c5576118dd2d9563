package structures

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// UsePotentialStage is the stage "use_potential".
var UsePotentialStage = pipeline.Define[usePotential](pipeline.Info{
	Name: "use_potential", Version: 1,
	Doc: "Puts a crystal under a learned potential, repeats its cell, and relaxes its molecules in that cell. What follows it needs no calculator.",
})

type usePotential struct {
	Molecules int `key:"molecules" default:"32" min:"2" max:"20000" doc:"take the most nearly round supercell of about so many molecules that keeps the symmetry"`

	Given     pipeline.In[stream.SystemHeader, stream.SiteRow]       `port:"system" doc:"the crystal as its file has it, in the force field that the potential was learned on"`
	Potential pipeline.In[stream.PotentialHeader, stream.LearnedRow] `port:"potential" doc:"of the stage learn or fit"`
	System    pipeline.Out[stream.SystemHeader, stream.SiteRow]      `port:"system" doc:"the relaxed crystal"`
	Species   pipeline.Out[pipeline.NoHeader, SpeciesRow]            `port:"species" result:"species" doc:"its molecules"`
}

func (s *usePotential) Run(ctx *pipeline.Context) error {
	header, err := s.Given.Header()
	if err != nil {
		return err
	}
	fitted, forms, err := s.Potential.All()
	if err != nil {
		return err
	}
	form := slices.IndexFunc(forms, func(r stream.LearnedRow) bool { return r.Structure == header.System.Name })
	if form < 0 {
		return fmt.Errorf("no potential was learned for %s, since its relaxation with the calculator failed or changed its bonds", header.System.Name)
	}
	unit, unfitted, err := fitted.Potential.Attach(header.System)
	if err != nil {
		return err
	}
	whole, err := crystal.Of(unit).Roundest(s.Molecules)
	if err != nil {
		return err
	}
	given := whole.System(unit.Interactions)
	if header.System, err = crystal.Minimum(ctx, given, nil); err != nil {
		return err
	}
	header.RaiseWarnings(ctx, unfitted.With(warning.Join(forms[form].Warnings, forms[form].Tags)))
	if err := crystal.CheckResemblance(given, header.System); err != nil {
		header.RaiseWarnings(ctx, warning.Of(warning.StructureChanged, err.Error()))
	}
	return errors.Join(s.Species.Write(pipeline.NoHeader{}, Built{SystemHeader: header}.Species()...), s.System.Write(header, stream.SiteRows(header.System)...))
}

// addPotential takes the species of a learned potential's file, which is the whole model.
func (b *Builder) addPotential(file pipeline.File) error {
	text, err := os.ReadFile(file.Path)
	if err != nil {
		return pipeline.Invalid("model", "%w", err)
	}
	potential, err := learned.Decode(text)
	switch r := b.recipe; {
	case err != nil:
		return pipeline.Invalid("model", "%s: %w", file.Name, err)
	case len(r.Model) > 1:
		return pipeline.Invalid("model", "%s is a learned potential, which holds its whole force field; give it alone", file.Name)
	case r.Cutoff != nil && *r.Cutoff != potential.Interactions.Cutoff:
		return pipeline.Invalid("cutoff", "must be %g, with which %s was fitted", potential.Interactions.Cutoff, file.Name)
	}
	b.potential, b.assembler.Species, b.assembler.Flexible = &potential, potential.Species(), true
	return nil
}
