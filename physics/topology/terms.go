package topology

import "slices"

// Select returns a copy of the terms whose atoms keep accepts. It may renumber the atoms that it is given.
func (t Terms) Select(keep func(atoms []int) bool) Terms {
	return Terms{
		Bonds:      selected(t.Bonds, func(b *Bond) bool { return keep(b.Atoms[:]) }),
		Springs:    selected(t.Springs, func(b *Bond) bool { return keep(b.Atoms[:]) }),
		Angles:     selected(t.Angles, func(a *Angle) bool { return keep(a.Atoms[:]) }),
		Torsions:   selected(t.Torsions, func(d *Torsion) bool { return keep(d.Atoms[:]) }),
		Impropers:  selected(t.Impropers, func(d *Improper) bool { return keep(d.Atoms[:]) }),
		Exceptions: selected(t.Exceptions, func(p *Exception) bool { return keep(p.Atoms[:]) }),
	}
}

func selected[T any](terms []T, keep func(*T) bool) (kept []T) {
	for _, term := range terms {
		if keep(&term) {
			kept = append(kept, term)
		}
	}
	return kept
}

// Join returns the terms of both.
func (t Terms) Join(other Terms) Terms {
	return Terms{
		slices.Concat(t.Bonds, other.Bonds), slices.Concat(t.Springs, other.Springs), slices.Concat(t.Angles, other.Angles),
		slices.Concat(t.Torsions, other.Torsions), slices.Concat(t.Impropers, other.Impropers), slices.Concat(t.Exceptions, other.Exceptions),
	}
}

// WithTypeSuffix returns the molecule with its types renamed, so that its overrides and those of other force fields keep apart.
func (m Molecule) WithTypeSuffix(suffix string) Molecule {
	m.Atoms, m.Overrides = slices.Clone(m.Atoms), slices.Clone(m.Overrides)
	for i := range m.Atoms {
		m.Atoms[i].Type += suffix
	}
	for k, o := range m.Overrides {
		m.Overrides[k].Types = [2]string{o.Types[0] + suffix, o.Types[1] + suffix}
	}
	return m
}
