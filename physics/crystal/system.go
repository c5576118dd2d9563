package crystal

import "github.com/rigidflow/rigidflow/physics"

// Of returns a system's crystal. It is the inverse of [Crystal.System].
func Of(s physics.System) Crystal {
	return Crystal{Name: s.Name, Molecule: s.Molecule, Others: s.Others, ShapeOf: s.ShapeOf, Sites: s.Sites, Cell: s.Cell}
}
