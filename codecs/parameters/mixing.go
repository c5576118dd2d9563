package parameters

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/topology"
)

// explain gives a system's atoms the σ and ε on the diagonal of its table of Lennard-Jones, in which each has the row of its kind.
// The system gets the mixing rule that explains most of the rest, and overrides for what that leaves.
func (r *reader) explain(m *topology.Molecule, kinds []int, table [][]well) error {
	first := map[string]int{} // an atom of each type
	for i, kind := range kinds {
		atom := &m.Atoms[i]
		if own := table[kind][kind]; own.onlyRepels() {
			atom.Sigma, atom.Epsilon = 0, 0
			addOnce(&r.Notes, fmt.Sprintf("%s: the type %s only repels, and has no Lennard-Jones towards the molecules of other files", m.Origin, atom.Type))
		} else {
			atom.Sigma, atom.Epsilon = own.sigma, own.epsilon
		}
		if other, seen := first[atom.Type]; seen && kinds[other] != kind {
			atom.Type += fmt.Sprint("#", kind+1)
		}
		if _, seen := first[atom.Type]; !seen {
			first[atom.Type] = i
		}
	}
	if len(first) > maxTypes {
		return fmt.Errorf("more than the limit of %d types", maxTypes)
	}
	atoms := slices.Sorted(maps.Values(first))
	unexplained := func(rule topology.Molecule) (overrides []topology.Override) {
		for k, i := range atoms {
			for _, j := range atoms[:k+1] {
				sigma, epsilon := rule.LennardJones(m.Atoms[i], m.Atoms[j])
				w := table[kinds[i]][kinds[j]]
				if math.Abs(w.epsilon-epsilon) > 1e-5*epsilon || epsilon > 0 && math.Abs(w.sigma-sigma) > 1e-6*sigma {
					overrides = append(overrides, topology.Override{Types: [2]string{m.Atoms[j].Type, m.Atoms[i].Type}, Sigma: w.sigma, Epsilon: w.epsilon})
				}
			}
		}
		return overrides
	}
	arithmetic, geometric := unexplained(topology.Molecule{}), unexplained(topology.Molecule{Geometric: true})
	m.Overrides, m.Geometric, m.AnyMixing = arithmetic, len(geometric) < len(arithmetic), slices.Equal(geometric, arithmetic)
	if m.Geometric {
		m.Overrides = geometric
	}
	return nil
}

// forceField is the species of one prmtop, one System, or one GROMACS force field: those that agree on what the names of types mean.
type forceField []topology.Molecule

// separateOverrides keeps the overrides of each force field from the atoms of others whose types merely have the same names.
func (r *reader) separateOverrides() {
	var fields []forceField
	for k, start := range r.starts {
		fields = append(fields, r.Species[start:append(r.starts, len(r.Species))[k+1]])
	}
	var clashing []int
	for k, field := range fields {
		if slices.ContainsFunc(slices.Concat(fields[:k], fields[k+1:]), field.clashes) {
			clashing = append(clashing, k)
		}
	}
	for _, k := range clashing {
		addOnce(&r.Corrections, "a file's pair overrides stay with its own atoms")
		for s := range fields[k] {
			fields[k][s] = fields[k][s].WithTypeSuffix(fmt.Sprint("@", k+1))
		}
	}
}

// clashes reports whether one of the overrides names a type of the other force field. That is as it should be only if
// the two are parts of one: they give their common types the same parameters, and the same overrides, of which there is at least one.
func (f forceField) clashes(other forceField) bool {
	own, theirs := f.types(), other.types()
	reaches := slices.ContainsFunc(f.overrides(), func(o topology.Override) bool {
		_, one := theirs[o.Types[0]]
		_, another := theirs[o.Types[1]]
		return one || another
	})
	if !reaches {
		return false
	}
	var common []topology.Atom
	for name, atom := range own {
		if _, shared := theirs[name]; shared {
			common = append(common, atom)
		}
	}
	rule := topology.Molecule{Geometric: f[0].Geometric}
	mine, others, overridden := rule, rule, false
	mine.Overrides, others.Overrides = f.overrides(), other.overrides()
	potential := func(m topology.Molecule, a, b topology.Atom) (w well) {
		w.sigma, w.epsilon = m.LennardJones(a, b)
		return w
	}
	for _, a := range common {
		for _, b := range common {
			w := potential(mine, a, b)
			if !w.near(potential(others, theirs[a.Type], theirs[b.Type])) {
				return true
			}
			overridden = overridden || w != potential(rule, a, b)
		}
	}
	return !overridden
}

func (f forceField) types() map[string]topology.Atom {
	types := map[string]topology.Atom{}
	for _, m := range f {
		for _, atom := range m.Atoms {
			types[atom.Type] = atom
		}
	}
	return types
}

func (f forceField) overrides() (all []topology.Override) {
	for _, m := range f {
		all = append(all, m.Overrides...)
	}
	return all
}
