package crystal

import (
	"fmt"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// network is an ice: its oxygens, and the direction of the two bonds that each donates.
type network struct {
	cell    geom.Cell
	oxygens []geom.Vec
	bonds   [][2]geom.Vec
}

var ices = []struct {
	name  string
	build func() network
}{
	{"ice-XI", iceXI},
	{"ice-Ic", iceIc},
	{"ice-II", iceII},
	{DisorderedIce, iceIh},
}

// Names lists the built-in crystals.
func Names() []string {
	names := make([]string, len(ices))
	for i, ice := range ices {
		names[i] = ice.name
	}
	return names
}

// Builtin returns the built-in crystal of that name, made of the given water model and not relaxed.
// [DisorderedIce] comes in one fixed arrangement; see [Crystal.Rearranged].
func Builtin(name string, water molecule.Model) (Crystal, error) {
	for _, ice := range ices {
		if ice.name == name {
			return ice.build().fill(name, water)
		}
	}
	return Crystal{}, fmt.Errorf("no built-in crystal is called %q; there are %s", name, strings.Join(Names(), ", "))
}

// fill puts a molecule's oxygen on each node, with its bisector and plane those of the two bonds.
func (n network) fill(name string, water molecule.Model) (Crystal, error) {
	var oxygens, hydrogens []geom.Vec
	for _, atom := range water.Atoms() {
		switch atom.Element {
		case "O":
			oxygens = append(oxygens, atom.Position)
		case "H", "D":
			hydrogens = append(hydrogens, atom.Position)
		}
	}
	if len(oxygens) != 1 || len(hydrogens) != 2 || len(water.Atoms()) != 3 {
		return Crystal{}, fmt.Errorf("%s needs a water model, with one O and two H, and %s is not one", name, water.Name)
	}
	body := bisectorFrame(hydrogens[0].Sub(oxygens[0]), hydrogens[1].Sub(oxygens[0]))
	c := Crystal{Name: name, Molecule: water, Cell: n.cell}
	for i, oxygen := range n.oxygens {
		q := bisectorFrame(n.bonds[i][0], n.bonds[i][1]).T().Mul(body).Quat()
		c.Sites = append(c.Sites, geom.Pose{Centre: oxygen.Sub(q.Rotate(oxygens[0])), Orientation: q})
	}
	return c, c.checkCharge()
}

// bisectorFrame returns rows x, y, z with z between the two bonds and x from the first to the second.
func bisectorFrame(first, second geom.Vec) geom.Mat {
	x, z := second.Unit().Sub(first.Unit()).Unit(), first.Unit().Add(second.Unit()).Unit()
	return geom.Mat{x, z.Cross(x), z}
}

// iceXI is the 16-molecule cell of Köhler, Invernizzi, de Haan and Noé (2023).
func iceXI() network {
	n := network{cell: geom.Box(0.89846, 0.77808, 0.73358)}
	for _, column := range [][2]float64{{0.25, 0}, {0.75, 0}, {0, 0.5}, {0.5, 0.5}} {
		for _, yz := range [][2]float64{{0, 0.125}, {0.333, 0}, {0, 0.5}, {0.333, 0.625}} {
			n.oxygens = append(n.oxygens, n.cell.Cartesian(geom.Vec{column[0], yz[0] + column[1], yz[1]}))
		}
	}
	acceptors := [][2]int{
		{1, 13}, {3, 12}, {11, 0}, {2, 10}, {5, 9}, {8, 7}, {15, 4}, {6, 14},
		{1, 10}, {8, 0}, {11, 7}, {6, 9}, {5, 14}, {12, 4}, {15, 3}, {2, 13},
	}
	periodic := n.cell.Periodicity()
	for i, pair := range acceptors {
		n.bonds = append(n.bonds, [2]geom.Vec{
			periodic.Nearest(n.oxygens[pair[0]].Sub(n.oxygens[i])),
			periodic.Nearest(n.oxygens[pair[1]].Sub(n.oxygens[i])),
		})
	}
	return n
}

// iceIc is cubic ice, a = 0.6351 nm, with every dipole along c (space group I4₁md).
func iceIc() network {
	const a = 0.6351
	n := network{cell: geom.Box(a, a, a)}
	for _, face := range []geom.Vec{{0, 0, 0}, {0, 0.5, 0.5}, {0.5, 0, 0.5}, {0.5, 0.5, 0}} {
		n.oxygens = append(n.oxygens, face.Scale(a), face.Add(geom.Vec{0.25, 0.25, 0.25}).Scale(a))
		n.bonds = append(n.bonds, [2]geom.Vec{{1, 1, 1}, {-1, -1, 1}}, [2]geom.Vec{{1, -1, 1}, {-1, 1, 1}})
	}
	return n
}

// iceII is the rhombohedral cell (space group R-3) of Kamb, Acta Cryst. 17, 1437 (1964), with the
// atoms of Kamb, Hamilton, LaPlaca and Prakash, J. Chem. Phys. 55, 1934 (1971).
func iceII() network {
	n := network{cell: geom.CellOf(geom.Vec{0.778, 0.778, 0.778}, geom.Vec{113.1, 113.1, 113.1})}
	orbits := func(asymmetric ...geom.Vec) (atoms []geom.Vec) {
		for _, f := range asymmetric {
			for _, sign := range []float64{1, -1} {
				for k := range 3 {
					atoms = append(atoms, n.cell.Cartesian(geom.Vec{f[k], f[(k+1)%3], f[(k+2)%3]}.Scale(sign)))
				}
			}
		}
		return atoms
	}
	n.oxygens = orbits(geom.Vec{0.2716, 0.0259, -0.1471}, geom.Vec{0.4798, 0.7571, 0.3389})
	deuterons := orbits(geom.Vec{0.7284, 0.4038, 0.4034}, geom.Vec{0.1491, 0.0412, -0.2023},
		geom.Vec{0.7420, 0.1978, 0.3708}, geom.Vec{0.4232, 0.1954, -0.0164})
	periodic := n.cell.Periodicity()
	for _, oxygen := range n.oxygens {
		var bonds []geom.Vec
		for _, deuteron := range deuterons {
			if bond := periodic.Nearest(deuteron.Sub(oxygen)); bond.Norm() < 0.12 {
				bonds = append(bonds, bond)
			}
		}
		n.bonds = append(n.bonds, [2]geom.Vec(bonds))
	}
	return n
}
