// Package gaff makes GAFF2 force fields with AM1-BCC charges for the molecules of crystals, by running AmberTools.
package gaff

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// maxAtoms bounds a molecule: AM1 takes hours beyond it.
const maxAtoms = 200

// Water is the formula of the one molecule that GAFF2 leaves to a water model.
const Water = "H2O"

// Species is a molecule or an ion, with its atoms in an order that does not depend on its file's.
type Species struct {
	Formula string
	Charge  int
	// Graph is the same for molecules that have the same bonds, and for no others.
	Graph string

	elements   []string
	neighbours [][]int
	positions  []geom.Vec
	spread     float64     // mean square distance from the centre, in nm²
	costs      map[int]int // of each net charge that its bonds allow
}

// hydrogenLengths, in nm, replace a file's, since X-rays see hydrogens too close to their atoms.
var hydrogenLengths = map[string]float64{"C": 0.109, "N": 0.101, "O": 0.097, "F": 0.092, "P": 0.142, "S": 0.134, "Cl": 0.127, "Br": 0.141, "I": 0.161}

func newSpecies(f crystal.Fragment) (*Species, error) {
	n := len(f.Atoms)
	if n > maxAtoms {
		return nil, fmt.Errorf("%s has more than the %d atoms that gaff2 takes", f.Formula(), maxAtoms)
	}
	elements, x := make([]string, n), make([]geom.Vec, n)
	var centre geom.Vec
	for i, atom := range f.Atoms {
		elements[i], x[i] = atom.Element, atom.Position
		if _, known := hydrogenLengths[atom.Element]; atom.Element == "" {
			return nil, fmt.Errorf("the element of atom %.20q is not known", atom.Name)
		} else if _, ion := ions[atom.Element]; !known && atom.Element != "H" && !ion {
			return nil, fmt.Errorf("GAFF2 has no parameters for %s; give %s a force-field file", atom.Element, f.Formula())
		}
		if err := checkHydrogens(f, i); err != nil {
			return nil, err
		}
		if atom.Element == "H" {
			heavy := f.Atoms[f.Neighbours[i][0]]
			x[i] = heavy.Position.Add(x[i].Sub(heavy.Position).Unit().Scale(cmp.Or(hydrogenLengths[heavy.Element], 0.074)))
		}
		centre = centre.Add(x[i].Scale(1 / float64(n)))
	}
	for i := range x {
		x[i] = x[i].Sub(centre)
	}
	rank := canonicalRanks(elements, f.Neighbours, x)
	s := &Species{Formula: f.Formula(), elements: make([]string, n), neighbours: make([][]int, n), positions: make([]geom.Vec, n)}
	for i, k := range rank {
		s.elements[k], s.positions[k] = elements[i], x[i]
		for _, j := range f.Neighbours[i] {
			s.neighbours[k] = append(s.neighbours[k], rank[j])
		}
		slices.Sort(s.neighbours[k])
	}
	for _, r := range s.positions {
		s.spread += r.Dot(r) / float64(n)
	}
	s.Graph = fmt.Sprint(s.elements, s.neighbours)
	return s, nil
}

// canonicalRanks numbers the atoms by their position in the graph, hydrogens last. Atoms that the graph cannot tell
// apart are singled out one by one, that farthest from the centre first.
func canonicalRanks(elements []string, neighbours [][]int, x []geom.Vec) []int {
	labels := graphLabels(elements, neighbours)
	for {
		classes := topology.Classes(labels, neighbours)
		sizes, chosen := make([]int, len(classes)), -1
		for _, c := range classes {
			sizes[c]++
		}
		tied := slices.IndexFunc(sizes, func(size int) bool { return size > 1 })
		if tied < 0 {
			order := make([]int, len(classes))
			for i, c := range classes {
				order[c] = i
			}
			slices.SortStableFunc(order, func(i, j int) int {
				return strings.Compare(fmt.Sprint(elements[i] == "H", elements[i]), fmt.Sprint(elements[j] == "H", elements[j]))
			})
			for k, i := range order {
				classes[i] = k
			}
			return classes
		}
		for i, c := range classes {
			if labels[i] = fmt.Sprint(c); c == tied && (chosen < 0 || x[i].Norm() > x[chosen].Norm()) {
				chosen = i
			}
		}
		labels[chosen] += "*"
	}
}

// Survey gathers the species of crystals. Its zero value is ready.
type Survey struct {
	// Charges gives net charges by formula, in place of those that the bonds suggest.
	Charges map[string]int
	// Others gives the charges of the molecules that have another model, by formula.
	Others map[string]int
	// KeepConformers lets further cells add species, but not change the conformer of one that is known.
	KeepConformers bool

	species map[string]*Species
	cells   []map[string]int // the distinct compositions, by graph
}

// Add takes the molecules of one cell. If it fails, the survey is as it was.
func (v *Survey) Add(frame structure.Frame) error {
	fragments, err := crystal.Census(frame.Cell, frame.Atoms)
	if err != nil {
		return err
	}
	found, counts := map[string]*Species{}, map[string]int{}
	for _, f := range fragments {
		s := &Species{Formula: f.Formula(), Graph: f.Formula()}
		if _, other := v.Others[s.Formula]; !other && s.Formula != Water {
			if s, err = newSpecies(f); err != nil {
				return err
			}
		}
		found[s.Graph] = wider(found[s.Graph], s)
		counts[s.Graph]++
	}
	if err := v.checkComplete(fragments, frame.MissingHydrogens); err != nil {
		return err
	}
	for _, s := range found {
		if s.costs = map[int]int{v.Others[s.Formula]: 0}; s.elements != nil {
			s.costs = s.chargeCosts(v.Charges)
		}
	}
	if _, err := balance(found, []map[string]int{counts}); err != nil {
		return err
	}
	for graph, s := range v.species {
		if other := found[graph]; other != nil && !v.KeepConformers {
			s = wider(s, other)
		}
		found[graph] = s
	}
	if !slices.ContainsFunc(v.cells, func(c map[string]int) bool { return maps.Equal(c, counts) }) {
		cells := append(slices.Clip(v.cells), counts)
		if _, err := balance(found, cells); err != nil {
			return fmt.Errorf("together with the structures before it, %w", err)
		}
		v.cells = cells
	}
	v.species = found
	return nil
}

// wider returns the more extended conformer. Its groups polarise each other least, and
// the choice depends on the order of neither the files nor their atoms.
func wider(a, b *Species) *Species {
	if a == nil || b.spread > a.spread {
		return b
	}
	return a
}

// Species returns those that need GAFF2, in a fixed order, with the net charges that make every cell neutral.
func (v *Survey) Species() (list []Species, err error) {
	charges, err := balance(v.species, v.cells)
	if err != nil {
		return nil, err
	}
	for _, graph := range slices.Sorted(maps.Keys(v.species)) {
		if s := *v.species[graph]; s.elements != nil {
			s.Charge = charges[graph]
			list = append(list, s)
		}
	}
	for _, formula := range slices.Sorted(maps.Keys(v.Charges)) {
		if !slices.ContainsFunc(list, func(s Species) bool { return s.Formula == formula }) {
			return nil, fmt.Errorf("a charge is given for %s, but the molecules are %s", formula, formulas(slices.Collect(maps.Values(v.species))))
		}
	}
	return list, nil
}

func formulas(species []*Species) string {
	var names []string
	for _, s := range species {
		names = append(names, s.Formula)
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}
