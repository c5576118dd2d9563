package crystal

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// DisorderedIce is the name of the built-in ice whose hydrogens have no order.
const DisorderedIce = "ice-Ih"

// PaulingEntropy is the residual entropy of such an ice, ln(3/2), in kB per molecule.
const PaulingEntropy = 0.4054651081081644

// iceIh has ideal tetrahedra at the density of ice XI, in the orthorhombic cell of eight
// molecules, and the first arrangement that obeys the ice rules and has no dipole.
func iceIh() network {
	const a = 0.44923
	n := network{cell: geom.Box(a, a*math.Sqrt(3), a*math.Sqrt(8.0/3))}
	for _, centring := range []float64{0, 0.5} {
		for _, yz := range [][2]float64{{0, 0.125}, {1.0 / 3, 0}, {0, 0.5}, {1.0 / 3, 0.625}} {
			n.oxygens = append(n.oxygens, n.cell.Cartesian(geom.Vec{centring, yz[0] + centring, yz[1]}))
		}
	}
	links := linksOf(n)
	for choice := 0; ; choice++ {
		var dipole geom.Vec
		donated := make([]int, len(n.oxygens))
		for k := range links {
			if l := &links[k]; (l.from > l.to) != (choice>>k&1 == 1) {
				l.reverse()
			}
			dipole = dipole.Add(links[k].way)
			donated[links[k].from]++
		}
		if dipole.Norm() < 1e-9 && slices.Max(donated) == 2 {
			return n.donating(links)
		}
	}
}

// link is a hydrogen bond, and the way from its donor to its acceptor.
type link struct {
	from, to int
	way      geom.Vec
}

func (l *link) reverse() { *l = link{l.to, l.from, l.way.Scale(-1)} }

// linksOf returns each bond of a network once, in no particular direction.
func linksOf(n network) (links []link) {
	g := newGrid(n.cell, n.oxygens, 0.32)
	for i := range n.oxygens {
		for _, near := range g.around(i, nil) {
			if i < near.index {
				links = append(links, link{i, near.index, near.way})
			}
		}
	}
	return links
}

func (n network) donating(links []link) network {
	ways := make([][]geom.Vec, len(n.oxygens))
	for _, l := range links {
		ways[l.from] = append(ways[l.from], l.way)
	}
	n.bonds = nil
	for _, two := range ways {
		n.bonds = append(n.bonds, [2]geom.Vec(two))
	}
	return n
}

// Rearranged returns an ice that is not yet relaxed with its hydrogens in another arrangement, drawn
// evenly from those that obey the ice rules and have the same dipole. For [DisorderedIce] that is none.
func (c Crystal) Rearranged(seed uint64) (Crystal, error) {
	n := network{cell: c.Cell}
	atoms := c.Molecule.Atoms()
	oxygen := slices.IndexFunc(identity(len(atoms)), func(i int) bool { return atoms[i].Element == "O" })
	if oxygen < 0 || len(atoms) != 3 || c.Others != nil {
		return Crystal{}, fmt.Errorf("%s is no ice", c.Name)
	}
	for _, site := range c.Sites {
		n.oxygens = append(n.oxygens, site.Place(atoms[oxygen].Position))
	}
	links, donated := linksOf(n), make([][]int, len(c.Sites))
	for k := range links {
		l := &links[k]
		if !slices.ContainsFunc(identity(len(atoms)), func(i int) bool {
			return i != oxygen && c.Sites[l.from].Place(atoms[i].Position).Sub(n.oxygens[l.from]).Unit().Dot(l.way.Unit()) > 0.8
		}) {
			l.reverse()
		}
		donated[l.from] = append(donated[l.from], k)
	}
	if slices.ContainsFunc(donated, func(own []int) bool { return len(own) != 2 }) {
		return Crystal{}, fmt.Errorf("%s does not obey the ice rules", c.Name)
	}
	reverseLoops(links, donated, c.Cell.Reduced().Reciprocal(), random.New(seed))
	return n.donating(links).fill(c.Name, c.Molecule)
}

// reverseLoops follows donated bonds at random until the walk meets itself, and reverses that loop. The move keeps the
// ice rules and is as likely as its undoing, so all arrangements are equally likely. A loop around the cell changes the dipole;
// one such is allowed at a time, since some arrangements can be reached only so, and only moves that end without one count.
func reverseLoops(links []link, donated [][]int, reciprocal geom.Mat, source *rand.Rand) {
	const sweeps = 40
	var winding geom.Vec
	var walk []int
	reached := make([]int, len(donated)) // after how many steps, from 1
	for left := sweeps*len(donated) + 1000; left > 0; {
		at := source.IntN(len(donated))
		for walk = walk[:0]; reached[at] == 0; at = links[walk[len(walk)-1]].to {
			walk = append(walk, donated[at][source.IntN(2)])
			reached[at] = len(walk)
		}
		loop := walk[reached[at]-1:]
		var around geom.Vec
		for _, k := range loop {
			around = around.Add(links[k].way)
		}
		for _, k := range walk {
			reached[links[k].from] = 0
		}
		// Refusing some moves breaks the rhythm in which small cells would otherwise alternate between two sets of arrangements.
		if next := winding.Add(round(reciprocal.Apply(around))); next.Norm() < 1.1 && source.IntN(8) > 0 {
			winding = next
			for i, k := range loop {
				own := donated[links[k].from]
				own[slices.Index(own, k)] = loop[(i+len(loop)-1)%len(loop)]
			}
			for _, k := range loop {
				links[k].reverse()
			}
		}
		if winding.Norm() == 0 {
			left--
		}
	}
}
