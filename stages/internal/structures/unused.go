package structures

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// unusedFor returns the keys that mean nothing for the crystal that was built.
func (s *crystalBuilder) unusedFor(built Built) stream.Unused {
	u, shapes := stream.Unused{}, built.System.Table().Shapes
	shaped := func(m molecule.Model) bool { return !m.Flexible() && m.Angles() > 0 }
	u.If(!slices.ContainsFunc(shapes, molecule.Model.Flexible), "since the model holds every molecule rigid", "with a force field that leaves some bonds free", "flexible")
	u.If(s.Structure.Builtin != "", "for a built-in crystal", "for a structure file", "geometry", "frame")
	u.If(!slices.ContainsFunc(shapes, shaped), "since no molecule is rigid", "for rigid molecules of several atoms", "geometry")
	return u
}

// Unused is for the engine's notes.
func (s *crystalBuilder) Unused(map[string]any) map[string]string { return s.unused }
