package molecule

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Table says which shape each molecule of a cell has, and where its atoms are in a frame.
//
// A frame is a []geom.Pose. It starts with one pose for each molecule. Then, molecule by molecule, it has one entry
// for each atom of a flexible molecule, whose Centre is the atom's position and whose Orientation is zero. The atoms
// alone decide such a molecule's energy: its pose follows from them, as the fit of its shape (Eckart's frame).
type Table struct {
	Shapes []Model
	Of     []int // each molecule's index in Shapes
	first  []int // the entry of each molecule's first atom, and at the end the number of entries
}

// NewTable returns the table of molecules that have the given shapes.
func NewTable(shapes []Model, of []int) Table {
	first := []int{len(of)}
	for i, shape := range of {
		if first = append(first, first[i]); shapes[shape].Flexible() {
			first[i+1] += len(shapes[shape].Sites)
		}
	}
	return Table{shapes, of, first}
}

// Shape returns that of molecule i.
func (t Table) Shape(i int) *Model { return &t.Shapes[t.Of[i]] }

// Entries returns the length of a frame.
func (t Table) Entries() int { return t.first[len(t.Of)] }

// Atoms returns the range of entries that hold the atoms of molecule i. It is empty for a rigid one.
func (t Table) Atoms(i int) (first, end int) { return t.first[i], t.first[i+1] }

// Frame returns the frame in which every molecule has exactly its shape, at the given pose.
func (t Table) Frame(poses []geom.Pose) []geom.Pose {
	frame := slices.Clone(poses[:len(t.Of)])
	for i := range t.Of {
		if shape := t.Shape(i); shape.Flexible() {
			for _, site := range shape.Sites {
				frame = append(frame, geom.Pose{Centre: poses[i].Place(site.Position)})
			}
		}
	}
	return frame
}

// Positions returns where the sites of molecule i are in a frame, one for each of its shape's Sites.
func (t Table) Positions(frame []geom.Pose, i int) []geom.Vec {
	shape := t.Shape(i)
	positions := make([]geom.Vec, len(shape.Sites))
	for a, site := range shape.Sites {
		if !shape.Flexible() {
			positions[a] = frame[i].Place(site.Position)
		} else if site.Mass > 0 {
			positions[a] = frame[t.first[i]+a].Centre
		}
	}
	if shape.Virtual != nil && len(shape.Virtual.Sites) == 0 {
		topology.Molecule{VirtualSites: shape.Virtual.Rules}.Place(positions)
	}
	return positions
}

// Shift moves molecule i of a frame, with its atoms.
func (t Table) Shift(frame []geom.Pose, i int, by geom.Vec) {
	frame[i].Centre = frame[i].Centre.Add(by)
	for e := t.first[i]; e < t.first[i+1]; e++ {
		frame[e].Centre = frame[e].Centre.Add(by)
	}
}

// Refit sets the pose of each flexible molecule from its atoms.
func (t Table) Refit(frame []geom.Pose) {
	for i := range t.Of {
		if shape := t.Shape(i); shape.Flexible() {
			frame[i] = shape.Fit(t.Positions(frame, i))
		}
	}
}

// Turnings returns how each molecule can turn.
func (t Table) Turnings() []Turning {
	byShape, all := make([]Turning, len(t.Shapes)), make([]Turning, len(t.Of))
	for s, shape := range t.Shapes {
		byShape[s] = shape.Turning()
	}
	for i, s := range t.Of {
		all[i] = byShape[s]
	}
	return all
}

// Tabulate returns the table and the poses of molecules that are given one by one, each as a model with its sites where
// they are in the lab. Those that are one shape, site for site and to within the tolerance in nm, share it.
func Tabulate(molecules []Model, tolerance float64) (Table, []geom.Pose) {
	var shapes []Model
	of, poses := make([]int, len(molecules)), make([]geom.Pose, len(molecules))
	for i, m := range molecules {
		var atoms []geom.Vec
		for _, atom := range m.Atoms() {
			atoms = append(atoms, atom.Position)
		}
		of[i] = slices.IndexFunc(shapes, func(shape Model) bool {
			same := shape.Name == m.Name && shape.SameSpecies(m)
			if same {
				poses[i] = shape.Fit(atoms)
			}
			return same && slices.EqualFunc(shape.Sites, m.Sites, func(s, t Site) bool {
				return poses[i].Place(s.Position).Sub(t.Position).Norm() < tolerance
			})
		})
		if of[i] < 0 {
			m.Sites = slices.Clone(m.Sites)
			m.toPrincipalFrame()
			of[i], poses[i], shapes = len(shapes), m.Fit(atoms), append(shapes, m)
		}
	}
	return NewTable(shapes, of), poses
}
