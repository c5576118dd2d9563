package crystal

import (
	"cmp"
	"fmt"
	"slices"
)

// The longest that a double bond, or one of an aromatic ring, is found, in nm. They lie between the means for
// single and double bonds of Allen et al., J. Chem. Soc. Perkin Trans. 2, S1 (1987).
var (
	doubleToOxygen   = map[string]float64{"C": 0.132, "N": 0.137, "P": 0.154, "S": 0.154, "B": 0.130, "Si": 0.155}
	doubleToNitrogen = map[string]float64{"C": 0.1385, "N": 0.1385, "O": 0.133}
)

// Lengths in nm.
const (
	carbonyl    = 0.127 // the longest C=O, also of an amide
	acidic      = 0.007 // by which the C–OH of an acid is longer than its C=O, at the least
	imine       = 0.133 // the longest C=NH; an aromatic amine has more
	iminium     = 0.137 // the longest bond to a nitrogen that may bear a positive charge
	nitrile     = 0.126 // the longest bond to a terminal nitrogen, as in a nitrile or an azide
	zwitterions = 0.135 // the longest C–O⁻ that a delocalised charge accounts for
)

// CheckHydrogens reports molecules whose bond lengths show that hydrogens are missing from oxygen or nitrogen, although
// what is left may be another molecule, as hydroquinone leaves a quinone. Such an atom has too few bonds and none
// short enough to be double, so it would be an anion, and the cell has too few cations for that.
// Only the molecules that are judged can be at fault.
func (all Fragments) CheckHydrogens(judged func(Fragment) bool) error {
	// Thermal motion stretches a bond here and there, so only what every molecule of a formula shows counts.
	least, copies := map[string][]int{}, map[string]int{}
	var formulas []string
	var examples []Fragment
	sure, possible := 0, 0
	for _, f := range all {
		s, p := f.cations()
		if sure, possible = sure+s, possible+p; !judged(f) {
			continue
		}
		formula, atoms := f.Formula(), f.anions()
		k := slices.Index(formulas, formula)
		if k < 0 {
			formulas, examples, least[formula] = append(formulas, formula), append(examples, f), atoms
		} else if len(atoms) < len(least[formula]) {
			examples[k], least[formula] = f, atoms
		}
		copies[formula]++
	}
	anions, localised := 0, 0
	for k, formula := range formulas {
		f := examples[k]
		for _, i := range least[formula] {
			if anions += copies[formula]; f.is(i, "O", 1) && f.length(i, f.Neighbours[i][0]) > zwitterions {
				localised += copies[formula]
			}
			if anions > sure+possible || localised > sure {
				j := slices.MinFunc(f.Neighbours[i], func(a, b int) int { return cmp.Compare(f.heavyLength(i, a), f.heavyLength(i, b)) })
				return fmt.Errorf("atom %.20q of %s lacks a hydrogen: its bond to %.20q, of %.3f nm, is a single one, and the cell has no cation that would make it an anion",
					f.Atoms[i].Name, formula, f.Atoms[j].Name, f.length(i, j))
			}
		}
	}
	return nil
}

func (f Fragment) length(i, j int) float64 {
	return f.Atoms[i].Position.Sub(f.Atoms[j].Position).Norm()
}

func (f Fragment) heavyLength(i, j int) float64 {
	if f.Atoms[j].Element == "H" {
		return maxEdge
	}
	return f.length(i, j)
}

func (f Fragment) is(i int, element string, bonds int) bool {
	return f.Atoms[i].Element == element && len(f.Neighbours[i]) == bonds
}

// oxygens returns the lengths of the bonds from atom i to oxygens that have no other bond, shortest first.
func (f Fragment) oxygens(i int) (lengths []float64) {
	for _, j := range f.Neighbours[i] {
		if f.is(j, "O", 1) {
			lengths = append(lengths, f.length(i, j))
		}
	}
	slices.Sort(lengths)
	return lengths
}

// saturated reports whether atom i has no double bond to give to a nitrogen: it is H, tetrahedral carbon, an acyl or a sulfonyl.
func (f Fragment) saturated(i int) bool {
	oxygens := f.oxygens(i)
	return f.Atoms[i].Element == "H" || f.is(i, "C", 4) || f.is(i, "C", 3) && oxygens != nil && oxygens[0] < carbonyl || f.is(i, "S", 4) && len(oxygens) > 1
}

// anions returns the oxygens with one bond and the nitrogens with one or two, if no bond is a multiple one.
func (f Fragment) anions() (atoms []int) {
	for i, around := range f.Neighbours {
		single := false
		switch {
		case f.is(i, "O", 1):
			single = f.singleToOxygen(i, around[0])
		case f.is(i, "N", 1):
			single = slices.Contains([]string{"C", "N"}, f.Atoms[around[0]].Element) && f.length(i, around[0]) > nitrile
		case f.is(i, "N", 2):
			single = f.singleToNitrogen(i, around[0], around[1]) && f.singleToNitrogen(i, around[1], around[0])
		}
		if single {
			atoms = append(atoms, i)
		}
	}
	return atoms
}

func (f Fragment) singleToOxygen(i, j int) bool {
	longest, known := doubleToOxygen[f.Atoms[j].Element]
	switch length, oxygens := f.length(i, j), f.oxygens(j); {
	case !known || f.is(j, "N", 4) || f.is(j, "S", 3) && len(oxygens) == 1: // the bonds of amine oxides and sulfoxides are long
		return false
	case f.is(j, "C", 3) && len(oxygens) == 2:
		return length > max(carbonyl, oxygens[0]+acidic)
	default:
		return length > longest
	}
}

// singleToNitrogen judges the bond from nitrogen i to j. Its second bond is to the other atom.
func (f Fragment) singleToNitrogen(i, j, other int) bool {
	longest, known := doubleToNitrogen[f.Atoms[j].Element]
	if f.Atoms[other].Element == "H" {
		longest = imine
	}
	return f.saturated(j) || known && f.length(i, j) > longest
}

// cations returns the most positive charge that the fragment's metal and onium atoms can bear, and the number of its nitrogens that may be iminium.
func (f Fragment) cations() (sure, possible int) {
	const highestCharge = 4 // of a metal
	for i, around := range f.Neighbours {
		_, covalent := covalentRadii[f.Atoms[i].Element]
		switch {
		case !covalent:
			sure += highestCharge
		case f.oxygens(i) != nil:
		case f.is(i, "N", 4) || f.is(i, "O", 3) || f.is(i, "P", 4) || f.is(i, "S", 3) || f.is(i, "I", 2):
			sure++
		case f.is(i, "N", 3):
			if slices.ContainsFunc(around, func(j int) bool { return !f.saturated(j) && f.length(i, j) < iminium }) {
				possible++
			}
		}
	}
	return sure, possible
}
