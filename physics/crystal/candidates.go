package crystal

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// choose settles the molecules whose bonds fit several species of the force field, as when it lists both enantiomers, or
// one set of charges for each conformer. The impropers decide, then the atoms' names, and then the order of the molecules.
func (a *assembler) choose(matches []*match) error {
	var open []*match
	first := make([]*template, len(matches))
	for i, m := range matches {
		first[i] = m.template
		if len(m.candidates) < 2 {
			continue
		}
		left := a.ofRightHand(m.candidates)
		if !interchangeable(left) {
			if named := slices.DeleteFunc(slices.Clone(left), func(c *match) bool { return a.byNames(c) == nil }); len(named) > 0 {
				left = named
			}
		}
		if m.become(left, 0); !interchangeable(left) {
			open = append(open, m)
		}
	}
	for len(open) > 0 {
		var alike, rest []*match
		for _, m := range open {
			if slices.EqualFunc(m.candidates, open[0].candidates, func(p, q *match) bool { return p.template == q.template }) {
				alike = append(alike, m)
			} else {
				rest = append(rest, m)
			}
		}
		if err := a.chooseByOrder(alike); err != nil {
			return err
		}
		open = rest
	}
	if !slices.EqualFunc(matches, first, func(m *match, t *template) bool { return m.template == t }) {
		a.correct(speciesChosen)
	}
	return nil
}

func (m *match) become(candidates []*match, k int) {
	*m = *candidates[k]
	m.candidates = candidates
}

// interchangeable reports whether it is all one which of the candidates a molecule is, once its impropers have had their say.
func interchangeable(candidates []*match) bool {
	return !slices.ContainsFunc(candidates[1:], func(c *match) bool {
		return !SameSpecies(c.withTerms(), candidates[0].withTerms()) || c.Field.Chiral() && c.Field.Configurations() == nil
	})
}

func (t *template) withTerms() molecule.Model {
	model := t.Model
	model.Terms = &t.Field.Terms
	return model
}

// ofRightHand keeps the candidates that hold the molecule's stereoisomer: as they are written, or failing that as their mirror image.
func (a *assembler) ofRightHand(candidates []*match) (best []*match) {
	var fewest [2]int
	for _, c := range candidates {
		var wrong [2]int
		if held := c.Field.Configurations(); held != nil {
			wrong[1] = a.inversions(c.template, new(mates), held, c.x)
			wrong[0] = min(wrong[1], a.inversions(c.template, new(mates), held, inverted(c.x)))
		}
		if order := slices.Compare(wrong[:], fewest[:]); best == nil || order < 0 {
			best, fewest = []*match{c}, wrong
		} else if order == 0 {
			best = append(best, c)
		}
	}
	return best
}

// chooseByOrder deals the same candidates to some molecules: one to each conformer, or else as their file lists them.
func (a *assembler) chooseByOrder(molecules []*match) error {
	candidates := molecules[0].candidates
	first, last := candidates[0], candidates[len(candidates)-1]
	copies := make([]*match, len(molecules))
	for i, m := range molecules {
		copies[i] = new(*m)
	}
	conformers, chosen := findMates(copies, func(i, j int) bool { return first.elements[i] == first.elements[j] }), listed(candidates)
	if len(conformers) == len(candidates) {
		chosen = make([]int, len(molecules))
		for k, c := range conformers {
			for _, m := range c.molecules {
				chosen[slices.Index(copies, m)] = k
			}
		}
	}
	other := slices.IndexFunc(candidates, func(c *match) bool { return !SameSpecies(c.Model, first.Model) })
	if len(chosen) != len(molecules) || slices.ContainsFunc(candidates, func(c *match) bool { return !SameSpecies(uncharged(c.Model), uncharged(first.Model)) }) {
		if other < 0 {
			if a.Flexible {
				a.warnings = a.warnings.With(warning.New(warning.ForceField, "%s and %s differ in their bonded terms alone, and nothing tells which a molecule is; "+
					"the first is taken", first.Model.Name, last.Model.Name))
			}
			return nil
		}
		return ambiguous(slices.Min(first.members), first.template, candidates[other].template)
	}
	for i, m := range molecules {
		m.become(m.candidates, chosen[i])
	}
	a.warnings = a.warnings.With(warning.New(warning.ForceField, "%s and %s have the same bonds, and the atoms' names do not tell them apart; "+
		"they are given to the structure's molecules in the order in which the force field lists them", first.Model.Name, last.Model.Name))
	return nil
}

// listed returns the candidates, by their index, in the order in which one file lists their molecules.
func listed(candidates []*match) (order []int) {
	var positions [][2]int
	for k, c := range candidates {
		if c.Field.Listing.File != candidates[0].Field.Listing.File {
			return nil
		}
		for _, position := range c.Field.Listing.Positions {
			positions = append(positions, [2]int{position, k})
		}
	}
	slices.SortFunc(positions, func(p, q [2]int) int { return p[0] - q[0] })
	for _, p := range positions {
		order = append(order, p[1])
	}
	return order
}

func uncharged(model molecule.Model) molecule.Model {
	model.Sites = slices.Clone(model.Sites)
	for s := range model.Sites {
		model.Sites[s].Charge = 0
	}
	return model
}

func ambiguous(atom int, one, other *template) error {
	remedy := "give only one of them"
	if one.Field != nil && other.Field != nil {
		remedy += ", or name each molecule's atoms as its species does"
	}
	return atomError(atom, "this molecule (%s) fits both %s and %s, whose parameters differ; %s", formula(one.elements), one.Model.Name, other.Model.Name, remedy)
}
