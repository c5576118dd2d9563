package crystal

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// needs says which atoms make each species.
func (a *assembler) needs() string {
	const shown = 6
	var all []string
	for _, t := range a.templates[:min(shown, len(a.templates))] {
		all = append(all, t.needs())
	}
	return strings.Join(all, ", and ")
}

// checkElements refuses a cell whose elements alone show that it is not made of the species.
func (a *assembler) checkElements(expected []string) error {
	all := a.all
	if len(all.index) == 0 {
		return fmt.Errorf("there are no atoms; %s", a.needs())
	}
	if len(all.index) > MaxMolecules*a.bonding.largest/4 {
		return fmt.Errorf("%d atoms are more than the limit of %d molecules", len(all.index), MaxMolecules)
	}
	present := slices.Compact(slices.Sorted(slices.Values(all.kinds)))
	absent := func(e string) bool { return !slices.Contains(present, e) }
	if absent(unknown) && !slices.ContainsFunc(a.templates, func(t *template) bool { return !slices.ContainsFunc(t.elements, absent) }) {
		what := expected[slices.IndexFunc(expected, absent)] + " atoms are missing"
		if slices.Contains(expected, "H") && absent("H") {
			what = "hydrogens are missing"
		}
		return atomError(all.index[0], "%s: the cell holds %s, but %s", what, formula(all.kinds), a.needs())
	}
	for i, kind := range all.kinds {
		if kind != unknown && !slices.Contains(expected, kind) {
			return atomError(all.index[i], "%s belongs to a second species, which needs a model too: %s", kind, a.needs())
		}
	}
	return nil
}

// whyNoSpecies says why a cluster is none of the species.
func (a *assembler) whyNoSpecies(c cluster) error {
	heavy := func(elements []string) string {
		return formula(slices.DeleteFunc(slices.Clone(elements), func(e string) bool { return e == "H" }))
	}
	cause := "atoms are missing, or there is a second species"
	if len(c.kinds) > a.bonding.largest/4 {
		cause = "molecules overlap, or there is a second species"
	}
	for _, t := range a.templates {
		switch same := len(c.kinds) == len(t.atoms) && formula(c.kinds) == formula(t.elements); {
		case same && t.Field == nil && a.graphOf(t).match(c.kinds, a.bonding.within(c.kinds, c.x)) != nil:
			return atomError(c.index[0], "this molecule has the atoms of the model %s but not its shape, from which one is over %g nm away; "+
				"give this conformer a table of its own, or let it keep its shape with geometry: file", t.Model.Name, misfitDistance)
		case same:
			return atomError(c.index[0], "this molecule has the atoms of the model %s but not its bonds, so it is an isomer, or a hydrogen is misplaced", t.Model.Name)
		case heavy(c.kinds) == heavy(t.elements) && len(c.kinds) < len(t.atoms):
			cause = "hydrogens are missing, or this is an ion and the cell is charged"
		case heavy(c.kinds) == heavy(t.elements) || heavy(c.kinds) == "":
			cause = "there are spare hydrogens, from disorder or from an ion that leaves the cell charged"
		}
	}
	if slices.Contains(c.kinds, unknown) {
		cause = "the file does not tell every element, and geometry alone finds no molecule here"
	}
	return atomError(c.index[0], "%s: this atom (%s) and those bonded to it make %s, but %s", cause, a.source[c.index[0]].Name, formula(c.kinds), a.needs())
}

// explained returns a wrong unit in place of its symptom, or else adds what the cell holds if that is not what was expected.
func (a *assembler) explained(err error) error {
	if unit := a.wrongUnit(); unit != nil {
		return unit
	}
	var atom *AtomError
	if !errors.As(err, &atom) || atom.Other >= 0 || slices.Contains(a.all.kinds, unknown) {
		return err
	}
	found, _ := Census(a.cell, a.source)
	if slices.ContainsFunc(found, func(f Fragment) bool {
		return !slices.ContainsFunc(a.templates, func(t *template) bool { return formula(t.elements) == f.Formula() })
	}) {
		atom.Reason += "; by covalent radii the cell holds " + found.String()
	}
	return err
}

// wrongUnit compares the distances to nearest neighbours with the model's, and explains a telling ratio.
func (a *assembler) wrongUnit() error {
	const samples = 7
	t := slices.MaxFunc(a.templates, func(p, q *template) int { return len(p.atoms) - len(q.atoms) })
	if len(t.atoms) < 2 || len(a.all.x) < len(t.atoms) {
		return nil
	}
	var have, want []float64
	for k := range samples {
		have = append(have, nearest(a.all.x, k*len(a.all.x)/samples))
	}
	want = slices.Repeat([]float64{maxEdge}, len(t.atoms))
	for _, b := range t.bonds {
		for _, atom := range b.atoms {
			want[atom] = min(want[atom], b.length)
		}
	}
	slices.Sort(have)
	slices.Sort(want)
	var guess string
	switch ratio := have[samples/2] / want[len(want)/2]; {
	case ratio > 0.05 && ratio < 0.25:
		guess = "nm where the format has ångström, or fractions of the cell"
	case ratio > 1.7 && ratio < 2.1:
		guess = "bohr"
	case ratio > 7 && ratio < 15:
		guess = "ångström where the format has nm"
	default:
		return nil
	}
	return atomError(a.all.index[0], "the coordinates look like the wrong unit (%s): neighbouring atoms are %.3g nm apart, and %.3g nm in the model %s",
		guess, have[samples/2], want[len(want)/2], t.Model.Name)
}

// nearest returns the distance from point i to the closest other.
func nearest(points []geom.Vec, i int) float64 {
	best := float64(maxEdge)
	for j, point := range points {
		if j != i {
			best = min(best, point.Sub(points[i]).Norm())
		}
	}
	return best
}
