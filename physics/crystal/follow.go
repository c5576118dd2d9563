package crystal

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Recognise finds the molecules of a known crystal in a frame of its dynamics. Each gets the one of the table's shapes
// that fits it best, until [Assembly.Adopt] says which it is meant to have.
func Recognise(table molecule.Table, cell geom.Cell, atoms []Atom) (Assembly, error) {
	assembly := Assembly{Crystal: Crystal{Cell: cell}, atoms: len(atoms)}
	finder := Assembler{AsGiven: len(table.Shapes) > 1, undecided: true}
	for _, shape := range table.Shapes {
		shape = shape.WithVirtualSites()
		species := Species{Model: shape}
		if shape.Flexible() {
			species.Field = new(shape.Field())
		}
		assembly.templates = append(assembly.templates, newTemplate(species))
		if !slices.ContainsFunc(finder.Species, func(s Species) bool { return sameSites(s.Model, shape) }) {
			finder.Species = append(finder.Species, species)
		}
	}
	var err error
	if _, assembly.matches, err = finder.find(cell, atoms); err != nil {
		return Assembly{}, err
	}
	for i, m := range assembly.matches {
		var best *match
		for s := range table.Shapes {
			if trial := assembly.as(m, s, nil); trial != nil && (best == nil || trial.fit.squares < best.fit.squares-equalFit) {
				best = trial
			}
		}
		if assembly.matches[i] = best; best == nil {
			return Assembly{}, atomError(m.members[0], "this molecule has the atoms of %s but none of its shapes in the crystal", m.Model.Name)
		}
	}
	assembly.collect(table.Shapes)
	return assembly, nil
}

// sameSites reports whether two shapes differ in their positions alone.
func sameSites(a, b molecule.Model) bool {
	return a.Name == b.Name && slices.EqualFunc(a.Sites, b.Sites, func(s, t molecule.Site) bool { return s.Name == t.Name && s.Element == t.Element })
}

// as returns a molecule paired with one of the shapes, or nil if it cannot be. Where a flexible one has a
// choice of labels, it takes those that lie nearest to the orientation, or without one those that fit best.
func (a *Assembly) as(m *match, shape int, orientation *geom.Quat) *match {
	t := a.templates[shape]
	candidates := m.candidates
	if !sameSites(t.Model, m.Model) {
		k := slices.IndexFunc(candidates, func(c *match) bool { return sameSites(t.Model, c.Model) })
		if k < 0 {
			return nil
		}
		m = candidates[k]
	}
	trial := &match{template: t, members: m.members, x: m.x, shape: shape, candidates: candidates}
	if !t.Model.Flexible() {
		p, found := t.superpose(t.Model, t.elements, m.x)
		if !found || p.moved >= misfitDistance {
			return nil
		}
		trial.fit = p
		trial.reorder(p.members)
		return trial
	}
	body := centred(positionsOf(t.atoms))
	trial.reorder(t.graph.relabelling(m.x, func(x []geom.Vec) (squares float64) {
		if orientation == nil {
			return fitted(t.Model, x).squares
		}
		for i, r := range centred(x) {
			d := r.Sub(orientation.Rotate(body[i]))
			squares += d.Dot(d)
		}
		return squares
	}))
	trial.fit = fitted(t.Model, trial.x)
	return trial
}

// Adopt gives molecule i, of an assembly that [Recognise] made, one of the table's shapes.
// The atoms of a flexible one are labelled so that it lies nearest to the orientation.
func (a *Assembly) Adopt(i, shape int, orientation geom.Quat) error {
	old := a.matches[i]
	m := a.as(old, shape, &orientation)
	if m == nil {
		return atomError(old.members[0], "this molecule (%s) is on a site of %s, and has not its atoms, its shape or its hand", old.Model.Name, a.templates[shape].Model.Name)
	}
	a.matches[i], a.Members[i], a.Sites[i] = m, m.members, m.fit.pose
	if m.shape != old.shape || m.fit.moved != old.fit.moved {
		a.collect(a.Table().Shapes)
	}
	return nil
}

// Follow returns the same molecules in another frame that has its atoms in the same order. It searches for nothing.
func (a Assembly) Follow(cell geom.Cell, atoms []Atom) (Assembly, error) {
	if len(atoms) != a.atoms {
		return Assembly{}, fmt.Errorf("the count does not match: the frame has %d atoms and the first has %d", len(atoms), a.atoms)
	}
	if err := checkCell(cell); err != nil {
		return Assembly{}, err
	}
	periodic, shapes := cell.Periodicity(), a.Table().Shapes
	a.Cell, a.matches = cell, slices.Clone(a.matches)
	for i, old := range a.matches {
		m := &match{template: old.template, members: old.members, x: make([]geom.Vec, len(old.x)), shape: old.shape}
		for k, atom := range m.order {
			if m.x[atom] = atoms[m.members[atom]].Position; !(m.x[atom].Norm() < 1e6) {
				return Assembly{}, atomError(m.members[atom], notFinite)
			}
			if parent := m.parent[atom]; k > 0 {
				way := periodic.Nearest(m.x[atom].Sub(m.x[parent]))
				if m.x[atom] = m.x[parent].Add(way); way.Norm() > 1.5*old.x[atom].Sub(old.x[parent]).Norm() {
					return Assembly{}, atomError(m.members[atom], "this atom has left its molecule, or the atoms are not in the order of the first frame")
				}
			}
		}
		m.fit = fitted(shapes[m.shape], m.x)
		a.matches[i] = m
	}
	a.collect(shapes)
	return a, nil
}

// Frame returns the configuration as [molecule.Table] lays it out, with the atoms of flexible molecules where they were found.
func (a Assembly) Frame() []geom.Pose {
	frame, table := slices.Clone(a.Sites), a.Table()
	for i, m := range a.matches {
		if table.Shape(i).Flexible() {
			for _, r := range m.x {
				frame = append(frame, geom.Pose{Centre: r})
			}
		}
	}
	return frame
}
