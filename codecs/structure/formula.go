package structure

import (
	"math"
	"regexp"
	"strings"

	"github.com/rigidflow/rigidflow/physics/crystal"
)

// A formula counts atoms by element, on any scale.
type formula map[string]float64

func (f formula) add(element string, count float64) {
	if (site{Atom: crystal.Atom{Element: element}}).hydrogen() {
		element = "H"
	}
	if count > 0 {
		f[element] += count
	}
}

var sumTerm = regexp.MustCompile(`^\s*([A-Z][a-z]?)(\d*\.?\d*)`)

// parseFormula reads a sum formula such as "C6 H6 O2". It returns nil for anything else.
func parseFormula(text string) formula {
	f := formula{}
	for text = strings.TrimSpace(text); text != ""; {
		term := sumTerm.FindStringSubmatch(text)
		if term == nil || Element(term[1]) == "" {
			return nil
		}
		count, given := number(term[2])
		if !given {
			count = 1
		}
		f.add(term[1], count)
		text = text[len(term[0]):]
	}
	return f
}

// missingHydrogens returns how many hydrogens the cell lacks by the file's formula. A formula that
// does not have the cell's other elements in their proportions is of something else, and tells nothing.
func (l *listing) missingHydrogens() int {
	if l.formula["H"] == 0 {
		return 0
	}
	found := formula{}
	for _, s := range l.sites {
		found.add(s.Element, 1)
	}
	hydrogens, least, most := found["H"], math.Inf(1), 0.0
	if found["H"] = 0; len(found) != len(l.formula) {
		return 0
	}
	for element, count := range l.formula {
		if element != "H" {
			least, most = min(least, found[element]/count), max(most, found[element]/count)
		}
	}
	if !(least > 0 && least <= most && most < 1.01*least) {
		return 0
	}
	const rounding = 0.1 // of a formula with fractions
	if missing := least*l.formula["H"] - hydrogens; missing > rounding*least {
		return int(min(MaxAtoms, math.Round(missing)))
	}
	return 0
}
