package structures

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/pipeline"
)

// Recipe says how a structure becomes a system, for the stage "crystal" and the commands alike.
type Recipe struct {
	Model       []pipeline.FileOr[Molecule] `key:"model" default:"tip4p-ew" doc:"a water model; gaff2, which AmberTools makes from the structure; a table of sites, inline or in a YAML file; a GROMACS .top or .itp, an Amber .prmtop, .parm7 or .prm7, or an OpenMM System .xml; or a list of these; or a learned potential.json alone"`
	Geometry    string                      `key:"geometry" default:"model" choices:"model,file" since:"2" doc:"the shape of a rigid molecule: the model's, which for a force-field file is the nearest minimum of the isolated molecule, or the one that it has in the structure's file"`
	Flexible    bool                        `key:"flexible" since:"2" doc:"every atom of a force-field file's molecules moves; tables of sites and wholly constrained molecules stay rigid"`
	Repeat      [3]int                      `key:"repeat" default:"[1, 1, 1]" min:"1" max:"1000" doc:"copies of the cell along each edge"`
	Supercell   *[3][3]int                  `key:"supercell" min:"-1000" max:"1000" since:"2" doc:"in place of repeat: the new edges as three rows, in units of the cell's edges"`
	Molecules   *int                        `key:"molecules" min:"2" max:"20000" since:"2" doc:"in place of repeat: take the most nearly round supercell of about so many molecules that keeps the symmetry"`
	Arrangement *int                        `key:"arrangement" min:"1" since:"2" doc:"which arrangement of the hydrogens of ice-Ih to take; by default the node's seed chooses"`
	Cutoff      *float64                    `key:"cutoff" unit:"nm" min:"0.1" max:"5" doc:"of Lennard-Jones, which may exceed half the cell; by default half the repeated cell's width, at most 1 nm; with a force-field file, or where that would cut into the repulsive core, at least 2.5 σ and 0.85 nm"`
	Switch      float64                     `key:"switch" default:"0.9" above:"0" max:"1" doc:"where Lennard-Jones starts to fade, as a fraction of the cutoff; 1 is no switch"`
	Tail        string                      `key:"tail" default:"standard" choices:"standard,openmm,none" doc:"the constant that stands for Lennard-Jones beyond the cutoff"`
	Shift       bool                        `key:"shift" since:"2" doc:"shift Lennard-Jones to zero at the cutoff"`
}

// ModelKinds says what an item of the model may be.
func (Recipe) ModelKinds() string {
	return strings.Join(molecule.WaterNames(), ", ") + ", " + GAFF2 + " (which needs AmberTools), a YAML table of sites, a learned potential.json, or a force-field file (.top, .itp, .prmtop, .parm7, .prm7, OpenMM .xml)"
}

// ModelNames lists the items of the model that are no files.
func (Recipe) ModelNames() []string { return append(molecule.WaterNames(), GAFF2) }

// rounding, in nm, covers coordinates with three decimals in ångström.
const rounding = 3e-4

// Open reads the recipe's models. If the crystal is going to be relaxed, molecules that differ
// by rounding get one shape, and messages name files without their folders, as stored results must.
func (r Recipe) Open(toRelax bool) (*Builder, error) {
	b := &Builder{recipe: r, toRelax: toRelax, assembler: crystal.Assembler{AsGiven: r.Geometry == "file", Flexible: r.Flexible}}
	if toRelax {
		b.assembler.Rounding = rounding
	}
	if repeated := r.Repeat != [3]int{1, 1, 1}; repeated && (r.Supercell != nil || r.Molecules != nil) || r.Supercell != nil && r.Molecules != nil {
		return nil, pipeline.Invalid(r.sizeKey(), "give only one of repeat, supercell and molecules")
	}
	var fields []string
	for _, item := range r.Model {
		if item.Builtin == GAFF2 {
			b.gaff = &gaffSource{ctx: context.Background()}
		} else if structure.Extension(item.Path) == "json" {
			return b, b.addPotential(item.File)
		} else if item.Path != "" && parameters.Knows(item.Path) {
			fields = append(fields, item.Path)
		} else if err := b.addTable(item); err != nil {
			return nil, pipeline.Invalid("model", "%w", err)
		}
	}
	if fields == nil {
		if r.Flexible && b.gaff == nil {
			return nil, pipeline.Invalid("flexible", "needs a force-field file as the model; a water model or a table of sites has no bonded terms")
		}
		b.leaveToOthers()
		return b, nil
	}
	set, err := parameters.Read(fields...)
	if err != nil {
		return nil, pipeline.Invalid("model", "%w", err)
	}
	for _, field := range set.Species {
		// Only a prmtop or a System is its species' origin as a whole, without a line.
		if field.Geometric && len(r.Model) > 1 && slices.Contains(set.Files, field.Origin) {
			set.Corrections = append(set.Corrections, "a table that follows the geometric rule mixes by it")
		}
		if field.Overrides != nil && b.gaff != nil {
			set.Corrections = append(set.Corrections, "a file's pair overrides leave gaff2's atoms alone")
		}
	}
	set.Corrections = slices.Compact(slices.Sorted(slices.Values(set.Corrections)))
	b.addFields(set)
	b.leaveToOthers()
	return b, nil
}

func (r Recipe) sizeKey() string {
	switch {
	case r.Molecules != nil:
		return "molecules"
	case r.Supercell != nil:
		return "supercell"
	}
	return "repeat"
}

func (b *Builder) addTable(item pipeline.FileOr[Molecule]) error {
	if water, ok := molecule.Water(item.Builtin); ok {
		b.assembler.Species = append(b.assembler.Species, crystal.Species{Model: water, AnyMixing: true})
		return nil
	}
	if item.Value == nil {
		if !slices.Contains([]string{"yaml", "yml"}, structure.Extension(item.Path)) {
			return fmt.Errorf("unknown model %q; a model is %s", item.Name, b.recipe.ModelKinds())
		}
		table, err := pipeline.Decode[Molecule](item.Path)
		if err != nil {
			return err
		}
		item.Value = &table
	}
	model, err := item.Value.Model()
	if err == nil {
		b.assembler.Species = append(b.assembler.Species, crystal.TableSpecies(model))
	}
	return err
}

func (b *Builder) addFields(set parameters.Set) {
	b.fields.Files, b.fields.Notes, b.fields.Warnings = append(b.fields.Files, set.Files...), append(b.fields.Notes, set.Notes...), append(b.fields.Warnings, set.Warnings...)
	b.fields.Corrections = append(b.fields.Corrections, set.Corrections...)
	for _, field := range set.Species {
		b.assembler.Species = append(b.assembler.Species, crystal.FieldSpecies(field))
	}
}

// withoutFolders returns messages as they are wherever the files lie.
func withoutFolders(messages []string, paths ...string) (short []string) {
	paths = slices.Clone(paths)
	slices.SortFunc(paths, func(a, b string) int { return len(b) - len(a) })
	for _, message := range messages {
		for _, path := range paths {
			message = strings.ReplaceAll(message, path, filepath.Base(path))
		}
		short = append(short, message)
	}
	return short
}

// needsModel explains a failure to find water in a structure that holds something else.
func (b *Builder) needsModel(frame structure.Frame) error {
	if slices.ContainsFunc(b.assembler.Species, func(s crystal.Species) bool { return !s.AnyMixing || s.Field != nil }) {
		return nil
	}
	found, _ := crystal.Census(frame.Cell, frame.Atoms)
	var hydrogens, foreign bool
	for _, f := range found {
		for _, atom := range f.Atoms {
			hydrogens = hydrogens || atom.Element == "H"
			foreign = foreign || !slices.Contains([]string{"", "H", "O"}, atom.Element)
		}
	}
	if !foreign {
		return nil
	}
	text := fmt.Sprintf("%s: the cell holds %s, but the model %s needs H2O alone. Give every molecule a model, with model: in a pipeline or --model in a command: %s",
		frame.Place(), found, b.assembler.Species[0].Model.Name, b.recipe.ModelKinds())
	if !hydrogens {
		text += ". The file has no hydrogens; if the molecules should have some, add them first"
	}
	return errors.New(text)
}
