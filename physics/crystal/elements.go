package crystal

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// What an atom is taken for, besides an element.
const (
	unknown = ""  // its label says nothing, so geometry decides
	virtual = "-" // a massless site, which is left out
)

// virtualLabels are what simulation programs call massless sites.
var virtualLabels = []string{"M", "MW", "MW4", "OM", "EP", "EPW", "LP", "LPW", "VS", "DU", "DUM", "X", "XX"}

// covalentRadii, in nm, are those of the elements that make molecules. Metals and noble gases bond to nothing.
var covalentRadii = map[string]float64{
	"H": 0.031, "B": 0.084, "C": 0.076, "N": 0.071, "O": 0.066, "F": 0.057, "Si": 0.111, "P": 0.107,
	"S": 0.105, "Cl": 0.102, "Ge": 0.120, "As": 0.119, "Se": 0.120, "Br": 0.120, "Te": 0.138, "I": 0.139,
}

// canonical spells a symbol as the periodic table does, with hydrogen for its isotopes.
func canonical(symbol string) string {
	if symbol == "" {
		return unknown
	}
	symbol = strings.ToUpper(symbol[:1]) + strings.ToLower(symbol[1:])
	if symbol == "D" || symbol == "T" {
		return "H"
	}
	return symbol
}

// identify returns the atom's element, which need not be one of the expected if it was stated; or unknown, or virtual.
func identify(atom Atom, templates []*template, expected []string) string {
	stated := canonical(atom.Element)
	if stated != unknown && (!atom.Guessed || templates == nil) {
		return stated
	}
	for _, t := range templates {
		for _, site := range t.Model.Sites {
			if !strings.EqualFold(site.Name, atom.Name) {
				continue
			}
			if site.Mass == 0 {
				return virtual
			} else if t.Field == nil || stated == unknown { // a force field's names were not chosen for this file
				return canonical(site.Element)
			}
		}
	}
	if stated != unknown && slices.Contains(expected, stated) {
		return stated
	}
	words := strings.FieldsFunc(strings.ToUpper(atom.Name), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) == 0 {
		return unknown
	}
	word := words[len(words)-1]
	if slices.Contains(virtualLabels, word) {
		return virtual
	}
	for _, prefix := range []string{word[:min(2, len(word))], word[:1]} {
		if symbol := canonical(prefix); slices.Contains(expected, symbol) {
			return symbol
		}
	}
	return unknown
}

// formula counts elements in alphabetical order, as in H2O.
func formula(elements []string) string {
	counts := map[string]int{}
	for _, element := range elements {
		if element == unknown {
			element = "?"
		}
		counts[element]++
	}
	var text string
	for _, element := range slices.Sorted(maps.Keys(counts)) {
		text += element
		if counts[element] > 1 {
			text += fmt.Sprint(counts[element])
		}
	}
	return text
}

// tally counts names, as in "4 × C7H6O5, 4 × H2O".
func tally(names []string) string {
	const shown = 8
	counts := map[string]int{}
	for _, name := range names {
		counts[name]++
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d × %s", counts[name], name))
	}
	if len(parts) > shown {
		parts = append(parts[:shown], "…")
	}
	return strings.Join(parts, ", ")
}
