package crystal

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// shaper gives molecules their shapes.
type shaper struct {
	*assembler
	shapes  []molecule.Model
	species []Species // of each shape
	notes   []string
}

func (a *assembler) shape(matches []*match) (Assembly, error) {
	s := shaper{assembler: a}
	for _, t := range a.templates {
		molecules := slices.DeleteFunc(slices.Clone(matches), func(m *match) bool { return m.template != t })
		if len(molecules) > 0 {
			if err := s.shapeSpecies(t, molecules); err != nil {
				return Assembly{}, err
			}
		}
	}
	assembly := Assembly{Crystal: Crystal{Cell: a.cell}, Notes: s.notes, Corrections: s.corrections, matches: matches, atoms: len(a.source)}
	assembly.Warnings, assembly.Tags = s.warnings.Split()
	if err := shareMixing(s.shapes, s.species); err != nil {
		return Assembly{}, err
	}
	assembly.collect(s.shapes)
	if err := assembly.checkCharge(); err != nil {
		return Assembly{}, err
	}
	return assembly, nil
}

// collect fills in the crystal from the matches.
func (a *Assembly) collect(shapes []molecule.Model) {
	n := len(a.matches)
	of, poses := make([]int, n), make([]geom.Pose, n)
	a.Members, a.Moved = make([][]int, n), 0
	for i, m := range a.matches {
		of[i], poses[i], a.Members[i] = m.shape, m.fit.pose, m.members
		if m.fit.moved > a.Moved && !shapes[m.shape].Flexible() {
			a.Moved, a.MovedAtom = m.fit.moved, m.members[0]
		}
	}
	a.Crystal = a.with(molecule.NewTable(shapes, of), poses)
}

func (s *shaper) shapeSpecies(t *template, molecules []*match) (err error) {
	s.notes = append(s.notes, t.Notes...)
	model := t.Model
	if s.Flexible && t.Field != nil {
		if model.Terms, err = t.Field.Flexible(); err != nil {
			return err
		}
		if standIns := t.Field.StandIns(); model.Flexible() && standIns != "" {
			s.warnings = s.warnings.With(warning.New(warning.ForceField, "%s has constraints but no force constants for its bonds to hydrogen, so harmonic bonds of "+
				"the same lengths stand in for them (%s); a file without constraints would be better", model.Name, standIns))
		}
	}
	if t.Field != nil && !model.Flexible() {
		s.checkRotors(t)
	} else if model.Flexible() && formula(t.elements) == "H2O" {
		s.notes = append(s.notes, fmt.Sprintf("%s is flexible, since its file has no constraints; for rigid water, give a built-in model in its place", model.Name))
	}
	switch {
	case model.Flexible() || s.AsGiven && len(t.atoms) > 1:
		return s.asGiven(t, model, molecules)
	case t.Field != nil:
		return s.atMinima(t, molecules)
	}
	for _, mirror := range []bool{false, true} {
		if slices.ContainsFunc(molecules, func(m *match) bool { return m.mirrored == mirror }) {
			shape := s.add(t, map[bool]molecule.Model{false: t.Model, true: s.mirrors[t]}[mirror])
			for _, m := range molecules {
				if m.mirrored == mirror {
					m.shape = shape
				}
			}
		}
	}
	return nil
}

func (s *shaper) add(t *template, shape molecule.Model) int {
	s.shapes, s.species = append(s.shapes, shape), append(s.species, t.Species)
	return len(s.shapes) - 1
}

func (s *shaper) checkRotors(t *template) {
	var names []string
	for _, rotor := range t.Field.Rotors() {
		names = append(names, rotor.Name)
	}
	if names != nil {
		s.warnings = s.warnings.With(warning.New(warning.RigidMolecule, "%s is held rigid but has rotatable bonds (%s), whose freedom differs between crystals; "+
			"flexible: true would be better", t.Model.Name, strings.Join(names, ", ")))
	}
}

// cost returns what decides between pairings that keep the bonds: the molecule's own energy, since improper torsions and
// rounded charges tell equivalent atoms apart, or the misfit of a table's distances. Neither depends on the atoms' order or the hand.
func (t *template) cost() func(x []geom.Vec) float64 {
	var terms topology.Terms
	if t.Field != nil {
		terms = t.Field.Isolated()
	}
	forces := make([]geom.Vec, len(t.Model.Sites))
	return func(x []geom.Vec) (cost float64) {
		for i, r := range centred(x) {
			// Ties are broken by how the charges lie in the molecule, and failing that in the cell; never by the file's order.
			cost += 1e-10 * math.Sqrt(float64(i+1)) * r.Dot(geom.Vec{0.31, 0.57, 0.76})
			for j := range i {
				d := x[i].Sub(x[j]).Norm()
				if cost += t.atoms[i].Charge * t.atoms[j].Charge * d; t.Field == nil {
					cost += 1e4 * (d - t.distance(i, j)) * (d - t.distance(i, j))
				}
			}
		}
		if t.Field != nil {
			cost += terms.Evaluate(t.sitesAt(x), forces).Total()
		}
		return cost
	}
}

// asGiven lets the molecules keep the shapes that their atoms have.
func (s *shaper) asGiven(t *template, model molecule.Model, molecules []*match) error {
	const exact = 1e-8 // nm
	if !model.Flexible() {
		model.Geometry = molecule.FromFile
	}
	groups, image, imageTerms := s.group(t, molecules), t, model.Terms
	if s.orient(t, groups) {
		image = new(*t)
		image.Field = new(t.Field.Mirrored())
		imageTerms, _ = image.Field.Flexible() // which fails only where the original does
	}
	for _, c := range groups {
		c.reorder(s.pairing(t, c, c.mean()))
		mean, each := c.mean(), make([]molecule.Model, len(c.molecules))
		for k, m := range c.molecules {
			x, way := m.x, c.ways[k]
			if farthest(way.back(mean, x), mean) < s.Rounding {
				x = slices.Clone(handed(mean, way.mirrored))
				for i := range x {
					x[i] = way.pose.Place(x[i])
				}
			}
			own, terms := t, model.Terms
			if way.mirrored {
				own, terms = image, imageTerms
			}
			if each[k] = withPositions(model, own.sitesAt(x)); model.Flexible() {
				each[k] = each[k].WithTerms(terms, own.Field.VirtualSites)
			}
		}
		table, _ := molecule.Tabulate(each, exact)
		first := len(s.shapes)
		for _, shape := range table.Shapes {
			straight, err := shape.Principal()
			if err != nil {
				return fmt.Errorf("%s: %w", model.Name, err)
			} else if !model.Flexible() {
				shape = straight
			}
			s.add(t, shape)
		}
		for k, m := range c.molecules {
			m.shape = first + table.Of[k]
			m.fit = fitted(s.shapes[m.shape], m.x)
		}
	}
	return nil
}

// atMinima gives each molecule the shape of the nearest minimum of its own energy.
func (s *shaper) atMinima(t *template, molecules []*match) error {
	model, changed := t.evened()
	if changed > 10*chargeNoise {
		s.notes = append(s.notes, fmt.Sprintf("equivalent atoms of %s were given their mean charge, which changed one by up to %.2g e", model.Name, changed))
	}
	first, groups := len(s.shapes), s.group(t, molecules)
	s.orient(t, groups)
	for _, c := range groups {
		shape, err := s.minimum(t, model, c)
		if err != nil {
			return err
		}
		for _, mirror := range []bool{false, true} {
			index, order := -1, []int(nil)
			for k, m := range c.molecules {
				if c.ways[k].mirrored != mirror {
					continue
				}
				if index < 0 {
					index, order = s.intern(t, first, withPositions(shape, handed(positionsOf(shape.Sites), mirror)))
				}
				m.reorder(order)
				m.shape, m.fit = index, fitted(s.shapes[index], m.x)
			}
		}
	}
	if slices.ContainsFunc(s.shapes[first:], func(shape molecule.Model) bool { return !sameConformer(shape, s.shapes[first]) }) {
		s.warnings = s.warnings.With(warning.New(warning.RigidMolecule, "the molecules of %s are different conformers, and each is held rigid; flexible: true would be better", model.Name))
	}
	return nil
}

// minimum returns the shape in which mates end when alone, with the symmetry that it is meant to have.
func (s *shaper) minimum(t *template, model molecule.Model, c *mates) (molecule.Model, error) {
	if len(model.Sites) == 1 {
		return model.Principal()
	}
	x, cost := c.mean(), t.cost()
	var sites []geom.Vec
	// The best pairing at the minimum does not depend on the crystal that led to it.
	for pass := range 2 {
		order := s.pairing(t, c, x)
		if pass > 0 && cost(pick(x, order)) > cost(x)-1e-6 {
			break
		}
		c.reorder(order)
		var err error
		if sites, model.Energy, err = t.Field.Minimum(t.sitesAt(pick(x, order))); err != nil {
			return model, err
		}
		x = pick(sites, t.site)
	}
	model.Geometry = molecule.FromMinimum
	model = withPositions(model, sites)
	model, _, _ = symmetrised(model, symmetries(model, typed))
	return model.Principal()
}

// intern returns the index of a species' shape, which it adds unless that or its mirror image
// is known from the first on, and the order in which the known shape has its atoms.
func (s *shaper) intern(t *template, first int, shape molecule.Model) (index int, order []int) {
	for _, mirror := range []bool{false, true} {
		for index = first; index < len(s.shapes); index++ {
			for _, way := range s.shapes[index].Onto(shape) {
				if way.Rotation.Det() < 0 != mirror {
					continue
				}
				for _, site := range t.site {
					order = append(order, slices.Index(t.site, way.Image[site]))
				}
				if mirror {
					index = s.add(t, mirrored(s.shapes[index]))
				}
				return index, order
			}
		}
	}
	return s.add(t, shape), identity(len(t.atoms))
}
