package harmonic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// displacement, in nm, is how far an atom is moved.
const displacement = 0.001

// Displacements are the fewest structures whose forces give a crystal's force constants (Parlinski, Li and Kawazoe, Phys. Rev. Lett. 78, 4063, 1997).
// An atom on a general position needs six, and one with symmetry of its own as few as one.
type Displacements struct {
	// Reference is the supercell with no atom moved.
	Reference calculator.Structure

	primitive, supercell physics.System
	tiling               *atoms.Tiling
	group                atoms.Group
	moves                []move
}

// move displaces one atom of the primitive cell.
type move struct {
	atom int
	by   geom.Vec
}

// NewDisplacements takes the smallest supercell that keeps the point group, and in which no atom is nearer to its own images than the width, in nm.
func NewDisplacements(system physics.System, width float64) (*Displacements, error) {
	primitive, operations := atoms.Primitive(system)
	primitive, err := calculator.Flexible(primitive)
	if err != nil {
		return nil, err
	}
	primitive = straightened(primitive)
	matrix, err := crystal.Of(atoms.Bare(primitive)).Smallest(width)
	if err != nil {
		return nil, err
	}
	whole, err := crystal.Of(primitive).Supercell(matrix)
	if err != nil {
		return nil, err
	}
	d := &Displacements{primitive: primitive, supercell: whole.System(system.Interactions)}
	d.tiling = atoms.NewTiling(primitive, d.supercell)
	d.choose(operations)
	positions := d.group.Symmetrise(primitive.Cell, atoms.LayoutOf(primitive.Table()).Positions(primitive.Lattice()))
	d.Reference = calculator.Structure{Elements: d.tiling.Elements, Cell: d.supercell.Cell}
	for _, site := range d.tiling.Sites {
		d.Reference.Positions = append(d.Reference.Positions, positions[site.Atom].Add(primitive.Cell.Cartesian(site.Steps)))
	}
	return d, nil
}

// Len returns the number of displaced structures.
func (d *Displacements) Len() int { return len(d.moves) }

// Structure returns one of them.
func (d *Displacements) Structure(k int) calculator.Structure {
	s, moved := d.Reference, d.tiling.At(atoms.Site{Atom: d.moves[k].atom})
	s.Positions = slices.Clone(s.Positions)
	s.Positions[moved] = s.Positions[moved].Add(d.moves[k].by)
	return s
}

// choose sets the group, and the moves of the first atom of each orbit.
func (d *Displacements) choose(operations []symmetry.Operation) {
	d.group, d.moves = atoms.GroupOf(d.primitive, operations), nil
	for a := range d.group[0].Image {
		if slices.ContainsFunc(d.group, func(op atoms.Operation) bool { return op.Image[a] < a }) {
			continue
		}
		var site []geom.Mat
		for _, op := range d.group {
			if op.Image[a] == a {
				site = append(site, op.Rotation(d.primitive.Cell))
			}
		}
		for _, direction := range fewestDirections(site, d.primitive.Cell) {
			d.moves = append(d.moves, move{a, direction.Scale(displacement)})
		}
	}
}

// fewestDirections returns unit vectors whose images under a site's symmetry span space well, and hold the opposite of each.
func fewestDirections(site []geom.Mat, cell geom.Cell) (best []geom.Vec) {
	candidates := []geom.Vec{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	if len(site) > 1 {
		candidates = append(candidates, specialDirections(site, cell)...)
	}
	var chosen []geom.Vec
	var search func(from, left int)
	search = func(from, left int) {
		if best != nil && len(chosen) >= len(best) {
			return
		} else if spans(site, chosen) {
			best = slices.Clone(chosen)
			return
		}
		for k := from; k < len(candidates) && left > 0; k++ {
			before, v := len(chosen), candidates[k]
			chosen = append(chosen, v)
			if !slices.ContainsFunc(site, func(r geom.Mat) bool { return r.Apply(v).Add(v).Norm() < 1e-6 }) {
				chosen = append(chosen, v.Scale(-1))
			}
			search(k+1, left-1)
			chosen = chosen[:before]
		}
	}
	search(0, 3)
	return best
}

// specialDirections returns some lattice directions, and of each the part that an operation of the site moves.
func specialDirections(site []geom.Mat, cell geom.Cell) (all []geom.Vec) {
	add := func(v geom.Vec) {
		if v.Norm() > 1e-3 && !slices.ContainsFunc(all, func(w geom.Vec) bool { return w.Cross(v.Unit()).Norm() < 1e-3 }) {
			all = append(all, v.Unit())
		}
	}
	for _, f := range []geom.Vec{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1}, {1, 1, 1}, {1, -2, 1}} {
		v := cell[0].Unit().Scale(f[0]).Add(cell[1].Unit().Scale(f[1])).Add(cell[2].Unit().Scale(f[2]))
		add(v)
		for _, r := range site[1:min(len(site), 4)] {
			add(v.Sub(r.Apply(v)))
		}
	}
	return all
}

// spans reports whether no direction is much less probed than another.
func spans(site []geom.Mat, directions []geom.Vec) bool {
	moments := mat.NewSymDense(3, nil)
	for _, v := range directions {
		for _, r := range site {
			turned := r.Apply(v)
			moments.SymRankOne(moments, 1, mat.NewVecDense(3, turned[:]))
		}
	}
	var eigen mat.EigenSym
	return eigen.Factorize(moments, false) && eigen.Values(nil)[0] > math.Max(1e-6, eigen.Values(nil)[2]/8)
}

// constants returns, for each atom of the primitive cell and each of the supercell, −∂F/∂r of the second's force in the first's position.
// It is a least-squares fit to the displacements and all their images under the group.
func (d *Displacements) constants(forces [][]geom.Vec) [][]geom.Mat {
	t, cell := d.tiling, d.primitive.Cell
	rows := linalg.Table[geom.Mat](len(d.group[0].Image), len(t.Sites))
	moments := make([]geom.Mat, len(rows))
	for k, m := range d.moves {
		for _, op := range d.group {
			a, rotation := op.Image[m.atom], op.Rotation(cell)
			by := rotation.Apply(m.by)
			moments[a] = moments[a].Add(by.Outer(by))
			for j, site := range t.Sites {
				image := t.At(op.Carry(site, m.atom))
				rows[a][image] = rows[a][image].Add(rotation.Apply(forces[k][j]).Outer(by))
			}
		}
	}
	// Since each move comes with its opposite, the forces of the undisplaced crystal cancel.
	for a, row := range rows {
		inverse := moments[a].Inverse().Scale(-1)
		for j := range row {
			row[j] = row[j].Mul(inverse)
		}
	}
	return rows
}
