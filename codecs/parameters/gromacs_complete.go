package parameters

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// missingTerms says what a molecule lacks that its bonds call for, or nothing. An .itp has no mark at its end, so
// this is the only sign that one was cut short. Only the directive in which the file ends can be incomplete; others can be absent.
func (m *moleculeType) missingTerms(d *defaults) string {
	if m.Rigid() {
		return ""
	}
	neighbours := m.Neighbours()
	straight := make([]bool, len(m.Atoms))
	for _, a := range m.Angles {
		straight[a.Atoms[1]] = len(neighbours[a.Atoms[1]]) == 2 && a.Angle > 0.95*math.Pi
	}
	counted := map[string]*tally{"bonds": {}, "angles": {}, "dihedrals": {}, "pairs": {}}
	onePerBond := true // as in GROMOS and its like
	for j, around := range neighbours {
		if m.Atoms[j].Mass > 0 && len(m.Atoms) > 1 {
			counted["bonds"].count(len(around) > 0 || len(m.Angles) > 0)
		}
		for n, k := range around {
			for _, i := range around[:n] {
				counted["angles"].count(m.written[termKey("angles", i, j, k)])
			}
			paths, listed := 0, 0
			for _, i := range around {
				for _, l := range neighbours[k] {
					if j < k && i != k && l != j && i != l {
						if paths++; m.written[termKey("dihedrals", i, j, k, l)] {
							listed++
						}
						nearer := slices.Contains(neighbours[i], l) || slices.ContainsFunc(neighbours[i], func(x int) bool { return slices.Contains(neighbours[x], l) })
						if !nearer && m.reach >= 3 && d.fudgeLJ+d.fudgeQQ > 0 && !m.written[termKey("exclusions", i, l)] {
							counted["pairs"].count(m.written[termKey("pairs", i, l)])
						}
					}
				}
			}
			if paths > 0 && !straight[j] && !straight[k] {
				onePerBond = onePerBond && listed <= 1
				counted["dihedrals"].count(listed > 0)
				counted["dihedrals"].partial += min(listed, paths-listed)
			}
		}
	}
	var lacking []string
	for _, directive := range []string{"bonds", "pairs", "angles", "dihedrals"} {
		t := counted[directive]
		incomplete := t.absent > 0 || t.partial > 0 && !onePerBond
		if t.absent > 0 && t.present == 0 {
			lacking = append(lacking, fmt.Sprintf("no [ %s ]", directive))
		} else if incomplete && directive == m.lastDirective {
			lacking = append(lacking, fmt.Sprintf("fewer [ %s ] than its bonds call for", directive))
		}
	}
	if lacking == nil && m.lastDirective == "dihedrals" && m.lacksImproper(neighbours) {
		return "a planar carbon without an improper"
	}
	return strings.Join(lacking, ", ")
}

type tally struct{ present, absent, partial int }

func (t *tally) count(present bool) {
	if present {
		t.present++
	} else {
		t.absent++
	}
}

// lacksImproper reports a carbon with three bonds that has none, though it is a carbonyl's, or another carbon of its type has one.
func (m *moleculeType) lacksImproper(neighbours [][]int) bool {
	is := func(i int, mass float64) bool { return math.Abs(m.Atoms[i].Mass-mass) < 0.1 }
	with, without := map[string]bool{}, map[string]bool{}
	for i, around := range neighbours {
		if len(around) != 3 || !is(i, 12) {
			continue
		}
		kind := m.Atoms[i].Type
		has := m.written[termKey("dihedrals", i, around[0], around[1], around[2])]
		with[kind], without[kind] = with[kind] || has, without[kind] || !has
		carbonyl := slices.ContainsFunc(around, func(k int) bool { return is(k, 16) && len(neighbours[k]) == 1 })
		if carbonyl && !has || with[kind] && without[kind] {
			return true
		}
	}
	return false
}

// writtenTerm is a directive and the atoms of one of its lines, in ascending order.
type writtenTerm struct {
	directive string
	atoms     [4]int
}

func termKey(directive string, atoms ...int) writtenTerm {
	key := writtenTerm{directive: directive}
	slices.Sort(key.atoms[:copy(key.atoms[:], atoms)])
	return key
}
