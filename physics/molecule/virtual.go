package molecule

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// VirtualSites are the massless sites of a flexible molecule, such as a halogen's lone pair. They follow the atoms and have no
// coordinates of their own, so only a force field needs them. Rules and Terms number them after the atoms.
type VirtualSites struct {
	Sites []Site                 `json:"sites"`
	Rules []topology.VirtualSite `json:"rules"`
	Terms topology.Terms         `json:"terms"` // those that act on one of them
}

// WithTerms returns the flexible molecule that has this model's sites, and terms and rules that number those as the model does.
func (m Model) WithTerms(terms *topology.Terms, rules []topology.VirtualSite) Model {
	if m.Terms = terms; len(rules) == 0 {
		return m
	}
	all, index := m.Sites, make([]int, len(m.Sites))
	m.Sites, m.Virtual = m.Atoms(), new(VirtualSites)
	for s, site := range all {
		if index[s] = s - len(m.Virtual.Sites); site.Mass == 0 {
			index[s], site.Position = len(m.Sites)+len(m.Virtual.Sites), geom.Vec{}
			m.Virtual.Sites = append(m.Virtual.Sites, site)
		}
	}
	renumbered := func(virtual bool) topology.Terms {
		return terms.Select(func(atoms []int) bool {
			for k, s := range atoms {
				atoms[k] = index[s]
			}
			return slices.Max(atoms) >= len(m.Sites) == virtual
		})
	}
	m.Terms, m.Virtual.Terms = new(renumbered(false)), renumbered(true)
	for _, rule := range rules {
		rule.Site, rule.Parents = index[rule.Site], slices.Clone(rule.Parents)
		for k, s := range rule.Parents {
			rule.Parents[k] = index[s]
		}
		m.Virtual.Rules = append(m.Virtual.Rules, rule)
	}
	return m
}

// WithVirtualSites returns the model as a force field sees it: a flexible molecule's Sites and Terms
// then include those of Virtual, which keeps only its Rules.
func (m Model) WithVirtualSites() Model {
	if m.Virtual == nil {
		return m
	}
	m.Sites, m.Terms = slices.Concat(m.Sites, m.Virtual.Sites), new(m.Terms.Join(m.Virtual.Terms))
	m.Virtual = &VirtualSites{Rules: m.Virtual.Rules}
	positions := make([]geom.Vec, len(m.Sites))
	for s, site := range m.Sites {
		positions[s] = site.Position
	}
	for _, rule := range m.Virtual.Rules {
		rule.Place(positions)
		m.Sites[rule.Site].Position = positions[rule.Site]
	}
	return m
}

// WithVirtualSites returns the table of the shapes that [Model.WithVirtualSites] gives. Its frames are those of this one.
func (t Table) WithVirtualSites() Table {
	t.Shapes = slices.Clone(t.Shapes)
	for s, shape := range t.Shapes {
		t.Shapes[s] = shape.WithVirtualSites()
	}
	return t
}

// Field returns what a model knows of its force field, with the sites of [Model.WithVirtualSites].
// A rigid molecule's virtual sites are listed, but cannot be placed.
func (m Model) Field() topology.Molecule {
	m = m.WithVirtualSites()
	field := topology.Molecule{Name: m.Name, Origin: "model", Geometric: m.Mixing == Geometric, Overrides: m.Overrides}
	for i, s := range m.Sites {
		field.Atoms = append(field.Atoms, topology.Atom{Name: s.Name, Element: s.Element, Type: s.Type, Mass: s.Mass, Charge: s.Charge, Sigma: s.Sigma, Epsilon: s.Epsilon})
		if s.Mass == 0 && !m.Flexible() {
			field.VirtualSites = append(field.VirtualSites, topology.VirtualSite{Site: i})
		}
	}
	if m.Flexible() {
		field.Terms = *m.Terms
	}
	if m.Virtual != nil {
		field.VirtualSites = m.Virtual.Rules
	}
	return field
}
