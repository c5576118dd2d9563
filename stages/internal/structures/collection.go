package structures

import (
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/pipeline"
)

// Collection is the keys and the input with which a stage builds many structures, each in its own cell.
type Collection struct {
	Structures []pipeline.File             `key:"structures" required:"true" doc:"structure files; every structure in each counts"`
	Model      []pipeline.FileOr[Molecule] `key:"model" default:"tip4p-ew" doc:"as for the stage crystal"`
	Geometry   string                      `key:"geometry" default:"model" choices:"model,file" doc:"as for the stage crystal"`
	Flexible   bool                        `key:"flexible" doc:"as for the stage crystal"`
	Cutoff     *float64                    `key:"cutoff" unit:"nm" min:"0.1" max:"5" doc:"of Lennard-Jones; by default 2.5 times the largest σ, and at least 0.85 nm"`
	Switch     float64                     `key:"switch" default:"0.9" above:"0" max:"1" doc:"as for the stage crystal"`
	Tail       string                      `key:"tail" default:"standard" choices:"standard,none" doc:"as for the stage crystal"`
	Shift      bool                        `key:"shift" doc:"as for the stage crystal"`

	Fields pipeline.In[pipeline.NoHeader, FieldRow] `port:"force_field" optional:"true" doc:"for the model gaff2, the output of that stage"`

	reads, corrections []string
}

func (c *Collection) open() (*Builder, error) {
	return Recipe{
		Model: c.Model, Geometry: c.Geometry, Flexible: c.Flexible, Repeat: [3]int{1, 1, 1},
		Cutoff: c.Cutoff, Switch: c.Switch, Tail: c.Tail, Shift: c.Shift,
	}.Open(true)
}

// Choices names the built-in models.
func (c *Collection) Choices(key string) []string {
	return map[string][]string{"model": Recipe{}.ModelNames()}[key]
}

// Validate reads the model. A bad structure is no reason to refuse the others.
func (c *Collection) Validate() error {
	builder, err := c.open()
	switch {
	case err != nil:
		return err
	case len(c.Structures) == 0:
		return pipeline.Invalid("structures", "needs at least one file")
	case builder.gaff == nil && c.Fields.Connected():
		return errNeedsGAFF
	case builder.gaff != nil && !c.Fields.Connected():
		return pipeline.Invalid("model", "%s needs the input force_field from a node of that stage, so that all structures share one set of charges", GAFF2)
	}
	c.reads, c.corrections = builder.fields.Files, slices.Concat(builder.fields.Corrections, c.matchingCorrections(builder.assembler))
	return nil
}

// Revision names the corrections to the reading and matching of force fields that change one of the crystals.
func (c *Collection) Revision() string { return strings.Join(c.corrections, "; ") }

// matchingCorrections returns those of the first structure that has any. Most force fields can have none, and no structure is read for them.
func (c *Collection) matchingCorrections(assembler crystal.Assembler) []string {
	if !assembler.HasChoices() {
		return nil
	}
	for _, file := range c.Structures {
		for frame, err := range structure.ReadEach(file.Path) {
			if err != nil {
				continue
			}
			if assembly, _ := frame.Find(assembler.Assemble); assembly.Corrections != nil {
				return assembly.Corrections
			}
		}
	}
	return nil
}

// Reads lists the model's files.
func (c *Collection) Reads() []string { return c.reads }

// Member is one structure of a collection.
type Member struct {
	Name string
	// Build makes its crystal. Only one member may be built at a time.
	Build func() (Built, error)
}

// Members reads each file once. Whatever cannot be read is a member that cannot be built.
func (c *Collection) Members(ctx *pipeline.Context) (iter.Seq[Member], error) {
	builder, err := c.open()
	if err == nil {
		err = builder.connect(ctx, &c.Fields)
	}
	return func(yield func(Member) bool) {
		for _, file := range c.Structures {
			count := 0
			for frame, err := range structure.ReadEach(file.Path) {
				count++
				name := FrameName(file, count)
				if !yield(Member{name, func() (Built, error) {
					if err != nil {
						return Built{}, errors.New(withoutFolders([]string{err.Error()}, file.Path)[0])
					}
					return c.build(builder, name, portable(frame, file))
				}}) {
					return
				}
			}
		}
	}, err
}

func (c *Collection) build(builder *Builder, name string, frame structure.Frame) (Built, error) {
	built, err := builder.FromFrame(name, frame)
	if err != nil {
		// The cause without its key, which belongs to another stage.
		return built, errors.New(withoutFolders([]string{errors.Unwrap(err).Error()}, builder.fields.Files...)[0])
	}
	if c.Cutoff == nil && builder.potential == nil {
		built.System.Interactions.Cutoff = built.Unit.SoundCutoff()
	}
	return built, nil
}
