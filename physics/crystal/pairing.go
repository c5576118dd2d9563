package crystal

import (
	"iter"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// pairings yields the ways to give each atom, taken in the given order, a candidate of its own that fits with those
// of the earlier atoms. It gives up after some thousands, since a pile of atoms could be paired in endless ways.
func pairings(order []int, candidates int, fits func(atom, candidate int, earlier, members []int) bool) iter.Seq[[]int] {
	return func(yield func(members []int) bool) {
		members, taken := make([]int, len(order)), make([]bool, candidates)
		budget := 2000 * len(order)
		var extend func(depth int)
		extend = func(depth int) {
			if depth == len(order) {
				if budget -= 20; !yield(members) {
					budget = 0
				}
				return
			}
			for c := 0; c < candidates && budget > 0; c++ {
				if atom := order[depth]; !taken[c] && fits(atom, c, order[:depth], members) {
					budget--
					members[atom], taken[c] = c, true
					extend(depth + 1)
					taken[c] = false
				}
			}
		}
		extend(0)
	}
}

// graph is a molecule's bonds.
type graph struct {
	elements   []string
	neighbours [][]int
	classes    []int
	// order lists the atoms so that each after the first is bonded to its parent, which comes earlier. Ends come last.
	order, parent []int
	// The relabellings that keep the bonds are each of skeletons, with any exchanges within each set of twins,
	// which are like ends on one atom, such as a methyl group's hydrogens.
	skeletons, twins [][]int
}

func newGraph(elements []string, neighbours [][]int) *graph {
	g := &graph{elements: elements, neighbours: neighbours, classes: topology.Classes(elements, neighbours), parent: make([]int, len(elements))}
	end := func(i int) bool { return len(neighbours[i]) == 1 }
	g.order = []int{max(0, slices.IndexFunc(identity(len(elements)), func(i int) bool { return !end(i) }))}
	for _, ends := range []bool{false, true} {
		for k := 0; k < len(g.order); k++ {
			for _, j := range neighbours[g.order[k]] {
				if end(j) == ends && !slices.Contains(g.order, j) {
					g.order, g.parent[j] = append(g.order, j), g.order[k]
				}
			}
		}
	}
	for _, around := range neighbours {
		for _, first := range around {
			twins := slices.DeleteFunc(slices.Clone(around), func(j int) bool { return !end(j) || g.classes[j] != g.classes[first] })
			if len(twins) > 1 && twins[0] == first {
				g.twins = append(g.twins, twins)
			}
		}
	}
	return g
}

// onto yields the pairings with another graph's atoms that keep elements and bonds, and the order of twins.
func (g *graph) onto(elements []string, neighbours [][]int) iter.Seq[[]int] {
	own, labels := g.classes, elements
	if slices.Contains(elements, unknown) {
		labels = make([]string, len(elements))
		own = topology.Classes(labels, g.neighbours)
	}
	classes := topology.Classes(labels, neighbours)
	return pairings(g.order, len(elements), func(atom, c int, earlier, members []int) bool {
		if classes[c] != own[atom] || len(neighbours[c]) != len(g.neighbours[atom]) || elements[c] != unknown && elements[c] != g.elements[atom] {
			return false
		}
		for _, twins := range g.twins {
			// The k-th twin goes to the k-th of its kind on that atom.
			if k := slices.Index(twins, atom); k >= 0 && labels[c] != unknown {
				like := slices.DeleteFunc(slices.Clone(neighbours[neighbours[c][0]]), func(j int) bool { return classes[j] != classes[c] })
				if slices.Index(like, c) != k {
					return false
				}
			}
		}
		return !slices.ContainsFunc(g.neighbours[atom], func(j int) bool {
			return slices.Contains(earlier, j) && !slices.Contains(neighbours[c], members[j])
		})
	})
}

// match returns one pairing with the atoms of another graph, or nil if that is another molecule.
func (g *graph) match(elements []string, neighbours [][]int) []int {
	if len(elements) == len(g.elements) && len(g.order) == len(g.elements) {
		for members := range g.onto(elements, neighbours) {
			return members
		}
	}
	return nil
}

// relabelling returns, of the orders of the atoms at x that keep the bonds, the one with the least cost.
func (g *graph) relabelling(x []geom.Vec, cost func([]geom.Vec) float64) []int {
	if g.skeletons == nil {
		for members := range g.onto(g.elements, g.neighbours) {
			g.skeletons = append(g.skeletons, slices.Clone(members))
		}
	}
	best, least := identity(len(x)), math.Inf(1)
	for _, members := range g.skeletons {
		value := cost(pick(x, members))
		for improved := true; improved; {
			improved = false
			for _, twins := range g.twins {
				held := pick(members, twins)
				for exchange := range pairings(identity(len(twins)), len(twins), func(int, int, []int, []int) bool { return true }) {
					trial := slices.Clone(members)
					for k, atom := range twins {
						trial[atom] = held[exchange[k]]
					}
					if v := cost(pick(x, trial)); v < value {
						members, value, improved = trial, v, true
					}
				}
			}
		}
		if value < least {
			best, least = members, value
		}
	}
	return best
}

// identity returns 0, 1, …, n − 1.
func identity(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// pick returns the values at the indices.
func pick[T any](values []T, indices []int) []T {
	picked := make([]T, len(indices))
	for k, i := range indices {
		picked[k] = values[i]
	}
	return picked
}
