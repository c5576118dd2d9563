package packing

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Structure is the whole molecules of one cell, without a model.
type Structure struct {
	Cell      geom.Cell
	Molecules crystal.Fragments
}

// Overlay is a cluster of molecules from one structure, with those of another laid on it.
type Overlay struct {
	// RMSD is in nm.
	RMSD float64
	// First and Second hold the molecules that were paired, without hydrogens, about the origin.
	First, Second crystal.Fragments
}

// Superpose cuts a molecule and its nearest neighbours, so many in all, from the first structure, and lays the second on
// them as well as any rotation or inversion can. Hydrogens are left out (Chisholm and Motherwell, J. Appl. Cryst. 38, 228, 2005).
// Cells, origins and the order of the atoms do not matter. Of several independent molecules, the one whose cluster fits worst counts.
func Superpose(first, second Structure, size int) (Overlay, error) {
	const mostClusters, mostSurroundings = 8, 64
	const likeliest, matched = 4, 0.05 // more surroundings than so many are tried only while the RMSD is above that, in nm
	if len(first.Molecules) == 0 || len(second.Molecules) == 0 || size < 4 {
		return Overlay{}, errors.New("a superposition needs two crystals, and a cluster of at least four molecules")
	}
	a, b := skeletons(first), skeletons(second)
	kind := slices.MaxFunc(a, func(s, t skeleton) int {
		return cmp.Or(cmp.Compare(len(s.arms), len(t.arms)), cmp.Compare(s.kind, t.kind))
	}).kind
	surroundings := clusters(second.Cell, b, kind, 4*size, mostSurroundings)
	var worst Overlay
	for _, c := range clusters(first.Cell, a, kind, size, mostClusters) {
		best := Overlay{RMSD: math.Inf(1)}
		slices.SortStableFunc(surroundings, func(s, t counted) int {
			return cmp.Compare(math.Abs(s.contacts-c.contacts), math.Abs(t.contacts-c.contacts))
		})
		for k, around := range surroundings {
			if k < likeliest || best.RMSD > matched {
				c.match(around.cluster, &best)
				c.match(around.inverted(), &best)
			}
		}
		if best.First == nil {
			return Overlay{}, fmt.Errorf("their molecules (%s and %s) cannot be paired", first.Molecules, second.Molecules)
		} else if best.RMSD >= worst.RMSD {
			worst = best
		}
	}
	return worst, nil
}

// skeleton is a molecule without its hydrogens.
type skeleton struct {
	crystal.Fragment // for the elements and the bonds
	kind             string
	classes          []int // equal for atoms that are equivalent in the bond graph
	centre           geom.Vec
	arms             []geom.Vec // from the centre to each atom
}

func skeletons(s Structure) (all []skeleton) {
	for _, f := range s.Molecules {
		var kept []int
		var elements, labels []string
		onlyHydrogen := !slices.ContainsFunc(f.Atoms, func(a crystal.Atom) bool { return a.Element != "H" })
		var own skeleton
		for i, atom := range f.Atoms {
			if atom.Element != "H" || onlyHydrogen {
				kept, elements, own.Atoms, own.centre = append(kept, i), append(elements, atom.Element), append(own.Atoms, atom), own.centre.Add(atom.Position)
			}
		}
		own.centre, own.Neighbours = own.centre.Scale(1/float64(len(kept))), make([][]int, len(kept))
		for k, i := range kept {
			own.arms = append(own.arms, f.Atoms[i].Position.Sub(own.centre))
			for _, j := range f.Neighbours[i] {
				if l := slices.Index(kept, j); l >= 0 {
					own.Neighbours[k] = append(own.Neighbours[k], l)
				}
			}
		}
		own.classes = topology.Classes(elements, own.Neighbours)
		for k, class := range own.classes {
			labels = append(labels, fmt.Sprint(elements[k], class))
		}
		slices.Sort(labels)
		own.kind = fmt.Sprint(labels)
		all = append(all, own)
	}
	return all
}

// cluster is molecules in order of their distance from the first, whose centre is the origin.
type cluster []skeleton

// counted is a cluster with its [cluster.countContacts].
type counted struct {
	cluster
	contacts float64
}

// clusters returns a cluster of so many molecules about each molecule of a kind, leaving out those that symmetry relates to an earlier one.
func clusters(cell geom.Cell, molecules []skeleton, kind string, size, most int) (all []counted) {
	periodicity := cell.Periodicity()
	for _, middle := range molecules {
		if middle.kind != kind || len(all) == most {
			continue
		}
		var c cluster
		for radius := math.Cbrt(cell.Volume() * float64(size) / float64(len(molecules)) / 3); len(c) < size; radius *= 1.2 {
			c = nil
			for _, m := range molecules {
				offset := m.centre.Sub(middle.centre)
				for shift := range periodicity.Images(offset, radius) {
					m.centre = offset.Add(shift)
					c = append(c, m)
				}
			}
		}
		slices.SortStableFunc(c, func(s, t skeleton) int { return cmp.Compare(s.centre.Dot(s.centre), t.centre.Dot(t.centre)) })
		if own := c.countContacts(); !slices.ContainsFunc(all, func(other counted) bool { return math.Abs(own-other.contacts) <= 1e-4*own }) {
			all = append(all, counted{c[:size], own})
		}
	}
	return all
}

// countContacts is a smooth count of the atoms near the first molecule's, which is the same for molecules that symmetry relates.
func (c cluster) countContacts() (sum float64) {
	const reach = 0.3 // nm
	for _, m := range c[1:] {
		for _, arm := range m.arms {
			for _, own := range c[0].arms {
				d := m.centre.Add(arm).Sub(own)
				sum += math.Exp(-d.Dot(d) / (reach * reach))
			}
		}
	}
	return sum
}

func (c cluster) inverted() cluster {
	c = slices.Clone(c)
	for i, m := range c {
		c[i].centre, c[i].arms = m.centre.Scale(-1), nil
		for _, arm := range m.arms {
			c[i].arms = append(c[i].arms, arm.Scale(-1))
		}
	}
	return c
}

// match improves an overlay. It takes a wide triangle of centres from the cluster, and tries each way to lay it on a congruent one of the surroundings.
func (c cluster) match(around cluster, best *Overlay) {
	const corners, candidates, stretch = 9, 27, 0.3
	var u, v skeleton
	for i, s := range c[:min(corners, len(c))] {
		for _, t := range c[:i] {
			if s.centre.Cross(t.centre).Norm() >= u.centre.Cross(v.centre).Norm() {
				u, v = s, t
			}
		}
	}
	alike := func(x, y geom.Vec) bool { return math.Abs(y.Norm()/x.Norm()-1) < stretch }
	near := around[1:min(candidates, len(around))]
	for _, s := range near {
		for _, t := range near {
			if s.kind == u.kind && t.kind == v.kind && alike(u.centre, s.centre) && alike(v.centre, t.centre) && alike(u.centre.Sub(v.centre), s.centre.Sub(t.centre)) {
				c.refine(around, geom.Superpose([]geom.Vec{{}, s.centre, t.centre}, []geom.Vec{{}, u.centre, v.centre}, []float64{1, 1, 1}), best)
			}
		}
	}
}

// refine pairs and fits in turn, first the centres and then the atoms. The pose moves the surroundings.
func (c cluster) refine(around cluster, pose geom.Pose, best *Overlay) {
	var partners cluster
	var rmsd float64
	for range 2 {
		if partners = c.partners(around, pose); partners == nil {
			return
		}
		var from, to []geom.Vec
		var weights []float64
		for i, m := range c {
			from, to, weights = append(from, partners[i].centre), append(to, m.centre), append(weights, float64(len(m.arms)))
		}
		pose, rmsd = fit(from, to, weights)
	}
	for round := 0; round < 2 && (round > 0 || rmsd < best.RMSD); round++ { // the atoms cannot fit better than their centres
		var from, to []geom.Vec
		for i, m := range c {
			for a, b := range m.pair(partners[i], pose.Orientation.Matrix()) {
				from, to = append(from, partners[i].centre.Add(partners[i].arms[b])), append(to, m.centre.Add(m.arms[a]))
			}
		}
		if pose, rmsd = fit(from, to, slices.Repeat([]float64{1}, len(to))); rmsd < best.RMSD {
			*best = Overlay{rmsd, c.placed(geom.Pose{Orientation: geom.NoTurn()}), partners.placed(pose)}
		}
	}
}

func fit(from, to []geom.Vec, weights []float64) (pose geom.Pose, rmsd float64) {
	pose = geom.Superpose(from, to, weights)
	var squares, total float64
	for i, w := range weights {
		d := pose.Place(from[i]).Sub(to[i])
		squares, total = squares+w*d.Dot(d), total+w
	}
	return pose, math.Sqrt(squares / total)
}

// partners returns, for each molecule, the nearest of its kind in the moved surroundings that is still free; or nil if there is none.
func (c cluster) partners(around cluster, pose geom.Pose) cluster {
	partners, taken, back := make(cluster, len(c)), make([]bool, len(around)), pose.Orientation.Conj()
	for i, m := range c {
		target := back.Rotate(m.centre.Sub(pose.Centre))
		nearest, least := -1, math.Inf(1)
		for j := range around {
			if d := around[j].centre.Sub(target); d.Dot(d) < least && !taken[j] && around[j].kind == m.kind {
				nearest, least = j, d.Dot(d)
			}
		}
		if nearest < 0 {
			return nil
		}
		partners[i], taken[nearest] = around[nearest], true
	}
	return partners
}

// pair returns, for each atom, the nearest free one of its class in another molecule that is turned. It then swaps partners while that brings them closer.
func (s skeleton) pair(other skeleton, turn geom.Mat) (image []int) {
	for a, class := range s.classes {
		nearest, least := -1, math.Inf(1)
		for b, arm := range other.arms {
			if other.classes[b] != class || slices.Contains(image, b) {
				continue
			}
			if d := turn.Apply(arm).Sub(s.arms[a]).Norm(); nearest < 0 || d < least {
				nearest, least = b, d
			}
		}
		image = append(image, nearest)
	}
	for swapped := true; swapped; {
		swapped = false
		for a := range image {
			for b := range a {
				if s.classes[a] == s.classes[b] && s.arms[a].Sub(s.arms[b]).Dot(turn.Apply(other.arms[image[a]].Sub(other.arms[image[b]]))) < -1e-12 {
					image[a], image[b], swapped = image[b], image[a], true
				}
			}
		}
	}
	return image
}

func (c cluster) placed(pose geom.Pose) (all crystal.Fragments) {
	for _, m := range c {
		f := crystal.Fragment{Atoms: slices.Clone(m.Atoms), Neighbours: m.Neighbours}
		for a, arm := range m.arms {
			f.Atoms[a].Position = pose.Place(m.centre.Add(arm))
		}
		all = append(all, f)
	}
	return all
}
