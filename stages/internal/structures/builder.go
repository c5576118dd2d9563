package structures

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// Builder follows a [Recipe] for any number of structures. Its errors name the key at fault, as [pipeline.Invalid] does.
type Builder struct {
	recipe    Recipe
	toRelax   bool
	checking  bool // only errors matter, so no arrangement is drawn
	assembler crystal.Assembler
	fields    parameters.Set
	gaff      *gaffSource        // if the model has gaff2
	potential *learned.Potential // if the model is one
}

// Built is a system that is not yet relaxed.
type Built struct {
	// Its Warnings can change any number.
	stream.SystemHeader
	// Unit is the crystal before it was repeated.
	Unit crystal.Crystal
	// Remarks are about the structure's file, and matter no more once the crystal is relaxed. Notes say how the model was understood.
	Remarks, Notes []string

	// corrections are those since the first release that change this system or its warnings.
	corrections []string
	reshaped    bool // rigid shapes moved atoms far from where the file has them
	// members has the atoms of each molecule of Unit, as indices among the atoms of the file. It is nil for a built-in crystal.
	members [][]int
	atoms   int
}

// Builtin builds one of [crystal.Names]. The seed chooses the arrangement of a disordered ice unless the recipe does.
func (b *Builder) Builtin(name string, seed uint64) (Built, error) {
	water, notes, err := b.water(name)
	var unit crystal.Crystal
	if err == nil {
		unit, err = crystal.Builtin(name, water)
	}
	if err != nil {
		return Built{}, pipeline.Invalid("structure", "%w", err)
	}
	built := Built{Unit: unit, Notes: notes}
	if name != crystal.DisorderedIce {
		return b.finish(built, nil)
	}
	if b.recipe.Arrangement != nil {
		seed = uint64(*b.recipe.Arrangement)
	}
	built.Arrangement = fmt.Sprint(seed)
	return b.finish(built, &seed)
}

// water returns the model's water. A force-field file's gets its shape from a molecule of ice.
func (b *Builder) water(ice string) (molecule.Model, []string, error) {
	species := b.assembler.Species
	if len(species) == 1 && species[0].Field == nil {
		return species[0].Model, species[0].Notes, nil
	}
	sample, _ := molecule.Water("tip3p")
	var atoms []crystal.Atom
	for _, site := range sample.Sites {
		atoms = append(atoms, crystal.Atom{Element: site.Element, Position: site.Position})
	}
	assembler := b.assembler
	assembler.AsGiven = false
	found, err := assembler.Assemble(geom.Box(1, 1, 1), atoms)
	if err != nil {
		return sample, nil, fmt.Errorf("%s needs one water model: %w", ice, err)
	}
	return found.Molecule, found.Notes, nil
}

// FromFrame builds the crystal of one frame of a file, under the given name.
func (b *Builder) FromFrame(name string, frame structure.Frame) (Built, error) {
	if err := b.addGAFF(frame); err != nil {
		return Built{}, err
	}
	assembly, err := frame.Find(b.assembler.Assemble)
	if err != nil {
		return Built{}, pipeline.Invalid("structure", "%w", cmp.Or(b.gaff.whyLacking(frame), b.needsModel(frame), err))
	}
	assembly.Name = name
	built := Built{Unit: assembly.Crystal, Remarks: slices.Clone(frame.Notes), Notes: assembly.Notes, reshaped: assembly.Reshaped()}
	built.members, built.atoms = assembly.Members, len(frame.Atoms)
	built.AddWarnings(warning.Join(frame.Warnings, frame.Tags), warning.Join(assembly.Warnings, assembly.Tags))
	if misfit := frame.Misfit(assembly); assembly.Reshaped() {
		built.AddWarnings(warning.Of(warning.RigidMolecule, misfit+", so the isolated molecule has another conformation than this crystal's; flexible: true would be better"))
	} else if misfit != "" {
		built.Remarks = append(built.Remarks, misfit)
	}
	if err := assembly.CheckDensity(); err != nil && b.toRelax {
		return Built{}, pipeline.Invalid("structure", "%s: %w", frame.Place(), err)
	} else if err != nil {
		built.AddWarnings(warning.New(warning.StructureFile, "%s: %v", frame.Place(), err))
	}
	built.correct(frame.SplitGroups, splitGroups)
	for _, words := range slices.Concat(b.fields.Corrections, assembly.Corrections) {
		built.correct(true, words)
	}
	built.correct(frame.Group != "", "the space group's name is applied")
	built.correct(len(frame.Warnings) > 0, "doubts about the structure's file reach the results") // stored fingerprints hold these words
	return b.finish(built, nil)
}

const splitGroups = "separate disordered groups are chosen separately"

func (built *Built) correct(applies bool, words string) {
	if applies && !slices.Contains(built.corrections, words) {
		built.corrections = append(built.corrections, words)
	}
}

// finish repeats the cell, rearranges it if there is a seed, and sets its interactions.
func (b *Builder) finish(built Built, seed *uint64) (Built, error) {
	r := b.recipe
	if r.Arrangement != nil && seed == nil {
		return Built{}, pipeline.Invalid("arrangement", "only %s has arrangements", crystal.DisorderedIce)
	}
	whole, err := r.repeated(built.Unit)
	if err == nil && seed != nil && !b.checking {
		whole, err = whole.Rearranged(*seed)
	}
	if err != nil {
		return Built{}, pipeline.Invalid(r.sizeKey(), "%w", err)
	}
	settings := forcefield.DefaultSettings(whole.Cell)
	settings.Switch, settings.Tail, settings.Shift = r.Switch, forcefield.Tail(r.Tail), r.Shift
	if r.Cutoff != nil {
		settings.Cutoff = *r.Cutoff
	} else if crystal.CheckCutoff(whole.System(settings)) != nil {
		settings.Cutoff = math.Max(settings.Cutoff, whole.SoundCutoff())
		built.correct(true, "the default cutoff clears the repulsive core")
	} else if slices.ContainsFunc(b.assembler.Species, func(s crystal.Species) bool { return s.Field != nil }) {
		// Force fields are fitted with long cutoffs. Half of an organic unit cell would leave most of the cohesion to the tail.
		settings.Cutoff = math.Max(settings.Cutoff, whole.SoundCutoff())
	}
	if built.System = whole.System(settings); b.potential != nil {
		var unfitted warning.List
		if built.System, unfitted, err = b.potential.Attach(built.System); err != nil {
			return Built{}, pipeline.Invalid("model", "%w", err)
		}
		built.AddWarnings(unfitted)
	}
	built.AddWarnings(warning.Of(warning.ForceField, b.fields.Warnings...))
	built.Notes = slices.Concat(b.fields.Notes, built.Notes)
	b.check(&built)
	if b.toRelax {
		built.Warnings, built.Notes = withoutFolders(built.Warnings, b.fields.Files...), withoutFolders(built.Notes, b.fields.Files...)
	}
	return built, nil
}

func (r Recipe) repeated(unit crystal.Crystal) (crystal.Crystal, error) {
	switch {
	case r.Molecules != nil:
		return unit.Roundest(*r.Molecules)
	case r.Supercell != nil:
		return unit.Supercell(*r.Supercell)
	}
	return unit.Repeat(r.Repeat)
}

// check raises the warnings about a system's cutoff and its molecules' symmetry.
func (b *Builder) check(built *Built) {
	if err := crystal.CheckCutoff(built.System); err != nil {
		built.AddWarnings(warning.Of(warning.Cutoff, err.Error()))
	}
	const looked = 16 // a frame of dynamics has a shape for every molecule, and they tell nothing new
	for _, component := range crystal.Composition(built.System.Table()) {
		for _, shape := range component.Shapes[:min(looked, len(component.Shapes))] {
			if err := crystal.CheckSymmetry(shape); err != nil {
				built.AddWarnings(warning.Of(warning.NearSymmetry, err.Error()))
				built.correct(true, "a nearly symmetric molecule is a warning")
				break
			}
		}
	}
	if first := b.assembler.Species; len(first) > 0 && first[0].Field == nil {
		built.correct(first[0].Notes != nil, "a nearly symmetric molecule is made symmetric")
		built.correct(built.System.Others != nil || !slices.Equal(built.System.Molecule.Sites, first[0].Model.Sites), "mirror images keep their hand")
	}
}

// SpeciesRow is one species of a crystal, or those of its shapes that have one symmetry number.
type SpeciesRow struct {
	Structure string   `col:"structure" doc:"name of the crystal"`
	Name      string   `col:"name" doc:"of the species, as its model gives it"`
	Formula   string   `col:"formula" doc:"its elements, in alphabetical order"`
	Molecules int      `col:"molecules" doc:"of it in the repeated cell"`
	Kind      string   `col:"kind" doc:"rigid, linear, atom or flexible"`
	Shapes    int      `col:"shapes" doc:"how many it has; a mirror image or another conformer is one more"`
	Symmetry  int      `col:"symmetry_number" doc:"rotations that leave it unchanged; 1 for a flexible molecule, whose atoms are labelled"`
	Charge    float64  `col:"charge" unit:"e" doc:"of one molecule"`
	Notes     []string `col:"notes" doc:"on the crystal's first row, what was understood or corrected in the model and the structure"`
	Warnings  []string `col:"warnings" doc:"reasons not to trust what is computed from the crystal"`
	warning.Tags
}

// Species lists what the system is made of.
func (built Built) Species() []SpeciesRow {
	rows := speciesRows(built.System)
	rows[0].Notes = stream.Distinct(slices.Concat(built.Notes, built.Remarks))
	for i := range rows {
		rows[i].Warnings, rows[i].Tags = built.TypedWarnings().Split()
	}
	return rows
}

func speciesRows(system physics.System) (rows []SpeciesRow) {
	table := system.Table()
	counts := make([]int, len(table.Shapes))
	for _, s := range table.Of {
		counts[s]++
	}
	for s, shape := range table.Shapes {
		row := SpeciesRow{
			Structure: system.Name, Name: shape.Name, Formula: crystal.Formula(shape), Symmetry: len(shape.Copies()),
			Kind: []string{"atom", "", "linear", "rigid"}[shape.Angles()], Charge: math.Round(shape.Charge()*1e4)/1e4 + 0,
		}
		if shape.Flexible() {
			row.Kind = "flexible"
		}
		k := slices.IndexFunc(rows, func(r SpeciesRow) bool {
			return r.Name == row.Name && r.Formula == row.Formula && r.Kind == row.Kind && r.Symmetry == row.Symmetry
		})
		if k < 0 {
			k, rows = len(rows), append(rows, row)
		}
		rows[k].Shapes++
		rows[k].Molecules += counts[s]
	}
	return rows
}
