package gaff

import (
	"fmt"
	"maps"
	"slices"
)

// valence is one way for an atom to close its shell: with so many bonds beyond single ones, and a formal charge.
type valence struct{ extra, charge, cost int }

// valences is by element and number of neighbours. A charge costs 2 where it is common, and more where it is rare.
var valences = map[string]map[int][]valence{
	"H":  {1: {{}}},
	"C":  {4: {{}}, 3: {{1, 0, 0}, {0, 1, 7}, {0, -1, 7}}, 2: {{2, 0, 0}}, 1: {{2, -1, 3}}},
	"N":  {4: {{0, 1, 2}}, 3: {{}, {1, 1, 2}}, 2: {{1, 0, 0}, {0, -1, 3}, {2, 1, 3}}, 1: {{2, 0, 0}, {1, -1, 3}}},
	"O":  {3: {{0, 1, 2}}, 2: {{}, {1, 1, 5}}, 1: {{1, 0, 0}, {0, -1, 2}, {2, 1, 5}}},
	"P":  {6: {{0, -1, 2}}, 5: {{}}, 4: {{1, 0, 0}, {0, 1, 2}}, 3: {{}}, 2: {{1, 0, 0}}},
	"S":  {6: {{}}, 4: {{2, 0, 0}, {0, 0, 1}}, 3: {{1, 0, 0}, {3, 0, 0}, {0, 1, 2}}, 2: {{}, {2, 0, 1}, {1, 1, 4}}, 1: {{1, 0, 0}, {0, -1, 2}}},
	"F":  {1: {{}}},
	"Cl": {1: {{}}, 3: {{2, 0, 0}}, 4: {{3, 0, 0}}},
	"Br": {1: {{}}, 2: {{0, -1, 2}}},
	"I":  {1: {{}}, 2: {{0, -1, 2}}},
}

// ions gives the charge of a single atom, and the name that tleap knows it by.
var ions = map[string]struct {
	charge int
	unit   string
}{
	"F": {-1, "F"}, "Cl": {-1, "CL"}, "Br": {-1, "BR"}, "I": {-1, "IOD"},
	"Li": {1, "LI"}, "Na": {1, "NA"}, "K": {1, "K"}, "Rb": {1, "RB"}, "Cs": {1, "CS"}, "Mg": {2, "MG"}, "Ca": {2, "CA"}, "Zn": {2, "ZN"},
}

// chargeCosts returns, for each net charge, the least cost of a Lewis structure that has it. A given charge
// needs only to leave an even number of electrons.
func (s *Species) chargeCosts(given map[string]int) map[int]int {
	if len(s.elements) == 1 {
		return map[int]int{ions[s.elements[0]].charge: 0}
	}
	if charge, is := given[s.Formula]; is {
		odd := charge
		for _, e := range s.elements {
			if e != "C" && e != "O" && e != "S" {
				odd++
			}
		}
		if odd%2 != 0 {
			return nil
		}
		return map[int]int{charge: 0}
	}
	// The atoms are taken one by one. All that the rest need to know is the extra bonds that they have been given.
	type state struct {
		given  string
		charge int
	}
	states, done := map[state]int{{string(make([]byte, len(s.elements))), 0}: 0}, make([]bool, len(s.elements))
	for queue := []int{0}; len(queue) > 0 && len(states) < 200_000; {
		i := queue[len(queue)-1]
		if queue = queue[:len(queue)-1]; done[i] {
			continue
		}
		done[i] = true
		later := slices.DeleteFunc(slices.Clone(s.neighbours[i]), func(j int) bool { return done[j] })
		queue = append(queue, later...)
		later = slices.DeleteFunc(later, func(j int) bool {
			return !slices.ContainsFunc(s.valences(j), func(v valence) bool { return v.extra > 0 })
		})
		next := map[state]int{}
		for from, cost := range states {
			for _, v := range s.valences(i) {
				bonds := []byte(from.given)
				left := v.extra - int(bonds[i])
				bonds[i] = 0
				share(bonds, later, left, func() {
					to := state{string(bonds), from.charge + v.charge}
					if old, seen := next[to]; !seen || cost+v.cost < old {
						next[to] = cost + v.cost
					}
				})
			}
		}
		// Structures with many more formal charges than the best cannot win.
		least := slices.Min(append(slices.Collect(maps.Values(next)), 1<<30))
		maps.DeleteFunc(next, func(_ state, cost int) bool { return cost > least+20 })
		states = next
	}
	if slices.Contains(done, false) {
		return nil
	}
	costs := map[int]int{}
	for end, cost := range states {
		costs[end.charge] = cost + end.charge*end.charge
	}
	return costs
}

func (s *Species) valences(i int) []valence { return valences[s.elements[i]][len(s.neighbours[i])] }

// share visits every way to give so many extra bonds to the atoms, at most two to each.
func share(bonds []byte, atoms []int, left int, visit func()) {
	if left == 0 {
		visit()
	}
	if left <= 0 || len(atoms) == 0 {
		return
	}
	for n := range min(left, 2) + 1 {
		bonds[atoms[0]] += byte(n)
		share(bonds, atoms[1:], left-n, visit)
		bonds[atoms[0]] -= byte(n)
	}
}

// balance returns the cheapest net charges, by graph, that make every cell neutral.
func balance(species map[string]*Species, cells []map[string]int) (map[string]int, error) {
	const askFor = "if the structure is right, give the net charges by formula in the key charges of the stage gaff2"
	graphs, trial := slices.Sorted(maps.Keys(species)), map[string]int{}
	var best map[string]int
	least, tied, budget := 1<<30, false, 1_000_000
	var try func(k, cost int)
	try = func(k, cost int) {
		charged := slices.ContainsFunc(cells, func(counts map[string]int) bool {
			total := 0
			for graph, count := range counts {
				charge, chosen := trial[graph]
				if !chosen {
					return false
				}
				total += count * charge
			}
			return total != 0
		})
		if budget--; charged || cost > least || budget < 0 {
			return
		}
		if k == len(graphs) {
			best, least, tied = maps.Clone(trial), cost, cost == least
			return
		}
		costs := species[graphs[k]].costs
		for _, charge := range slices.SortedFunc(maps.Keys(costs), func(a, b int) int { return costs[a] - costs[b] }) {
			trial[graphs[k]] = charge
			try(k+1, cost+costs[charge])
		}
		delete(trial, graphs[k])
	}
	try(0, 0)
	names := formulas(slices.Collect(maps.Values(species)))
	switch {
	case best == nil:
		return nil, fmt.Errorf("no net charges of %s give closed shells and a neutral cell, so hydrogens or ions seem to be missing; %s", names, askFor)
	case tied || budget < 0:
		return nil, fmt.Errorf("the bonds of %s allow more than one set of net charges; %s", names, askFor)
	}
	return best, nil
}
