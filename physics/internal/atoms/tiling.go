package atoms

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Site is an atom of the infinite crystal: one of the primitive cell's, so many edges away.
type Site struct {
	Atom  int
	Steps geom.Vec
}

// Tiling relates the atoms of a supercell to those of its primitive cell.
type Tiling struct {
	Layout
	// Sites has an element for each atom of the supercell.
	Sites []Site

	wrap  geom.Mat // from steps to whole fractions 1/cells of the supercell's edges
	cells float64
	index map[[4]int32]int
}

// NewTiling needs a supercell whose molecules are copies of the primitive cell's, label for label.
func NewTiling(primitive, supercell physics.System) *Tiling {
	t := &Tiling{Layout: LayoutOf(supercell.Table()), cells: float64(supercell.Molecules() / primitive.Molecules()), index: map[[4]int32]int{}}
	t.wrap = supercell.Cell.Reciprocal().Mul(geom.Mat(primitive.Cell).T()).Scale(t.cells)
	first := LayoutOf(primitive.Table()).First
	for _, site := range supercell.Sites {
		basis, steps, least := 0, geom.Vec{}, math.Inf(1)
		for b, origin := range primitive.Sites {
			if f := primitive.Cell.Fractional(site.Centre.Sub(origin.Centre)); f.Sub(Round(f)).Norm() < least {
				basis, steps, least = b, Round(f), f.Sub(Round(f)).Norm()
			}
		}
		for a := first[basis]; a < first[basis+1]; a++ {
			t.index[t.key(Site{a, steps})] = len(t.Sites)
			t.Sites = append(t.Sites, Site{a, steps})
		}
	}
	return t
}

func (t *Tiling) key(s Site) [4]int32 {
	key := [4]int32{3: int32(s.Atom)}
	for axis, f := range Round(t.wrap.Apply(s.Steps)) {
		key[axis] = int32(f - t.cells*math.Floor(f/t.cells))
	}
	return key
}

// At returns the supercell's atom of which a site is a periodic image.
func (t *Tiling) At(s Site) int { return t.index[t.key(s)] }

// Carry returns where an operation takes a site, when it is followed by the translation that keeps one atom in the primitive cell.
func (op Operation) Carry(s Site, kept int) Site {
	return Site{op.Image[s.Atom], op.Turn.Apply(s.Steps).Add(op.Steps[s.Atom]).Sub(op.Steps[kept])}
}
