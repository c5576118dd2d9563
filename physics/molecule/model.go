// Package molecule describes the shape of a molecule as a table of interaction sites,
// finds its symmetry, and holds the built-in water models.
package molecule

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Site is an atom or, without mass, a virtual site.
type Site struct {
	Name     string   `json:"name"`
	Element  string   `json:"element"`  // chemical symbol; empty for a virtual site
	Position geom.Vec `json:"position"` // nm, in the molecule's frame
	Mass     float64  `json:"mass"`     // u
	Charge   float64  `json:"charge"`   // e
	Sigma    float64  `json:"sigma"`    // nm
	Epsilon  float64  `json:"epsilon"`  // kJ/mol
	// Type is the name by which an override knows the site.
	Type string `json:"type,omitempty"`
}

// Mixing names the rule for the Lennard-Jones parameters of unlike sites.
type Mixing string

// Both rules take the geometric mean of ε.
const (
	LorentzBerthelot Mixing = "lorentz-berthelot" // arithmetic mean of σ
	Geometric        Mixing = "geometric"         // geometric mean of σ
)

// Model is one shape of a molecule: a mirror image or another conformer is a model of its own. Its frame
// has the centre of mass at the origin and the principal axes of inertia along x, y and z.
type Model struct {
	Name   string `json:"name"`
	Sites  []Site `json:"sites"`
	Mixing Mixing `json:"mixing"`
	// Overrides take the place of the mixing rule, also towards the sites of other models.
	Overrides []topology.Override `json:"overrides,omitempty"`
	// Terms makes the molecule flexible. Its sites are then all atoms, at the positions about which they vibrate.
	Terms *topology.Terms `json:"terms,omitempty"`
	// Virtual holds the virtual sites of a flexible molecule. Those of a rigid one are among its Sites.
	Virtual *VirtualSites `json:"virtual,omitempty"`
	// Geometry says where a rigid shape came from. It is empty for a table of sites.
	Geometry Geometry `json:"geometry,omitempty"`
	// Energy, in kJ/mol, is the molecule's own in a shape that is [FromMinimum]. No crystal's energy includes it.
	Energy float64 `json:"energy,omitempty"`
}

// Geometry is the origin of a rigid shape.
type Geometry string

// The origins.
const (
	FromFile    Geometry = "file"    // the atoms of a structure
	FromMinimum Geometry = "minimum" // a minimum of the isolated molecule's energy
)

// New checks the sites of a neutral molecule, which may be given in any frame, and moves them to the principal one.
func New(name string, sites []Site, mixing Mixing) (Model, error) {
	m, err := Model{Name: name, Sites: sites, Mixing: mixing}.Principal()
	if charge := m.Charge(); err == nil && math.Abs(charge) > 1e-6 {
		return Model{}, fmt.Errorf("the charges add up to %+.6g e, so the cell would be charged; the molecule must be neutral", charge)
	}
	return m, err
}

// Principal checks a model, which may be an ion, and returns it in its principal frame.
func (m Model) Principal() (Model, error) {
	if err := m.check(); err != nil {
		return Model{}, err
	}
	m.Sites = slices.Clone(m.Sites)
	m.toPrincipalFrame()
	if m.Angles() < 3 {
		axis := m.axis()
		for i, s := range m.Sites {
			if m.Sites[i].Position = axis.Scale(axis.Dot(s.Position)); s.Mass == 0 && m.Sites[i].Position.Sub(s.Position).Norm() > symmetryTolerance {
				return Model{}, fmt.Errorf("site %d (%s) has no mass and lies off the line of the atoms, so nothing says where it turns to", i+1, s.Name)
			}
		}
	}
	return m, nil
}

// Flexible reports whether every atom moves on its own.
func (m Model) Flexible() bool { return m.Terms != nil }

// Angles returns the number of coordinates of rotation: 0 for an atom, 2 for a linear molecule, and otherwise 3.
func (m Model) Angles() int {
	switch i := m.Inertia(); {
	case max(i[0], i[1], i[2]) < 1e-12:
		return 0
	case min(i[0], i[1], i[2]) <= 1e-4*max(i[0], i[1], i[2]):
		return 2
	}
	return 3
}

// axis returns the direction of a linear molecule in its frame, and zero for any other.
func (m Model) axis() (axis geom.Vec) {
	if i := m.Inertia(); m.Angles() == 2 {
		axis[slices.Index(i[:], slices.Min(i[:]))] = 1
	}
	return axis
}

// Charge returns the molecule's charge in e.
func (m Model) Charge() (total float64) {
	for _, s := range m.WithVirtualSites().Sites {
		total += s.Charge
	}
	return total
}

func (m Model) check() error {
	if m.Mixing != LorentzBerthelot && m.Mixing != Geometric {
		return fmt.Errorf("unknown mixing rule %q; use %s or %s", m.Mixing, LorentzBerthelot, Geometric)
	}
	for i, s := range m.Sites {
		if sum := s.Position.Norm() + s.Mass + s.Charge + s.Sigma + s.Epsilon; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return fmt.Errorf("site %d (%s) has a value that is not a finite number", i+1, s.Name)
		}
		if s.Mass < 0 || s.Sigma < 0 || s.Epsilon < 0 {
			return fmt.Errorf("site %d (%s) has a negative mass, sigma or epsilon", i+1, s.Name)
		}
		if s.Mass == 0 && m.Flexible() {
			return fmt.Errorf("site %d (%s) is a virtual site, which a flexible molecule keeps apart from its atoms", i+1, s.Name)
		}
	}
	if m.Mass() == 0 {
		return errors.New("no site has a mass")
	}
	return nil
}

func (m Model) toPrincipalFrame() {
	var centre geom.Vec
	for _, s := range m.Sites {
		centre = centre.Add(s.Position.Scale(s.Mass / m.Mass()))
	}
	var second geom.Mat
	for _, s := range m.Sites {
		r := s.Position.Sub(centre)
		second = second.Add(r.Outer(r).Scale(s.Mass))
	}
	axes := geom.Identity()
	// A frame that is principal already is kept, so that quaternions mean what the user expects.
	if math.Abs(second[0][1])+math.Abs(second[0][2])+math.Abs(second[1][2]) > 1e-12*(second[0][0]+second[1][1]+second[2][2]) {
		var eigen mat.EigenSym
		var vectors mat.Dense
		eigen.Factorize(mat.NewSymDense(3, slices.Concat(second[0][:], second[1][:], second[2][:])), true)
		eigen.VectorsTo(&vectors)
		mat.Col(axes[0][:], 2, &vectors)
		mat.Col(axes[1][:], 1, &vectors)
		axes[2] = axes[0].Cross(axes[1])
	}
	for i, s := range m.Sites {
		m.Sites[i].Position = axes.Apply(s.Position.Sub(centre))
	}
}

// Mass returns the molecule's mass in u.
func (m Model) Mass() float64 {
	var total float64
	for _, s := range m.Sites {
		total += s.Mass
	}
	return total
}

// Inertia returns the principal moments of inertia in u·nm².
func (m Model) Inertia() geom.Vec {
	var moments geom.Vec
	for _, s := range m.Sites {
		for a, x := range s.Position {
			moments[a] += s.Mass * (s.Position.Dot(s.Position) - x*x)
		}
	}
	return moments
}

// Atoms returns the sites that have mass, in order.
func (m Model) Atoms() []Site {
	return slices.DeleteFunc(slices.Clone(m.Sites), func(s Site) bool { return s.Mass == 0 })
}

// Fit returns the pose that best lays the molecule on lab positions of its
// atoms, given in the order of [Model.Atoms], weighting each by its mass.
func (m Model) Fit(positions []geom.Vec) geom.Pose {
	var body []geom.Vec
	var masses []float64
	for _, s := range m.Atoms() {
		body, masses = append(body, s.Position), append(masses, s.Mass)
	}
	return geom.Superpose(body, positions, masses)
}

// LennardJones returns σ and ε between the sites a and b of two molecules.
func (m Model) LennardJones(a, b int) (sigma, epsilon float64) { return m.Towards(a, m, b) }

// Towards returns σ and ε between site a and site b of another model, which has the same mixing rule.
func (m Model) Towards(a int, other Model, b int) (sigma, epsilon float64) {
	s, t := m.Sites[a], other.Sites[b]
	for _, overrides := range [2][]topology.Override{m.Overrides, other.Overrides} {
		for _, o := range overrides {
			if o.Types == [2]string{s.Type, t.Type} || o.Types == [2]string{t.Type, s.Type} {
				return o.Sigma, o.Epsilon
			}
		}
	}
	sigma = (s.Sigma + t.Sigma) / 2
	if m.Mixing == Geometric {
		sigma = math.Sqrt(s.Sigma * t.Sigma)
	}
	return sigma, math.Sqrt(s.Epsilon * t.Epsilon)
}

// SameSpecies reports whether two models differ at most in shape.
func (m Model) SameSpecies(other Model) bool {
	return m.Mixing == other.Mixing && slices.Equal(m.Overrides, other.Overrides) && reflect.DeepEqual(m.Terms, other.Terms) &&
		reflect.DeepEqual(m.Virtual, other.Virtual) &&
		slices.EqualFunc(m.Sites, other.Sites, func(s, t Site) bool { s.Position = t.Position; return s == t })
}
