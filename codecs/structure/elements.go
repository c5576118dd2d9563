package structure

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// symbols are the elements up to californium, in order.
var symbols = strings.Fields("H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr" +
	" Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu" +
	" Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf")

// Element returns the chemical symbol that a field holds, in either case and with any number or charge; or "".
func Element(field string) string {
	field = strings.Trim(field, " 0123456789+-")
	if field == "" || len(field) > 2 {
		return ""
	}
	symbol := strings.ToUpper(field[:1]) + strings.ToLower(field[1:])
	if symbol != "D" && symbol != "T" && !slices.Contains(symbols, symbol) {
		return ""
	}
	return symbol
}

// numberedElement returns the element with an atomic number, or "".
func numberedElement(field string) string {
	if z, err := strconv.Atoi(field); err == nil && z >= 1 && z <= len(symbols) {
		return symbols[z-1]
	}
	return ""
}

// letters returns the first run of letters in a name: "HB" for "1HB2".
func letters(name string) string {
	other := func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsLetter(r) }
	name = strings.TrimLeftFunc(name, other)
	if end := strings.IndexFunc(name, other); end >= 0 {
		return name[:end]
	}
	return name
}

// isVirtual knows what simulation programs call massless sites.
func isVirtual(name string) bool {
	return slices.Contains([]string{"M", "MW", "OM", "EP", "EPW", "LP", "LPW", "VS", "DU", "DUM", "X", "XX", "COM"}, strings.ToUpper(letters(name)))
}

// ionNames are CHARMM's, where they do not begin with the symbol.
var ionNames = map[string]string{"SOD": "Na", "POT": "K", "CES": "Cs", "LIT": "Li", "RUB": "Rb"}

// guess reads the element off a name. Where that has two readings, as CA and HG have, it takes
// the lighter and leaves the choice to [listing.settleElements].
func (s *site) guess(name string) {
	word := letters(name)
	if word == "" || isVirtual(word) {
		return
	}
	upper, one, two := strings.ToUpper(word), Element(word[:1]), ""
	if len(word) > 1 {
		two = Element(word[:2])
	}
	if ion, ok := ionNames[upper]; ok {
		two = ion
	}
	organic, spelled := strings.Contains("HDBCNOFPSI", upper[:1]), two != "" && strings.HasPrefix(word, two)
	switch {
	case upper == "WAT": // as mineralogists label water's oxygen
		s.Element = "O"
	case len(word) == 1:
		s.Element = one
	case slices.Contains([]string{"Si", "Se", "In", "Ir"}, two):
		s.Element = two
	case organic:
		s.Element, s.heavier, s.favoured = one, two, spelled
	case len(word) == 2 || len(word) == 3 && (spelled || ionNames[upper] != ""):
		s.Element = two
	}
	s.Guessed = s.Element != ""
}

// reopenStated is for an element that the writing program may itself have read off the name, as C for CL1 or Hg for HG.
func (s *site) reopenStated() {
	named := site{}
	if named.guess(s.Name); named.heavier == "" {
		return
	}
	if s.Element == named.heavier || s.Element == named.Element && isHalogen(named.heavier) {
		s.Element, s.heavier, s.favoured = named.Element, named.heavier, true
	}
}

func isHalogen(element string) bool { return element == "Cl" || element == "Br" }

// settleElements gives the heavier reading to each atom that lacks the short bonds of the lighter.
func (l *listing) settleElements() error {
	if !slices.ContainsFunc(l.sites, func(s site) bool { return s.heavier != "" }) {
		return nil
	}
	var set *siteSet
	if l.searchable() {
		set = newSiteSet(l.Cell, l.sites)
	}
	for i, s := range l.sites {
		if s.heavier == "" {
			continue
		}
		heavy := s.favoured || isHalogen(s.heavier) // without a cell, the spelling decides
		if set != nil {
			heavy = !set.bondedAsLighter(i)
		}
		if heavy {
			l.sites[i].Element = s.heavier
		}
	}
	return nil
}

func (set *siteSet) bondedAsLighter(i int) bool {
	s, reach := set.sites[i], 0.18 // nm: C–Cl is shorter, and bonds to metals are longer
	switch {
	case s.favoured || isHalogen(s.heavier):
		reach = 0.158
	case s.hydrogen():
		reach = 0.15
	case s.Element == "S" || s.Element == "P":
		reach = 0.19
	}
	bonds, oxygens := 0, 0
	for _, n := range set.around(i, reach) {
		if other := set.sites[n.index]; other.Element != "" && n.distance > overlap {
			if bonds++; other.Element == "O" {
				oxygens++
			}
		}
	}
	if isHalogen(s.heavier) { // HCl and perchlorate have short bonds too
		return bonds > 1 && oxygens < bonds
	}
	return bonds > 0
}

// setType takes the element from a field for the atom's type, which is a symbol or begins with one, as "Cval" does.
func (s *site) setType(field string) {
	if s.Element = Element(field); s.Element == "" {
		s.guess(field)
	}
}
