package spacegroup

import (
	_ "embed"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// maxName is more bytes than any name or symbol has.
const maxName = 120

// settingsText has a line for each group, in the order of their numbers, with "name = Hall symbol"
// for each of its settings, the standard one first.
//
//go:embed settings.txt
var settingsText string

// setting is one choice of axes and origin for a space group.
type setting struct {
	number     int
	name, hall string // the name ends in :1 or :2 for an origin, and in :H or :R for axes
}

func (s setting) monoclinic() bool { return s.number >= 3 && s.number <= 15 }

var settings = sync.OnceValue(func() (all []setting) {
	for i, line := range strings.Split(strings.TrimSpace(settingsText), "\n") {
		for entry := range strings.SplitSeq(strings.TrimSpace(line), "; ") {
			name, hall, _ := strings.Cut(entry, " = ")
			all = append(all, setting{i + 1, name, hall})
		}
	}
	return all
})

// index finds settings by their spellings, in lower case and without blanks.
var index = sync.OnceValue(func() map[string][]setting {
	index := map[string][]setting{}
	for _, s := range settings() {
		for _, spelling := range s.spellings() {
			index[spelling] = append(index[spelling], s)
		}
	}
	return index
})

func (s setting) spellings() []string {
	name, _, _ := strings.Cut(strings.ToLower(s.name), ":")
	parts := strings.Fields(name)
	lattice, directions := parts[0], parts[1:]
	spellings := []string{lattice}
	for i, symbol := range directions {
		var longer []string
		for _, start := range spellings {
			for _, form := range s.forms(lattice, i, symbol) {
				longer = append(longer, start+form)
			}
		}
		spellings = longer
	}
	if s.monoclinic() {
		spellings = append(spellings, lattice+directions[slices.IndexFunc(directions, func(d string) bool { return d != "1" })])
	}
	if lattice == "r" {
		for _, spelling := range spellings {
			spellings = append(spellings, "h"+spelling[1:])
		}
	}
	return append(spellings, strconv.Itoa(s.number))
}

// forms returns the ways to write the symbol of one direction.
func (s setting) forms(lattice string, direction int, symbol string) []string {
	forms := []string{symbol}
	if symbol == "-3" && s.number >= 200 { // as cubic groups were written until 1983
		return append(forms, "3")
	}
	if symbol[0] < 'a' || s.number < 16 {
		return forms
	}
	if slices.Contains([]int{39, 41, 64, 67, 68}, s.number) && direction == strings.Index("abc", lattice) {
		forms = append(forms, "e") // the double glide in the centred face
	}
	axes := []string{"2/", "21/"} // a full name puts the axis before its plane
	if s.number >= 221 && direction == 0 {
		axes = []string{"4/", "41/", "42/"}
	}
	for _, plane := range forms {
		for _, axis := range axes {
			forms = append(forms, axis+plane)
		}
	}
	return forms
}

var (
	typography = strings.NewReplacer(
		"<sub>", "", "</sub>", "", `\overline`, "-", `\bar`, "-", "−", "-", "–", "-", "₁", "1", "₂", "2", "₃", "3", "₄", "4", "₅", "5",
		"_", "", "(", "", ")", "", "[", "", "]", "", "{", "", "}", "", "$", "", "~", "", `\`, "", "'", "", `"`, "", ",", "", " ", "", "\t", "", "\u00a0", "")
	barAfter    = regexp.MustCompile(`([1346])(?:bar|\x{304}|\x{305})`)
	numberAfter = regexp.MustCompile(`(.)(?:\(?\s*(?:no\.?|#)\s*\d+\s*\)?|\s\(\d\d+\))\s*$`)
	qualifier   = regexp.MustCompile(`^(.+?)(?::?(?:origin|originchoice|o)([12])|:([12])|:?([sz])|:?(?:[hr]|hexagonal|rhombohedral)(?:axes)?)$`)
)

// lookUp returns the settings that a name or number may mean. The cell's shape tells :H from :R, so neither is heeded.
func lookUp(name string) []setting {
	if len(name) > maxName {
		return nil
	}
	key := typography.Replace(numberAfter.ReplaceAllString(strings.ToLower(name), "$1"))
	key, origin := barAfter.ReplaceAllString(key, "-$1"), ""
	if m := qualifier.FindStringSubmatch(key); m != nil {
		key, origin = m[1], m[2]+m[3]+map[string]string{"s": "1", "z": "2"}[m[4]]
	}
	found := slices.Clone(index()[key])
	if len(found) == 0 && key != "" && strings.Contains("abcif", key[:1]) { // a centred cell of a primitive group, such as C -1
		for _, s := range index()["p"+key[1:]] {
			if letter := strings.ToUpper(key[:1]); s.number <= 15 {
				found = append(found, setting{s.number, letter + s.name[1:], strings.Replace(s.hall, "P", letter, 1)})
			}
		}
	}
	other := map[string]string{"1": ":2", "2": ":1"}[origin]
	return slices.DeleteFunc(found, func(s setting) bool { return other != "" && strings.HasSuffix(s.name, other) })
}

// Known reports whether a text is the name or the number of a space group.
func Known(name string) bool { return len(lookUp(name)) > 0 }

// Group is a space group in one setting.
type Group struct {
	Name string
	Operations
	// Unusual marks a monoclinic setting whose unique axis the name leaves open, and the cell or custom puts elsewhere.
	Unusual bool
}

// Find returns the settings that a Hermann-Mauguin name or a number may mean in a cell, the standard one first.
func Find(name string, cell geom.Cell) []Group {
	var groups []Group
	var axes []int
	unique, least := 0, 1.0
	for _, s := range lookUp(name) {
		operations, ok := Hall(s.hall)
		if !ok || !operations.Fit(cell) {
			continue
		}
		axis := 0
		if s.monoclinic() {
			axis = slices.IndexFunc(strings.Fields(s.name)[1:], func(d string) bool { return d != "1" })
		}
		if misfit := operations.misfit(cell); misfit < least-1e-3 {
			unique, least = axis, misfit
		}
		groups, axes = append(groups, Group{Name: s.name, Operations: operations}), append(axes, axis)
	}
	for i, axis := range axes {
		groups[i].Unusual = axis != unique
	}
	return groups
}
