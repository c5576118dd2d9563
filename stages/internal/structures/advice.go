package structures

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/pipeline"
)

// UseGAFF gives the builder the force fields that a gaff2 node has left in a run folder, so that it needs no AmberTools.
func (b *Builder) UseGAFF(folder *pipeline.Folder, node string) (err error) {
	if b.gaff != nil {
		b.gaff.connected = true
		_, b.gaff.given, err = pipeline.ReadPort[pipeline.NoHeader, FieldRow](folder, node, "force_field")
	}
	return err
}

// BesideGAFF returns the net charges, by formula, of the molecules that the model's other items take from gaff2.
func (b *Builder) BesideGAFF() map[string]int {
	if b.gaff == nil {
		return nil
	}
	return b.gaff.others
}

// WhyFlexible says why a crystal that was built of rigid molecules should have flexible ones, or nothing.
func (b *Builder) WhyFlexible(built Built) string {
	shapes := slices.DeleteFunc(slices.Clone(built.Unit.Table().Shapes), func(m molecule.Model) bool { return m.Geometry == "" })
	for _, s := range b.assembler.Species {
		if s.Field == nil || !slices.ContainsFunc(shapes, func(m molecule.Model) bool { return crystal.Formula(m) == crystal.Formula(s.Model) }) {
			continue
		}
		if rotors := s.Field.Rotors(); len(rotors) > 0 {
			return fmt.Sprintf("the bond %s of %s can rotate", rotors[0].Name, s.Model.Name)
		}
		if built.reshaped && !s.Field.Rigid() {
			return fmt.Sprintf("the molecules of %s have another conformation than an isolated one", built.System.Name)
		}
	}
	return ""
}
