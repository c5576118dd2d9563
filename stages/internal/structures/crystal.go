package structures

import (
	"cmp"
	"fmt"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// CrystalStage is the stage "crystal".
var CrystalStage = pipeline.Define[crystalBuilder](pipeline.Info{
	Name: "crystal", Version: 1, Cheap: true,
	Doc: "Builds a crystal of rigid molecules from a built-in structure or a file, repeats its cell, and relaxes the molecules to the nearest minimum of the energy in that cell.",
})

type crystalBuilder struct {
	Structure pipeline.File             `key:"structure" required:"true" doc:"a built-in crystal, or a PDB, GRO, XYZ or CIF file"`
	Frame     *int                      `key:"frame" min:"1" doc:"which of a file's structures to take, from 1; needed if it has several"`
	Name      string                    `key:"name" doc:"what results call the crystal; by default the structure's name"`
	Model     pipeline.NameOr[Molecule] `key:"model" default:"tip4p-ew" doc:"a water model, or any non-linear rigid molecule"`
	Repeat    [3]int                    `key:"repeat" default:"[1, 1, 1]" min:"1" max:"1000" doc:"copies of the cell along each edge"`
	Cutoff    *float64                  `key:"cutoff" unit:"nm" min:"0.1" max:"5" doc:"of Lennard-Jones, which may exceed half the cell; by default half the repeated cell's width, at most 1 nm"`
	Switch    float64                   `key:"switch" default:"0.9" above:"0" max:"1" doc:"where Lennard-Jones starts to fade, as a fraction of the cutoff; 1 is no switch"`
	Tail      string                    `key:"tail" default:"standard" choices:"standard,openmm,none" doc:"the constant that stands for Lennard-Jones beyond the cutoff"`

	System pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the relaxed crystal"`
}

func (s *crystalBuilder) Choices(key string) []string {
	return map[string][]string{"structure": crystal.Names(), "model": molecule.WaterNames()}[key]
}

// Validate reads the structure, so that a bad file is refused before any work.
func (s *crystalBuilder) Validate() error {
	_, err := s.build()
	return err
}

func (s *crystalBuilder) Run(ctx *pipeline.Context) error {
	header, err := s.build()
	if err != nil {
		return err
	}
	for _, warning := range header.Warnings {
		ctx.Warnf("%s", warning)
	}
	// How far atoms were moved no longer matters once they are relaxed, so only a doubt about the model travels on.
	header.Warnings = nil
	if err := crystal.CheckCutoff(header.System); err != nil {
		header.Raise(ctx, err.Error())
	}
	built := header.System
	if header.System, err = crystal.Relax(built); err != nil {
		return err
	}
	if err := crystal.CheckResemblance(built, header.System); err != nil {
		header.Raise(ctx, err.Error())
	}
	return s.System.Write(header, stream.SiteRows(header.System)...)
}

// build returns the crystal before it is relaxed, with what reading it gave cause to doubt.
func (s *crystalBuilder) build() (header stream.SystemHeader, err error) {
	model, _ := molecule.Water(s.Model.Name)
	if s.Model.Value != nil {
		if model, err = s.Model.Value.Model(); err != nil {
			return header, err
		}
	}
	var unit crystal.Crystal
	if s.Structure.Builtin != "" {
		unit, err = crystal.Builtin(s.Structure.Builtin, model)
	} else {
		unit, header.Warnings, err = s.read(model)
	}
	if err != nil {
		return header, pipeline.Invalid("structure", "%v", err)
	}
	unit.Name = cmp.Or(s.Name, unit.Name)
	whole, err := unit.Repeat(s.Repeat)
	if err != nil {
		return header, pipeline.Invalid("repeat", "%v", err)
	}
	if len(whole.Sites) < 2 {
		return header, pipeline.Invalid("repeat", "the cell holds one molecule; repeat it")
	}
	settings := forcefield.DefaultSettings(whole.Cell)
	if settings.Switch, settings.Tail = s.Switch, forcefield.Tail(s.Tail); s.Cutoff != nil {
		settings.Cutoff = *s.Cutoff
	}
	header.System = whole.System(settings)
	return header, nil
}

func (s *crystalBuilder) read(model molecule.Model) (crystal.Crystal, []string, error) {
	var chosen structure.Frame
	count := 0
	for frame, err := range structure.Read(s.Structure.Path) {
		if err != nil {
			return crystal.Crystal{}, nil, err
		}
		if count++; s.Frame == nil && count > 1 {
			return crystal.Crystal{}, nil, fmt.Errorf("%s holds several structures; choose one with frame: 1, 2, …", s.Structure.Name)
		}
		if chosen = frame; s.Frame != nil && count == *s.Frame {
			break
		}
	}
	if s.Frame != nil && count < *s.Frame {
		return crystal.Crystal{}, nil, fmt.Errorf("%s has no frame %d, only %d", s.Structure.Name, *s.Frame, count)
	}
	chosen.Origin = s.Structure.Name
	assembly, warnings, err := chosen.Assemble(model)
	if err != nil {
		return crystal.Crystal{}, nil, err
	}
	if err := assembly.CheckDensity(); err != nil {
		return crystal.Crystal{}, nil, fmt.Errorf("%s:%d: %w", chosen.Origin, chosen.Line, err)
	}
	if assembly.Name = structure.Stem(s.Structure.Name); s.Frame != nil && *s.Frame > 1 {
		assembly.Name += fmt.Sprintf("-%d", *s.Frame)
	}
	return assembly.Crystal, warnings, nil
}
