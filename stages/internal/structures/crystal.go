package structures

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures/gaff"
)

// CrystalStage is the stage "crystal".
var CrystalStage = pipeline.Define[crystalBuilder](pipeline.Info{
	Name: "crystal", Version: 1, Cheap: true,
	Doc: "Builds a crystal of rigid or flexible molecules from a built-in structure or a file, repeats its cell, and relaxes the molecules to the nearest minimum of the energy in that cell.",
})

type crystalBuilder struct {
	Structure pipeline.File `key:"structure" required:"true" doc:"a built-in crystal, or a CIF, SHELX, POSCAR, PDB, GRO or XYZ file"`
	Frame     *int          `key:"frame" min:"1" doc:"which of a file's structures to take, from 1; needed if it has several"`
	Name      string        `key:"name" doc:"what results call the crystal; by default the structure's name"`
	Recipe
	Relax bool `key:"relax" default:"true" since:"3" doc:"false leaves the molecules where the file has them, for a calculator to relax"`

	Fields  pipeline.In[pipeline.NoHeader, FieldRow]          `port:"force_field" optional:"true" doc:"for the model gaff2, the output of that stage, so that several crystals share it; without it this node runs AmberTools itself"`
	System  pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the relaxed crystal"`
	Species pipeline.Out[pipeline.NoHeader, SpeciesRow]       `port:"species" result:"species" doc:"its molecules, with their symmetry numbers"`

	reads, corrections []string
	outlook            stream.Outlook
	unused             stream.Unused
}

func (s *crystalBuilder) Choices(key string) []string {
	return map[string][]string{"structure": crystal.Names(), "model": s.ModelNames()}[key]
}

// Validate reads the structure, so that a bad file is refused before any work.
func (s *crystalBuilder) Validate() error {
	builder, err := s.Open(true)
	if err != nil {
		return err
	}
	s.reads = builder.fields.Files
	switch {
	case builder.gaff == nil && s.Fields.Connected():
		return errNeedsGAFF
	case builder.gaff != nil && s.Structure.Builtin == "":
		// The rest needs AmberTools, which a run that is only resumed must do without.
		frame, err := s.read()
		if err == nil && !s.Fields.Connected() {
			var species []gaff.Species
			species, err = builder.gaff.survey(frame)
			s.corrections = []string{gaff.Revision(species)}
		}
		if s.outlook = s.outlookWithoutModel(frame); frame.SplitGroups {
			s.corrections = append(s.corrections, splitGroups)
		}
		s.corrections = append(slices.DeleteFunc(s.corrections, func(words string) bool { return words == "" }), builder.fields.Corrections...)
		return err
	}
	builder.checking = true
	built, err := s.build(builder, 0)
	if s.corrections = built.corrections; err == nil {
		s.outlook, s.unused = built.outlook(), s.unusedFor(built)
	}
	return err
}

func (s *crystalBuilder) Reads() []string { return s.reads }

func (s *crystalBuilder) Revision() string { return strings.Join(s.corrections, "; ") }

func (s *crystalBuilder) Run(ctx *pipeline.Context) error {
	builder, err := s.Open(true)
	if err != nil {
		return err
	}
	if err := builder.connect(ctx, &s.Fields); err != nil {
		return err
	}
	built, err := s.build(builder, ctx.Seed())
	if err != nil {
		return err
	}
	header := built.SystemHeader
	stream.Announce(ctx, stream.SystemHeader{}, header.Warnings)
	if s.Relax {
		if header.System, err = crystal.Minimum(ctx, built.System, nil); err != nil {
			return err
		}
	}
	if err := crystal.CheckResemblance(built.System, header.System); err != nil {
		header.RaiseWarnings(ctx, warning.Of(warning.StructureChanged, err.Error()))
	}
	built.SystemHeader = header
	species := built.Species()
	if !s.Relax { // the table lists the crystals that the model serves
		species = nil
	}
	if err := s.Species.Write(pipeline.NoHeader{}, species...); err != nil {
		return err
	}
	return s.System.Write(header, stream.SiteRows(header.System)...)
}

// build returns the crystal before it is relaxed.
func (s *crystalBuilder) build(builder *Builder, seed uint64) (built Built, err error) {
	if s.Structure.Builtin != "" {
		built, err = builder.Builtin(s.Structure.Builtin, seed)
	} else if frame, unread := s.read(); unread != nil {
		return built, unread
	} else {
		built, err = builder.FromFrame(FrameName(s.Structure, stream.OrDefault(s.Frame, 1)), frame)
	}
	if err == nil && s.Relax && built.System.Molecules() < 2 {
		err = pipeline.Invalid("repeat", "the cell holds one molecule; repeat it")
	}
	built.System.Name = cmp.Or(s.Name, built.System.Name)
	built.WarningCrystals = slices.Repeat([]string{built.System.Name}, len(built.WarningKinds))
	return built, err
}

func (s *crystalBuilder) read() (chosen structure.Frame, _ error) {
	count := 0
	for frame, err := range structure.Read(s.Structure.Path) {
		if err != nil {
			return chosen, pipeline.Invalid("structure", "%v", err)
		}
		if count++; s.Frame == nil && count > 1 {
			return chosen, pipeline.Invalid("structure", "%s holds several structures; choose one with frame: 1, 2, …", s.Structure.Name)
		}
		if chosen = frame; s.Frame != nil && count == *s.Frame {
			break
		}
	}
	if s.Frame != nil && count < *s.Frame {
		return chosen, pipeline.Invalid("structure", "%s has no frame %d, only %d", s.Structure.Name, *s.Frame, count)
	}
	return portable(chosen, s.Structure), nil
}

// FrameName is what results call a file's nth structure.
func FrameName(file pipeline.File, n int) string {
	if n > 1 {
		return fmt.Sprintf("%s-%d", structure.Stem(file.Name), n)
	}
	return structure.Stem(file.Name)
}

// portable returns a frame whose messages do not depend on where its file lies.
func portable(frame structure.Frame, file pipeline.File) structure.Frame {
	frame.Origin = file.Name
	frame.Warnings, frame.Notes = withoutFolders(frame.Warnings, file.Path), withoutFolders(frame.Notes, file.Path)
	return frame
}
