package crystal

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Formula counts the elements of a model in alphabetical order, as in CH4N2O.
func Formula(model molecule.Model) string {
	var elements []string
	for _, atom := range model.Atoms() {
		elements = append(elements, canonical(atom.Element))
	}
	return formula(elements)
}

// SameSpecies reports whether two models have the same parameters, whatever their shapes, their names,
// the order of their sites and the digits that a file's format keeps.
func SameSpecies(a, b molecule.Model) bool {
	a, b = a.WithVirtualSites(), b.WithVirtualSites()
	if len(a.Sites) != len(b.Sites) || a.Flexible() != b.Flexible() {
		return false
	}
	if a.Mixing != b.Mixing {
		// A table that follows the geometric rule may be held as overrides of the other.
		if a.Overrides == nil && b.Overrides == nil {
			return false
		}
		a.Overrides, b.Overrides = pairTable(a), pairTable(b)
	}
	rows := parameters(b)
	for kind, own := range parameters(a) {
		left := rows[kind]
		for _, row := range own {
			twin := slices.IndexFunc(left, func(other []float64) bool {
				return slices.EqualFunc(row, other, func(x, y float64) bool { return math.Abs(x-y) <= 1e-6+2e-6*math.Abs(x) })
			})
			if twin < 0 {
				return false
			}
			left = slices.Delete(left, twin, twin+1)
		}
		if len(left) > 0 {
			return false
		}
	}
	return true
}

// pairTable returns the Lennard-Jones parameters of every two types of a model's sites, where they are not zero.
func pairTable(m molecule.Model) (table []topology.Override) {
	var types []int
	for a, site := range m.Sites {
		if slices.ContainsFunc(types, func(b int) bool { return m.Sites[b].Type == site.Type }) {
			continue
		}
		types = append(types, a)
		for _, b := range types {
			if sigma, epsilon := m.LennardJones(a, b); epsilon > 0 {
				table = append(table, topology.Override{Sigma: sigma, Epsilon: epsilon})
			}
		}
	}
	return table
}

// parameters lists a model's numbers by their kind. Masses tell isotopes apart, and no more.
func parameters(m molecule.Model) (kinds [6][][]float64) {
	add := func(kind int, row ...float64) { kinds[kind] = append(kinds[kind], row) }
	for _, s := range m.Sites {
		add(0, math.Round(s.Mass), s.Charge, s.Epsilon, s.Sigma*min(1, math.Ceil(s.Epsilon)))
	}
	for _, o := range m.Overrides {
		add(1, o.Sigma, o.Epsilon)
	}
	if !m.Flexible() {
		return kinds
	}
	for _, b := range slices.Concat(m.Terms.Bonds, m.Terms.Springs) {
		add(2, b.Length, b.Stiffness)
	}
	for _, a := range m.Terms.Angles {
		add(3, a.Angle, a.Stiffness)
	}
	for _, i := range m.Terms.Impropers {
		add(3, math.Abs(i.Angle), i.Stiffness)
	}
	for _, t := range m.Terms.Torsions {
		if t.Height != 0 {
			add(4, float64(t.Periodicity), math.Cos(t.Phase), t.Height)
		}
	}
	for _, p := range m.Terms.Exceptions {
		if p.ChargeProduct != 0 || p.Epsilon != 0 {
			add(5, p.ChargeProduct, p.Epsilon, p.Sigma*min(1, math.Ceil(p.Epsilon)))
		}
	}
	return kinds
}

// sameConformer reports whether two rigid shapes are one, or mirror images. Tables must agree to their last digits.
func sameConformer(a, b molecule.Model) bool {
	tolerance := 1e-4 // nm
	if a.Geometry == "" {
		tolerance = 1e-6
	}
	if len(a.Sites) == len(b.Sites) {
		for range overlays(positionsOf(a.Sites), positionsOf(b.Sites), tolerance, func(i, j int) bool {
			return math.Round(a.Sites[i].Mass) == math.Round(b.Sites[j].Mass)
		}) {
			return true
		}
	}
	return false
}

// Component is one species of a crystal.
type Component struct {
	Shapes    []molecule.Model
	Molecules int
}

// Composition returns the species of a table, in the order of their first shapes.
func Composition(table molecule.Table) (components []Component) {
	counts := make([]int, len(table.Shapes))
	for _, shape := range table.Of {
		counts[shape]++
	}
	for s, shape := range table.Shapes {
		k := slices.IndexFunc(components, func(c Component) bool { return SameSpecies(c.Shapes[0], shape) })
		if k < 0 {
			k, components = len(components), append(components, Component{})
		}
		components[k] = Component{append(components[k].Shapes, shape), components[k].Molecules + counts[s]}
	}
	return components
}

// Comparable is [Compare] with only the texts of the warnings.
func Comparable(first, second molecule.Table) (warnings []string, err error) {
	list, err := Compare(first, second)
	return list.Texts(), err
}

// Compare says why the free energies of two crystals cannot be compared, in words that follow "they have",
// or else gives the warnings about doing so.
func Compare(first, second molecule.Table) (warnings warning.List, err error) {
	a, b := Composition(first), Composition(second)
	if x, y := stoichiometry(a), stoichiometry(b); x != y {
		return nil, fmt.Errorf("different compositions (%s and %s)", x, y)
	}
	different := fmt.Errorf("different models (%s and %s)", modelNames(a), modelNames(b))
	for _, own := range a {
		k := slices.IndexFunc(b, func(c Component) bool {
			return SameSpecies(c.Shapes[0], own.Shapes[0]) && c.Molecules*len(first.Of) == own.Molecules*len(second.Of)
		})
		if k < 0 {
			return nil, different
		}
		shape, others := own.Shapes[0], b[k].Shapes
		within := func(shapes, known []molecule.Model) bool {
			return !slices.ContainsFunc(shapes, func(s molecule.Model) bool {
				return !slices.ContainsFunc(known, func(t molecule.Model) bool { return sameConformer(s, t) })
			})
		}
		switch {
		case shape.Flexible() || within(own.Shapes, others) && within(others, own.Shapes):
		case shape.Geometry != others[0].Geometry || shape.Geometry == "":
			return nil, fmt.Errorf("%w: the geometries of %s differ", different, shape.Name)
		case shape.Geometry == molecule.FromFile:
			warnings = warnings.With(warning.New(warning.RigidMolecule, "%s has the shapes of the structures' files, which differ, and G lacks what they cost the molecule itself; "+
				"geometry: model or flexible: true would be better", shape.Name))
		default:
			warnings = warnings.With(warning.New(warning.RigidMolecule, "%s is another conformer in some crystals; G includes the difference in the molecules' own energy, "+
				"but not in their vibrations, so flexible: true would be better", shape.Name))
		}
	}
	return warnings, nil
}

// stoichiometry gives the formulas in their smallest whole proportion, as in "1 × C7H6O5, 1 × H2O".
func stoichiometry(components []Component) string {
	divisor := 0
	for _, c := range components {
		for n := c.Molecules; n > 0; {
			divisor, n = n, divisor%n
		}
	}
	var formulas []string
	for _, c := range components {
		formulas = append(formulas, slices.Repeat([]string{Formula(c.Shapes[0])}, c.Molecules/divisor)...)
	}
	return tally(formulas)
}

func modelNames(components []Component) string {
	var names []string
	for _, c := range components {
		names = append(names, c.Shapes[0].Name)
	}
	return strings.Join(names, " with ")
}
