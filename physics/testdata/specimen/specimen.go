// Package specimen makes up small molecules and crystals of every kind, for the tests of several packages.
package specimen

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

var elements = map[string]molecule.Site{
	"H": {Mass: 1.008, Sigma: 0.24, Epsilon: 0.08}, "C": {Mass: 12.01, Sigma: 0.34, Epsilon: 0.45},
	"N": {Mass: 14.01, Sigma: 0.32, Epsilon: 0.7}, "O": {Mass: 16, Sigma: 0.3, Epsilon: 0.7}, "Ar": {Mass: 39.9, Sigma: 0.34, Epsilon: 1},
}

// sketch grows a molecule atom by atom.
type sketch struct{ sites []molecule.Site }

func (s *sketch) add(element string, charge float64, at geom.Vec) geom.Vec {
	site := elements[element]
	site.Name, site.Element, site.Charge, site.Position = fmt.Sprint(element, len(s.sites)+1), element, charge, at
	s.sites = append(s.sites, site)
	return at
}

// methyl adds a group on a bond from an atom, in a direction.
func (s *sketch) methyl(from, direction geom.Vec, charge float64) {
	carbon := s.add("C", charge-0.18, from.Add(direction.Scale(0.15)))
	for k := range 3 {
		across := geom.Turn(direction.Scale(0.4 + 2*math.Pi/3*float64(k))).Rotate(direction.Across())
		s.add("H", 0.06, carbon.Add(direction.Scale(0.036)).Add(across.Scale(0.103)))
	}
}

func (s *sketch) model(name string) molecule.Model {
	m, err := molecule.New(name, s.sites, molecule.LorentzBerthelot)
	if err != nil {
		panic(err)
	}
	return m
}

// Argon is a single atom.
func Argon() molecule.Model {
	var s sketch
	s.add("Ar", 0, geom.Vec{})
	return s.model("argon")
}

// Dioxide is linear, with its ends alike.
func Dioxide() molecule.Model {
	var s sketch
	s.add("C", 0.7, geom.Vec{})
	s.add("O", -0.35, geom.Vec{0, 0, 0.116})
	s.add("O", -0.35, geom.Vec{0, 0, -0.116})
	return s.model("dioxide")
}

// Acetonitrile is a methyl group on a straight nitrile.
func Acetonitrile() molecule.Model {
	var s sketch
	s.add("C", 0.3, geom.Vec{})
	s.add("N", -0.4, geom.Vec{-0.116, 0, 0})
	s.methyl(geom.Vec{}, geom.Vec{1, 0, 0}, 0.1)
	return s.model("acetonitrile")
}

// Tolunitrile has a ring, a straight nitrile and a methyl rotor.
func Tolunitrile() molecule.Model {
	var s sketch
	for k := range 6 {
		out := geom.Turn(geom.Vec{0, 0, math.Pi / 3 * float64(k)}).Rotate(geom.Vec{1, 0, 0})
		switch carbon := s.add("C", -0.1, out.Scale(0.14)); k {
		case 0:
			s.add("C", 0.45, out.Scale(0.285))
			s.add("N", -0.35, out.Scale(0.4))
		case 2:
			s.methyl(carbon, out, 0.1)
		default:
			s.add("H", 0.1, out.Scale(0.248))
		}
	}
	return s.model("tolunitrile")
}

// Methanol has a hydroxyl group turned out of the plane, so that its shape has a hand.
func Methanol() molecule.Model {
	var s sketch
	s.add("O", -0.6, geom.Vec{})
	s.add("H", 0.4, geom.Vec{-0.03, 0.091, 0})
	s.methyl(geom.Vec{}, geom.Vec{1, 0, 0}, 0.2)
	return s.model("methanol")
}

// Flexible gives a shape terms that hold it. Bonds and angles have their usual stiffness times the factor,
// and a torsion outside a ring has three wells and the given height.
func Flexible(m molecule.Model, factor, height float64) molecule.Model {
	at := func(a int) geom.Vec { return m.Sites[a].Position }
	bonded := func(a, b int) bool { return a != b && at(a).Sub(at(b)).Norm() < 0.16 }
	terms, apart := new(topology.Terms), map[[2]int]int{}
	var walk func(path []int)
	walk = func(path []int) {
		if n, ends := len(path), [2]int{path[0], path[len(path)-1]}; ends[0] < ends[1] {
			if apart[ends] == 0 || n < apart[ends] {
				apart[ends] = n
			}
			addTerm(terms, m, path, factor, height)
		}
		for next := range m.Sites {
			if len(path) < 4 && bonded(path[len(path)-1], next) && !slices.Contains(path, next) {
				walk(append(slices.Clone(path), next))
			}
		}
	}
	for a := range m.Sites {
		walk([]int{a})
	}
	for b := range m.Sites {
		for a := range b {
			if e := (topology.Exception{Atoms: [2]int{a, b}}); apart[e.Atoms] == 4 {
				e.Sigma, e.Epsilon = m.LennardJones(a, b)
				e.Epsilon, e.ChargeProduct = e.Epsilon/2, m.Sites[a].Charge*m.Sites[b].Charge/1.2
				terms.Exceptions = append(terms.Exceptions, e)
			} else if apart[e.Atoms] > 0 {
				terms.Exceptions = append(terms.Exceptions, e)
			}
		}
	}
	m.Terms = terms
	return m
}

func addTerm(terms *topology.Terms, m molecule.Model, path []int, factor, height float64) {
	var x []geom.Vec
	for _, a := range path {
		x = append(x, m.Sites[a].Position)
	}
	switch len(path) {
	case 2:
		terms.Bonds = append(terms.Bonds, topology.Bond{Atoms: [2]int(path), Length: x[0].Sub(x[1]).Norm(), Stiffness: 3e5 * factor})
	case 3:
		angle, _ := geom.Bend(x[0], x[1], x[2])
		terms.Angles = append(terms.Angles, topology.Angle{Atoms: [3]int(path), Angle: angle, Stiffness: 450 * factor})
	case 4:
		first, _ := geom.Bend(x[0], x[1], x[2])
		second, _ := geom.Bend(x[1], x[2], x[3])
		switch phi, _ := geom.Dihedral(x[0], x[1], x[2], x[3]); {
		case max(first, second) > 3:
		case x[1].Sub(x[2]).Norm() < 0.142:
			terms.Impropers = append(terms.Impropers, topology.Improper{Atoms: [4]int(path), Angle: phi, Stiffness: 60 * factor})
		default:
			terms.Torsions = append(terms.Torsions, topology.Torsion{Atoms: [4]int(path), Periodicity: 3, Height: height})
		}
	}
}

// Placed returns the model with its sites at a pose, or, with hand −1, at the inverse of that through the origin.
func Placed(m molecule.Model, pose geom.Pose, hand float64) molecule.Model {
	m.Sites = slices.Clone(m.Sites)
	for a, site := range m.Sites {
		m.Sites[a].Position = pose.Place(site.Position).Scale(hand)
	}
	return m
}

// Crystal returns so many copies of a cell with the given molecules, which are not relaxed.
func Crystal(cell geom.Cell, repeat [3]int, molecules ...molecule.Model) physics.System {
	var all []molecule.Model
	for n := range repeat[0] * repeat[1] * repeat[2] {
		shift := cell.Cartesian(geom.Vec{float64(n / repeat[2] / repeat[1]), float64(n / repeat[2] % repeat[1]), float64(n % repeat[2])})
		for _, m := range molecules {
			all = append(all, Placed(m, geom.Pose{Centre: shift, Orientation: geom.NoTurn()}, 1))
		}
	}
	for a, n := range repeat {
		cell[a] = cell[a].Scale(float64(n))
	}
	system := physics.System{Name: molecules[0].Name, Cell: cell, Interactions: forcefield.Settings{Cutoff: 0.6, Switch: 0.9, Tail: forcefield.StandardTail}}
	return system.With(molecule.Tabulate(all, 1e-6))
}

// DryIce returns the cubic crystal of a linear molecule whose axis is z.
func DryIce(m molecule.Model, repeat [3]int) physics.System {
	const edge = 0.555
	var four []molecule.Model
	for _, p := range [][2]geom.Vec{{{0, 0, 0}, {1, 1, 1}}, {{.5, 0, .5}, {-1, -1, 1}}, {{0, .5, .5}, {-1, 1, -1}}, {{.5, .5, 0}, {1, -1, -1}}} {
		four = append(four, Placed(m, geom.Pose{Centre: p[0].Scale(edge), Orientation: geom.Between(geom.Vec{0, 0, 1}, p[1].Unit())}, 1))
	}
	return Crystal(geom.Box(edge, edge, edge), repeat, four...)
}

// Racemate returns a triclinic crystal of both hands of a small molecule, with a centre of inversion.
func Racemate(m molecule.Model, repeat [3]int) physics.System {
	pose := geom.Pose{Centre: geom.Vec{0.15, 0.09, 0.08}, Orientation: geom.Turn(geom.Vec{0.5, 0.2, 0.3})}
	return Crystal(geom.CellOf(geom.Vec{0.66, 0.42, 0.4}, geom.Vec{85, 98, 95}), repeat, Placed(m, pose, 1), Placed(m, pose, -1))
}

// Medley returns a loose crystal with one molecule of every kind.
func Medley() physics.System {
	water, _ := molecule.Water("tip4p-ew")
	var all []molecule.Model
	for i, m := range []molecule.Model{Flexible(Tolunitrile(), 1, 0.3), water, Argon(), Dioxide(), Flexible(Dioxide(), 1, 0), Flexible(Methanol(), 1, 0.7)} {
		centre := []geom.Vec{{0, 0, 0}, {0.3, 0.1, 0.4}, {0.7, 0.1, 0.4}, {0.35, 0.5, 0.42}, {0.75, 0.5, 0.42}, {0, 0.3, 0.42}}[i]
		all = append(all, Placed(m, geom.Pose{Centre: centre, Orientation: geom.Turn(geom.Vec{0.1, 0.05, 0.3}.Scale(float64(i)))}, 1))
	}
	return Crystal(geom.CellOf(geom.Vec{1.08, 0.8, 0.82}, geom.Vec{88, 93, 91}), [3]int{1, 1, 1}, all...)
}

// flagged is flexible methanol with a flag on its hydroxyl: an atom that no other feels, and whose torsion φ has only the energy
// height·(1 − cos nφ), from where it starts. That torsion is thus independent of all else in a crystal, and its free energy is known.
func flagged(periodicity int, height float64) molecule.Model {
	s := sketch{Methanol().Sites}
	oxygen, hydrogen, carbon := s.sites[0].Position, s.sites[1].Position, s.sites[2].Position
	along := hydrogen.Sub(oxygen).Unit()
	away := oxygen.Sub(carbon).Sub(along.Scale(along.Dot(oxygen.Sub(carbon)))).Unit()
	s.sites = append(s.sites, molecule.Site{Name: "F7", Element: "F", Mass: 3, Position: hydrogen.Add(along.Scale(0.06)).Add(away.Scale(0.1))})
	m := Flexible(s.model("flagged"), 1, 8)
	m.Terms.Impropers = nil
	m.Terms.Torsions = append(m.Terms.Torsions, topology.Torsion{Atoms: [4]int{2, 0, 1, 6}, Periodicity: periodicity, Phase: math.Pi * float64(1+periodicity), Height: height})
	return m
}

// FlagPressure is that at which [Flagged] is relaxed.
const FlagPressure = 3000 * physics.Bar

// Flagged returns a crystal of molecules whose one torsion has the energy height·(1 − cos nφ) and is independent of all else.
// Its sites are the same for any height, and have φ = 0.
func Flagged(periodicity int, height float64, repeat [3]int) physics.System {
	pressure := FlagPressure
	system, err := crystal.Minimum(context.Background(), Racemate(flagged(1, 5), repeat), &pressure)
	if err != nil {
		panic(err)
	}
	table := system.Table()
	for s := range table.Shapes {
		table.Shapes[s].Terms = flagged(periodicity, height).Terms
	}
	return system.With(table, system.Sites)
}
