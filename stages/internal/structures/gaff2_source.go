package structures

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/structures/gaff"
)

// gaffSource gives a builder the species of the model gaff2: those of the stage if that is connected, and else from AmberTools.
type gaffSource struct {
	ctx       context.Context
	others    map[string]int // the net charges of the model's other items, by formula
	connected bool
	given     []FieldRow // and not yet taken
	taken     []string   // the formulas of the others
	made      []string   // graphs
}

// SetContext lets the cancelling of ctx stop AmberTools, which [Builder.FromFrame] runs if the model has gaff2.
func (b *Builder) SetContext(ctx context.Context) {
	if b.gaff != nil {
		b.gaff.ctx = ctx
	}
}

var errNeedsGAFF = pipeline.Invalid("model", "must be or include %s, since the input force_field is connected", GAFF2)

// connect gives the builder a running node's context and, if that input is connected, the force fields of the stage gaff2.
func (b *Builder) connect(ctx context.Context, fields *pipeline.In[pipeline.NoHeader, FieldRow]) (err error) {
	if b.SetContext(ctx); fields.Connected() {
		_, b.gaff.given, err = fields.All()
		b.gaff.connected = true
	}
	return err
}

// leaveToOthers keeps gaff2 from the molecules that the model's other items describe, and gives water a model if none does.
func (b *Builder) leaveToOthers() {
	if b.gaff == nil {
		return
	}
	b.gaff.others = map[string]int{}
	for _, s := range b.assembler.Species {
		b.gaff.others[crystal.Formula(s.Model)] = int(math.Round(s.Model.Charge()))
	}
	if _, given := b.gaff.others[gaff.Water]; !given {
		water, _ := molecule.Water("tip3p")
		b.assembler.Species = append(b.assembler.Species, crystal.Species{Model: water, AnyMixing: true,
			Notes: []string{"water is rigid tip3p; for another, list it beside gaff2 in the model"}})
	}
}

func (g *gaffSource) survey(frame structure.Frame) (species []gaff.Species, err error) {
	survey := gaff.Survey{Others: g.others}
	if err = survey.Add(frame); err == nil {
		species, err = survey.Species()
	}
	if err != nil {
		return nil, pipeline.Invalid("structure", "%w", fmt.Errorf("%s: %w", frame.Place(), err))
	}
	return species, nil
}

// rowsFor returns the force fields that a frame needs and that were not returned before.
func (g *gaffSource) rowsFor(frame structure.Frame) (rows []FieldRow, err error) {
	if g.connected {
		// Whatever is wrong with the frame is reported when its molecules are matched.
		found, _ := crystal.Census(frame.Cell, frame.Atoms)
		g.given = slices.DeleteFunc(g.given, func(row FieldRow) bool {
			_, other := g.others[row.Formula]
			needed := !other && row.Failure == "" && (found == nil || slices.ContainsFunc(found, func(f crystal.Fragment) bool { return f.Formula() == row.Formula }))
			if needed {
				rows, g.taken = append(rows, row), append(g.taken, row.Formula)
			}
			return needed
		})
		return rows, nil
	}
	species, err := g.survey(frame)
	if err != nil {
		return nil, err
	}
	for _, s := range species {
		if !slices.Contains(g.made, s.Graph) {
			row, err := makeField(g.ctx, s, gaff.Cycles)
			if err != nil {
				return nil, pipeline.Invalid("model", "%w", err)
			}
			rows, g.made = append(rows, row), append(g.made, s.Graph)
		}
	}
	return rows, nil
}

// whyLacking explains a frame whose molecules were not matched, if the stage gaff2 left out the frame or one of its molecules.
func (g *gaffSource) whyLacking(frame structure.Frame) error {
	if g == nil || !g.connected {
		return nil
	}
	found, _ := crystal.Census(frame.Cell, frame.Atoms)
	for _, row := range g.given {
		if row.Failure != "" && slices.ContainsFunc(found, func(f crystal.Fragment) bool { return f.Formula() == row.Formula }) {
			return fmt.Errorf("%s: %s", frame.Place(), row.Failure)
		}
	}
	for _, f := range found {
		if _, other := g.others[f.Formula()]; !other && f.Formula() != gaff.Water && !slices.Contains(g.taken, f.Formula()) {
			_, err := g.survey(frame)
			return errors.Unwrap(err)
		}
	}
	return nil
}

func makeField(ctx context.Context, s gaff.Species, cycles int) (FieldRow, error) {
	field, err := s.Make(ctx, cycles)
	row := FieldRow{Formula: s.Formula, Charge: s.Charge, Prmtop: field.Prmtop, Notes: field.Notes, Warnings: field.Warnings}
	if s.Charge != 0 {
		row.Notes = append([]string{fmt.Sprintf("%s is taken for an ion with the charge %+d", s.Formula, s.Charge)}, row.Notes...)
	}
	if err != nil && !errors.As(err, new(gaff.MoleculeError)) {
		err = pipeline.Transient(err)
	}
	return row, err
}

// addGAFF adds the species of a frame, if the model has gaff2.
func (b *Builder) addGAFF(frame structure.Frame) error {
	if b.gaff == nil {
		return nil
	}
	rows, err := b.gaff.rowsFor(frame)
	for _, row := range rows {
		set, err := parameters.Parse(GAFF2, row.Prmtop)
		if err != nil {
			return pipeline.Invalid("model", "%w", err)
		}
		set.Species[0].Name, set.Notes, set.Warnings = row.Formula, row.Notes, append(set.Warnings, row.Warnings...)
		set.Species[0].AnyMixing = false
		if slices.ContainsFunc(b.assembler.Species, func(s crystal.Species) bool { return s.Model.Overrides != nil }) {
			set.Species[0] = set.Species[0].WithTypeSuffix("@" + GAFF2)
		}
		b.addFields(set)
	}
	return err
}
