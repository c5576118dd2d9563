package gaff

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// checkHydrogens reports an atom whose shape shows that the file lacks some of its hydrogens, or has too many.
func checkHydrogens(f crystal.Fragment, i int) error {
	atom, around := f.Atoms[i], f.Neighbours[i]
	var sum float64
	for k, a := range around {
		for _, b := range around[:k] {
			angle, _ := geom.Bend(f.Atoms[a].Position, atom.Position, f.Atoms[b].Position)
			sum += angle * 180 / math.Pi
		}
	}
	// In small rings even a double bond's carbons are pyramidal. No single bond between carbons is as short.
	alkene := slices.ContainsFunc(around, func(a int) bool {
		return f.Atoms[a].Element == "C" && atom.Position.Sub(f.Atoms[a].Position).Norm() < 0.138
	})
	_, ion := ions[atom.Element]
	switch degree := len(around); {
	case degree == 0 && atom.Element == "H":
		return fmt.Errorf("hydrogen %.20q is bonded to nothing", atom.Name)
	case degree == 0 && !ion,
		atom.Element == "C" && (degree == 2 && sum < 145 || degree == 3 && sum < 340 && !alkene),
		atom.Element == "C" && degree == 1 && atom.Position.Sub(f.Atoms[around[0]].Position).Norm() > 0.128:
		return fmt.Errorf("atom %.20q of %s lacks hydrogens, to judge by its bonds; gaff2 needs a structure with all of them", atom.Name, f.Formula())
	case degree > 4 && (atom.Element == "C" || atom.Element == "N"), degree > 3 && atom.Element == "O":
		return fmt.Errorf("atom %.20q of %s has %d bonds, so the structure is disordered; keep one arrangement", atom.Name, f.Formula(), degree)
	}
	return nil
}

// graphLabels describes each atom by its element and its distances, in bonds, from all others.
func graphLabels(elements []string, neighbours [][]int) []string {
	labels := make([]string, len(elements))
	for i := range labels {
		// The numbers of bonds to all other atoms tell rings apart that neighbourhoods alone do not.
		depth, queue := map[int]int{i: 0}, []int{i}
		var reach []int
		for ; len(queue) > 0; queue = queue[1:] {
			for _, j := range neighbours[queue[0]] {
				if _, seen := depth[j]; !seen {
					depth[j], queue, reach = depth[queue[0]]+1, append(queue, j), append(reach, depth[queue[0]])
				}
			}
		}
		labels[i] = fmt.Sprint(elements[i] == "H", elements[i], reach)
	}
	return labels
}

// checkComplete refuses a cell that lacks hydrogens, by its file's formula or by its bond lengths, even if what is left has closed shells.
// A molecule with a model of its own may have united atoms, and one whose charge is given is what its user says.
func (v *Survey) checkComplete(fragments crystal.Fragments, missing int) error {
	const needs = "gaff2 needs a structure with all of them"
	hasModel := func(f crystal.Fragment) bool { _, has := v.Others[f.Formula()]; return has && f.Formula() != Water }
	if missing > 0 && !slices.ContainsFunc(fragments, hasModel) {
		return fmt.Errorf("the cell holds %s, and lacks %d hydrogens by the file's own formula; %s. If the atoms are right, correct the formula", fragments, missing, needs)
	}
	if err := fragments.CheckHydrogens(func(f crystal.Fragment) bool { _, given := v.Charges[f.Formula()]; return !given && !hasModel(f) }); err != nil {
		return fmt.Errorf("%w; %s", err, needs)
	}
	return nil
}
