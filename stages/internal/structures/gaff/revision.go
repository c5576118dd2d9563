package gaff

import (
	"slices"
)

// Revision returns the words on a correction, for a stage's method of that name, if one of the species may have had unequal
// charges on equivalent atoms, or a linear type on a bent nitrogen, in the first releases. It needs no AmberTools.
func Revision(species []Species) string {
	if slices.ContainsFunc(species, func(s Species) bool { return s.resonant() }) {
		return "atoms that resonance makes equivalent share one charge"
	}
	return ""
}

// resonant reports whether antechamber's one Lewis structure may tell equivalent atoms apart.
func (s *Species) resonant() bool {
	localised, alike := s.localisedCharges()
	cost, known := s.chargeCosts(nil)[s.Charge]
	delocalised := len(s.elements) > 1 && (!known || cost-s.Charge*s.Charge > localised)
	sets := s.equivalents()
	for i, set := range sets {
		around := s.neighbours[i]
		switch element := s.elements[i]; {
		case element == "N" && len(around) == 2 && s.inRingOfFive(i) && (delocalised && s.Charge < 0 || slices.Contains(sets[around[0]], around[1])):
			return true // an azolate, or a porphyrin
		case delocalised && len(set) > 1 && !alike[i] && (element == "N" || element == "O" || element == "S"):
			return true
		}
	}
	return false
}

// localisedCharges returns the cost, as [valences] counts it, of the formal charges of ammonium, carboxylate, nitro, sulfonate
// and phosphate groups, and marks their outer atoms. Antechamber has a delocalised type of bond for those.
func (s *Species) localisedCharges() (cost int, alike []bool) {
	alike = make([]bool, len(s.elements))
	for i, around := range s.neighbours {
		ends := slices.DeleteFunc(slices.Clone(around), func(k int) bool {
			return len(s.neighbours[k]) > 1 || s.elements[k] != "O" && s.elements[k] != "S"
		})
		imide := slices.ContainsFunc(around, func(k int) bool { return s.elements[k] == "N" && len(s.neighbours[k]) == 2 })
		charges := 0
		switch element := s.elements[i]; {
		case len(around) == 4 && (element == "N" || element == "P" && len(ends) == 0):
			charges, ends = 1, nil
		case len(ends) < 2:
			continue
		case element == "C", element == "P" && len(around) == 4:
			charges = len(ends) - 1
		case element == "N" && len(ends) == 2:
			charges = len(around) - 1
		case element == "S" && len(ends) < len(around) && len(around) == 3:
			charges = 1
		case element == "S" && len(around) == 4 && !imide:
			charges = len(ends) - 2
		default:
			continue
		}
		cost += 2 * charges
		for _, k := range ends {
			alike[k] = true
		}
	}
	return cost, alike
}

func (s *Species) inRingOfFive(i int) bool {
	var closes func(path []int) bool
	closes = func(path []int) bool {
		return slices.ContainsFunc(s.neighbours[path[len(path)-1]], func(k int) bool {
			if len(path) == 5 {
				return k == i
			}
			return !slices.Contains(path, k) && closes(append(slices.Clip(path), k))
		})
	}
	return closes([]int{i})
}
