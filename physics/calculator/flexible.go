package calculator

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Flexible returns a crystal in which every atom moves. Rigid molecules get typical force constants about their shapes.
// That is enough, since the model only guides the calculator's steps, and supplies its force constants between distant molecules.
func Flexible(system physics.System) (physics.System, error) {
	table, fragments := system.Table(), crystal.Molecules(system)
	shapes := slices.Clone(table.Shapes)
	for s, shape := range shapes {
		if k := slices.IndexFunc(shape.Atoms(), func(atom molecule.Site) bool { return atom.Element == "" }); k >= 0 {
			return system, fmt.Errorf("the site %s of %s has no element, which a calculator needs", shape.Atoms()[k].Name, shape.Name)
		}
		i := slices.Index(table.Of, s)
		if shape.Flexible() || i < 0 {
			continue
		}
		if shapes[s].Sites = withoutVirtualSites(shape); len(shapes[s].Sites) > 1 {
			shapes[s].Terms, shapes[s].Geometry, shapes[s].Energy = typicalTerms(shapes[s].Sites, fragments[i].Neighbours), "", 0
			if len(shapes[s].Terms.Bonds) < len(shapes[s].Sites)-1 {
				return system, fmt.Errorf("the atoms of %s are too far apart to be one molecule, so a calculator cannot take its place", shape.Name)
			}
		}
	}
	return system.With(molecule.NewTable(shapes, table.Of), system.Sites), nil
}

// withoutVirtualSites gives the charge of each to the nearest atom.
func withoutVirtualSites(shape molecule.Model) []molecule.Site {
	sites := slices.Clone(shape.Atoms())
	for _, virtual := range shape.Sites {
		nearest := 0
		for a, site := range sites {
			if site.Position.Sub(virtual.Position).Norm() < sites[nearest].Position.Sub(virtual.Position).Norm() {
				nearest = a
			}
		}
		if virtual.Mass == 0 {
			sites[nearest].Charge += virtual.Charge
		}
	}
	return sites
}

func typicalTerms(sites []molecule.Site, neighbours [][]int) *topology.Terms {
	const stretch, bend, twist, straight = 3.5e5, 450, 20, 170 * math.Pi / 180 // kJ/mol per nm² and per radian²
	var t topology.Terms
	angle := func(a, b, c int) float64 {
		value, _ := geom.Bend(sites[a].Position, sites[b].Position, sites[c].Position)
		return value
	}
	for b, bonded := range neighbours {
		for a := range b {
			t.Exceptions = append(t.Exceptions, topology.Exception{Atoms: [2]int{a, b}})
		}
		for k, c := range bonded {
			for _, a := range bonded[:k] {
				t.Angles = append(t.Angles, topology.Angle{Atoms: [3]int{a, b, c}, Angle: angle(a, b, c), Stiffness: bend})
			}
			if c < b {
				continue
			}
			t.Bonds = append(t.Bonds, topology.Bond{Atoms: [2]int{b, c}, Length: sites[b].Position.Sub(sites[c].Position).Norm(), Stiffness: stretch})
			for _, a := range bonded {
				for _, d := range neighbours[c] {
					if a != c && d != b && d != a && max(angle(a, b, c), angle(b, c, d)) < straight {
						value, _ := geom.Dihedral(sites[a].Position, sites[b].Position, sites[c].Position, sites[d].Position)
						t.Impropers = append(t.Impropers, topology.Improper{Atoms: [4]int{a, b, c, d}, Angle: value, Stiffness: twist})
					}
				}
			}
		}
	}
	return &t
}

// WithNuclearHydrogens lengthens the bonds to hydrogen that X-rays have made too short to the model's, which saves a few calls.
func WithNuclearHydrogens(system physics.System) physics.System {
	const short = 0.004 // nm
	table, frame := system.Table(), system.Lattice()
	layout := atoms.LayoutOf(table)
	positions := layout.Positions(frame)
	for i := range table.Of {
		if !table.Shape(i).Flexible() {
			continue
		}
		for _, bond := range table.Shape(i).Terms.Bonds {
			heavy, hydrogen := layout.First[i]+bond.Atoms[0], layout.First[i]+bond.Atoms[1]
			if layout.Elements[heavy] == "H" {
				heavy, hydrogen = hydrogen, heavy
			}
			if d := positions[hydrogen].Sub(positions[heavy]); layout.Elements[hydrogen] == "H" && d.Norm() < bond.Length-short {
				positions[hydrogen] = positions[heavy].Add(d.Unit().Scale(bond.Length))
			}
		}
	}
	return system.Around(layout.Frame(table, positions))
}
