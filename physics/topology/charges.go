package topology

import (
	"fmt"
	"math"
	"slices"
)

// Charge returns the sum of the charges.
func (m Molecule) Charge() (total float64) {
	for _, a := range m.Atoms {
		total += a.Charge
	}
	return total
}

// Mended returns the molecule with a whole charge. What rounding left over is spread evenly over the atoms (or, where
// there are virtual sites, over the charged sites), and scaled pairs keep their scale. The note is empty if there was
// nothing worth telling. More than rounding to three decimals can explain is an error.
func (m Molecule) Mended() (corrected Molecule, note string, err error) {
	total := m.Charge()
	whole := math.Round(total)
	residue := total - whole
	if !(math.Abs(residue) <= min(0.05, max(0.01, 0.0005*float64(len(m.Atoms))))) {
		return Molecule{}, "", m.errorf("has charges that add up to %+.4f e, which is too far from a whole number to come from rounding", total)
	}
	if math.Abs(residue) < 1e-12 {
		return m, "", nil
	}
	var takers []int
	for i, a := range m.Atoms {
		if a.Charge != 0 || len(m.VirtualSites) == 0 {
			takers = append(takers, i)
		}
	}
	corrected = m
	corrected.Atoms, corrected.Exceptions = slices.Clone(m.Atoms), slices.Clone(m.Exceptions)
	for _, i := range takers {
		corrected.Atoms[i].Charge -= residue / float64(len(takers))
	}
	product := func(of Molecule, p Exception) float64 {
		return of.Atoms[p.Atoms[0]].Charge * of.Atoms[p.Atoms[1]].Charge
	}
	var usual float64 // for a pair whose scale a zero charge hides
	for _, p := range m.Exceptions {
		if was := product(m, p); was != 0 && p.ChargeProduct != 0 {
			usual = p.ChargeProduct / was
		}
	}
	for k, p := range m.Exceptions {
		if was := product(m, p); was != 0 {
			corrected.Exceptions[k].ChargeProduct *= product(corrected, p) / was
		} else if p.ChargeProduct == 0 && p.Epsilon != 0 {
			corrected.Exceptions[k].ChargeProduct = usual * product(corrected, p)
		}
	}
	if math.Abs(residue) > 1e-6 {
		note = fmt.Sprintf("%s: the charges of %s add up to %+.6f e; each of %d was changed by %+.2g e to make that %d",
			m.Origin, m.Name, total, len(takers), -residue/float64(len(takers)), int(whole))
	}
	return corrected, note, nil
}
