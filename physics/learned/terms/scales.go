package terms

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Scales multiply the force field's bonds, angles, torsions, electrostatics, repulsion and dispersion. Each is positive.
type Scales [6]float64

const (
	bonds = iota
	angles
	torsions
	coulomb
	repulsion
	dispersion
)

// Unscaled leaves a force field as it is.
var Unscaled = Scales{1, 1, 1, 1, 1, 1}

// These bound a fit's scales. What is left of the bonded terms and of the repulsion holds molecules together and apart, where the fit has seen nothing.
var (
	LeastScales = Scales{bonds: 0.4, angles: 0.3, torsions: 0.05, coulomb: 0.05, repulsion: 0.1, dispersion: 0.05}
	MostScales  = Scales{bonds: 1.3, angles: 2, torsions: 2, coulomb: 3, repulsion: 3, dispersion: 3}
)

// Apply returns the table of the scaled force field.
func (s Scales) Apply(table molecule.Table) molecule.Table {
	table.Shapes = slices.Clone(table.Shapes)
	for k := range table.Shapes {
		shape := &table.Shapes[k]
		shape.Sites = s.sites(shape.Sites)
		shape.Overrides = changed(shape.Overrides, func(o *topology.Override) { s.lennardJones(&o.Sigma, &o.Epsilon) })
		if shape.Flexible() {
			shape.Terms = new(s.terms(*shape.Terms))
		}
		if v := shape.Virtual; v != nil {
			shape.Virtual = &molecule.VirtualSites{Sites: s.sites(v.Sites), Rules: v.Rules, Terms: s.terms(v.Terms)}
		}
	}
	return table
}

func changed[T any](all []T, change func(*T)) []T {
	all = slices.Clone(all)
	for k := range all {
		change(&all[k])
	}
	return all
}

// lennardJones scales εσ¹² and εσ⁶. One factor on every σ commutes with both mixing rules.
func (s Scales) lennardJones(sigma, epsilon *float64) {
	*sigma, *epsilon = *sigma*math.Pow(s[repulsion]/s[dispersion], 1.0/6), *epsilon*s[dispersion]*s[dispersion]/s[repulsion]
}

func (s Scales) sites(sites []molecule.Site) []molecule.Site {
	return changed(sites, func(site *molecule.Site) {
		site.Charge *= math.Sqrt(s[coulomb])
		s.lennardJones(&site.Sigma, &site.Epsilon)
	})
}

func (s Scales) terms(t topology.Terms) topology.Terms {
	return topology.Terms{
		Bonds:     changed(t.Bonds, func(b *topology.Bond) { b.Stiffness *= s[bonds] }),
		Springs:   changed(t.Springs, func(b *topology.Bond) { b.Stiffness *= s[angles] }),
		Angles:    changed(t.Angles, func(a *topology.Angle) { a.Stiffness *= s[angles] }),
		Torsions:  changed(t.Torsions, func(d *topology.Torsion) { d.Height *= s[torsions] }),
		Impropers: changed(t.Impropers, func(d *topology.Improper) { d.Stiffness *= s[torsions] }),
		Exceptions: changed(t.Exceptions, func(e *topology.Exception) {
			e.ChargeProduct *= s[coulomb]
			s.lennardJones(&e.Sigma, &e.Epsilon)
		}),
	}
}
