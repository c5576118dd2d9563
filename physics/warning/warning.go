// Package warning describes a reason not to trust a number: its [Kind], the crystal that it is about, and its text.
// Programs decide by the kind. The text is for people, and may be reworded in any release.
//
// Results, rows and headers hold their warnings as a field Warnings with the texts, and beside it the embedded [Tags].
// [Join] reads the two as a [List], and [Append] adds to both.
package warning

import (
	"fmt"
	"slices"
)

// Warning is one reason not to trust a number.
type Warning struct {
	Kind Kind
	// Crystal names the structure that it is about. It is empty if that is not known yet, or if it is about a whole comparison.
	Crystal string
	Text    string
}

// New returns a list of one warning, whose text is formatted as by [fmt.Sprintf].
func New(kind Kind, format string, args ...any) List { return Of(kind, fmt.Sprintf(format, args...)) }

// Of gives one kind to texts, such as all that the reader of a file returns.
func Of(kind Kind, texts ...string) (list List) {
	for _, text := range texts {
		list = append(list, Warning{Kind: kind, Text: text})
	}
	return list
}

// List holds warnings in the order in which they were raised. No method changes it.
type List []Warning

// With returns the list followed by others, with each text once.
func (l List) With(others ...List) (all List) {
	for _, w := range slices.Concat(l, slices.Concat(others...)) {
		if !slices.ContainsFunc(all, func(known Warning) bool { return known.Text == w.Text }) {
			all = append(all, w)
		}
	}
	return all
}

// About returns the list with the given crystal in each warning that names none.
func (l List) About(crystal string) List {
	l = slices.Clone(l)
	for i := range l {
		if l[i].Crystal == "" {
			l[i].Crystal = crystal
		}
	}
	return l
}

// Has reports whether a warning is of one of the kinds.
func (l List) Has(kinds ...Kind) bool {
	return slices.ContainsFunc(l, func(w Warning) bool { return slices.Contains(kinds, w.Kind) })
}

// Texts returns the text of each warning.
func (l List) Texts() []string {
	texts, _ := l.Split()
	return texts
}

// Tags holds the kind and the crystal of each text in a field Warnings beside it. Embedded in a row, it is two columns.
type Tags struct {
	WarningKinds    []string `json:"warning_kinds,omitempty" col:"warning_kinds" optional:"true" doc:"the kind of each warning, for scripts"`
	WarningCrystals []string `json:"warning_crystals,omitempty" col:"warning_crystals" optional:"true" doc:"the crystal that each warning is about; empty for a whole comparison"`
}

// Split returns the list as it is stored.
func (l List) Split() (texts []string, tags Tags) {
	for _, w := range l {
		texts = append(texts, w.Text)
		tags.WarningKinds, tags.WarningCrystals = append(tags.WarningKinds, string(w.Kind)), append(tags.WarningCrystals, w.Crystal)
	}
	return texts, tags
}

// Join is the inverse of [List.Split]. A text without a tag, as an earlier release stored it or a program appended it, gets its kind from [Released].
func Join(texts []string, tags Tags) (list List) {
	tagged := min(len(tags.WarningKinds), len(tags.WarningCrystals))
	if tagged > len(texts) { // texts were removed, and there is no telling which
		tagged = 0
	}
	for i, text := range texts {
		if i < tagged {
			list = append(list, Warning{Kind(tags.WarningKinds[i]), tags.WarningCrystals[i], text})
		} else {
			list = append(list, Warning{Kind: Released(text), Text: text})
		}
	}
	return list
}

// Append adds the warnings whose texts are new to a field Warnings and its tags. It writes to no slice that a copy shares.
func Append(texts *[]string, tags *Tags, more ...List) {
	if added := slices.Concat(more...); len(added) > 0 {
		*texts, *tags = Join(*texts, *tags).With(added).Split()
	}
}
