package parameters

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics/topology"
)

// customForce is a force with an expression of its own. OpenMM needs one for Lennard-Jones that does not follow the Lorentz-Berthelot
// rule, and for a harmonic improper. Programs spell these in many ways, so the expression is evaluated, to see whether it is one of them.
type customForce struct {
	node
	perItem, globals []string // the names of parameters
	defaults         []float64
	tables           []customTable
	items            [][]float64 // the parameters of each particle, bond or torsion
	pairs            [][2]int    // the exclusions, or the atoms of each bond
	torsions         [][4]int
}

type customTable struct {
	name   string
	rows   int
	values []float64
}

// take reads an element below the force, given the names of those from the force's list down to it.
func (c *customForce) take(path []string, n *node, particles int) {
	switch list := path[0]; {
	case len(path) == 1, list == "EnergyParameterDerivatives":
	case list == "PerParticleParameters", list == "PerBondParameters", list == "PerTorsionParameters":
		if c.perItem = append(c.perItem, n.text("name")); len(c.perItem) > maxLinks || c.items != nil {
			n.fail(fmt.Errorf("a force has at most %d parameters, and names them first", maxLinks))
		}
	case list == "GlobalParameters":
		if c.globals, c.defaults = append(c.globals, n.text("name")), append(c.defaults, n.number("default")); len(c.globals) > maxLinks {
			n.fail(fmt.Errorf("more than the limit of %d parameters", maxLinks))
		}
	case list == "Particles":
		c.items = append(c.items, n.series("param", 1, len(c.perItem)))
	case list == "Bonds" && c.text("type") == "CustomBondForce":
		c.items, c.pairs = append(c.items, n.series("param", 1, len(c.perItem))), append(c.pairs, [2]int(n.atoms(2, particles)))
	case list == "Torsions":
		c.items, c.torsions = append(c.items, n.series("param", 1, len(c.perItem))), append(c.torsions, [4]int(n.atoms(4, particles)))
	case list == "Exclusions":
		c.pairs = append(c.pairs, [2]int(n.atoms(2, particles)))
	case list == "Functions" && n.text("type") == "Discrete2DFunction":
		c.tables = append(c.tables, customTable{name: n.text("name"), rows: int(min(n.number("xsize"), maxAtoms))})
	case list == "Functions" && len(path) > 2 && c.tables != nil:
		if table := &c.tables[len(c.tables)-1]; n.Name.Local == "Value" {
			table.values = append(table.values, n.number("v"))
		}
	default:
		n.fail(notComputed(fmt.Sprintf("a %.40s with such %.40s", c.text("type"), list)))
	}
}

// law returns the function that gives a pair's potential from the values of the names, or false if that is not Lennard-Jones's plus Coulomb's.
func (c *customForce) law(names []string) (func(values []float64) (chargeProduct float64, w well, ok bool), error) {
	tables := map[string]function{}
	for _, t := range c.tables {
		tables[t.name] = function{2, func(i, j float64) float64 {
			if k := math.Round(i) + float64(t.rows)*math.Round(j); k >= 0 && k < float64(len(t.values)) {
				return t.values[int(k)]
			}
			return math.NaN()
		}}
	}
	energy, err := compile(c.text("energy"), slices.Concat([]string{"r"}, c.globals, names), tables)
	if err != nil {
		return nil, c.refusal()
	}
	// Three distances, in nm, give the three coefficients, and the others check them.
	distances, powers := []float64{0.15, 0.4, 2, 0.05, 0.23, 0.71, 1.3}, mat.NewDense(3, 3, nil)
	terms := func(r float64) []float64 { return []float64{math.Pow(r, -12), -math.Pow(r, -6), topology.Coulomb / r} }
	for k := range 3 {
		powers.SetRow(k, terms(distances[k]))
	}
	var solver mat.LU
	solver.Factorize(powers)
	return func(values []float64) (float64, well, bool) {
		variables, energies := slices.Concat([]float64{0}, c.defaults, values), make([]float64, len(distances))
		for k, r := range distances {
			variables[0] = r
			energies[k] = energy(variables)
		}
		coefficients := mat.NewVecDense(3, nil)
		_ = solver.SolveVecTo(coefficients, false, mat.NewVecDense(3, energies[:3]))
		x := coefficients.RawVector().Data
		for k := range x {
			// What rounding alone explains is zero, as it is judged at the distance where the term counts most.
			if !(math.Abs(x[k]*terms(distances[k])[k]) > 1e-9*math.Abs(energies[k])) {
				x[k] = 0
			}
		}
		for k, r := range distances {
			t := terms(r)
			if a, b, q := x[0]*t[0], x[1]*t[1], x[2]*t[2]; !(math.Abs(a+b+q-energies[k]) <= 1e-6*(math.Abs(a)+math.Abs(b)+math.Abs(q))) {
				return 0, well{}, false
			}
		}
		w, err := wellOf(x[1], x[0])
		return x[2], w, err == nil
	}, nil
}

func (n *node) refusal() error {
	name := fmt.Sprintf("a %.40s", n.text("type"))
	if energy := n.text("energy"); energy != "" {
		name += fmt.Sprintf(" (%.60s)", energy)
	}
	return n.at.wrap(notComputed(name))
}

// impropers returns the terms of a CustomTorsionForce, each of which must be harmonic about zero or about one of its parameters.
func (c *customForce) impropers() (terms []topology.Improper, err error) {
	energy, err := compile(c.text("energy"), slices.Concat([]string{"theta"}, c.globals, c.perItem), nil)
	if err != nil || len(c.items) != len(c.torsions) {
		return nil, c.refusal()
	}
	for k, item := range c.items {
		variables := slices.Concat([]float64{0}, c.defaults, item)
		stiffness := func(rest, turn float64) float64 {
			variables[0] = math.Remainder(rest+turn, 2*math.Pi)
			return 2 * energy(variables) / (turn * turn)
		}
		rests := append([]float64{0}, item...)
		found := slices.IndexFunc(rests, func(rest float64) bool {
			first := stiffness(rest, 0.3)
			return !slices.ContainsFunc([]float64{-1.5, -0.1, 0.8}, func(turn float64) bool { return !(math.Abs(stiffness(rest, turn)-first) <= 1e-4*first) })
		})
		if found < 0 {
			return nil, c.refusal()
		}
		terms = append(terms, topology.Improper{Atoms: c.torsions[k], Angle: rests[found], Stiffness: stiffness(rests[found], 0.3)})
	}
	return terms, nil
}

// addCustom takes the terms of the custom forces. Those of single pairs come last, as they add to the others.
func (s *openMMSystem) addCustom() error {
	for _, c := range s.custom {
		if c.text("type") == "CustomTorsionForce" && c.items != nil {
			terms, err := c.impropers()
			if s.Impropers = append(s.Impropers, terms...); err != nil {
				return err
			}
		}
		if c.text("type") != "CustomNonbondedForce" {
			continue
		}
		if s.Atoms[0].Type != "" || slices.ContainsFunc(s.Atoms, func(a topology.Atom) bool { return a.Epsilon != 0 }) {
			return c.at.wrap(notComputed("Lennard-Jones from two forces at once"))
		}
		if err := s.addCustomNonbonded(c); err != nil {
			return err
		}
	}
	for _, c := range s.custom {
		if c.text("type") != "CustomBondForce" || c.items == nil {
			continue
		}
		law, err := c.law(c.perItem)
		if err != nil || len(c.items) != len(c.pairs) {
			return c.refusal()
		}
		for k, pair := range c.pairs {
			product, w, ok := law(c.items[k])
			if !ok {
				return c.refusal()
			}
			s.pairs.addBeside(&s.Molecule, pair[0], pair[1], product, w)
		}
	}
	return nil
}

func (s *openMMSystem) addCustomNonbonded(c *customForce) error {
	if len(c.items) != len(s.Atoms) {
		return c.at.errorf("the force has %d of the System's %d particles", len(c.items), len(s.Atoms))
	}
	var names []string
	for _, particle := range []string{"1", "2"} {
		for _, name := range c.perItem {
			names = append(names, name+particle)
		}
	}
	law, err := c.law(names)
	if err != nil {
		return err
	}
	var types [][]float64
	kinds := make([]int, len(s.Atoms))
	for i, item := range c.items {
		if kinds[i] = slices.IndexFunc(types, func(t []float64) bool { return slices.Equal(t, item) }); kinds[i] < 0 {
			kinds[i], types = len(types), append(types, item)
		}
		if s.Atoms[i].Type = "type" + strconv.Itoa(kinds[i]+1); len(types) > maxTypes {
			return c.at.errorf("more than the limit of %d types", maxTypes)
		}
	}
	table := make([][]well, len(types))
	for a := range types {
		for b := range types {
			product, w, ok := law(slices.Concat(types[min(a, b)], types[max(a, b)]))
			if !ok || product != 0 {
				return c.refusal()
			}
			table[a] = append(table[a], w)
		}
	}
	if err := s.explain(&s.Molecule, kinds, table); err != nil {
		return c.at.wrap(err)
	}
	excluded := map[[2]int]bool{}
	for _, pair := range c.pairs {
		excluded[ordered(pair[0], pair[1])] = true
	}
	for pair := range s.pairs {
		if !excluded[pair] {
			s.pairs.add(pair[0], pair[1], 0, table[kinds[pair[0]]][kinds[pair[1]]])
		}
	}
	for pair := range excluded {
		if _, listed := s.pairs[pair]; !listed {
			s.pairs.add(pair[0], pair[1], s.Atoms[pair[0]].Charge*s.Atoms[pair[1]].Charge, well{})
		}
	}
	return nil
}
