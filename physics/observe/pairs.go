package observe

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// skin, in nm, is how much nearer than their sites two atoms may come before the list of pairs misses them.
const skin = 0.25

// Pairs measures the radial distribution function g(r) between the first heavy atom of each molecule of the first species: O–O in water.
// Periodic images count, so its range may exceed half the cell. It is not safe for concurrent use.
type Pairs struct {
	// Atom is the atom measured: the first that is not hydrogen, or else the first.
	Atom molecule.Site

	// Of each molecule measured: the entry of a frame that carries its atom, and where the atom is in that entry's frame.
	entries []int
	arms    []geom.Vec

	reach   float64
	scale   []float64 // what one pair adds to each bin
	images  *geom.Periodicity
	anchors []geom.Vec // where the atoms were when the list was made
	list    []pair
	atoms   []geom.Vec
}

type pair struct {
	i, j  int
	shift geom.Vec
}

// NewPairs prepares g(r) on equal bins from 0 to reach, in nm.
func NewPairs(system physics.System, reach float64, bins int) *Pairs {
	table := system.Table()
	site := slices.IndexFunc(system.Molecule.Sites, func(s molecule.Site) bool { return s.Mass > 3.5 })
	if site < 0 {
		site = slices.IndexFunc(system.Molecule.Sites, func(s molecule.Site) bool { return s.Mass > 0 })
	}
	p := &Pairs{Atom: system.Molecule.Sites[site], reach: reach, scale: make([]float64, bins), images: system.Cell.Periodicity()}
	for i := range system.Sites {
		switch first, end := table.Atoms(i); {
		case !table.Shape(i).SameSpecies(system.Molecule):
		case first < end:
			p.entries, p.arms = append(p.entries, first+site), append(p.arms, geom.Vec{})
		default:
			p.entries, p.arms = append(p.entries, i), append(p.arms, table.Shape(i).Sites[site].Position)
		}
	}
	n := len(p.entries)
	p.atoms = make([]geom.Vec, n)
	for b := range p.scale {
		shell := 4 * math.Pi / 3 * float64(3*b*(b+1)+1) * math.Pow(reach/float64(bins), 3)
		p.scale[b] = 2 * system.Cell.Volume() / (float64(n*n) * shell)
	}
	return p
}

// Radius returns the middle of a bin, in nm.
func (p *Pairs) Radius(bin int) float64 {
	return (float64(bin) + 0.5) * p.reach / float64(len(p.scale))
}

// Add adds one frame's g(r) to g, which has one element per bin.
func (p *Pairs) Add(g []float64, frame []geom.Pose) {
	stale := p.anchors == nil
	for i, entry := range p.entries {
		p.atoms[i] = frame[entry].Place(p.arms[i])
		stale = stale || p.atoms[i].Sub(p.anchors[i]).Norm() > skin/2
	}
	if stale {
		p.makeList()
	}
	perLength := float64(len(g)) / p.reach
	for _, pair := range p.list {
		a, b, s := &p.atoms[pair.j], &p.atoms[pair.i], &pair.shift
		x, y, z := a[0]-b[0]+s[0], a[1]-b[1]+s[1], a[2]-b[2]+s[2]
		if square := x*x + y*y + z*z; square < p.reach*p.reach {
			bin := min(int(math.Sqrt(square)*perLength), len(g)-1)
			g[bin] += p.scale[bin]
		}
	}
}

func (p *Pairs) makeList() {
	p.anchors, p.list = append(p.anchors[:0], p.atoms...), p.list[:0]
	for i, a := range p.atoms {
		for j := i; j < len(p.atoms); j++ {
			for shift := range p.images.Images(p.atoms[j].Sub(a), p.reach+skin) {
				// An atom meets each of its own images twice, at opposite shifts.
				if i != j || slices.Compare(shift[:], []float64{0, 0, 0}) > 0 {
					p.list = append(p.list, pair{i, j, shift})
				}
			}
		}
	}
}
